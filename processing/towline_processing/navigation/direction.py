"""Straight lines through points: a robust line, a track's direction, and the course made good."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.stats import kendalltau

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.navigation.geometry import as_places

__all__ = ["Line", "MadeGood", "fit_line", "made_good"]

_ROUNDING = 1e-7  # grid units; a residual this small is never an outlier
_CHUNK = 1 << 16  # points in the windows that are fitted at once


class Line(NamedTuple):
    """A fitted line. `bearing` is clockwise from grid north, and `sigma` the scatter across it of the points `used`."""

    start: tuple[float, float]
    end: tuple[float, float]
    bearing: float
    sigma: float
    used: Array

    @property
    def angle(self) -> float:
        """Its direction anticlockwise from east, as Ge0MLib gives it."""
        return (270 - self.bearing) % 360 - 180

    @property
    def coefficients(self) -> tuple[float, float]:
        """a and b of N = aE + b, which grow without limit as the line turns north."""
        slope = float(np.tan(np.radians(self.angle)))
        return slope, self.start[1] - slope * self.start[0]


class MadeGood(NamedTuple):
    """A smoothed track, and its bearing at each point."""

    east: Array
    north: Array
    bearing: Array


def fit_line(east: ArrayLike, north: ArrayLike, *, rejections: Sequence[float] = (3.0, 2.5)) -> Line:
    """The robust line through points, directed the way that most pairs of them follow each other.

    For each k of `rejections`, points over k sigma from the line are dropped until there are none. It starts at
    the foot of the first point, and is as long as the farthest used point is from the first.

    >>> round(fit_line([5, 5, 5], [30, 20, 10]).bearing, 6)
    180.0
    """
    places = as_places(east, north)
    known = places[np.isfinite(places)]
    if not (known != known[:1]).any():
        raise InputError("a line needs two or more distinct points")
    (centre,), (direction,), (sigma,), (used,) = _fit(places[None], rejections)
    along = ((places[used] - centre) / direction).real
    if kendalltau(np.arange(len(along)), along, method="asymptotic" if len(along) > 2 else "exact").statistic < 0:
        direction = -direction
    start = complex(centre + ((known[0] - centre) / direction).real * direction)
    end = complex(start + np.abs(places[used] - known[0]).max() * direction)
    return Line((start.real, start.imag), (end.real, end.imag), float(_bearing(direction)), float(sigma), used)


def made_good(
    east: ArrayLike, north: ArrayLike, half_window: int, *, rejections: Sequence[float] = (3.0, 2.5)
) -> MadeGood:
    """For each point, its foot on the line through the `half_window` samples either side, and that line's bearing.

    The bearing is NaN where nothing moves.
    """
    if half_window < 1:
        raise InputError(f"the half window must be 1 sample or more, not {half_window}")
    places = as_places(east, north)
    feet, bearings = places.copy(), np.full(len(places), np.nan)
    size = 2 * half_window + 1
    padded, count = np.pad(places, half_window, constant_values=np.nan), _CHUNK // size + 1
    for first in range(0, len(places), count):
        rows, windows = slice(first, first + count), sliding_window_view(padded[first : first + count + size - 1], size)
        centre, direction, _, used = _fit(windows, rejections)
        travel = (np.where(used, windows - centre[:, None], 0) @ np.arange(size) * direction.conj()).real
        feet[rows] = centre + ((places[rows] - centre) * direction.conj()).real * direction
        moving = (np.abs(travel) > _ROUNDING) & np.isfinite(places[rows])
        bearings[rows] = np.where(moving, _bearing(direction * np.sign(travel)), np.nan)
    return MadeGood(feet.real, feet.imag, bearings)


def _bearing(direction: Array) -> Array:
    return np.asarray((450 - np.angle(direction, deg=True)) % 360)


def _fit(places: Array, rejections: Sequence[float]) -> tuple[Array, Array, Array, Array]:
    """Centre, unit direction, sigma and points used for each row, fitted at right angles to suit any bearing."""
    if any(not factor > 1 for factor in rejections):
        raise InputError(f"points can be rejected only at more than 1 sigma, not at {list(rejections)}")
    used = np.isfinite(places)
    filled = np.where(used, places, 0)
    centre, direction = np.zeros((2, len(places)), complex)
    sigma, worst = np.zeros((2, len(places)))

    def refit(rows: Array | slice) -> Array:
        count = np.maximum(used[rows].sum(axis=1), 1)
        centre[rows] = (filled[rows] * used[rows]).sum(axis=1) / count
        offsets = (filled[rows] - centre[rows, None]) * used[rows]
        direction[rows] = np.exp(0.5j * np.angle(np.einsum("ij,ij->i", offsets, offsets)))
        across = np.abs((offsets * direction[rows, None].conj()).imag)
        sigma[rows] = np.sqrt(np.einsum("ij,ij->i", across, across) / np.maximum(count - 1, 1))
        worst[rows] = across.max(axis=1)
        return np.asarray(across)

    residuals = refit(slice(None))
    for factor in rejections:
        while len(rows := np.flatnonzero(worst > factor * sigma + _ROUNDING)):
            used[rows] &= residuals[rows] <= (factor * sigma[rows] + _ROUNDING)[:, None]
            residuals[rows] = refit(rows)
    return centre, direction, sigma, used
