"""Where things begin and end in an array."""

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.table.arrays import Array


def runs(mask: ArrayLike) -> list[slice]:
    """Each unbroken run of true values.

    >>> [(int(run.start), int(run.stop)) for run in runs([True, True, False, True])]
    [(0, 2), (3, 4)]
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def clusters(rising: Array, widest_step: float = 1) -> list[Array]:
    """The values in groups. A longer step begins the next group.

    >>> clusters(np.array([3, 4, 9]))
    [array([3, 4]), array([9])]
    """
    return np.split(rising, np.flatnonzero(np.diff(rising) > widest_step) + 1) if len(rising) else []


def span_of(instants: Array) -> tuple[int, int] | None:
    """The earliest and the latest of some datetimes, in nanoseconds. None if all are missing."""
    known = instants[~np.isnat(instants)].view(np.int64)
    return (int(known.min()), int(known.max())) if len(known) else None
