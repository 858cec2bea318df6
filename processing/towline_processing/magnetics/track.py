"""Readings as target detection sees them: true metres north, east and down, in order along the way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array

BACKGROUND_DEGREE = 3
"""Geology and what is left of the diurnal variation are taken to be a cubic over one anomaly's length."""

_BINS_PER_DISTANCE = 5


class Pass(NamedTuple):
    """The readings of one run past a place. `along` is 0 abreast of it, and `noise` is that of each value."""

    points: Array
    values: Array
    sensors: Array
    along: Array
    noise: Array
    seabed: float

    def background(self) -> Array:
        """Columns that span it: a polynomial, and a level for each sensor."""
        powers = np.vander(self.along / (np.abs(self.along).max(initial=0) or 1.0), BACKGROUND_DEGREE + 1)[:, :-1]
        return np.column_stack([powers, self.sensors[:, None] == np.unique(self.sensors)])

    def local(self) -> Array:
        """The values less their background."""
        background = self.background()
        return np.asarray(self.values - background @ np.linalg.lstsq(background, self.values)[0])


@dataclass
class Track:
    """One row for each reading of each sensor, sorted by `along`.

    `seabed` is its depth, NaN if unknown. `noise` has a figure for each sensor. `modelled` is the field of the
    targets found so far.
    """

    line: str
    points: Array
    values: Array
    sensors: Array
    along: Array
    seabed: Array
    instants: Array
    noise: Array

    def __post_init__(self) -> None:
        self.modelled = np.zeros(len(self.values))

    def take(self, rows: Array | slice) -> "Track":
        columns = (self.points, self.values, self.sensors, self.along, self.seabed, self.instants)
        points, values, sensors, along, seabed, instants = (each[rows].copy() for each in columns)
        return Track(self.line, points, values, sensors, along, seabed, instants, self.noise)

    def rows_around(self, along: float, half_length: float) -> slice:
        return slice(*np.searchsorted(self.along, [along - half_length, along + half_length]))

    def passing(self, along: float, distance: float, half_length: float, values: Array | None = None) -> Pass:
        """What no target explains yet, or else `values`, averaged as far as a source at `distance` allows."""
        rows = self.rows_around(along, half_length)
        values = self.values[rows] - self.modelled[rows] if values is None else values[rows]
        offsets = self.along[rows] - along
        steps = np.floor(offsets * _BINS_PER_DISTANCE / distance).astype(int)
        bins, members, counts = np.unique(
            steps * len(self.noise) + self.sensors[rows], return_inverse=True, return_counts=True
        )

        def mean(each: Array) -> Array:
            return np.asarray(np.bincount(members, each, len(bins)) / counts)

        sensors, near = bins % len(self.noise), self.seabed[rows][np.abs(offsets) <= distance]
        seabed = float(np.median(known)) if len(known := near[np.isfinite(near)]) else np.nan
        points = np.column_stack([mean(each) for each in self.points[rows].T])
        return Pass(points, mean(values), sensors, mean(offsets), self.noise[sensors] / np.sqrt(counts), seabed)
