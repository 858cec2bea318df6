"""Areas on the globe, from corners or from a map file, as shapely geometry in longitude and latitude on WGS 84.

Edges are straight in those two, as a GIS draws them. An area across the date line is cut there.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Transformer
from pyproj.exceptions import ProjError
from shapely.affinity import translate

from towline_formats.errors import InputError, unreadable, warn
from towline_formats.maps import gis, polyline_text
from towline_formats.table import Array

Area: TypeAlias = Any

_GRID_STEP = 1000.0  # a straight edge on a grid is a curve in degrees
_MOST_STEPS = 10_000
_FARTHEST = 1e9  # grid units


def from_rings(outline: ArrayLike, holes: Iterable[ArrayLike] = ()) -> Area:
    """Each ring has rows of longitude and latitude."""
    cut_out = shapely.union_all([_enclosed(np.asarray(hole, float)) for hole in holes])
    return shapely.difference(_enclosed(np.asarray(outline, float)), cut_out)


def crosses_itself(ring: ArrayLike) -> bool:
    """As happens when corners are typed in the wrong order."""
    return not _as_plane_polygon(np.asarray(ring, float)).is_valid


def _as_plane_polygon(ring: Array) -> Area:
    """Each edge goes the shorter way round, so longitudes may run on beyond 180."""
    longitude, latitude = np.vstack([ring, ring[:1]]).T
    steps, as_written = np.abs(np.diff(longitude)), shapely.Polygon(np.column_stack([longitude, latitude]))
    if (steps[steps > 180] == 360).all() and as_written.is_valid:  # an edge from -180 to 180 spans the globe
        return as_written
    longitude = np.unwrap(longitude, period=360)
    if abs(longitude[-1] - longitude[0]) > 180:  # it goes round a pole
        pole = math.copysign(90, latitude.mean())
        longitude, latitude = np.r_[longitude, longitude[-1], longitude[0]], np.r_[latitude, pole, pole]
    return shapely.Polygon(np.column_stack([longitude, latitude]))


def _enclosed(ring: Array) -> Area:
    polygon = _polygons_of(shapely.make_valid(_as_plane_polygon(ring)))
    if polygon.is_empty:
        return polygon
    west, _, east, _ = polygon.bounds
    if west >= -180 and east <= 180:
        return polygon
    pieces = []
    for turn in range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360)):
        moved = translate(polygon, -360 * turn)
        pieces.append(_polygons_of(shapely.intersection(moved, shapely.box(-180, -90, 180, 90))))
    return shapely.union_all(pieces)


def _polygons_of(geometry: Any) -> Area:
    return shapely.MultiPolygon([part for part in gis.single_parts(geometry) if part.geom_type == "Polygon"])


def read(
    path: Path, select: Mapping[str, str | float] | None = None, crs: Any = None, encoding: str | None = None
) -> Area:
    """All the polygons of a file, or those whose attributes are as in `select`. `crs` is for a file that names none.

    A closed line counts as a polygon, and one inside another as a hole. Any other ending is read as a line plan.
    """
    try:
        path.open("rb").close()
    except OSError as error:
        raise unreadable(path, error) from None
    is_gis = gis.is_gis(path)
    polygons: list[Area] = []
    outlines: Area = shapely.Polygon()
    for shapes, own_crs in _gis_layers(path, select or {}) if is_gis else _plan_layers(path, select or {}, encoding):
        for rings, is_line in _rings_in_degrees(path, shapes, own_crs or crs):
            if is_line:
                outlines = shapely.symmetric_difference(outlines, from_rings(rings[0]))
            else:
                polygons.append(from_rings(rings[0], rings[1:]))
    area = _polygons_of(shapely.union_all([*polygons, outlines]))
    if area.is_empty:
        raise InputError(f"{path}: it has no polygon and no closed line{' that `select` fits' if select else ''}")
    return area


def _gis_layers(path: Path, select: gis.Select) -> list[tuple[Any, Any]]:
    return [(sheet.shapes, sheet.crs) for sheet in gis.read(path, select)]


def _plan_layers(path: Path, select: gis.Select, encoding: str | None) -> list[tuple[Any, Any]]:
    lines = polyline_text.read_plan(path, encoding=encoding)
    gis.require_attributes(path, select, ["name"])
    chosen = gis.chosen(select, {"name": np.array([line.name for line in lines])}, len(lines))
    corners = [line.grid() for line, is_chosen in zip(lines, chosen, strict=True) if is_chosen]
    return [([shapely.LineString([*each, each[0]]) for each in corners], gis.crs_beside(path))]


def _rings_in_degrees(path: Path, shapes: Sequence[Any], crs: Any) -> Iterator[tuple[list[Array], bool]]:
    """The rings of each polygon or closed line, and whether it is a line."""
    if damaged := sum(shape is None or shape.is_empty for shape in shapes):  # the area would lack them unnoticed
        raise InputError(f"{path}: the coordinates of {damaged} of its {len(shapes)} shapes are missing or damaged")
    drawn = [part for shape in shapes for part in gis.single_parts(shape) if part.geom_type != "Point"]
    parts = [part for part in drawn if part.geom_type == "Polygon" or (part.is_closed and len(part.coords) > 3)]
    if len(parts) < len(drawn):
        warn(f"{path}: lines that are not closed are no part of the area, and it has {len(drawn) - len(parts)}")
    if not parts:
        return
    if crs is None:
        raise InputError(f"{path}: it does not name its grid, and there is no `crs` under [project]")
    try:
        to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    except ProjError:
        raise InputError(f"{path}: its CRS is not known") from None
    for part in parts:
        if not (np.abs(shapely.get_coordinates(part)) < _FARTHEST).all():
            raise InputError(f"{path}: a coordinate is not a number, or is far too large")
        if to_degrees.source_crs and to_degrees.source_crs.is_projected:
            if np.abs(part.bounds).max() <= 360:
                raise InputError(f"{path}: its numbers look like degrees, but would be taken as eastings and northings")
            part = shapely.segmentize(part, max(_GRID_STEP, part.length / _MOST_STEPS))
        is_line = part.geom_type != "Polygon"
        rings = [_in_degrees(path, ring, to_degrees) for ring in ([part] if is_line else shapely.get_rings(part))]
        yield rings, is_line


def _in_degrees(path: Path, ring: Any, to_degrees: Transformer) -> Array:
    east, north = shapely.get_coordinates(ring).T
    longitude, latitude = to_degrees.transform(east, north)
    # A northing with a digit too many goes round the globe, and lands on a place that has another northing.
    north_again = to_degrees.transform(longitude, latitude, direction="INVERSE")[1]
    is_on_globe = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90) & (np.abs(north_again - north) < _GRID_STEP)
    if not is_on_globe.all():
        raise InputError(f"{path}: a corner is not on the globe; check its CRS, and that longitude comes first")
    return np.column_stack([longitude, latitude])
