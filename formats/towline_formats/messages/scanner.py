"""Finds the messages in a line by their structure, and finds them again after noise."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from towline_formats.messages import tag_blocks
from towline_formats.messages.catalogue import library, registered
from towline_formats.messages.checksums import Checksum
from towline_formats.messages.choosing import Choice, Names
from towline_formats.messages.declared import MessageDeclaration
from towline_formats.messages.layouts import COVERED_FROM, COVERED_TO, WRITTEN_SUM, Delimited, Layout, Line, Sentence
from towline_formats.messages.mending import Mended
from towline_formats.messages.rejects import Cause as Cause
from towline_formats.messages.rejects import Reject as Reject

_LINE = re.compile(rb"[^\r\n]+")
_START = re.compile(rb"[$!]([A-Z][A-Z0-9]+|\d[A-Z0-9][A-Z]{3})(?=[,*]|\Z)")
_CHECKSUM = re.compile(rb"\*([0-9A-Fa-f]{2})")
_ONE_DIGIT_CHECKSUM = re.compile(rb"\* ?([0-9A-Fa-f])\Z")
_NUMBERED_TYPE = re.compile(rb",\d{1,3}(?=,|\Z)")
_NAMED_TYPE = re.compile(rb",[A-Z][A-Za-z0-9_]{2,7}(?=,|\Z)")
_PADDING = bytes(range(33))
_LONGEST_LINE_SEARCHED = 1024
_SCANNERS_KEPT = 64
_UNRECOGNISED = Cause.UNRECOGNISED


@dataclass(slots=True)
class Found:
    """A message, before its checksum and values are looked at.

    Without a layout it is some other NMEA sentence. With a layout but no match, its fields do not fit.
    """

    name: str
    start: int
    end: int
    layout: Layout | None = None
    match: re.Match[bytes] | Mended | None = None
    checksum: Checksum | None = None
    address: str = ""
    fields: tuple[int, int] = (0, 0)
    tags: tag_blocks.Tags | None = None

    @property
    def lost(self) -> tuple[str, ...]:
        """The columns that mending has left empty."""
        return self.match.lost if isinstance(self.match, Mended) else ()


def talker_of(address: str) -> str:
    is_standard = len(address) == 5 and address[2:].isalpha() and address[0] != "P"
    return address[:2] if is_standard else ""


class Scanner:
    """Knows the registered layouts, or those given as `known`, and the user's own, which take precedence.

    `instrument` names what the stream sends, which takes precedence over both.
    """

    def __init__(
        self,
        declarations: Sequence[MessageDeclaration] = (),
        known: Sequence[Layout] | None = None,
        instrument: Names = None,
    ) -> None:
        self.choice = choice = Choice(declarations, instrument, known)
        self.layouts = choice.layouts
        sentences = [each for each in self.layouts.values() if isinstance(each, Sentence)]
        # A user's sentence takes all of its address, but for the numbered types that are known.
        taken = {each.address for each in sentences if each in choice.declared}
        self._sentences = {
            each.address: each
            for each in reversed(sentences)
            if each in (*choice.named, *choice.declared)
            or each.address.partition(",")[0] not in taken
            or each.address.partition(",")[2].isdigit()
        }
        self._types: dict[str, list[bytes]] = {}
        for address in sorted(self._sentences, key=len, reverse=True):
            head, comma, rest = address.partition(",")
            if comma:
                self._types.setdefault(head, []).append(f",{rest},".encode())
        self._shared = {e.address for e in choice.known if isinstance(e, Sentence) and e.quirks.shares_address}
        self._lines = [layout for layout in self.layouts.values() if isinstance(layout, Line)]
        self.pinned = max((layout.pinned for layout in self._lines), default=0)

    def scan(self, data: bytes) -> list[Found | Reject]:
        """Everything in the data, in order. Only blanks, control characters and line ends go unreported."""
        pieces: list[Found | Reject] = []
        end = 0
        while line := _LINE.search(data, end):
            start, end = line.span()
            if not (head := _START.search(data, start, end)):
                pieces += self._text(data, start, end, _UNRECOGNISED)
            elif found := self._lone_sentence(data, head, start, end):
                pieces.append(found)
            else:
                pieces += self._sentences_in_line(data, start, end)
        return pieces

    def _lone_sentence(self, data: bytes, head: re.Match[bytes], start: int, end: int) -> Found | None:
        """The short way, for a line that is one sentence and nothing else."""
        if head.start() != start or _START.search(data, head.end(), end):
            return None
        piece = self._sentence(data, head, end, is_last=True)
        return piece if isinstance(piece, Found) and piece.end == end else None

    def _sentences_in_line(self, data: bytes, start: int, end: int) -> Iterator[Found | Reject]:
        heads = list(_START.finditer(data, start, end))
        if len(heads) > 1 and _carries_binary(data, heads, end):
            del heads[1:]
        unread, tags = start, tag_blocks.before(data, start, heads[0].start())
        for index, head in enumerate(heads):
            yield from self._text(data, unread, tags.start if tags else head.start(), Cause.NOISE)
            limit = heads[index + 1].start() if index + 1 < len(heads) else end
            next_tags = tag_blocks.before(data, head.end(), limit) if limit < end else None
            limit = next_tags.start if next_tags else limit
            piece = self._sentence(data, head, limit, is_last=limit == end)
            if isinstance(piece, Found):
                piece.tags = tags
            yield piece
            # Shore stations for AIS write fields of their own after the checksum.
            if isinstance(piece, Reject) or (head[0][:1] == b"!" and data.startswith(b",", piece.end)):
                unread = limit
            else:
                unread = piece.end
            tags = next_tags
        yield from self._text(data, unread, end, Cause.NOISE)

    def _sentence(self, data: bytes, head: re.Match[bytes], limit: int, is_last: bool) -> Found | Reject:
        start, first_field = head.span()
        text = data[start:limit].rstrip(_PADDING)
        end = fields_end = start + len(text)
        checksum = None
        if written := (
            _CHECKSUM.fullmatch(data, end - 3, end)
            or _CHECKSUM.search(data, first_field, end)
            or _ONE_DIGIT_CHECKSUM.search(data, first_field, end)
        ):
            fields_end, end = written.span()
            checksum = Checksum(start + 1, fields_end, *written.span(1))
        elif not is_last or b"*" in text or b"\0" in data[start:limit]:
            return Reject(Cause.CUT_SHORT, start, data[start:limit])

        address = head[1].decode()
        is_known = address in self._sentences or address in self._types
        key = address if is_known else address.removeprefix(talker_of(address))
        if key in self._types or key in self._shared:
            subtype = self._subtype(key, data, first_field, fields_end)
            key, first_field = key + subtype.decode(), first_field + len(subtype)
        layout = self._sentences.get(key)
        if not (layout or checksum or (len(address) > 3 and first_field < fields_end)):
            return Reject(Cause.CUT_SHORT, start, text)
        match: re.Match[bytes] | Mended | None = None
        if layout:
            match = layout.regex.fullmatch(data, first_field, fields_end)
            match = match or layout.mended(data, first_field, fields_end, checksum is not None)
        name = layout.name if layout else key.replace(",", "").rstrip("_")
        if layout is None and name in self.layouts:  # the user has given its name to something else
            name = f"${address}"
        return Found(name, start, end, layout, match, checksum, address, (first_field, fields_end))

    def _subtype(self, key: str, data: bytes, start: int, end: int) -> bytes:
        """The first fields, with their commas, if they say which of the address's sentences this is."""
        fields, known = data[start:end] + b",", self._types.get(key, [])
        if found := next((each for each in known if fields.startswith(each)), None):
            return found[:-1]
        is_numbered = any(each[1:2].isdigit() for each in known)
        if not is_numbered and key in self._sentences and key not in self._shared:
            return b""
        other = (_NUMBERED_TYPE if is_numbered else _NAMED_TYPE).match(data, start, end)
        return other[0] if other else b""

    def _text(self, data: bytes, start: int, end: int, otherwise: Cause) -> list[Found | Reject]:
        """Messages that are not NMEA, between `start` and `end`."""
        if start == end:
            return []
        whole_line = otherwise is _UNRECOGNISED
        for layout in self._lines:
            if whole_line or layout.distinctive:
                first = _after_tag(layout, data, start, end) if layout.tag else start
                if first is not None and (match := layout.regex.fullmatch(data, first, end)):
                    return [_found_line(layout, start, match, match)]
        pieces: list[Found | Reject] = []
        while end > start and (piece := self._last_distinctive(data, start, end)):
            pieces.append(piece)
            end, otherwise = piece.start, Cause.NOISE
        if whole_line and not pieces and (piece := self._mended_line(data, start, end)):
            return [piece]
        if data[start:end].strip(_PADDING):
            pieces.append(Reject(otherwise, start, data[start:end]))
        return pieces[::-1]

    def _last_distinctive(self, data: bytes, start: int, end: int) -> Found | None:
        """The longest, since the end of one message can look like the whole of another."""
        start = max(start, end - _LONGEST_LINE_SEARCHED)
        matches = ((each, each.at_end.search(data, start, end)) for each in self._lines if each.distinctive)
        found = (_found_line(layout, match.start(), match, match) for layout, match in matches if match)
        return min(found, key=lambda each: each.start, default=None)

    def _mended_line(self, data: bytes, start: int, end: int) -> Found | None:
        for layout in self._lines if end - start <= _LONGEST_LINE_SEARCHED else ():
            if isinstance(layout, Delimited) and (first := _after_tag(layout, data, start, end)) is not None:
                is_named = layout in self.choice.named or not layout.is_bare
                if mended := layout.mended(data, first, end, is_named):
                    return _found_line(layout, start, *mended)
        return None


def _after_tag(layout: Line, data: bytes, start: int, end: int) -> int | None:
    if layout.tag is None:
        return start
    return tag.end() if (tag := layout.tag.match(data, start, end)) else None


def _found_line(layout: Line, start: int, match: re.Match[bytes] | Mended, marks: re.Match[bytes]) -> Found:
    checksum = None
    if layout.check:
        at, after = marks.span(len(layout.body.kinds) if layout.summed else WRITTEN_SUM)
        first = marks.start(COVERED_FROM) if COVERED_FROM in marks.re.groupindex else marks.start()
        last = marks.start(COVERED_TO) if COVERED_TO in marks.re.groupindex else at
        checksum = Checksum(first, last, at, after, layout.check) if at >= 0 else None
    return Found(layout.name, start, marks.end(), layout, match, checksum)


def _carries_binary(data: bytes, heads: list[re.Match[bytes]], end: int) -> bool:
    """Whether a line is one sentence, whose binary payload happens to look like the start of another."""

    def holds_from(head: re.Match[bytes]) -> bool:
        return Checksum(head.start() + 1, end - 3, end - 2, end).holds(data)

    return bool(_CHECKSUM.fullmatch(data, end - 3, end)) and holds_from(heads[0]) and not holds_from(heads[-1])


_shared: dict[tuple[object, ...], Scanner] = {}


def shared_scanner(declarations: Sequence[MessageDeclaration], instrument: Names) -> Scanner:
    """Making one takes as long as reading thousands of lines, and a stream's files all need the same."""
    key = repr(declarations), repr(instrument or None), registered(), tuple(library())
    if (scanner := _shared.get(key)) is None:
        if len(_shared) >= _SCANNERS_KEPT:
            _shared.clear()
        scanner = _shared[key] = Scanner(declarations, instrument=instrument)
    return scanner
