"""The keys of a stream, from the arguments of a reader."""

import ipaddress
import re
from typing import Any

from towline_formats.errors import InputError
from towline_processing.openrvdas.cruise import VARIABLE, Component
from towline_processing.openrvdas.documents import Mapping, as_items
from towline_processing.openrvdas.remarks import Remarks
from towline_processing.survey.sections.streams import as_bytes

_PARITIES = {"N": "none", "O": "odd", "E": "even", "M": "mark", "S": "space"}
_WITHOUT_EFFECT = {
    "timeout", "write_timeout", "inter_byte_timeout", "exclusive", "encoding", "encoding_errors", "allow_empty",
    "read_buffer_size", "buffer_size", "reuseaddr", "reuseport", "lf", "mirror_to", "quiet", "this_is_a_test",
}  # fmt: skip
_PAUSE = re.compile(r"__PAUSE__\s*(\d+\.?\d*|\.\d+)?\s*")


def stream_keys(reader: Component, logger: str, remarks: Remarks) -> Mapping:
    """Raises InputError if the reader gives no port."""
    convert = _CONVERTERS.get(reader.kind)
    if convert is None:
        raise InputError(f"{reader.kind} reads no serial port or socket")
    arguments = {}
    for key, value in reader.arguments.items():
        if unfilled := VARIABLE.search(str(value)):
            remarks.left_out(logger, f"{key}, since the variable {unfilled[0]} has no value")
        elif value is not None:
            arguments[key] = value
    if not (arguments.get("port") or arguments.get("network")):
        raise InputError(f"its {reader.kind} names no port")
    try:
        keys = convert(arguments) | _commands(arguments, logger, remarks)
        if (end := str(arguments.pop("eol", ""))) and as_bytes(end).strip(b"\r\n"):
            keys["terminator"] = end
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"an argument of its {reader.kind} is wrong: {error}") from None
    for key in (key for key, value in arguments.items() if value and key not in _WITHOUT_EFFECT):
        remarks.left_out(logger, f"the argument {key} of {reader.kind}")
    return keys


def _serial(arguments: Mapping) -> Mapping:
    """Like the others, it takes out the arguments that it has used."""
    keys: Mapping = {"port": str(arguments.pop("port")), "baud": int(arguments.pop("baudrate", 9600))}
    parity = str(arguments.pop("parity", "N"))
    flows = [flow for flow in ("rtscts", "xonxoff") if arguments.get(flow)]
    if flows:
        del arguments[flows[0]]
    given = {
        "data_bits": (int(arguments.pop("bytesize", 8)), 8),
        "parity": (_PARITIES.get(parity.upper(), parity), "none"),
        "stop_bits": (float(arguments.pop("stopbits", 1)), 1),
        "flow": (flows[0] if flows else "none", "none"),
    }
    return keys | {key: value for key, (value, usual) in given.items() if value != usual}


def _udp(arguments: Mapping) -> Mapping:
    group = arguments.pop("mc_group", "") or arguments.pop("source", "")
    interface = _own_address(arguments)
    keys = {"port": f"udp://{group or interface}:{int(arguments.pop('port'))}"}
    if group and interface:
        keys["interface"] = interface
    return keys


def _tcp(arguments: Mapping) -> Mapping:
    return {"port": f"tcp-server://{_own_address(arguments)}:{int(arguments.pop('port'))}"}


def _own_address(arguments: Mapping) -> str:
    """Empty for all interfaces. A name is left among the arguments, since it would have to be looked up."""
    try:
        address = ipaddress.IPv4Address(str(arguments.get("interface")))
    except ValueError:
        return ""
    del arguments["interface"]
    return "" if address.is_unspecified or int(address) == 0xFFFFFFFF else str(address)


def _network(arguments: Mapping) -> Mapping:
    host, _, port = str(arguments.pop("network", "")).rpartition(":")
    return {"port": f"tcp://{host}:{int(port)}" if host else f"udp://:{int(port)}"}


def _commands(arguments: Mapping, logger: str, remarks: Remarks) -> Mapping:
    keys: Mapping = {}
    texts, pauses = _texts_and_pauses(arguments.pop("start_cmd", None))
    if texts:
        keys["startup"] = texts
        if pauses:
            keys["startup_delay"] = max(pauses)
    if not isinstance(arguments.get("pre_read_cmd"), dict):
        texts, pauses = _texts_and_pauses(arguments.pop("pre_read_cmd", None))
        if texts:
            keys |= {"poll": "".join(texts), "poll_interval": sum(pauses) or 1.0}
            remarks.to_check(logger, "Towline sends all of `poll` each `poll_interval`, and not after each answer")
    return keys


def _texts_and_pauses(commands: Any) -> tuple[list[str], list[float]]:
    texts, pauses = [], []
    for command in map(str, as_items(commands)):
        if pause := _PAUSE.fullmatch(command):
            pauses.append(float(pause[1] or 1))
        elif command:
            texts.append(command)
    return texts, pauses


_CONVERTERS = {
    "SerialReader": _serial,
    "PolledSerialReader": _serial,
    "UDPReader": _udp,
    "TCPReader": _tcp,
    "NetworkReader": _network,
}
