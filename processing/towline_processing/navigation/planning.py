"""Parallel survey lines and tie lines, over an area or along a centre line. All is in grid units and bearings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from towline_formats.errors import InputError, warn
from towline_formats.maps import gis
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Array
from towline_processing.navigation import guidance

MOST_LINES = 10_000
_SHORTEST = 1.0  # a line that only grazes a corner is not worth a turn
_SLACK = 1e-3  # of a spacing, so that rounded corners do not add a line


@dataclass(frozen=True)
class Pattern:
    """`run_in` is added at both ends, since a line may be sailed either way."""

    spacing: float
    run_in: float = 0.0
    tie_spacing: float | None = None
    prefix: str = "L"
    tie_prefix: str = "T"


def longest_side(area: Any) -> float:
    """The bearing, under 180, of the narrowest strip that holds an area. It gives the fewest lines."""
    hull = shapely.get_coordinates(area.convex_hull)
    bearings = [guidance.bearing_to(*side) % 180 for side in pairwise(map(tuple, hull))]
    return min(bearings, key=lambda bearing: (round(float(np.ptp(hull @ _axes(bearing)[1])), 3), bearing))


def over_area(area: Any, pattern: Pattern, bearing: float) -> list[PlannedLine]:
    """Numbered from left to right of the bearing. A line that the border or a hole cuts has numbered pieces."""
    lines = _named(pattern.prefix, _hatching(area, bearing, pattern.spacing), pattern.run_in)
    if pattern.tie_spacing:
        lines += _named(pattern.tie_prefix, _hatching(area, bearing + 90, pattern.tie_spacing), pattern.run_in)
    holes = [shapely.Polygon(ring) for part in gis.single_parts(area) for ring in part.interiors]
    inside_holes = shapely.union_all(holes).buffer(-0.01)
    if entering := [line.name for line in lines if inside_holes.intersects(shapely.LineString(line.points))]:
        warn(f"the run-ins of {len(entering)} lines enter a hole of the area; the first is {entering[0]}")
    return lines


def along_route(centre: Array, width: float, pattern: Pattern) -> list[PlannedLine]:
    """The centre line, and wing lines on both sides out to half the width. Numbered from left to right."""
    route = shapely.remove_repeated_points(shapely.LineString(centre))
    wings = math.floor(width / 2 / pattern.spacing + _SLACK)
    _require_few(2 * wings + 1)
    rows = [_offset(route, step * pattern.spacing) for step in range(-wings, wings + 1)]
    lines = _named(pattern.prefix, rows, pattern.run_in)
    if pattern.tie_spacing:
        reach = max(width, pattern.spacing) / 2
        ties = [[_across(route, along, reach)] for along in _stations(0, route.length, pattern.tie_spacing)]
        lines += _named(pattern.tie_prefix, ties, pattern.run_in)
    return lines


def _axes(bearing: float) -> Array:
    """Unit vectors along the bearing, and to its right."""
    sine, cosine = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
    return np.array([[sine, cosine], [cosine, -sine]])


def _require_few(count: int) -> None:
    if count > MOST_LINES:
        raise InputError(f"that would make {count} lines, and the most is {MOST_LINES}; is the spacing in metres?")


def _stations(low: float, high: float, spacing: float) -> Array:
    """Centred between the two, so that neither is further than half a spacing from one."""
    count = max(math.ceil((high - low) / spacing - _SLACK), 1)
    _require_few(count)
    return (low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2)


def _hatching(area: Any, bearing: float, spacing: float) -> Iterator[list[Array]]:
    """For each line, its pieces in the order of sailing."""
    axes = _axes(bearing)
    turned = shapely.transform(area, lambda points: points @ axes.T)
    first, left, last, right = turned.bounds
    for off in _stations(left, right, spacing):
        cut = shapely.intersection(turned, shapely.LineString([(first - 1, off), (last + 1, off)]))
        legs = shapely.MultiLineString([part for part in gis.single_parts(cut) if part.geom_type == "LineString"])
        spans = sorted(part.bounds[::2] for part in gis.single_parts(shapely.line_merge(legs)))
        yield [np.array([(start, off), (end, off)]) @ axes for start, end in spans if end - start >= _SHORTEST]


def _offset(route: Any, rightwards: float) -> list[Array]:
    """Inside a bend that is too tight for it, a wing line is shortened or broken."""
    curve = shapely.offset_curve(route, -rightwards, join_style="mitre", mitre_limit=2) if rightwards else route
    return [shapely.get_coordinates(part) for part in gis.single_parts(shapely.line_merge(curve, directed=True))]


def _across(route: Any, along: float, reach: float) -> Array:
    middle = shapely.get_coordinates(route.interpolate(along))[0]
    fit = guidance.against(PlannedLine("", tuple(route.coords)), *middle)
    assert fit is not None
    return np.array([middle + side * reach * _axes(fit.bearing)[1] for side in (-1, 1)])


def _named(prefix: str, rows: Iterator[list[Array]] | Sequence[list[Array]], run_in: float) -> list[PlannedLine]:
    kept = [pieces for pieces in rows if pieces]
    digits, lines = max(len(str(len(kept))), 2), []
    for number, pieces in enumerate(kept, 1):
        for part, points in enumerate(pieces, 1):
            name = f"{prefix}{number:0{digits}d}" + (f"-{part}" if len(pieces) > 1 else "")
            lines.append(PlannedLine(name, _with_run_ins(points, run_in)))
    return lines


def _with_run_ins(points: Array, run_in: float) -> tuple[guidance.Point, ...]:
    line = PlannedLine("", tuple(map(tuple, points.tolist())))
    start, end = (guidance.point_at(line, -run_in, is_reversed=is_reversed) for is_reversed in (False, True))
    return start, *line.points[1:-1], end
