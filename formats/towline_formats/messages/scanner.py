"""Finds the messages in a line by their structure, and finds them again after noise."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import reduce
from operator import xor
from typing import NamedTuple

from towline_formats.messages.catalogue import registered
from towline_formats.messages.declared import MessageDeclaration, layout_of
from towline_formats.messages.layouts import Layout, Line, Sentence

_LINE = re.compile(rb"[^\r\n]+")
_START = re.compile(rb"[$!]([A-Z][A-Z0-9]+)(?=[,*]|\Z)")
_CHECKSUM = re.compile(rb"\*([0-9A-Fa-f]{2})")
_SUBTYPE = re.compile(rb",\d{1,3}(?=,|\Z)")
_NAMED_FIRST_FIELD = re.compile(rb",[A-Z]{3}(?=,|\Z)")
_PADDING = bytes(range(33))
_LONGEST_LINE_SEARCHED = 1024


class Cause(StrEnum):
    """Why bytes gave no message."""

    CHECKSUM = "wrong checksum"
    CUT_SHORT = "cut short"
    MALFORMED = "malformed"
    OUT_OF_RANGE = "out of range"
    UNRECOGNISED = "unrecognised"
    NOISE = "noise"
    TORN = "torn record"
    UNPAIRED = "unpaired"
    REPEATED_TIME = "repeated time"
    PLUG_IN = "plug-in failed"


class Reject(NamedTuple):
    """Bytes that gave no message: why, where they start in what was decoded, and the bytes themselves."""

    cause: Cause
    start: int
    data: bytes


class Checksum(NamedTuple):
    """Covers bytes `first` up to `last`, and is written from `at` up to `end`: NMEA's XOR, or a decimal sum."""

    first: int
    last: int
    at: int
    end: int
    summed: bool = False

    def holds(self, line: bytes) -> bool:
        covered, written = line[self.first : self.last], line[self.at : self.end]
        if self.summed:
            return sum(covered) % 10_000 == int(written)
        return reduce(xor, covered, 0) == int(written, 16)


@dataclass(slots=True)
class Found:
    """A message, before its checksum and values are looked at.

    Without a layout it is some other NMEA sentence. With a layout but no match, its fields do not fit.
    """

    name: str
    start: int
    end: int
    layout: Layout | None = None
    match: re.Match[bytes] | None = None
    checksum: Checksum | None = None
    address: str = ""
    fields: tuple[int, int] = (0, 0)


def talker_of(address: str) -> str:
    return address[:2] if len(address) == 5 and address.isalpha() and address[0] != "P" else ""


class Scanner:
    """Knows the registered layouts, or those given as `known`, and the user's own, which take precedence."""

    def __init__(self, declarations: Sequence[MessageDeclaration] = (), known: Sequence[Layout] | None = None) -> None:
        known = registered() if known is None else known
        declared = [layout_of(each) for each in declarations]
        quirks = {layout.name: layout.quirks for layout in known}
        for layout in declared:  # under the same name, it is another spelling from the same instrument
            layout.quirks = quirks.get(layout.name, layout.quirks)
        self.layouts = {layout.name: layout for layout in (*reversed(known), *reversed(declared))}
        in_order = [layout for layout in (*declared, *known) if self.layouts[layout.name] is layout]
        self._shared = {each.address for each in known if isinstance(each, Sentence) and each.quirks.shares_address}
        self._sentences = {each.address: each for each in reversed(in_order) if isinstance(each, Sentence)}
        self._with_subtypes = {address.partition(",")[0] for address in self._sentences if "," in address}
        self._lines = [layout for layout in in_order if isinstance(layout, Line)]
        self.pinned = max((layout.pinned for layout in self._lines), default=0)

    def scan(self, data: bytes) -> list[Found | Reject]:
        """Everything in the data, in order. Only blanks, control characters and line ends go unreported."""
        pieces: list[Found | Reject] = []
        for line in _LINE.finditer(data):
            pieces += self._scan_line(data, *line.span())
        return pieces

    def _scan_line(self, data: bytes, start: int, end: int) -> Iterator[Found | Reject]:
        heads = list(_START.finditer(data, start, end))
        if not heads:
            yield from self._text(data, start, end, Cause.UNRECOGNISED)
            return
        if len(heads) > 1 and _carries_binary(data, heads, end):
            del heads[1:]
        yield from self._text(data, start, heads[0].start(), Cause.NOISE)
        for head, limit in zip(heads, [*(head.start() for head in heads[1:]), end], strict=True):
            piece = self._sentence(data, head, limit, is_last=limit == end)
            yield piece
            if isinstance(piece, Found):
                yield from self._text(data, piece.end, limit, Cause.NOISE)

    def _sentence(self, data: bytes, head: re.Match[bytes], limit: int, is_last: bool) -> Found | Reject:
        start, first_field = head.span()
        text = data[start:limit].rstrip(_PADDING)
        end = fields_end = start + len(text)
        checksum = None
        if written := _CHECKSUM.fullmatch(data, end - 3, end) or _CHECKSUM.search(data, first_field, end):
            fields_end, end = written.span()
            checksum = Checksum(start + 1, fields_end, *written.span(1))
        elif not is_last or b"*" in text or b"\0" in data[start:limit]:
            return Reject(Cause.CUT_SHORT, start, data[start:limit])

        address = head[1].decode()
        key = address if address in self._sentences else address.removeprefix(talker_of(address))
        subtype = _SUBTYPE.match(data, first_field, fields_end) if key in self._with_subtypes else None
        if key in self._shared:
            subtype = _NAMED_FIRST_FIELD.match(data, first_field, fields_end)
        if subtype:
            key, first_field = key + subtype[0].decode(), subtype.end()
        layout = self._sentences.get(key)
        if not (layout or checksum or (len(address) > 3 and first_field < fields_end)):
            return Reject(Cause.CUT_SHORT, start, text)
        match = layout.regex.fullmatch(data, first_field, fields_end) if layout else None
        name = layout.name if layout else key.replace(",", "")
        if layout is None and name in self.layouts:  # the user has given its name to something else
            name = f"${address}"
        return Found(name, start, end, layout, match, checksum, address, (first_field, fields_end))

    def _text(self, data: bytes, start: int, end: int, otherwise: Cause) -> list[Found | Reject]:
        """Messages that are not NMEA, between `start` and `end`."""
        if start == end:
            return []
        whole_line = otherwise is Cause.UNRECOGNISED
        for layout in self._lines:
            if (whole_line or layout.distinctive) and (match := layout.regex.fullmatch(data, start, end)):
                return [_found_line(layout, match)]
        pieces: list[Found | Reject] = []
        while end > start and (piece := self._last_distinctive(data, start, end)):
            pieces.append(piece)
            end, otherwise = piece.start, Cause.NOISE
        if data[start:end].strip(_PADDING):
            pieces.append(Reject(otherwise, start, data[start:end]))
        return pieces[::-1]

    def _last_distinctive(self, data: bytes, start: int, end: int) -> Found | None:
        start = max(start, end - _LONGEST_LINE_SEARCHED)
        for layout in self._lines:
            if layout.distinctive and (match := layout.at_end.search(data, start, end)):
                return _found_line(layout, match)
        return None


def _found_line(layout: Line, match: re.Match[bytes]) -> Found:
    start, end = match.span()
    checksum = None
    if layout.summed:
        at, after = match.span(len(layout.body.kinds))
        checksum = Checksum(start, at, at, after, summed=True)
    return Found(layout.name, start, end, layout, match, checksum)


def _carries_binary(data: bytes, heads: list[re.Match[bytes]], end: int) -> bool:
    """Whether a line is one sentence, whose binary payload happens to look like the start of another."""

    def holds_from(head: re.Match[bytes]) -> bool:
        return Checksum(head.start() + 1, end - 3, end - 2, end).holds(data)

    return bool(_CHECKSUM.fullmatch(data, end - 3, end)) and holds_from(heads[0]) and not holds_from(heads[-1])
