"""Readings as target detection sees them: true metres north, east and down, in order along the way."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from towline_formats.table import Array
from towline_processing.magnetics.sensors import median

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
    """The readings of one run past a place, averaged in bins. `along` is 0 abreast of it.

    `noise` is that of each bin. `rows` are the track's readings, and `members` has the bin of each.
    """

    track: "Track"
    rows: slice
    members: Array
    counts: Array
    sensors: Array
    middle: float
    distance: float

    def __post_init__(self) -> None:
        self.along = self.binned(self.track.along) - self.middle
        self.values = self.mean(self.track.values[self.rows] - self.track.modelled[self.rows])
        self.noise: Array = self.track.noise[self.sensors] / np.sqrt(self.counts)

    def mean(self, values: Array) -> Array:
        """The mean in each bin, of values that are given for `rows`."""
        return np.asarray(np.bincount(self.members, values, len(self.counts)) / self.counts)

    def binned(self, values: Array) -> Array:
        """The mean in each bin, of values that are given for the whole track."""
        return self.mean(values[self.rows])

    @cached_property
    def points(self) -> Array:
        return np.column_stack([self.binned(each) for each in self.track.points.T])

    @property
    def seabed(self) -> float:
        return median(self.track.seabed[self.track.rows_around(self.middle, self.distance)])

    @cached_property
    def by_sensor(self) -> Array:
        """A column for each sensor that has readings, which says whether a bin is its own."""
        return np.asarray(self.sensors[:, None] == np.flatnonzero(np.bincount(self.sensors)))

    @cached_property
    def _background(self) -> Array:
        """The design matrix of the background: a polynomial, and a level for each sensor."""
        powers = np.vander(self.along / (np.abs(self.along).max(initial=0) or 1.0), BACKGROUND_DEGREE + 1)[:, :-1]
        return np.hstack([powers, self.by_sensor])

    def local(self, values: Array) -> Array:
        """Values less their background."""
        return np.asarray(values - self._background @ np.linalg.lstsq(self._background, values)[0])

    @cached_property
    def filter(self) -> Array:
        """The matrix that takes the background out of values, and leaves them in units of their noise."""
        return self.filter_for(self.noise)

    def filter_for(self, noise: Array) -> Array:
        white = whitener(self.along, noise, self.track.spectrum)
        basis = np.linalg.qr(white @ self._background)[0]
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

    def passing(self, along: float, distance: float, half_length: float) -> Pass:
        """What no target explains yet, averaged as far as a source at `distance` allows."""
        rows = self.rows_around(along, half_length)
        steps = np.floor((self.along[rows] - along) * _BINS_PER_DISTANCE / distance).astype(int)
        bins, members, counts = grouped(steps * len(self.noise) + self.sensors[rows])
        return Pass(self, rows, members, counts, bins % len(self.noise), along, distance)


def grouped(keys: Array) -> tuple[Array, Array, Array]:
    """`np.unique` with its inverse and counts, but quicker for whole numbers in a small range."""
    least = keys.min() if len(keys) else 0
    counts = np.bincount(keys - least)
    used = np.flatnonzero(counts)
    return used + least, np.cumsum(counts > 0)[keys - least] - 1, counts[used]
