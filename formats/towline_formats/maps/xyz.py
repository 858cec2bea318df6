"""XYZ text: easting, northing and a value in each row."""

import os
from pathlib import Path

import numpy as np

from towline_formats.errors import naming, warn
from towline_formats.files.writing import replacing
from towline_formats.maps.grid import Grid
from towline_formats.maps.number_text import read_numbers
from towline_formats.table import Array
from towline_formats.text.cells import number_rows

__all__ = ["read", "write"]


def read(
    path: str | os.PathLike[str], *, step: float | tuple[float, float] | None = None, encoding: str | None = None
) -> Grid:
    """Reads points, and grids them as `Grid.from_points` does."""
    points = read_points(path, encoding=encoding)
    with naming(path):
        return Grid.from_points(points[:, 0], points[:, 1], points[:, 2], step=step)


def read_points(path: str | os.PathLike[str], *, encoding: str | None = None) -> Array:
    """A row of easting, northing and value for each point. What is missing is NaN."""
    line_numbers, points = read_numbers(Path(path), range(3), encoding, titled=[r"^z\b|depth|height|elev"])
    if len(unplaced := line_numbers[np.isnan(points[:, :2]).any(1)]):
        doubt = f"{path}: {len(unplaced)} rows have no position and are left out, the first at line {unplaced[0]}"
        warn(doubt)
    return points


def write(path: str | os.PathLike[str], grid: Grid, *, decimals: int = 3) -> None:
    """Writes a row for each cell that has data."""
    with replacing(Path(path)) as file:
        file.write(number_rows(grid.to_points(), decimals, "\t", "\r\n").encode())
