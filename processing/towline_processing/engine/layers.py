"""Map layers: plans, pipelines, tracks, bathymetry and images that a survey is seen against."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from pyproj import CRS

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Polyline, polyline_text, world_file, xyz
from towline_formats.table import Table
from towline_processing.caching import cached_with_warnings
from towline_processing.geodesy.projection import projected_crs
from towline_processing.navigation.geometry import to_polyline
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.sections.products import Layer

Content: TypeAlias = Grid | Polyline

_IMAGES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".gif", ".jp2")


def read_layer(survey: Survey, layer: Layer, input: Callable[[Path], Path] = Path) -> list[Content]:
    """`input` is told of each file that is read."""
    contents: list[Content] = []
    paths = named_files(survey, layer.files)
    if layer.kind == "image":  # a folder or wildcard also holds their world files and the like
        paths = [path for path in paths if path.suffix.lower() in _IMAGES] or paths
    for path in paths:
        files = [input(each) for each in filter(None, (path, _world_file(path) if layer.kind == "image" else None))]
        versions = tuple((each.stat().st_size, each.stat().st_mtime_ns) for each in files)
        found = _read(path, layer.kind, layer.step, tuple(layer.columns.items()), survey.project.encoding, versions)
        if isinstance(found[0], Grid):
            _check_grid(path, found[0], layer, survey)
        contents += found
    return contents


def _check_grid(path: Path, grid: Grid, layer: Layer, survey: Survey) -> None:
    if layer.column and grid.values.ndim == 3:
        raise InputError(f"{path}: it is a colour image, and has no values for the `column` of layer {layer.name!r}")
    if grid.crs and survey.project.crs:
        own, wanted = CRS(grid.crs).to_2d(), projected_crs(survey.project.crs)
        # A grid without a code may be the project's in other words.
        if not own.is_projected or (own.to_epsg() and wanted.to_epsg() and own.to_epsg() != wanted.to_epsg()):
            raise InputError(f"{path}: it is in {own.name}, and a layer must be in the project's grid, {wanted.name}")


def _world_file(image: Path) -> Path | None:
    try:
        return world_file.find(image)
    except InputError:
        if image.suffix.lower() in (".tif", ".tiff"):
            return None
        raise


@cached_with_warnings(maxsize=8)
def _read(
    path: Path,
    kind: str,
    step: float | None,
    columns: tuple[tuple[str, int], ...],
    encoding: str | None,
    versions: tuple[object, ...],
) -> list[Content]:
    if kind == "plan":
        return [*polyline_text.read_plan(path, encoding=encoding)]
    if kind == "xyz":
        return [xyz.read(path, step=step, encoding=encoding)]
    if kind == "image":
        from towline_formats.maps import geotiff, images

        return [images.read(path) if len(versions) > 1 else geotiff.read(path)]
    read = polyline_text.read_track if kind == "track" else polyline_text.read_pipeline
    return [read(path, columns=dict(columns), encoding=encoding)]


def add_columns(track: Table, column: str, contents: list[Content], metres_per_unit: float) -> None:
    """A grid's value under each position, or the metres to the right of the nearest line, and its KP there."""
    if column in track:
        raise InputError(f"the tracks have a column {column!r} already; give the layer another `column`")
    values, kp = np.full((2, len(track)), np.nan)
    for content in contents:
        if isinstance(content, Grid):
            values = np.where(np.isnan(values), content.sample(track["GpsE"], track["GpsN"]), values)
        elif len(np.unique(content.grid(), axis=0)) > 1:
            station = to_polyline((track["GpsE"], track["GpsN"]), content.points)
            distance = station.distance * metres_per_unit
            nearer = np.isnan(values) | (np.abs(distance) < np.abs(values))
            values, kp = np.where(nearer, distance, values), np.where(nearer, station.kp, kp)
    track[column] = values
    if not any(isinstance(content, Grid) for content in contents):
        track[f"{column}KP"] = kp


def as_table(content: Content) -> Table:
    if isinstance(content, Polyline):
        return Table(dict(content.points.items()), {"Name": content.name})
    east, north, values = content.to_points()
    return Table({"GpsE": east, "GpsN": north, "GpsZ": values})
