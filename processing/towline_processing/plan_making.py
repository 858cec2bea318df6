"""`towline plan`: from the border or centre line in a map file to a plan file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from towline_formats import map_formats
from towline_formats.errors import InputError, warn
from towline_formats.maps import Polyline, gis, line_plan, lnw
from towline_formats.maps.features import Feature
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Array
from towline_processing.navigation import planning
from towline_processing.navigation.planning import Pattern
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of


def make(
    survey: Survey, path: Path, found: list[Feature], pattern: Pattern, bearing: float | None, width: float | None
) -> list[PlannedLine]:
    """Lengths are metres here. With a `width` the file holds a centre line, and else an area."""
    unit = projection_of(survey).metres_per_unit
    ties = pattern.tie_spacing and pattern.tie_spacing / unit
    pattern = replace(pattern, spacing=pattern.spacing / unit, run_in=pattern.run_in / unit, tie_spacing=ties)
    if width is not None:
        return planning.along_route(_centre_line(path, found), width / unit, pattern)
    area = _area(path, found)
    lines = planning.over_area(area, pattern, planning.longest_side(area) if bearing is None else bearing)
    if not lines:
        raise InputError(f"{path}: no line at that spacing crosses its area")
    return lines


def _typed_points(path: Path, found: list[Feature]) -> Array | None:
    """A text file may give the corners or waypoints a row each, each with a name of its own."""
    if not gis.is_gis(path) and all(len(each.line.points) == 1 for each in found):
        return np.concatenate([each.line.grid() for each in found])
    return None


def _centre_line(path: Path, found: list[Feature]) -> Array:
    typed = _typed_points(path, found)
    drawn = [each.line.grid() for each in found if each.shape == "line"] if typed is None else [typed]
    legs = shapely.MultiLineString([points for points in drawn if np.ptp(points, axis=0).any()])
    routes = list(gis.single_parts(shapely.line_merge(legs, directed=True)))
    if len(routes) != 1:
        advice = "choose one with --select" if routes else "for a polygon, leave out --width"
        raise InputError(f"{path}: --width needs one centre line, and it has {len(routes)}; {advice}")
    return np.asarray(shapely.get_coordinates(routes[0]))


def _area(path: Path, found: list[Feature]) -> Any:
    """A closed line inside another is a hole, as it is in a zone."""
    if (typed := _typed_points(path, found)) is not None:
        rings = [typed]
    else:
        rings = [each.line.grid() for each in found if each.shape in ("outline", "hole") or not gis.is_gis(path)]
    if not rings or any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
        raise InputError(f"{path}: it has no polygon or closed line; for a centre line, give --width")
    polygons = sorted(map(shapely.Polygon, rings), key=lambda polygon: -polygon.area)
    area: Any = shapely.Polygon()
    for polygon in polygons:
        if not polygon.is_valid:
            raise InputError(f"{path}: its edges cross; give the corners in their order along the border")
        is_hole = area.covers(polygon) and not area.equals(polygon)
        area = area.difference(polygon) if is_hole else area.union(polygon)
    if left_out := sum(each.shape == "line" for each in found if gis.is_gis(path)):
        warn(f"{path}: lines that are not closed are no part of the area, and it has {left_out}")
    return area


def write(survey: Survey, path: Path, lines: list[PlannedLine], claim: Callable[[Path], Path]) -> None:
    """In the format of the file's ending."""
    suffix, polylines = path.suffix.lower(), [line.polyline() for line in lines]
    export = map_formats.by_suffix().get(suffix)
    if suffix == ".txt":
        line_plan.write(claim(path), lines)
    elif suffix == ".lnw":
        lnw.write(claim(path), polylines)
    elif export:
        if map_formats.is_geographic(export):
            _add_latitudes(survey, polylines)
        map_formats.write(export, path, polylines, projection_of(survey).crs.to_string(), claim)
    else:
        raise InputError(f"{path}: its ending must be one of {', '.join(['.txt', '.lnw', *map_formats.by_suffix()])}")


def _add_latitudes(survey: Survey, lines: list[Polyline]) -> None:
    latitude, longitude = projection_of(survey).to_geographic(*lines[len(lines) // 2].grid()[0])
    projection = projection_of(survey, (float(latitude), float(longitude)))
    for line in lines:
        line.points["GpsLat"], line.points["GpsLon"] = projection.to_geographic(*line.grid().T)
