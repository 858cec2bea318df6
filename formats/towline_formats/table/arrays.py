"""The arrays that are a table's columns."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
TIME = np.dtype("datetime64[ns]")
TEXT = np.dtypes.StringDType()


def blanks(shape: int | tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """An array of missing values: NaN, NaT or empty text. Integers are flags, and none is set."""
    if dtype.kind in "fM":
        return np.full(shape, np.nan if dtype.kind == "f" else np.datetime64("NaT"), dtype)
    return np.zeros(shape, dtype)


def by_channel(name: str, values: Array) -> dict[str, Array]:
    """A column for programs that know no channels: itself, or `Name_0`, `Name_1`..."""
    if values.ndim == 1:
        return {name: values}
    return {f"{name}_{number}": channel for number, channel in enumerate(values.T)}


def text_runs(values: Array) -> tuple[list[str], Array]:
    """The text of each run of equal values, and the run of each value.

    A talker or a status comes in long runs, and so only a few values have to become Python strings.

    >>> text_runs(np.array(["P", "P", "H", "P"]))
    (['P', 'H', 'P'], array([0, 0, 1, 2], dtype=uint32))
    """
    flat = np.ascontiguousarray(values).reshape(-1)
    if flat.dtype.kind == "U" and flat.tobytes() == flat[:1].tobytes() * len(flat):  # numpy compares text slowly
        return flat[:1].tolist(), np.zeros(values.shape, np.uint32)
    starts = np.ones(len(flat), bool)
    starts[1:] = flat[1:] != flat[:-1]
    return flat[starts].tolist(), (np.cumsum(starts, dtype=np.uint32) - np.uint32(1)).reshape(values.shape)


def as_slice(chosen: Array) -> Array | slice:
    """A mask as a slice if its rows adjoin, since rows are then taken without a copy.

    >>> as_slice(np.array([False, True, True, False]))
    slice(1, 3, None)
    """
    first, count = int(chosen.argmax()) if len(chosen) else 0, int(np.count_nonzero(chosen))
    return slice(first, first + count) if chosen[first : first + count].all() else chosen


def to_milliseconds(instants: Array) -> Array:
    """To the nearest. A plain change of type would round down."""
    return np.asarray((instants + np.timedelta64(500, "us")).astype("datetime64[ms]"))
