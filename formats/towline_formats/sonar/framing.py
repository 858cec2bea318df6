"""Finds the packets of a file, and finds them again after damage."""

import struct
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towline_formats.files.threads import for_each
from towline_formats.recognition.sonar import LARGEST_PACKET, Framing
from towline_formats.sonar.source import WINDOW, Source
from towline_formats.table import Table

DAMAGED = -1
"""The type of a stretch of bytes that is no whole packet."""
_STRIDE_TRIAL = 64
_SEARCH_STEP = 1 << 16


def index(source: Source, framing: Framing, first: int) -> tuple[Table, dict[int, str]]:
    """`Offset`, `Size` and `Type` of each stretch from byte `first` on, and the cause of any damage by offset."""
    with source.opened() as file:
        walk = _Walk(source, file, framing)
        position = first
        while (position := walk.run(position)) < source.size:
            position = walk.step(position)
    offsets = np.array(walk.offsets, np.int64)
    sizes = np.diff(offsets, append=source.size)[: len(offsets)]
    return Table({"Offset": offsets, "Size": sizes, "Type": np.array(walk.types, np.int64)}), walk.causes


class _Walk:
    """Packets of a type and size that were met before pass quickly. Any other is looked into."""

    def __init__(self, source: Source, file: BinaryIO, framing: Framing) -> None:
        self._source, self._file, self._framing, self._end = source, file, framing, source.size
        self._familiar: dict[tuple[Any, ...] | None, tuple[int, int]] = {}
        self._telling = np.frombuffer(framing.start.pack(*framing.start.unpack(b"\xff" * framing.start.size)), np.uint8)
        self._view, self._base = memoryview(b""), 0
        self.offsets, self.types = array("q"), array("i")
        self.causes: dict[int, str] = {}

    def run(self, position: int) -> int:
        """Take familiar packets for as long as a marker follows each. Returns where that ends."""
        start, first = self._framing.start, len(self.offsets)
        unpack, familiar, add_offset, add_type = (
            start.unpack_from,
            self._familiar,
            self.offsets.append,
            self.types.append,
        )
        while self._head(position) in familiar:
            if position + start.size > self._base + len(self._view):
                self._view, self._base = self._source.window_from(position), position
            view, base = self._view, self._base
            with suppress(struct.error, KeyError):  # the end of the window, or a packet that is not familiar
                for _ in range(_STRIDE_TRIAL):
                    kind, size = familiar[unpack(view, position - base)]
                    add_offset(position)
                    add_type(kind)
                    position += size
                position = self._take_repeated_packets(position)
        if len(self.offsets) > first and (position > self._end or not self._marker_at(position)):
            self.types.pop()
            return self.offsets.pop()
        return position

    def _take_repeated_packets(self, position: int) -> int:
        """Take at once the packets that are like the last ones."""
        size, width = position - self.offsets[-1], self._framing.start.size
        rest = np.frombuffer(self._view, np.uint8)[self.offsets[-1] - self._base :]
        if position - self.offsets[-_STRIDE_TRIAL] != size * _STRIDE_TRIAL:
            return position
        heads = sliding_window_view(rest, width)[::size][: 64 * _STRIDE_TRIAL]
        differs = np.ones(len(heads) + 1, bool)

        def compare(part: slice) -> None:
            differs[:-1][part] = ((heads[part].copy() ^ heads[0]) & self._telling).any(axis=1)

        step = WINDOW // size + 1  # the time goes on mapping the pages, which threads can share
        for_each(compare, [slice(first, first + step) for first in range(0, len(heads), step)])
        count = int(differs[1:].argmax())
        self.offsets.frombytes((position + size * np.arange(count, dtype=np.int64)).tobytes())
        self.types.extend(self.types[-1:] * count)
        return position + size * count

    def step(self, position: int) -> int:
        """Take one packet or one damaged stretch. Returns where it ends."""
        head, end = self._head(position), self._end_of(position)
        if head is None or end is None:
            resumed = self._next_believable_packet(position + 1, self._end)
            if not self._marker_at(position):
                return self._damage(position, resumed, "no marker")
            is_last = resumed == self._end and (head is None or position + head[2] + self._framing.uncounted > resumed)
            return self._damage(position, resumed, "cut short" if is_last else "wrong size")
        if self._marker_at(end):
            inner = end if head in self._familiar else self._first_packet_inside(position, end)
        else:
            inner = self._next_believable_packet(position + 1, end)
        if inner < end:
            return self._damage(position, inner, "wrong size")
        self._familiar[head] = (head[1], end - position)
        self.offsets.append(position)
        self.types.append(head[1])
        return end

    def _damage(self, start: int, end: int, cause: str) -> int:
        self.offsets.append(start)
        self.types.append(DAMAGED)
        self.causes[start] = cause
        return end

    def _read(self, position: int, count: int) -> bytes:
        if self._base <= position <= self._base + len(self._view) - count:
            return bytes(self._view[position - self._base : position - self._base + count])
        self._file.seek(position)
        return self._file.read(max(0, min(count, self._end - position)))

    def _head(self, position: int) -> tuple[bytes, int, int] | None:
        start = self._framing.start
        return start.unpack(self._read(position, start.size)) if position + start.size <= self._end else None

    def _marker_at(self, position: int) -> bool:
        """The end of the file counts as one."""
        return self._framing.marker.startswith(self._read(position, len(self._framing.marker)))

    def _end_of(self, position: int) -> int | None:
        """Where a packet ends, if one can start here."""
        if (head := self._head(position)) is None or head[0] != self._framing.marker:
            return None
        size = head[2] + self._framing.uncounted
        fits = self._framing.start.size <= size <= min(LARGEST_PACKET, self._end - position)
        return position + size if fits else None

    def _markers(self, start: int, end: int) -> Iterator[int]:
        marker = self._framing.marker
        for first in range(start, end, _SEARCH_STEP):
            data, at = self._read(first, min(_SEARCH_STEP, end - first) + len(marker) - 1), -1
            while (at := data.find(marker, at + 1)) >= 0:
                yield first + at

    def _next_believable_packet(self, start: int, end: int) -> int:
        """The first believable packet, or else `end`. Samples hold the marker's two bytes now and then."""
        for position in self._markers(start, end):
            following = self._end_of(position)
            if following and (self._head(position) in self._familiar or self._marker_at(following)):
                return position
        return end

    def _first_packet_inside(self, start: int, end: int) -> int:
        """A wrong size may happen to end on a later marker. Then there are packets inside: familiar ones, or a
        chain that ends there too.
        """
        dead_ends: set[int] = set()
        for first in self._markers(start + self._framing.start.size, end - self._framing.start.size):
            position: int | None = first
            while position is not None and position < end and position not in dead_ends:
                dead_ends.add(position)
                position = self._end_of(position)
            if position == end or self._head(first) in self._familiar:
                return first
        return end
