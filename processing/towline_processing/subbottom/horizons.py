"""Horizons, and the things done to samples between or along them."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array


@dataclass(frozen=True, eq=False)
class Horizon:
    """A sample number for each trace: from 0, not always whole, and NaN where the horizon is absent.

    `nodes` are the traces at which it was set by hand. `velocity` holds below it, in m/s. `style` is a matplotlib
    format such as "-r". A tracked horizon has a `confidence` for each trace, from 0 to 1. One that
    `is_computed`, such as the echo of a pipe, was not picked, and is left out of maps.

    >>> Horizon.through("clay", [1, 3], [10, 14], count=5).samples
    array([nan, 10., 12., 14., nan])
    """

    name: str
    samples: Array
    velocity: float | None = None
    nodes: tuple[int, ...] = ()
    style: str = ""
    confidence: Array | None = None
    is_computed: bool = False

    @staticmethod
    def through(name: str, traces: ArrayLike, samples: ArrayLike, count: int, *, extend: bool = False) -> "Horizon":
        """Straight lines between nodes, on a section of `count` traces. `extend` holds the ends level to its edges."""
        at, levels = np.rint(np.atleast_1d(traces)), np.atleast_1d(np.asarray(samples, float))
        if at.shape != levels.shape or not ((at >= 0) & (at < count) & np.isfinite(levels)).all():
            raise InputError(f"horizon {name!r}: each node needs a trace from 0 to {count - 1}, and a sample")
        nodes = dict(sorted(dict(zip(at.astype(int).tolist(), levels.tolist(), strict=True)).items()))
        if not nodes:
            return Horizon(name, np.full(count, np.nan))
        beyond = None if extend else np.nan
        joined = np.interp(np.arange(count), list(nodes), list(nodes.values()), beyond, beyond)
        return Horizon(name, joined, nodes=tuple(nodes))

    @staticmethod
    def at(name: str, level: "Level", count: int, *, velocity: float | None = None) -> "Horizon":
        """A horizon from one sample number, one for each trace, two rows of traces and samples, or another horizon."""
        if isinstance(level, Horizon):
            return replace(level, name=name, samples=per_trace(level, count), velocity=velocity or level.velocity)
        return Horizon(name, per_trace(level, count), velocity)

    def bridged(self) -> "Horizon":
        """A copy with its gaps crossed in straight lines, and its ends held level."""
        return replace(self, samples=bridged(self.samples))


Level: TypeAlias = Horizon | ArrayLike
"""A horizon, one sample number, one for each trace, or two rows: traces and their samples."""


def bridged(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if 0 < len(known) < len(values) else values


def per_trace(level: Level | None, count: int, default: float = 0.0) -> Array:
    values = np.asarray(default if level is None else level.samples if isinstance(level, Horizon) else level, float)
    if values.ndim == 2 and len(values) == 2:
        known = np.isfinite(values[1])
        return Horizon.through("", values[0, known], values[1, known], count).samples
    if values.shape not in ((), (count,)):
        raise InputError(f"there are {count} traces, so one value or {count} are needed, not {values.size}")
    return np.broadcast_to(values, count).copy()


def nearest(values: ArrayLike) -> Array:
    """Halves go up, so that rounding does not depend on where a level lies."""
    return np.asarray(np.floor(np.asarray(values, float) + 0.5))


def floats(samples: ArrayLike) -> Array:
    """The narrowest floats that hold the samples."""
    array = np.asarray(samples)
    if array.ndim != 2 or array.dtype.kind not in "fiub":
        raise InputError(f"samples must be real numbers of shape (traces, samples), not {array.dtype} {array.shape}")
    return array.astype(np.result_type(array.dtype, np.float32), copy=False)


def _mask_between(samples: Array, top: Level | None, bottom: Level | None) -> Array:
    count, length = samples.shape
    first, last = nearest(per_trace(top, count)), nearest(per_trace(bottom, count, length - 1))
    rows = np.arange(length)
    return np.asarray((rows >= first[:, None]) & (rows <= last[:, None]))


def fill(samples: ArrayLike, *, top: Level | None = None, bottom: Level | None = None, value: float = 0.0) -> Array:
    """Sets the samples from `top` to `bottom`, both included. By default these are the ends of the trace."""
    data = floats(samples)
    return np.where(_mask_between(data, top, bottom), data.dtype.type(value), data)


def normalise(
    samples: ArrayLike,
    method: Literal["mean", "absolute", "deviation"] = "absolute",
    *,
    top: Level | None = None,
    bottom: Level | None = None,
    ignore: float | None = None,
) -> Array:
    """Takes off each trace's mean, or divides it by its mean absolute value or its standard deviation.

    The figure comes from `top` to `bottom`, without NaN and the value `ignore`, and is applied to the whole trace.
    A trace that gives no figure stays as it is.
    """
    if method not in (methods := ("mean", "absolute", "deviation")):
        raise InputError(f"there is no normalisation {method!r}; {suggestion(method, methods)}")
    data = floats(samples)
    used = _mask_between(data, top, bottom) & np.isfinite(data)
    if ignore is not None:
        used &= data != ignore
    counts = used.sum(axis=1, keepdims=True)

    def mean(values: Array, less: int = 0) -> Array:
        return np.asarray(np.where(used, values, 0).sum(1, float, keepdims=True) / np.maximum(counts - less, 1))

    if method == "mean":
        return np.asarray(data - mean(data).astype(data.dtype))
    size = mean(np.abs(data)) if method == "absolute" else np.sqrt(mean((data - mean(data)) ** 2, less=1))
    return np.asarray(data / np.where(size > 0, size, 1).astype(data.dtype))


def shift(samples: ArrayLike, start: Level, end: Level) -> tuple[Array, Array]:
    """Turns each trace so that `start` comes to lie at `end`; what leaves at one end comes in at the other.

    Returns the samples, and by how many whole samples each trace went down. A trace without a horizon stays.

    >>> shift([[1, 2, 3, 4]], 0, 1)[0]
    array([[4., 1., 2., 3.]])
    """
    data = floats(samples)
    steps = np.nan_to_num(nearest(per_trace(end, len(data)) - per_trace(start, len(data)))).astype(np.int64)
    return np.take_along_axis(data, (np.arange(data.shape[1]) - steps[:, None]) % data.shape[1], axis=1), steps
