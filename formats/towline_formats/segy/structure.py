"""Finding the traces of a file whose headers may disagree, and whose end may be cut off."""

import dataclasses
import os
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from towline_formats.errors import InputError
from towline_formats.segy import codecs, text_header
from towline_formats.segy.fields import (
    EXTENSION_FIELDS,
    EXTENSION_NAMES,
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    TRACE_FIELDS,
    TRACE_HEADER_BYTES,
    Field,
)
from towline_formats.segy.file_header import FileHeader
from towline_formats.segy.layout import Layout, gather, in_windows
from towline_formats.table import Array

MOST_EXTENDED_TEXTS = 32_767
MOST_EXTRA_HEADERS = 255
_MOST_TRAILER_BYTES = 2**24
_ALIKE_BEFORE_LEAPING = 8
_END_TEXT = re.compile(r"\(\(\s*seg\s*:\s*end\s*text\s*\)\)", re.IGNORECASE)


class Structure(NamedTuple):
    file_header: FileHeader
    layout: Layout
    trailer: bytes
    """What follows the last trace, unless it is the start of another."""
    lost_bytes: int
    """Bytes that belong to no whole trace and are no trailer."""
    warnings: list[str]


def find(file: BinaryIO, header: FileHeader) -> Structure:
    size = os.fstat(file.fileno()).st_size
    problem = None
    try:
        claimed = _as_claimed(file, header, size)
        if not claimed.lost_bytes:
            return claimed
    except InputError as error:
        problem = error
    # Old writers leave rubbish in the bytes that later revisions gave a meaning.
    plain = _Traces(file, header, FILE_HEADER_BYTES, size, 0)
    if (
        not text_header.is_text(plain.model[:TRACE_HEADER_BYTES])
        and (found := plain.structure(size)).lost_bytes == 0
        and len(found.layout)
    ):
        note = "the binary header announces extended headers that are not there; it is read without them"
        return found._replace(warnings=[note, *found.warnings])
    if problem:
        raise problem
    return claimed


def presumed(file: BinaryIO, header: FileHeader) -> Structure | None:
    """The structure of a plain file whose size, first trace and last trace agree with the binary header."""
    size = os.fstat(file.fileno()).st_size
    if header.revision > 1 or header["NumberOfExtTextualHeaders"] or not header.length:
        return None
    traces = _Traces(file, header, FILE_HEADER_BYTES, size, 0)
    starts = traces.even(header.length)
    if len(starts) < 2 or starts[-1] != size or {traces.length_at(starts[at]) for at in (0, -2)} != {header.length}:
        return None
    return Structure(header, Layout(starts, traces.header_bytes, traces.sample_bytes, is_presumed=True), b"", 0, [])


def _as_claimed(file: BinaryIO, header: FileHeader, size: int) -> Structure:
    first = header.get("FirstTraceOffset") or FILE_HEADER_BYTES + TEXT_BYTES * _extended_texts(file, header)
    if not FILE_HEADER_BYTES <= first <= min(size, FILE_HEADER_BYTES + TEXT_BYTES * MOST_EXTENDED_TEXTS):
        raise InputError(f"the binary header puts the first trace at byte {first}, in a file of {size} bytes")
    extra = header.get("ExtraTraceHeaders")
    extra = extra >> 16 or extra  # some writers of revision 2.0 use only the first two bytes, as 2.1 does
    if extra > MOST_EXTRA_HEADERS:
        raise InputError(f"bytes 3507-3510 give {extra} extra headers a trace, and the limit is {MOST_EXTRA_HEADERS}")
    file.seek(FILE_HEADER_BYTES)
    header = dataclasses.replace(header, extended_bytes=file.read(first - FILE_HEADER_BYTES))
    trailer = TEXT_BYTES * header.get("NumberOfTrailers")
    if 0 < trailer <= min(size - first, _MOST_TRAILER_BYTES):
        found = _Traces(file, header, first, size - trailer, extra).structure(size)
        if found.layout.end == size - trailer:
            return found
    return _Traces(file, header, first, size, extra).structure(size)


def _extended_texts(file: BinaryIO, header: FileHeader) -> int:
    if (count := header["NumberOfExtTextualHeaders"]) != -1:
        return int(count)
    file.seek(FILE_HEADER_BYTES)
    for count in range(1, MOST_EXTENDED_TEXTS + 1):
        if not (block := file.read(TEXT_BYTES)):
            break
        if any(_END_TEXT.search(text_header.decode(block, encoding)) for encoding in ("ascii", "ebcdic")):
            return count
    raise InputError("bytes 3505-3506 announce extended text up to ((SEG: EndText)), which never comes")


class _Traces:
    """The bytes from `first` to `end`, taken as traces with `extra` further headers each."""

    def __init__(self, file: BinaryIO, header: FileHeader, first: int, end: int, extra: int) -> None:
        self.file, self.header, self.first, self.end = file, header, first, end
        self.header_bytes = TRACE_HEADER_BYTES * (1 + extra)
        self.sample_bytes = codecs.FORMATS[header.sample_format].size
        self.model = self._read_bytes(first, 2 * TRACE_HEADER_BYTES)
        self.has_extension = extra > 0 and self.model[472:] in EXTENSION_NAMES

    def structure(self, size: int) -> Structure:
        starts, warnings = self._best_starts()
        if self.has_extension:
            self._check_header_counts(starts[:-1])
        layout = Layout(starts, self.header_bytes, self.sample_bytes, self.has_extension)
        rest = self._read_bytes(layout.end, min(size - layout.end, _MOST_TRAILER_BYTES))
        if layout.end == size:
            if len(layout) < (stated := self.header.get("NumberOfTraces")):
                warnings.append(f"the binary header counts {stated} traces, and there are {len(layout)}")
            return Structure(self.header, layout, b"", 0, warnings)
        if len(layout) and layout.end + len(rest) == size and (layout.end == self.end or self._is_trailer(rest)):
            return Structure(self.header, layout, rest, 0, warnings)
        warnings.append(
            f"trace {len(layout)}, at byte {layout.end}, is cut short or damaged: the {len(layout)} traces before it "
            f"are read, and the last {size - layout.end} bytes are not"
        )
        return Structure(self.header, layout, b"", size - layout.end, warnings)

    def count(self, length: int) -> int:
        return (self.end - self.first) // self._trace_size(length)

    def _read_bytes(self, start: int, count: int) -> bytes:
        self.file.seek(start)
        return self.file.read(count)

    def _trace_size(self, length: int) -> int:
        return self.header_bytes + length * self.sample_bytes

    def _check_header_counts(self, starts: Array) -> None:
        counts = self._field_at(starts, EXTENSION_FIELDS["ExtHeaderCount"])
        if len(other := np.flatnonzero((counts != 0) & (counts != self.header_bytes // TRACE_HEADER_BYTES - 1))):
            raise InputError(
                f"trace {other[0]} has {counts[other[0]]} extra headers, unlike what the binary header says; "
                "a varying number is not supported"
            )

    def _is_trailer(self, rest: bytes) -> bool:
        is_filling = len(set(rest)) == 1 and not self.model.startswith(rest) and len(rest) > 8
        return is_filling or (text_header.is_text(rest) and text_header.is_text(rest[:40]) and len(rest) > 8)

    def _best_starts(self) -> tuple[Array, list[str]]:
        stated = self.header.length
        walked, by_binary = self._walk(), self.even(stated)
        if walked[-1] == self.end and np.array_equal(walked, by_binary):
            return walked, []
        choices = [walked]
        if stated:
            choices.insert(0 if self.header["FixedLengthTraceFlag"] == 1 else 1, by_binary)
        if self.end - self.first >= self.header_bytes and (own := self.length_at(self.first)) != stated:
            choices.append(self.even(own))
        sound = [self._resemble_first_header(starts) for starts in choices]
        best = max(range(len(choices)), key=lambda each: (sound[each].sum(), choices[each][-1] == self.end))
        starts, good = choices[best], np.flatnonzero(sound[best])
        warnings = []
        if starts[-1] != self.end and len(good) > max(0.9 * good.max(initial=0), 2) and good[-1] + 2 < len(starts):
            starts = starts[: good[-1] + 2]  # what follows is out of step
            if not self._is_trailer(self._read_bytes(starts[-1], TEXT_BYTES)):
                warnings.append(f"no header follows trace {good[-1]}, so bytes may be missing from its samples")
        if starts is by_binary and not np.array_equal(walked, by_binary):
            warnings.append(f"ns in the trace headers does not fit the file; the binary header's {stated} is used")
        elif len(starts) > 1 and stated and (np.diff(starts) != self._trace_size(stated)).all():
            warnings.append(f"the binary header's ns, {stated}, does not fit the file; the trace headers' is used")
        return starts, warnings

    def even(self, length: int) -> Array:
        return self.first + self._trace_size(length) * np.arange(self.count(length) + 1, dtype=np.int64)

    def _walk(self) -> Array:
        """From header to header. A run of equal traces is checked in ever larger leaps."""
        lengths: list[int] = []
        counts: list[int] = []
        place, default = self.first, self.header.length
        while place + self.header_bytes <= self.end:
            length = self.length_at(place)
            if not (room := (self.end - place) // self._trace_size(length)):
                break
            if not lengths or length != lengths[-1]:
                lengths.append(length)
                counts.append(0)
            step = 1
            if counts[-1] >= _ALIKE_BEFORE_LEAPING:
                ahead = place + self._trace_size(length) * np.arange(min(room, 8 * counts[-1]), dtype=np.int64)
                found = self._lengths_at(ahead)
                others = np.flatnonzero(np.where(found, found, default) != length)
                step = int(others[0]) if len(others) else len(ahead)
            counts[-1] += step
            place += step * self._trace_size(length)
        sizes = np.repeat(np.array([self._trace_size(length) for length in lengths], np.int64), counts)
        return np.cumsum(np.append(self.first, sizes))

    def length_at(self, place: int) -> int:
        data, order = self._read_bytes(place, TRACE_HEADER_BYTES * (1 + self.has_extension)), self.header.byte_order
        extended = int.from_bytes(data[EXTENSION_FIELDS["Extns"].span], order)
        return extended or int.from_bytes(data[TRACE_FIELDS["ns"].span], order) or self.header.length

    def _lengths_at(self, places: Array) -> Array:
        lengths = self._field_at(places, TRACE_FIELDS["ns"]).astype(np.int64)
        extended = self._field_at(places, EXTENSION_FIELDS["Extns"]) if self.has_extension else 0
        return np.where(extended, extended, lengths)

    def _field_at(self, places: Array, field: Field) -> Array:
        return gather(self.file, places + field.start, field.size).view(self.header._order + field.kind)[:, 0]

    def _resemble_first_header(self, starts: Array) -> Array:
        """Which of these places hold something like the first trace header: mostly the same, and not just in zeros."""
        starts = starts[starts + TRACE_HEADER_BYTES <= self.end]
        model = np.frombuffer(self.model[:TRACE_HEADER_BYTES].ljust(TRACE_HEADER_BYTES), np.uint16)
        alike = np.zeros(len(starts), bool)

        def compare(rows: slice, view: Array, places: Array) -> None:
            same = view[places].view(np.uint16) == model
            alike[rows] = (same.sum(axis=1) * 2 > len(model)) & same[:, model != 0].any(axis=1)

        in_windows(self.file, starts, TRACE_HEADER_BYTES, compare)
        return alike
