"""Containers: the ways in which loggers wrap messages and their stamps into a file."""

import re
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from towline_formats import rawlog
from towline_formats.elementwise import is_letter
from towline_formats.errors import InputError
from towline_formats.logs.block import CR, ENDS_CR, ENDS_CRLF, ENDS_LF, IS_LATE, LF, NO_END, Block, split_lines
from towline_formats.logs.stamps import StampPattern, stamp_regex
from towline_formats.messages.buffers import count_of, places_of
from towline_formats.messages.bulk import Decoded
from towline_formats.messages.scanner import Cause, Reject
from towline_formats.table import Array
from towline_formats.times import NO_TIME

LineDecoder: TypeAlias = Callable[[Array, Array, Array], Decoded]
"""Takes a buffer, and the starts and ends of its lines."""

_LEADING_COMMENTS = re.compile(rb"(?:(?:#[^\0-\x08\x0e-\x1f\r\n]*)?(?:\r?\n|\r))*")


class Container:
    """Bare messages, one per line; and the base of the containers that add stamps."""

    name = "bare"
    place_name = "line"
    has_stamps = False
    has_dates = False
    own_messages: tuple[str, ...] = ()

    def __init__(self, head: bytes) -> None:
        self.line_end = LF if head.count(b"\n", 0, 65_536) * 20 >= head.count(b"\r", 0, 65_536) else CR
        comments = match[0] if (match := _LEADING_COMMENTS.match(head[:65_536])) else b""
        # Some instruments start every line with #.
        rest = head[len(comments) : 60_000].strip()
        is_header = b"#" in comments and bool(rest) and not rest.startswith(b"#")
        self.header_lines = comments.count(self.line_end) if is_header else 0

    def last_boundary(self, data: bytes) -> int:
        return data.rfind(self.line_end) + 1

    def split(self, buffer: Array, is_first: bool) -> Block:
        """The records in a padded buffer."""
        block = split_lines(buffer, self.line_end)
        return block.take(slice(self.header_lines, None)) if is_first else block

    def decode(self, block: Block, starts: Array, ends: Array, decode_lines: LineDecoder) -> Decoded:
        """The messages in the lines. A container that has records of its own adds those."""
        return decode_lines(block.buffer, starts, ends)

    def restamp(self, skipped: bytes) -> dict[str, int] | None:
        """Other stamps for a message, if the noise before it in its record hides the start of another."""
        return None


class Stamped(Container):
    """Text lines with a stamp before or after the message: OpenRVDAS, R2R, LDS, SCS and their like."""

    has_stamps = True

    def __init__(self, head: bytes, name: str, pattern: StampPattern) -> None:
        super().__init__(head)
        self.name, self.pattern, self.has_dates = name, pattern, pattern.has_date

    def split(self, buffer: Array, is_first: bool) -> Block:
        block = super().split(buffer, is_first)
        if (after_lf_cr := block.buffer.take(block.start) == CR).any():
            block.start = block.start + (after_lf_cr & (block.end > block.start))
        if (blank := block.end == block.start).any():
            block = block.take(~blank)
        block.stamps["CompTime"], length, devices = self.pattern.read(block.buffer, block.start, block.end)
        if devices is not None:
            block.stamps["Device"] = devices
        if self.pattern.trailing:
            block.end = block.end - length
        elif not self.pattern.is_part_of_message:
            block.start = block.start + length
        if length.all():
            return block
        comments = (length == 0) & (block.buffer[block.start] == ord("#"))
        return block.take(~comments) if comments.any() else block

    def restamp(self, skipped: bytes) -> dict[str, int] | None:
        if self.pattern.trailing:
            return None
        for start in range(max(0, len(skipped) - 80), len(skipped)):
            match = self.pattern.compiled.match(skipped, start)
            if match and not skipped[match.end() :].strip(b" \x01\x02"):
                return {"CompTime": self.pattern.time_of(match)}
        return None


_INSTANT = StampPattern("ISO", stamp_regex("%Y-%m-%dT%H:%M:%SZ "))
_NATIVE_STAMPS = re.compile(rb"(\d{4}-[-\dT:.]+Z )(\d{4}-[-\dT:.]+Z )([PNHU]) ")


class Native(Container):
    """Towline's own raw log."""

    name = "Towline"
    has_stamps = has_dates = True

    @staticmethod
    def recognises(head: bytes, path: object) -> bool:
        if head.startswith(rawlog.SIGNATURE):
            version = head[len(rawlog.SIGNATURE) : len(rawlog.SIGNATURE) + 20].split()[:1]
            if version and version[0].isdigit() and int(version[0]) > rawlog.VERSION:
                raise InputError(f"{path}: line 1: log format {int(version[0])} needs a later Towline")
            return True
        # What grep or tail leaves has no header.
        return any(_NATIVE_STAMPS.match(line) for line in head[:4096].splitlines()[:5])

    def split(self, buffer: Array, is_first: bool) -> Block:
        block = split_lines(buffer, self.line_end)
        last = len(block.start) - 1 - int(len(block.start) > 0 and block.ending[-1] == NO_END)
        if last >= 0 and block.text(last).startswith(rawlog.PARTIAL):
            block.start[last] += len(rawlog.PARTIAL)
        is_note = buffer.take(block.start) == ord("#")
        is_record = ~is_note & (block.end > block.start)
        late_lines = []
        for line in np.flatnonzero(is_note).tolist():
            note = rawlog.parse_note(block.text(line))
            if note and note[0] != "late":
                block.notes.append(note)
            elif note and line < last and is_record[line + 1]:  # and not a `partial` note that was superseded
                block.notes.append(note)
                late_lines.append(line + 1)
        notes_before = int(is_record.argmax()) if len(is_record) else 0
        block = block.take(slice(notes_before, None) if is_record[notes_before:].all() else is_record)

        pc_time, first, _ = _INSTANT.read(buffer, block.start, block.end)
        after = block.start + first
        utc, second, _ = _INSTANT.read(buffer, after, block.end)
        after += second
        quality = buffer.take(after)
        stamped = (first > 0) & (second > 0) & is_letter(quality, rawlog.QUALITIES)
        after += 2
        if len(bare := np.flatnonzero(~stamped)):
            pc_time[bare], utc[bare], quality[bare], after[bare] = NO_TIME, NO_TIME, 0, block.start[bare]
        block.start = np.minimum(after, block.end, out=after)
        block.stamps = {"CompTime": pc_time, "RecvTime": utc, "TimeQuality": quality.astype(np.uint32).view("U1")}
        if late_lines:
            block.stamps[IS_LATE] = np.isin(block.place, late_lines)
        if len(block.ending) and block.ending[-1] == NO_END:
            if text := block.text(-1).rstrip(b"\0"):
                block.rejects.append(Reject(Cause.TORN, int(block.place[-1]), text))
            block = block.take(slice(-1))
        return _unescaped(block)

    def last_boundary(self, data: bytes) -> int:
        # A message that a pause split over several records stays in one block with the notes that go before it.
        cut = super().last_boundary(data)
        while cut:
            start = data.rfind(b"\n", 0, cut - 1) + 1
            is_split = data.endswith(b"\\c\n", 0, cut) and len(data) - cut < 65_536
            if not (is_split or data.startswith((rawlog.PARTIAL, rawlog.LATE), start)):
                break
            cut = start
        return cut

    def restamp(self, skipped: bytes) -> dict[str, int] | None:
        if match := _NATIVE_STAMPS.search(skipped[-80:]):
            stamps = (_INSTANT.match(match[group]) for group in (1, 2))
            instants = [_INSTANT.time_of(stamp) if stamp else NO_TIME for stamp in stamps]
            return {"CompTime": instants[0], "RecvTime": instants[1]}
        return None


def _unescaped(block: Block) -> Block:
    """Nearly every record is plain text with at most an end mark, and can stay where it is."""
    buffer, end = block.buffer, block.end
    if not (backslashes := count_of(buffer, ord("\\"))):
        block.ending = np.full_like(block.ending, ENDS_CRLF)
        return block
    marked, letter = (end - block.start >= 2) & (buffer.take(end - 2) == ord("\\")), buffer.take(end - 1)
    ends_cr, ends_lf = marked & (letter == ord("r")), marked & (letter == ord("n"))
    marks = np.count_nonzero(ends_cr | ends_lf)
    if marks != backslashes and marks != _backslashes_in_records(block):
        block.ending = np.zeros_like(block.ending)
        return block.holding([rawlog.unescape(text) for text in block.payloads()])
    block.end = end - 2 * (ends_cr | ends_lf)
    block.ending = np.select([ends_cr, ends_lf], [ENDS_CR, ENDS_LF], ENDS_CRLF).astype(np.uint8)
    return block


def _backslashes_in_records(block: Block) -> int:
    found = places_of(block.buffer, ord("\\"))
    return int((np.searchsorted(found, block.end) - np.searchsorted(found, block.start)).sum())
