"""Wiggle maps as the shapes of a drawing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from towline_formats.maps import Polyline, drawing
from towline_formats.table import Array, Table
from towline_processing.magnetics.sensors import mean_of_sensors

_POINTS_PER_LIMIT = 4


class Style(NamedTuple):
    """`scale` is nT to a grid unit. `limit`, the largest swing, is in grid units; `angle` is anticlockwise."""

    scale: float
    limit: float
    angle: float


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten.

    >>> round_up(0.3), round_up(20)
    (0.5, 20.0)
    """
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))


def bearing(outlines: Sequence[Table]) -> float:
    """The main direction of some lines, from 0 to 180 degrees clockwise from north."""
    ways = np.concatenate([np.diff(each["GpsN"] + 1j * each["GpsE"]) for each in outlines])
    return float(np.degrees(np.angle(np.sum(ways**2 / (np.abs(ways) + 1e-12)))) / 2 % 180)


def of_line(name: str, readings: Table, style: Style, main_bearing: float | None) -> list[drawing.Shape]:
    """The frame's mean anomaly. A line that runs across the `main_bearing` swings at a right angle to the others."""
    east, north, values = (mean_of_sensors(readings[column]) for column in ("GpsE", "GpsN", "MagAnomaly"))
    known = np.isfinite(east + north + values)
    rows = _rows_to_draw(readings["MagAlong"], np.where(known, values, np.nan), style)
    points, angle = Table({"GpsE": east[rows], "GpsN": north[rows]}), style.angle
    if main_bearing is not None and known.any():
        from_main_bearing = (bearing([points.take(known[rows])]) - main_bearing) % 180
        if 45 < from_main_bearing < 135:
            angle += 90
    shapes = drawing.wiggle(
        Polyline(name, points),
        values[rows],
        divider=style.scale,
        limit=style.limit,
        angle=angle,
        mask=known[rows],
        name_height=0,
    )
    label = [drawing.Text(east[row], north[row], name, style.limit / 2) for row in np.flatnonzero(known)[:1]]
    return [drawing.Layer(name), drawing.Pen(drawing.BLACK), *label, *shapes]


def _rows_to_draw(along: Array, values: Array, style: Style) -> Array:
    """In each short step the reading that swings most, and the edges of every gap."""
    steps = along // (style.limit / _POINTS_PER_LIMIT)
    order = np.lexsort((-np.nan_to_num(np.abs(values)), steps))
    edges = np.flatnonzero(np.diff(np.isnan(values)))
    return np.unique(np.r_[order[np.unique(steps[order], return_index=True)[1]], edges, edges + 1])


def target_marks(targets: Table, size: float) -> list[drawing.Shape]:
    shapes: list[drawing.Shape] = [drawing.Layer("Targets"), drawing.Pen(drawing.BLACK)]
    for name, east, north in zip(targets["Target"].tolist(), targets["GpsE"], targets["GpsN"], strict=True):
        shapes += [drawing.Circle(east, north, size / 2), drawing.Text(east + size / 2, north, name, size / 2)]
    return shapes
