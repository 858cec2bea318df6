"""Where the traces of a file lie."""

import mmap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towline_formats.errors import InputError
from towline_formats.files.threads import for_each
from towline_formats.table import Array

_WINDOW_BYTES = 32 * 2**20


@dataclass(frozen=True, eq=False)
class Layout:
    starts: Array
    """The byte at which each trace begins, and lastly the one after the last trace."""
    header_bytes: int
    sample_bytes: int
    has_extension: bool = False
    """Whether the second header of each trace is revision 2's `SEG00001`."""
    is_presumed: bool = False
    """Whether only the first and the last trace header have been asked for their length."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Array:
        """Samples in each trace."""
        return np.asarray((np.diff(self.starts) - self.header_bytes) // self.sample_bytes)

    @property
    def end(self) -> int:
        return int(self.starts[-1])


def runs(starts: Array, most_bytes: int) -> Iterator[tuple[slice, int]]:
    """Traces of equal size that fill at most `most_bytes` (or a single trace), and that size."""
    sizes = np.diff(starts)
    if len(sizes):
        for first, stop in pairwise([0, *(np.flatnonzero(np.diff(sizes)) + 1).tolist(), len(sizes)]):
            size = int(sizes[first])
            step = max(most_bytes // size, 1)
            for row in range(first, stop, step):
                yield slice(row, min(row + step, stop)), size


def spans(starts: Array, most_bytes: int) -> Iterator[slice]:
    """Parts of `starts` that lie within `most_bytes` of their first."""
    first = 0
    while first < len(starts):
        stop = int(np.searchsorted(starts, starts[first] + most_bytes))
        yield slice(first, stop)
        first = stop


def in_windows(
    file: BinaryIO,
    starts: Array,
    size: int,
    work: Callable[[slice, Array, Array], None],
    *,
    write: bool = False,
    after: Callable[[], None] = lambda: None,
) -> None:
    """Maps the file a window at a time, in any order, so that samples are not read and memory stays small.

    `work` gets rows, `view` and `places`, such that `view[places]` are the `size` bytes at `starts[rows]`. `after` is
    called as each window has been let go.
    """

    def one(rows: slice) -> None:
        first, end = int(starts[rows.start]), int(starts[rows.stop - 1]) + size
        work(rows, sliding_window_view(window(file, first, end, write), size, writeable=write), starts[rows] - first)
        after()

    for_each(one, list(spans(starts, _WINDOW_BYTES)))


def window(file: BinaryIO, first: int, end: int, write: bool = False) -> Array:
    """These bytes of the file, mapped for as long as the array lives."""
    offset = first - first % mmap.ALLOCATIONGRANULARITY
    try:
        data = mmap.mmap(
            file.fileno(), end - offset, access=mmap.ACCESS_WRITE if write else mmap.ACCESS_READ, offset=offset
        )
    except ValueError:
        raise InputError("has become shorter since it was opened") from None
    return np.frombuffer(data, np.uint8)[first - offset :]


def gather(file: BinaryIO, starts: Array, size: int) -> Array:
    """The `size` bytes at each of the rising `starts`."""
    found = np.empty((len(starts), size), np.uint8)
    in_windows(file, starts, size, lambda rows, view, places: np.copyto(found[rows], view[places]))
    return found
