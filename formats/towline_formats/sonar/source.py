"""The bytes of a file of any size, a window at a time."""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towline_formats.errors import InputError, unreadable
from towline_formats.files.threads import for_each
from towline_formats.table import Array

WINDOW = 16 << 20
MAPPED_WHOLE = 256 << 20
"""Mapping costs as much as copying, so a file up to this size is mapped once for all passes."""
_CACHED = 256 << 10  # bytes that pass through a temporary array at once
_WORTH_A_THREAD = 8 << 20  # bytes
_HUGE_PAGE = 2 << 20


class Source:
    """A file may grow while it is in use, as when a sonar is still recording. Any other change is refused."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._whole: memoryview | None = None
        self._first: os.stat_result | None = None
        with self.opened() as file:
            self._first = os.fstat(file.fileno())
        self.size = self._first.st_size

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        # Not `inputs.opened`, which would blame this file for a full disk under a copy of it.
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise unreadable(self.path, error) from None
        with file:
            now, first = os.fstat(file.fileno()), self._first
            if first and not (
                os.path.samestat(now, first)
                and (
                    now.st_size > first.st_size or (now.st_size, now.st_mtime_ns) == (first.st_size, first.st_mtime_ns)
                )
            ):
                raise InputError(f"{self.path}: has changed since it was read; read it again")
            yield file

    def read(self, start: int, count: int) -> bytes:
        with self.opened() as file:
            file.seek(start)
            return file.read(max(0, min(count, self.size - start)))

    def pieces(self, offsets: Array, lengths: Array) -> list[bytes]:
        pieces = []
        with self.opened() as file:
            for offset, length in zip(offsets.tolist(), lengths.tolist(), strict=True):
                file.seek(offset)
                pieces.append(file.read(length))
        return pieces

    def window(self, start: int, end: int) -> memoryview:
        """It is mapped for as long as it is referred to."""
        with self.opened() as file:
            if self.size <= MAPPED_WHOLE and self._whole is None:
                self._whole = _memory_map(file, 0, self.size)
            view = self._whole[start:end] if self._whole else _memory_map(file, start, min(end, self.size))
        return view or memoryview(self.read(start, end - start))

    def window_from(self, start: int) -> memoryview:
        """As much as is cheap to have at once."""
        return self.window(start, self.size if self._whole else start + WINDOW)

    def release(self) -> None:
        """Windows does not replace a file that is mapped."""
        self._whole = None

    def gather(self, offsets: Array, lengths: Array, width: int) -> Array:
        """A row of `width` bytes from each offset, with zeros beyond its length."""
        try:
            rows, lengths = _zero_rows(len(offsets), width), np.minimum(lengths, width)
        except MemoryError:
            size = len(offsets) * width >> 20
            raise InputError(f"{self.path}: memory cannot hold {size} MB of it; read fewer rows at once") from None

        def fill(part: slice) -> None:
            if lengths[part].any():
                start, end = int(offsets[part].min()), int((offsets[part] + lengths[part]).max())
                _copy(
                    np.frombuffer(self.window(start, end), np.uint8), offsets[part] - start, lengths[part], rows[part]
                )

        edges = [0, *(np.flatnonzero(np.diff(offsets // WINDOW)) + 1).tolist(), len(offsets)]
        if self._whole:  # parts then serve only to share out the work, and a small one costs more than it saves
            edges = [*range(0, len(offsets), _WORTH_A_THREAD // max(width, 1) + 1), len(offsets)]
        for_each(fill, [slice(*pair) for pair in pairwise(edges)])
        return rows


def _zero_rows(count: int, width: int) -> Array:
    """A large array starts on a huge page. Its ends would otherwise come from the system in hundreds of small ones."""
    if (size := count * width) < _WORTH_A_THREAD:
        return np.zeros((count, width), np.uint8)
    room = np.zeros(size + 2 * _HUGE_PAGE, np.uint8)
    return room[-room.ctypes.data % _HUGE_PAGE :][:size].reshape(count, width)


def _memory_map(file: BinaryIO, start: int, end: int) -> memoryview | None:
    base = start - start % mmap.ALLOCATIONGRANULARITY
    try:
        return memoryview(mmap.mmap(file.fileno(), end - base, access=mmap.ACCESS_READ, offset=base))[start - base :]
    except OSError:  # memory is capped, or the file system cannot map
        return None


def _copy(data: Array, offsets: Array, lengths: Array, rows: Array) -> None:
    length, steps = int(lengths[0]), np.diff(offsets)
    if (lengths != length).any():
        for row, offset, size in zip(rows, offsets.tolist(), lengths.tolist(), strict=True):
            row[:size] = data[offset : offset + size]
    elif len(steps) and steps[0] > 0 and (steps == steps[0]).all():
        rows[:, :length] = sliding_window_view(data, length)[:: steps[0]]
    else:
        everywhere, count = sliding_window_view(data, length), _CACHED // length + 1
        for first in range(0, len(offsets), count):
            rows[first : first + count, :length] = everywhere[offsets[first : first + count]]
