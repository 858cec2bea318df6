"""`towline ports`: which ports there are, and what one of them is sending."""

import errno
import os
import select
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

from towline_daemon.ports.serial_port import Device
from towline_formats.errors import InputError
from towline_formats.messages import Decoder, Reading, Reject
from towline_formats.messages.catalogue import registered
from towline_formats.messages.layouts import Binary, Line
from towline_formats.messages.packets import is_made_of
from towline_formats.messages.recognising import Recognition, recognise
from towline_processing.survey import Stream

BAUD_RATES = (9600, 4800, 19_200, 38_400, 115_200, 57_600, 2400, 1200, 230_400, 460_800)
_ENOUGH = 2048
_CONTROLS_IN_TEXT = b"\t\r\n\x01\x02\x03"
_SEVEN_BITS = bytes(byte & 0x7F for byte in range(256))


def listed(lasting_names: Path = Path("/dev/serial")) -> list[tuple[str, str, str]]:
    """Device, the name that survives replugging, and description. No port is opened."""
    links = {
        str(link.resolve()): str(link) for kind in ("by-path", "by-id") for link in lasting_names.glob(f"{kind}/*")
    }
    described = {port.device: port.description for port in list_ports.comports()}
    return [(device, links.get(device, ""), described.get(device, "")) for device in sorted({*described, *links})]


@dataclass
class Finding:
    """`score` is about the share of the bytes that made sense."""

    baud: int
    score: float
    messages: Counter[str]
    sample: bytes
    data_bits: int = 8
    parity: str = "none"
    is_binary: bool = False

    @property
    def instruments(self) -> Recognition:
        """The first line and the last are left out where they may be cut."""
        lines = self.sample.splitlines(keepends=True)
        whole = [line for line in lines[1:] or lines if line.endswith((b"\r", b"\n"))]
        return recognise([] if self.is_binary else whole, self.messages)


def _score_sample(baud: int, data: bytes) -> Finding:
    decoder, layouts = Decoder(), {layout.name: layout for layout in registered()}
    for layout in (each for each in layouts.values() if isinstance(each, Binary)):
        if len(data) > 50 and is_made_of(layout, data):
            return Finding(baud, 1, Counter([layout.name]), data, is_binary=True)
    lines = data.splitlines(keepends=True)
    pieces = decoder.decode(b"".join(lines if data.endswith((b"\r", b"\n")) else lines[:-1]))
    names = Counter(piece.message for piece in pieces if isinstance(piece, Reading))
    text = sum(32 <= byte < 127 or byte in _CONTROLS_IN_TEXT for byte in data) / len(data)
    for name in [name for name in names if isinstance(each := layouts.get(name), Line) and each.vague and text < 0.95]:
        del names[name]
    unread = sum(len(piece.data) for piece in pieces[1:] if isinstance(piece, Reject)) / len(data)
    plain_text = 0.6 if text > 0.97 and len(lines) > 1 else 0
    finding = Finding(baud, max(min(1 - unread, text + 0.2) if names else 0, plain_text), names, data)
    if plain_text and len(lines) > 2 and not names and any(finding.instruments):
        finding.score = 0.9
    return finding


def _listen(path: Path, baud: int, seconds: float) -> bytes:
    try:
        device = Device(path, Stream("probe", baud=baud))
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        advice = "; this user may need to join the group `dialout`" if number == errno.EACCES else ""
        raise InputError(f"{path}: cannot be opened: {os.strerror(number) if number else error}{advice}") from None
    data, deadline = b"", time.monotonic() + seconds
    with closing(device):
        while len(data) < _ENOUGH and select.select([device.fd], [], [], max(0, deadline - time.monotonic()))[0]:
            try:
                data += device.read()
            except OSError:
                raise InputError(f"{path}: the device has gone") from None
    return data


def probe(path: Path, seconds: float = 2.2) -> Finding | None:
    """Listen at each rate until one makes sense; nothing is sent. None if the port is silent."""
    findings = []
    for baud in BAUD_RATES:
        if data := _listen(path, baud, seconds):
            findings.append(_score_sample(baud, data))
            # Seven bits with parity arrive as eight, whose ones are all even or all odd in number.
            if len(odd := {byte.bit_count() % 2 for byte in data[2:]}) == 1 and not data.isascii():
                findings.append(_score_sample(baud, data.translate(_SEVEN_BITS)))
                findings[-1].data_bits, findings[-1].parity = 7, "odd" if odd.pop() else "even"
            if max(finding.score for finding in findings) > 0.8:
                break
    return max(findings, key=lambda finding: finding.score, default=None)
