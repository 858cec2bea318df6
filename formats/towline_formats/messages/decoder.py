"""The per-message decoder. It needs no numpy, so the logger can use it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from towline_formats import plugins, times
from towline_formats.columns import Flag
from towline_formats.elementwise import NAN, missing
from towline_formats.messages import tag_blocks, telegrams
from towline_formats.messages.catalogue import blame
from towline_formats.messages.declared import MessageDeclaration
from towline_formats.messages.layouts import Binary, Layout, Packet, Row
from towline_formats.messages.recall import Recall
from towline_formats.messages.scanner import Cause, Found, Reject, Scanner, talker_of
from towline_formats.messages.status import FLAGS


@dataclass(frozen=True, slots=True)
class Reading:
    """One decoded message.

    Missing numbers are NaN and missing text is empty. Times are integer nanoseconds since 1970, or None. A
    column with several channels is a tuple. `valid` is false when the message says that it has no fix. A value
    that the instrument only doubts, such as a simulated position, is given with a flag in `QMask`. `lost` names
    the columns that are empty because their field was damaged, missing or out of range. `data` is the text of
    a sentence that has no layout.
    """

    message: str
    values: dict[str, Any]
    valid: bool = True
    lost: tuple[str, ...] = field(default=(), repr=False)
    data: bytes = field(default=b"", repr=False, compare=False)


class Captured(NamedTuple):
    """A message whose checksum and structure are good, with what its fields captured."""

    found: Found
    values: Sequence[float | str]
    lost: tuple[str, ...] = ()
    tags: tuple[str, float] | None = None


class Decoder:
    """Turns bytes into readings, and says why the rest gave none.

    `declared` adds messages of your own. A date before `earliest`, in nanoseconds since 1970, is taken to come from a
    receiver that missed a week rollover. With `layouts` it knows only those, and loads no plug-in. `instrument`
    names what sends the bytes, as a stream's key does.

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
        instrument: str | Sequence[str] | None = None,
    ) -> None:
        self._scanner, self._checksums, self._earliest = Scanner(declared, layouts, instrument), checksums, earliest
        self._binary = [layout for layout in self._scanner.layouts.values() if isinstance(layout, Binary)]
        self._opens_binary = re.compile(b"|".join(each.header.pattern for each in self._binary) or b"(?!)")
        self._memory: telegrams.Memory = {}
        self._recalls: dict[Layout, Recall] = {}

    def decode(self, data: bytes, received: int | None = None) -> list[Reading | Reject]:
        """Decode a line or a binary frame. `received`, UTC in nanoseconds since 1970,
        dates a time of day and shows week rollover."""
        pieces = self._frames(data) if self._opens_binary.match(data) else None
        if pieces is not None:
            return [each if isinstance(each, Reject) else self._reading(data, each, received) for each in pieces]
        results: list[Reading | Reject] = []
        for found in self._scanner.scan(data):
            if isinstance(found, Reject):
                results.append(found)
            elif reading := self._flawless_reading(data, found, received):
                results.append(reading)
            else:
                piece = _captured_or_rejected(data, found, self._checksums)
                results.append(piece if isinstance(piece, Reject) else self._reading(data, piece, received))
        return results

    def _flawless_reading(self, data: bytes, found: Found, received: int | None) -> Reading | None:
        """The short way, for a message that is just its layout's fields, all of them good. None for any other."""
        layout, match = found.layout, found.match
        if layout is None or not isinstance(match, re.Match) or found.tags:
            return None
        if layout.plug_in or layout.more or layout.quirks.keeps_pynmea2_names:
            return None
        if found.checksum and self._checksums and not found.checksum.holds(data):
            return None
        recall = self._recalls.get(layout) or self._recalls.setdefault(layout, Recall(layout))
        try:
            row = recall.row(match)
            return None if row is None else self._from_row(layout, row, _talker(found), (), received)
        except plugins.FAILURES:  # the long way says whose fault it is
            return None

    def _frames(self, data: bytes) -> list[Captured | Reject] | None:
        """None if the data only happen to open like a binary frame."""
        for layout in (each for each in self._binary if each.header.match(data)):
            if isinstance(layout, Packet) and len(data) == layout.struct.size:
                found = Found(layout.name, 0, len(data), layout)
                return [Captured(found, [float(item) for item in layout.struct.unpack(data)])]
            if isinstance(layout, telegrams.Telegram) and layout.protocol.end_of(data, 0):
                kinds = telegrams.of_one_protocol(self._binary, layout)
                return [
                    each if isinstance(each, Reject) else _captured_frame(*each)
                    for each in telegrams.unpacked(kinds, data, self._checksums, self._memory)
                ]
        return None

    def _reading(self, data: bytes, captured: Captured, received: int | None) -> Reading | Reject:
        found, layout = captured.found, captured.found.layout
        values = _talker(found)
        if layout is None or layout.quirks.keeps_pynmea2_names:
            from towline_formats.messages.other_sentences import named_fields, status_flags  # pynmea2 is slow to import

            values |= named_fields(data[found.start : found.end])
            if flags := status_flags(values):
                values["QMask"] = flags
        if captured.tags:
            source, sent = captured.tags
            values |= {tag_blocks.SOURCE: source, tag_blocks.TIME: _instant(tag_blocks.seconds(sent))}
        if layout is None:
            return Reading(found.name, values, lost=captured.lost, data=data[found.start : found.end])
        try:
            if layout.more:
                values |= layout.more(data[found.start : found.end])
            return self._apply_formulas(layout, captured, values, received) or _rejected(
                Cause.OUT_OF_RANGE, data, found
            )
        except plugins.FAILURES as error:
            blame(layout, error)
            return _rejected(Cause.PLUG_IN, data, found)

    def _apply_formulas(
        self, layout: Layout, captured: Captured, values: dict[str, Any], received: int | None
    ) -> Reading | None:
        """None if the message is out of range."""
        row, out_of_range, lost = layout.outcome(captured.values)
        if out_of_range:
            return None
        if layout.plug_in:
            row = {name: _python_value(value) for name, value in row.items()}
        return self._from_row(layout, row, values, (*captured.lost, *lost), received)

    def _from_row(
        self, layout: Layout, row: Row, values: dict[str, Any], lost: tuple[str, ...], received: int | None
    ) -> Reading:
        if "_seconds" in row:
            values |= self._own_time(row, received)
        for name in layout.rare:
            if missing(row[name]):
                del row[name]
        values |= row
        has_channels = list in map(type, row.values())
        for name in row if has_channels else row.keys() - layout._plain_columns:
            if name[0] == "_":
                del values[name]
            else:
                values[name] = _public_value(layout, name, row[name])
        if FLAGS in row:
            values["QMask"] = values.get("QMask", 0) | row[FLAGS]
        return Reading(layout.name, values, not row.get("_void"), lost)

    def _own_time(self, row: Row, received: int | None) -> dict[str, Any]:
        seconds, day = row["_seconds"], row.get("_day", float("nan"))
        if missing(seconds):
            return {"GpsTime": None, "QMask": 0}
        flags = int(Flag.LEAP_SECOND) if seconds >= 86_400 else 0
        of_day = times.nanoseconds_of_day(seconds)
        if missing(day) or (row.get("_void") and received is not None):
            if received is None:
                return {"GpsTime": None, "TimeOfDay": seconds, "QMask": flags}
            return {"GpsTime": times.nearest_day(of_day, received), "QMask": flags}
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
    if checksums and found.checksum and not _checksum_holds(data, found):
        # Some receivers leave out a checksum's leading zero; any other single digit is the start of two.
        is_cut = bool(found.address) and found.checksum.end - found.checksum.at == 1
        return _rejected(Cause.CUT_SHORT if is_cut else Cause.CHECKSUM, data, found)
    if found.layout and found.match is None:
        return _rejected(Cause.MALFORMED, data, found)
    try:
        values = found.layout.captured(found.match) if found.layout and found.match else ()
    except ValueError:
        return _rejected(Cause.MALFORMED, data, found)
    if not (tags := found.tags) or not tags.checksums:
        return Captured(found, values, found.lost)
    if checksums and not all(each.holds(data) for each in tags.checksums):
        return Captured(found, values, (*found.lost, tag_blocks.SOURCE))
    return Captured(found, values, found.lost, (tags.source, float(data[slice(*tags.time)] or NAN)))


def _talker(found: Found) -> dict[str, Any]:
    return {"Talker": talker} if found.address and (talker := talker_of(found.address)) else {}


def _captured_frame(layout: Layout, start: int, end: int, numbers: Sequence[float]) -> Captured:
    return Captured(Found(layout.name, start, end, layout), [float(each) for each in numbers])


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
        return _instant(value)
    return value


def _instant(seconds: float) -> int | None:
    return None if missing(seconds) else int((seconds * 1e6 + 0.5) // 1) * 1000
