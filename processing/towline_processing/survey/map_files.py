"""Vector map files, brought from their own CRS onto the project's grid."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from towline_formats.errors import InputError, warn
from towline_formats.maps import Polyline, features, gis
from towline_formats.maps.features import Feature
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import MARGIN
from towline_processing.geodesy.shift_choice import lies_in
from towline_processing.survey.grid import projection_of
from towline_processing.survey.schema import Survey

_LEAST_SPAN = 10.0  # grid units; a smaller map on a local grid is taken to be in degrees


def read_features(
    survey: Survey, path: Path, crs: str | None, select: gis.Select | None = None, *, key: str
) -> list[Feature]:
    """`crs` is for a file that states none, and `key` is where the user sets it."""
    stated = crs or (None if gis.is_gis(path) else gis.crs_beside(path))
    in_degrees = stated is not None and known_crs(path, stated).is_geographic
    found = features.read(path, select, encoding=survey.project.encoding, in_degrees=in_degrees)
    return onto_grid(survey, path, found, crs, key=key)


def known_crs(path: Path, name: str) -> CRS:
    try:
        crs = CRS.from_user_input(name)
    except ProjError:
        raise InputError(f'{path}: the CRS {name[:80]!r} is not known; give an EPSG code such as "EPSG:4326"') from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{path}: its CRS, {crs.name}, is not tied to the globe")
    return crs.to_2d()


def onto_grid(survey: Survey, path: Path, found: Sequence[Feature], crs: str | None, *, key: str) -> list[Feature]:
    """Only the points are moved, so a leg is straight on the project's grid."""
    moved = []
    for own, group in groupby(found, lambda feature: feature.crs):
        alike = list(group)
        points = np.concatenate([feature.line.grid() for feature in alike])
        if own and crs and not known_crs(path, own).equals(known_crs(path, crs), ignore_axis_order=True):
            warn(f"{path}: it states its own CRS, {known_crs(path, own).name}, which is used in place of {key}")
        if source := own or crs:
            points = _on_project_grid(survey, path, points, known_crs(path, source))
        else:
            _check_unnamed_grid(survey, path, points, key)
        ends = np.cumsum([len(feature.line.points) for feature in alike])
        for feature, part in zip(alike, np.split(points, ends[:-1]), strict=True):
            table = Table(dict(feature.line.points.items()) | {"GpsE": part[:, 0], "GpsN": part[:, 1]})
            moved.append(replace(feature, line=Polyline(feature.line.name, table), crs=None))
    return moved


def _looks_like_degrees(points: Array) -> bool:
    east, north = np.nanmax(np.abs(points), axis=0)
    return bool(max(east, north) <= 360 and min(east, north) <= 90)


def _is_in_area(grid: Projection, points: Array, margin: float = MARGIN) -> bool:
    """Whether the middle of these grid points is where the grid is meant to be used."""
    latitude, longitude = grid.to_geographic(*np.nanmedian(points, axis=0))
    return bool(np.isfinite(latitude)) and lies_in(grid.crs.area_of_use, float(latitude), float(longitude), margin)


def _check_unnamed_grid(survey: Survey, path: Path, points: Array, key: str) -> None:
    if not survey.project.has_grid or np.isnan(points).all():
        return
    grid = projection_of(survey)
    span = (np.nanmax(points, axis=0) - np.nanmin(points, axis=0)).max()
    if _looks_like_degrees(points) and (span < _LEAST_SPAN or not _is_in_area(grid, points, margin=0)):
        raise InputError(
            f"{path}: its numbers look like degrees, but would be taken as eastings and northings. "
            f"Give its CRS as {key}: EPSG:4326 for longitude and latitude on WGS 84"
        )
    if not _is_in_area(grid, points):
        warn(f"{path}: it lies far outside the area of {grid.crs.name}; if it is in another CRS, give that as {key}")


def _on_project_grid(survey: Survey, path: Path, points: Array, source: CRS) -> Array:
    grid = projection_of(survey)
    is_small = _looks_like_degrees(points)
    if source.is_geographic and not is_small:
        raise InputError(f"{path}: its numbers are no degrees, but its CRS is {source.name}")
    if source.is_projected and is_small and not _is_in_area(Projection(source.to_wkt()), points, margin=0):
        raise InputError(f"{path}: its numbers look like degrees, but its CRS is the grid {source.name}")
    if source.equals(grid.crs, ignore_axis_order=True):
        return points
    result = _transformed(survey, path, points, source, grid)
    is_placed = np.isfinite(result[np.isfinite(points).all(1)]).all()
    if is_placed and _is_in_area(grid, result):
        return result
    longitude, latitude = np.nanmedian(points, axis=0)
    area = grid.crs.area_of_use
    if source.is_geographic and area and lies_in(area, longitude, latitude, MARGIN):
        raise InputError(f"{path}: its latitudes seem to come first. Longitude must, or titles must name the two")
    if not is_placed:
        raise InputError(f"{path}: it has points that {grid.crs.name} cannot hold; check its CRS, {source.name}")
    warn(f"{path}: it lies far outside the area of {grid.crs.name}; check its CRS, {source.name}")
    return result


def _transformed(survey: Survey, path: Path, points: Array, source: CRS, grid: Projection) -> Array:
    """Between datums it goes as fixes do, through WGS 84 and the project's own shift. Within one there is no shift."""
    assert source.geodetic_crs is not None and grid.crs.geodetic_crs is not None
    is_wgs84 = source.geodetic_crs.equals(CRS(4326), ignore_axis_order=True)
    if not is_wgs84 and source.geodetic_crs.equals(grid.crs.geodetic_crs, ignore_axis_order=True):
        return np.column_stack(Transformer.from_crs(source, grid.crs, always_xy=True).transform(*points.T))
    to_wgs84 = Transformer.from_crs(source, 4326, always_xy=True)
    longitude, latitude = to_wgs84.transform(*points.T)
    if not len(known := np.flatnonzero(np.isfinite(longitude) & (np.abs(latitude) <= 90))):
        return np.full_like(points, np.nan)
    middle = known[len(known) // 2]
    if not is_wgs84:
        warn(f"{path}: it is on the datum {source.geodetic_crs.name}, and PROJ's choice of shift may be metres out")
    near = float(latitude[middle]), float(longitude[middle])
    return np.column_stack(projection_of(survey, near).to_grid(latitude, longitude))
