"""The size of an object, from its echo and its shadow."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from towline_formats.table import Array
from towline_processing.sonar.lines import SIDES, Line
from towline_processing.sonar.swath import Swath

_AROUND = 30.0  # metres along the line, and towards the fish, that are looked at
_MOST_PINGS = 500  # to either side
_FINEST, _SMOOTHING = 0.04, 0.25  # metres of range
_BRIGHT, _DARK = 1.7, 0.5  # times the usual seabed at that range
_MISS = 1.5  # metres by which a pick may lie beside the echo
_DULL_TOP = 3.0  # metres of an object that may lie between its echo and its shadow
_FEWEST_SAMPLES = 20  # of a patch that is not speckle


class View(NamedTuple):
    """A place in a line: the ping, 0 for port or 1 for starboard, and metres of recorded range."""

    line: Line
    ping: int
    side: int
    range: float


class Size(NamedTuple):
    """Metres, or NaN. If the shadow `runs_out` of the range, the object is at least so high."""

    length: float = np.nan
    width: float = np.nan
    height: float = np.nan
    runs_out: bool = False


def shadow_height(altitude: Array | float, shadow: Array | float, shadow_end: Array | float) -> Array:
    """On a level seabed, by similar triangles. Shadow and range are both slant, or both on the ground.

    >>> float(shadow_height(10.0, 4.0, 40.0))
    1.0
    """
    return np.asarray(np.multiply(altitude, shadow) / shadow_end)


def ground_of(recorded: Array | float, drop: Array | float, swath: Swath) -> Array:
    """The ground range of a point that lies `drop` metres below the fish."""
    return np.asarray(
        recorded if swath.is_ground_range else np.sqrt(np.maximum(np.square(recorded) - np.square(drop), 0))
    )


def pings_around(line: Line, ping: int, metres: float) -> Array:
    """Within one unbroken stretch."""
    rows = np.arange(max(ping - _MOST_PINGS, 0), min(ping + _MOST_PINGS + 1, len(line.pings)))
    rows = rows[line.pings["Run"][rows] == line.pings["Run"][ping]]
    return np.asarray(rows[np.abs(line.ground(rows, 0.0) - line.ground(ping, 0.0)) <= metres * line.scale])


def relative(amplitudes: Array) -> Array:
    """(pings, bins) divided by the usual level at each range."""
    smooth = ndimage.uniform_filter1d(np.nan_to_num(amplitudes), 5, axis=1)
    usual = ndimage.uniform_filter1d(np.median(smooth, axis=0), 5)
    return np.asarray(amplitudes / np.where(usual > 0, usual, np.nan))


def measure(view: View, swath: Swath) -> Size:
    """Finds the bright patch at the place, and the dark one behind it. What does not stand out is NaN."""
    line, step = view.line, max(view.line.resolution, _FINEST)
    rows = pings_around(line, view.ping, _AROUND)
    altitude = line.pings["Altitude"][rows]
    nearest = max(view.range - _AROUND, 0 if swath.is_ground_range else float(line.pings["Altitude"][view.ping]))
    ranges = np.arange(nearest + step / 2, swath.reaches()[view.ping, view.side], step, dtype=np.float32)
    if len(rows) < 5 or len(ranges) < 10:
        return Size()
    level = relative(swath.at_ranges(view.side, rows, np.tile(ranges, (len(rows), 1)), step))
    level = ndimage.uniform_filter(np.nan_to_num(level, nan=1), (3, max(round(_SMOOTHING / step) | 1, 5)))
    along = np.abs(line.ground(rows, 0.0) - line.ground(view.ping, 0.0)) / line.scale
    beyond = ranges - view.range

    echo = _echo(level, np.hypot(along[:, None], beyond))
    abreast = np.asarray(echo.any(axis=1) if echo.any() else along <= _MISS / 2)
    behind = float(beyond[echo.any(axis=0)].max()) if echo.any() else 0.0
    shadow = _largest_patch(level < _DARK, abreast[:, None] & (beyond > -step) & (beyond < behind + _DULL_TOP))

    height, runs_out, edge = np.nan, False, np.zeros_like(echo)
    if len(dark := np.flatnonzero(shadow.any(axis=1))):
        first, last = shadow[dark].argmax(axis=1), len(ranges) - 1 - shadow[dark, ::-1].argmax(axis=1)
        heights = shadow_height(altitude[dark], (last - first + 1) * step, ranges[last] + step / 2)
        height, runs_out = float(np.percentile(heights, 75)), bool(last.max() >= len(ranges) - 3)
        is_whole = heights > 0.7 * height
        edge[dark[is_whole], np.maximum(first[is_whole] - 1, 0)] = True
    if not echo.any():
        return Size(height=height, runs_out=runs_out)
    ping, at = np.nonzero(echo | edge)
    across = ground_of(ranges[at], altitude[ping] - np.nan_to_num(height), swath)
    places = line.ground(rows[ping], SIDES[view.side] * across)
    return Size(*_rectangle((places - places[0]) / line.scale), height, runs_out)


def _echo(level: Array, distance: Array) -> Array:
    """The bright patch, out to half its brightness."""
    rough = _largest_patch(level > _BRIGHT, distance <= _MISS)
    if not rough.any():
        return rough
    return np.asarray(rough & (level > (1 + np.median(level[rough])) / 2))


def _largest_patch(is_marked: Array, is_near: Array) -> Array:
    """Of those that touch the near part. One that leaves the picture along the line is ground, and no object."""
    labels, count = ndimage.label(is_marked)
    sizes = np.bincount(labels.ravel(), minlength=count + 1)
    sizes[np.r_[0, labels[0], labels[-1]]] = 0
    touching = np.r_[0, np.unique(labels[is_near])]
    best = touching[sizes[touching].argmax()]
    return np.asarray((labels == best) & (sizes[best] >= _FEWEST_SAMPLES))


def _rectangle(places: Array) -> tuple[float, float]:
    """The sides of the smallest rectangle around them, the longer first."""
    shape = shapely.oriented_envelope(shapely.multipoints(np.column_stack([places.real, places.imag])))
    sides = np.hypot(*np.diff(shapely.get_coordinates(shape), axis=0).T)
    return (float(sides.max()), float(sides.min())) if len(sides) > 1 else (np.nan, np.nan)
