"""The outlines of the ground that is covered and that is not, and the lines that would close the gaps."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from towline_formats.maps import Grid
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.table.spans import runs


def outlines(least: Grid, moment: float) -> Table:
    """A row for each corner. `Patch` numbers the polygons; `Ring` is 0 for an outline, and counts its holes from 1."""
    import rasterio.features  # it is slow to load

    is_covered = (least.values <= moment).astype(np.uint8)
    parts = [np.zeros((0, 5))]
    for patch, (shape, value) in enumerate(rasterio.features.shapes(is_covered, ~np.isnan(least.values)), 1):
        for ring, corners in enumerate(shape["coordinates"]):
            columns, rows = np.transpose(corners) - 0.5
            labels = np.tile([patch, ring, value], (len(rows), 1))
            parts.append(np.column_stack([labels, *least.placement.to_map(columns, rows)]))
    patches, rings, covered, east, north = np.concatenate(parts).T
    numbers = {"Patch": patches.astype(int), "Ring": rings.astype(int)}
    return Table({**numbers, "Covered": covered.astype(bool), "GpsE": east, "GpsN": north})


def infill_lines(least: Grid, moment: float, half_swath: float, run_in: float) -> Table:
    """Two rows for each line, its start and its end. Distances are in cells.

    The lines run along the survey's, and each covers `half_swath` to either side. Each begins and ends `run_in`
    beyond its gap, and so gaps that follow each other closely get one line.
    """
    reach = max(round(run_in), 1)
    padded = np.pad(least.values > moment, ((0, 0), (reach, reach)))
    labels, _ = ndimage.label(ndimage.maximum_filter1d(padded, 2 * reach + 1, axis=1), np.ones((3, 3)))
    ends = []
    for number, (rows, columns) in enumerate(ndimage.find_objects(labels) if half_swath else (), 1):
        for row, first, last in _lines_over(labels[rows, columns] == number, half_swath):
            ends += [(columns.start + column - reach, rows.start + row) for column in (first, last)]
    east, north = least.placement.to_map(*np.reshape(ends, (-1, 2)).T)
    names = np.array([f"IN{number:03d}" for number in range(1, len(ends) // 2 + 1)], TEXT)
    return Table({"LineName": np.repeat(names, 2), "GpsE": east, "GpsN": north})


def _lines_over(is_gap: Array, half_swath: float) -> Iterator[tuple[float, int, int]]:
    """The row, first column and last column of each line."""
    for rows in np.array_split(np.arange(len(is_gap)), math.ceil(len(is_gap) / max(2 * half_swath, 1))):
        for run in runs(is_gap[rows].any(axis=0)):
            used = rows[is_gap[rows, run].any(axis=1)]
            yield (used[0] + used[-1]) / 2, run.start, run.stop - 1
