"""The per-message decoder. It needs no numpy, so the logger can use it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from towline_formats import plugins, times
from towline_formats.columns import Flag
from towline_formats.elementwise import missing, to_int
from towline_formats.messages.catalogue import blame
from towline_formats.messages.declared import MessageDeclaration
from towline_formats.messages.layouts import Layout, Packet, Row
from towline_formats.messages.scanner import Cause, Found, Reject, Scanner, talker_of
from towline_formats.messages.status import FLAGS


@dataclass(frozen=True, slots=True)
class Reading:
    """One decoded message.

    Missing numbers are NaN and missing text is empty. Times are integer nanoseconds since 1970, or None. A
    column with several channels is a tuple. `valid` is false when the message says that it has no fix. A value
    that the instrument only doubts, such as a simulated position, is given with a flag in `QMask`.
    """

    message: str
    values: dict[str, Any]
    valid: bool = True


class Captured(NamedTuple):
    """A message whose checksum and structure are good, with what its fields captured."""

    found: Found
    values: Sequence[float | str]


class Decoder:
    """Turns bytes into readings, and says why the rest gave none.

    `declared` adds messages of your own. A date before `earliest`, in nanoseconds since 1970, is taken to come from a
    receiver that missed a week rollover. With `layouts` it knows only those, and loads no plug-in.

    >>> Decoder().decode(b"$HEHDT,218.53,T*12\\r\\n")
    [Reading(message='HDT', values={'Talker': 'HE', 'GpsHeading': 218.53}, valid=True)]
    """

    def __init__(
        self,
        declared: Sequence[MessageDeclaration] = (),
        *,
        checksums: bool = True,
        earliest: int = times.YEAR_2000,
        layouts: Sequence[Layout] | None = None,
    ) -> None:
        self._scanner, self._checksums, self._earliest = Scanner(declared, layouts), checksums, earliest
        self._packets = [layout for layout in self._scanner.layouts.values() if isinstance(layout, Packet)]

    def decode(self, data: bytes, received: int | None = None) -> list[Reading | Reject]:
        """Decode a line or a binary frame. `received`, UTC in nanoseconds since 1970,
        dates a time of day and shows week rollover."""
        for packet in self._packets:
            if len(data) == packet.struct.size and packet.header.match(data):
                found = Found(packet.name, 0, len(data), packet)
                values = [float(item) for item in packet.struct.unpack(data)]
                return [self._reading(data, Captured(found, values), received)]
        pieces = capture(self._scanner, data, self._checksums)
        return [each if isinstance(each, Reject) else self._reading(data, each, received) for each in pieces]

    def _reading(self, data: bytes, captured: Captured, received: int | None) -> Reading | Reject:
        found = captured.found
        values: dict[str, Any] = {"Talker": talker} if (talker := talker_of(found.address)) else {}
        if found.layout is None:
            from towline_formats.messages.other_sentences import named_fields, status_flags  # pynmea2 is slow to import

            values |= named_fields(data[found.start : found.end])
            if flags := status_flags(values):
                values["QMask"] = flags
            return Reading(found.name, values)
        try:
            return self._apply_formulas(found.layout, captured, values, received) or _rejected(
                Cause.OUT_OF_RANGE, data, found
            )
        except plugins.FAILURES as error:
            blame(found.layout, error)
            return _rejected(Cause.PLUG_IN, data, found)

    def _apply_formulas(
        self, layout: Layout, captured: Captured, values: dict[str, Any], received: int | None
    ) -> Reading | None:
        """None if a field is out of range."""
        row, out_of_range = layout.convert(captured.values)
        if out_of_range:
            return None
        if layout.plug_in:
            row = {name: _python_value(value) for name, value in row.items()}
        if "_seconds" in row:
            values |= self._own_time(row, received)
        for name, value in row.items():
            if not name.startswith("_"):
                values[name] = _public_value(layout, name, value)
        if FLAGS in row:
            values["QMask"] = values.get("QMask", 0) | row[FLAGS]
        return Reading(layout.name, values, valid=not row.get("_void"))

    def _own_time(self, row: Row, received: int | None) -> dict[str, Any]:
        seconds, day = row["_seconds"], row.get("_day", float("nan"))
        if missing(seconds):
            return {"GpsTime": None, "QMask": 0}
        flags = Flag.LEAP_SECOND if seconds >= 86_400 else Flag(0)
        of_day = times.nanoseconds_of_day(seconds)
        if missing(day) or (row.get("_void") and received is not None):
            if received is None:
                return {"GpsTime": None, "TimeOfDay": seconds, "QMask": int(flags)}
            return {"GpsTime": times.nearest_day(of_day, received), "QMask": int(flags)}
        sent = int(day) * times.DAY + of_day
        instant = times.undo_rollover(sent, received or 0, self._earliest)
        if received is not None:
            instant = times.undo_midnight_slip(instant, received)
        return {"GpsTime": instant, "QMask": int(flags | (Flag.DATE_CORRECTED if instant != sent else 0))}


def capture(scanner: Scanner, data: bytes, checksums: bool) -> list[Captured | Reject]:
    """The step before the formulas, which the bulk decoder uses for lines of a rare shape."""
    return [
        piece if isinstance(piece, Reject) else _captured_or_rejected(data, piece, checksums)
        for piece in scanner.scan(data)
    ]


def _captured_or_rejected(data: bytes, found: Found, checksums: bool) -> Captured | Reject:
    if checksums and not _checksum_holds(data, found):
        return _rejected(Cause.CHECKSUM, data, found)
    if found.layout is None:
        return Captured(found, ())
    if found.match is None:
        return _rejected(Cause.MALFORMED, data, found)
    try:
        return Captured(found, found.layout.captured(found.match))
    except ValueError:
        return _rejected(Cause.MALFORMED, data, found)


def _rejected(cause: Cause, data: bytes, found: Found) -> Reject:
    return Reject(cause, found.start, data[found.start : found.end])


def _checksum_holds(data: bytes, found: Found) -> bool:
    checksum = found.checksum
    if checksum is None or checksum.holds(data):
        return True
    if not (found.layout and found.layout.quirks.last_comma_unchecked):
        return False
    ends_in_comma = data[checksum.last - 1 : checksum.last] == b","
    return ends_in_comma and checksum._replace(last=checksum.last - 1).holds(data)


def _python_value(value: Any) -> Any:
    """A plug-in's formula may give one of numpy's numbers, or no number at all, and the bus can carry neither."""
    if isinstance(value, list):
        return [_python_value(each) for each in value]
    return value if type(value) in (str, int, bool) else float(value)


def _public_value(layout: Layout, name: str, value: Any) -> Any:
    if isinstance(value, list):
        while len(value) > layout.least_channels and missing(value[-1]):
            value = value[:-1]
        return tuple(value) if len(value) > 1 else value[0]
    if name in layout.letters:
        return chr(int(value)) if value else ""
    if layout.describe(name).kind == "time":
        return None if missing(value) else to_int(value * 1e6) * 1000
    return value
