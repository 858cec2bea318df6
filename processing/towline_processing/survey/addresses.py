"""What a `port`, `forward`, `pps` or bus address names."""

import ipaddress
import re
from typing import NamedTuple

from towline_formats.errors import InputError

_NETWORK = re.compile(r"([a-z-]+)://(\[[0-9A-Fa-f:.%\w]+\]|[\w.*-]*)(?::(\d{1,5}))?(/.*)?")
_MODEM_LINE = re.compile(r"(dcd|cts):(.+)")


class Address(NamedTuple):
    """`kind` is serial, udp, tcp, tcp-server or gpsd. A serial port has only a `path`."""

    kind: str
    host: str = ""
    port: int = 0
    path: str = ""

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host in ("localhost", "lo")


def parse(text: str, kinds: tuple[str, ...] = ("serial", "udp", "tcp", "tcp-server")) -> Address:
    if "://" not in text and "serial" in kinds:
        return Address("serial", path=text)
    match = _NETWORK.fullmatch(text)
    port = int(match[3] or (2947 if match[1] == "gpsd" else 0)) if match else 0
    if not match or match[1] not in kinds or not 0 < port < 65_536 or (match[4] and match[1] != "gpsd"):
        forms = ("a serial port" if kind == "serial" else f"{kind}://HOST:PORT" for kind in kinds)
        raise InputError(f"{text!r} is not {' or '.join(forms)}")
    return Address(match[1], match[2].strip("[]"), port, match[4] or "")


class PulseSource(NamedTuple):
    """`kind` is stream, kernel, dcd, cts or gpsd. `place` is a stream's name, a path or an address."""

    kind: str
    place: str


def pulse_source(text: str) -> PulseSource:
    if text == "gpsd" or text.startswith("gpsd://"):
        place = "gpsd://127.0.0.1" if text == "gpsd" else text
        parse(place, ("gpsd",))
        return PulseSource("gpsd", place)
    if match := _MODEM_LINE.fullmatch(text):
        return PulseSource(match[1], match[2])
    return PulseSource("kernel" if "/" in text else "stream", text)
