"""The path that runs a line plan: straight lines, joined by the shortest turns. Points are east + i north."""

import cmath
import math
from itertools import pairwise, product

import numpy as np

from towline_formats.table import Array

_STEP = 0.25


def _straight(start: complex, end: complex) -> Array:
    return np.linspace(start, end, max(2, math.ceil(abs(end - start) / _STEP)))[1:]


def _arc(centre: complex, start: complex, angle: float) -> Array:
    steps = max(2, math.ceil(abs(angle * (start - centre)) / _STEP))
    return np.asarray(centre + (start - centre) * np.exp(1j * np.linspace(0, angle, steps)[1:]))


def _turn(start: complex, leaving: complex, end: complex, arriving: complex, radius: float) -> Array:
    """Arc, straight, arc, between two points with unit directions. Side 1 is a turn to port."""
    paths = []
    for first_side, last_side in product((1, -1), repeat=2):
        first_centre, last_centre = (
            start + 1j * first_side * radius * leaving,
            end + 1j * last_side * radius * arriving,
        )
        between = last_centre - first_centre
        across = (first_side - last_side) * radius
        if abs(across) > abs(between):
            continue
        direction = arriving
        if abs(between) > 1e-6:
            direction = between / abs(between) * cmath.exp(1j * math.asin(across / abs(between)))
        exit_point = first_centre - 1j * first_side * radius * direction
        entry_point = last_centre - 1j * last_side * radius * direction
        angles = [
            side * ((side * cmath.phase(after / before) + 1e-6) % math.tau - 1e-6)
            for side, before, after in ((first_side, leaving, direction), (last_side, direction, arriving))
        ]
        parts = (
            _arc(first_centre, start, angles[0]),
            _straight(exit_point, entry_point),
            _arc(last_centre, entry_point, angles[1]),
        )
        paths.append(np.concatenate(parts))
    return min(paths, key=len)


def route(
    lines: list[Array], run_in: float, run_out: float, radius: float
) -> tuple[Array, Array, list[tuple[float, float]]]:
    """Points of the path, the distance to each, and the distances at which each line starts and ends."""
    parts: list[Array] = []
    marks = []
    leaving = 0j
    for line in lines:
        arriving = (line[1] - line[0]) / abs(line[1] - line[0])
        approach = line[0] - run_in * arriving
        parts.append(_turn(parts[-1][-1], leaving, approach, arriving, radius) if parts else np.array([approach]))
        parts.append(_straight(approach, line[0]))
        first = sum(map(len, parts)) - 1
        parts += [_straight(start, end) for start, end in pairwise(line)]
        marks.append((first, sum(map(len, parts)) - 1))
        leaving = (line[-1] - line[-2]) / abs(line[-1] - line[-2])
        parts.append(_straight(line[-1], line[-1] + run_out * leaving))
    points = np.concatenate(parts)
    distance = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return points, distance, [(float(distance[first]), float(distance[last])) for first, last in marks]
