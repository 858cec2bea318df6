"""Files of depths: grids, and scattered soundings as XYZ text or FAU."""

from importlib import import_module
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, naming
from towline_formats.files.inputs import read_head
from towline_formats.maps import Grid, fau, xyz
from towline_formats.recognition.fau import is_fau
from towline_formats.table import Array
from towline_processing.surfaces.triangulation import cell_for, surface, triangulated_at

_IMAGES = {".tif": "geotiff", ".tiff": "geotiff", ".png": "images"}


def read_soundings(path: Path, encoding: str | None = None) -> tuple[Array, Array]:
    """Places as easting + 1j northing, and their values, which may be NaN. Rejected soundings are left out."""
    if has_fau(path):
        table = fau.read(path)
        table = table.take(table["Rejected"] == 0)
        return table["GpsE"] + 1j * table["GpsN"], table["WaterDepth"]
    points = xyz.read_points(path, encoding=encoding)
    return points[:, 0] + 1j * points[:, 1], points[:, 2]


def has_fau(path: Path) -> bool:
    return path.suffix.lower() == ".fau" or is_fau(*read_head(path))


def read_grid(path: Path, cell: float | None, encoding: str | None) -> Grid:
    """Soundings that lie on no grid are triangulated, unless they are to be averaged in cells."""
    soundings, values = read_soundings(path, encoding)
    with naming(path):
        return _in_cells(soundings, values, cell) or surface(soundings, values, cell_for(soundings), None)[0]


def _in_cells(soundings: Array, values: Array, cell: float | None) -> Grid | None:
    """None if there is no `cell`, and they lie on no grid of their own."""
    try:
        return Grid.from_points(soundings.real, soundings.imag, values, step=cell)
    except InputError:
        if cell:
            raise
        return None


def depths_at(path: Path, places: Array, cell: float | None, encoding: str | None) -> Array:
    """As `read_grid`, but images too, and a triangulation is taken at the very places."""
    if kind := _IMAGES.get(path.suffix.lower()):
        grid: Grid = import_module(f"towline_formats.maps.{kind}").read(path)
        return grid.sample(places.real, places.imag)
    soundings, values = read_soundings(path, encoding)
    with naming(path):
        if own := _in_cells(soundings, values, cell):
            return own.sample(places.real, places.imag)
        known = np.isfinite(soundings + values)
        return triangulated_at(soundings[known], values[known], places)
