"""Map layers: plans, pipelines, tracks, bathymetry and images that a survey is seen against."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
from pyproj import CRS

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Polyline, gis, polyline_text, world_file
from towline_formats.maps.features import Feature
from towline_formats.table import Table
from towline_processing.caching import cached_with_warnings
from towline_processing.geodesy.projection import projected_crs
from towline_processing.navigation.geometry import to_polyline
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.map_files import onto_grid, read_features
from towline_processing.survey.sections.products import Layer

Content: TypeAlias = Grid | Polyline

_IMAGES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".gif", ".jp2")


def read_layer(survey: Survey, layer: Layer, input: Callable[[Path], Path] = Path) -> list[Content]:
    """`input` is told of each file that is read."""
    return [each.line if isinstance(each, Feature) else each for each in read_shapes(survey, layer, input)]


def read_shapes(survey: Survey, layer: Layer, input: Callable[[Path], Path] = Path) -> list[Grid | Feature]:
    """As `read_layer`, but lines, outlines and points are told apart."""
    contents: list[Grid | Feature] = []
    is_raster = layer.kind in ("xyz", "image")
    for path in _main_files(survey, layer):
        beside = [_world_file(path)] if layer.kind == "image" else [] if is_raster else gis.companions(path)
        files = [input(each) for each in filter(None, (path, *beside))]
        versions = tuple((each.stat().st_size, each.stat().st_mtime_ns) for each in files)
        if is_raster:
            grid = _read_grid(path, layer.kind, layer.step, survey.project.encoding, versions)
            _check_grid(path, grid, layer, survey)
            contents.append(grid)
        else:
            contents += _read_lines(path, _LineSettings.of(survey, layer), versions)
    return contents


def _main_files(survey: Survey, layer: Layer) -> list[Path]:
    """A folder or wildcard also holds world files, the parts of shapefiles, and the like."""
    paths = named_files(survey, layer.files)
    if layer.kind == "image":
        return [path for path in paths if path.suffix.lower() in _IMAGES] or paths
    shapefiles = [path for path in paths if path.suffix.lower() == ".shp"]
    parts = [path for path in paths if any(path != each and path.stem in (each.stem, each.name) for each in shapefiles)]
    return [path for path in paths if path not in parts and path.suffix.lower() != ".prj"] or paths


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
def _read_grid(path: Path, kind: str, step: float | None, encoding: str | None, versions: tuple[object, ...]) -> Grid:
    if kind == "xyz":
        from towline_processing.surfaces import soundings

        return soundings.read_grid(path, step, encoding)
    from towline_formats.maps import geotiff, images

    return images.read(path) if len(versions) > 1 else geotiff.read(path)


@dataclass(frozen=True)
class _LineSettings:
    """Equal where the same lines would be read, so that each line of the survey need not read the file again."""

    fingerprint: str
    survey: Survey = field(compare=False)
    layer: Layer = field(compare=False)

    @classmethod
    def of(cls, survey: Survey, layer: Layer) -> "_LineSettings":
        project = survey.project
        grid = project.crs, project.shift, project.nav_s, project.nav_p
        return cls(repr((layer.kind, layer.columns, layer.crs, layer.select, project.encoding, grid)), survey, layer)


@cached_with_warnings(maxsize=8)
def _read_lines(path: Path, settings: _LineSettings, versions: tuple[object, ...]) -> list[Feature]:
    survey, layer, key = settings.survey, settings.layer, "the layer's `crs`"
    if layer.kind in ("plan", "shapes") or gis.is_gis(path):
        return read_features(survey, path, layer.crs, layer.select, key=key)
    read = polyline_text.read_track if layer.kind == "track" else polyline_text.read_pipeline
    line = read(path, columns=dict(layer.columns), encoding=survey.project.encoding)
    return onto_grid(survey, path, [Feature(line, crs=gis.crs_beside(path))], layer.crs, key=key)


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
