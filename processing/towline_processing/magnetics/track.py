"""Readings as target detection sees them: true metres north, east and down, in order along the way."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from towline_formats.table import Array

BACKGROUND_DEGREE = 3
"""Geology and what is left of the diurnal variation are taken to be a cubic over one anomaly's length."""

_BINS_PER_DISTANCE = 5


class Spectrum(NamedTuple):
    """Waves that all sensors see: radians per metre, and the standard deviation of each in nT."""

    numbers: Array
    sizes: Array

    def covariance(self, along: Array) -> Array:
        phases = along[:, None] * self.numbers
        waves = np.hstack([np.cos(phases) * self.sizes, np.sin(phases) * self.sizes])
        return np.asarray(waves @ waves.T)


def whitener(along: Array, noise: Array, spectrum: Spectrum | None) -> Array:
    """The matrix that turns the noise of readings at these places into independent values of unit size."""
    if spectrum is None:
        return np.diag(1 / noise)
    covariance = spectrum.covariance(along)
    covariance += np.diag(noise**2 + 1e-10 * covariance.diagonal())
    return np.asarray(dtrtri(np.linalg.cholesky(covariance), lower=True)[0])


@dataclass
class Pass:
    """The readings of one run past a place. `along` is 0 abreast of it, and `noise` is that of each value."""

    points: Array
    values: Array
    sensors: Array
    along: Array
    noise: Array
    seabed: float
    spectrum: Spectrum | None

    def background(self) -> Array:
        """Columns that span it: a polynomial, and a level for each sensor."""
        powers = np.vander(self.along / (np.abs(self.along).max(initial=0) or 1.0), BACKGROUND_DEGREE + 1)[:, :-1]
        return np.column_stack([powers, self.sensors[:, None] == np.unique(self.sensors)])

    def local(self, values: Array) -> Array:
        """Values less their background."""
        background = self.background()
        return np.asarray(values - background @ np.linalg.lstsq(background, values)[0])

    @cached_property
    def filter(self) -> Array:
        """The matrix that takes the background out of values, and leaves them in units of their noise."""
        white = whitener(self.along, self.noise, self.spectrum)
        basis = np.linalg.qr(white @ self.background())[0]
        return np.asarray(white - basis @ (basis.T @ white))


@dataclass
class Track:
    """One row for each reading of each sensor, sorted by `along`.

    `seabed` is its depth, NaN if unknown. `noise` has a figure for each sensor. `modelled` is the field of the
    targets found so far, and `doubt` the part of it that may be wrong.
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
        self.doubt = np.zeros(len(self.values), np.float32)
        self.spectrum: Spectrum | None = None

    @property
    def left(self) -> Array:
        return np.asarray(self.values - self.modelled)

    @cached_property
    def spacing(self) -> float:
        """Metres between one sensor's readings, leaving gaps aside."""
        steps = np.diff(self.along[self.sensors == np.bincount(self.sensors).argmax()])
        return float(steps[steps <= 3 * np.quantile(steps, 0.75)].mean()) if len(steps) else 0.0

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
        noise = self.noise[sensors] / np.sqrt(counts)
        return Pass(points, mean(values), sensors, mean(offsets), noise, seabed, self.spectrum)
