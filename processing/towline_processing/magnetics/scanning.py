"""Where along a track a dipole may lie.

Whatever its direction, a dipole that is passed in a straight line gives a sum of three known curves, whose width is
its distance (Anderson's functions). The track is matched against them at a ladder of distances.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import helmert
from scipy.ndimage import maximum_filter1d

from towline_formats.table import Array
from towline_processing.magnetics import models
from towline_processing.magnetics.track import BACKGROUND_DEGREE, Track, grouped, whitener
from towline_processing.qc.spikes import MEDIAN_PER_SIGMA

_HALF_LENGTH = 4  # distances either side
_STEPS = 4  # per distance
_RUNG = 1.5
LAST_RUNG = _RUNG**0.5  # times the farthest distance
_FEWEST_MATCHES = 8  # distances of track, to measure its noise
_WARINESS = 2.0  # flaws are not independent, so as noise they count for more than their size


class Candidate(NamedTuple):
    """`score` is the match in units of the line's own unrest at this width."""

    score: float
    along: float
    distance: float


def scan(track: Track, nearest: float, farthest: float, threshold: float) -> list[Candidate]:
    """The places where what no target explains yet matches a dipole."""
    sensors = [np.flatnonzero(track.sensors == sensor) for sensor in np.unique(track.sensors)]
    sensors = [rows for rows in sensors if len(rows) > 2 * _HALF_LENGTH]
    found: list[Candidate] = []
    distance = max(nearest, track.spacing)
    while sensors and track.spacing > 0 and distance <= farthest * LAST_RUNG:
        steps = int(np.clip(distance // track.spacing, 1, _STEPS))
        places, scores = _scores_along_track(track, sensors, distance, steps)
        peaks = (scores >= threshold) & (scores == maximum_filter1d(scores, 4 * steps + 1))
        found += [Candidate(float(scores[row]), float(places[row]), distance) for row in np.flatnonzero(peaks)]
        distance *= _RUNG
    return found


def match_noise(along: Array, values: Array, distance: float, spacing: float) -> float:
    """The scatter of the matches at one distance, as that of a mean over this distance in nT. NaN if too few fit."""
    steps = int(np.clip(distance // spacing, 1, _STEPS))
    size, step = 2 * _HALF_LENGTH * steps + 1, distance / steps
    if len(along) < size:
        return np.nan
    _, members, counts = grouped((along / step).astype(int))
    middles, means = (np.bincount(members, each) / counts for each in (along, values))
    places = np.arange(middles[0], middles[-1], step)
    if len(places) < size:
        return np.nan
    is_known = np.diff(middles)[np.searchsorted(middles, places, "right").clip(max=len(middles) - 1) - 1] < 3 * step
    windows = sliding_window_view(np.interp(places, middles, means), size)[sliding_window_view(is_known, size).all(1)]
    if len(windows) < _FEWEST_MATCHES * steps:
        return np.nan
    scatters = np.median(np.abs(windows @ _white_kernels(size)[size // 2]), axis=0) / MEDIAN_PER_SIGMA
    return float(np.sqrt(np.mean(scatters**2) / steps))


def unit_matches(abeam: Array, normal: Array, moments: Array) -> Array:
    """How well dipoles of unit moment at unit distance match, when a mean over that distance has unit noise.

    Vectors are forward, starboard and down. There is a row for each angle `abeam`, in radians from straight below the
    track, and a column for each of the `moments`.
    """
    size = 2 * _HALF_LENGTH * _STEPS + 1
    track = np.outer(np.linspace(-_HALF_LENGTH, _HALF_LENGTH, size), [1, 0, 0])
    sources = np.column_stack([0 * abeam, np.sin(abeam), np.cos(abeam)])
    curves = models.dipole(track, sources[:, None, None], moments[:, None]) @ normal
    return np.asarray(np.linalg.norm(curves @ _white_kernels(size)[size // 2], axis=2) / np.sqrt(_STEPS))


class Match:
    """A track at one place against the curves of a dipole at one distance. Strengths are in units of the noise."""

    def __init__(self, track: Track, along: float, distance: float) -> None:
        self._run = run = track.passing(along, distance, _HALF_LENGTH * distance)
        self._sensors = run.by_sensor.shape[1]
        curves = _anderson_functions(run.along / distance)
        self._curves = (run.by_sensor[:, :, None] * curves[:, None]).reshape(len(curves), 3 * self._sensors)
        self._kernel = self._kernel_for(run.noise)

    def _kernel_for(self, noise: Array) -> Array:
        if len(noise) <= BACKGROUND_DEGREE + 4 * self._sensors:
            return np.zeros((0, len(noise)))
        whitened = self._run.filter_for(noise)
        return np.asarray(np.linalg.qr(whitened @ self._curves)[0].T @ whitened)

    def _strength(self, kernel: Array, values: Array | None) -> float:
        binned = self._run.values if values is None else self._run.binned(values)
        return float(_score(np.linalg.norm(kernel @ binned), self._sensors)) if len(kernel) else 0.0

    def strength(self, values: Array | None = None) -> float:
        """Of what no target explains yet, or of other values along the track."""
        return self._strength(self._kernel, values)

    def is_no_flaw(self, doubt: Array, least: float, values: Array | None = None) -> bool:
        """Whether it is more than the `doubt` of other fits could make.

        A strong neighbour at the edge of the window may outweigh it, so then the doubtful readings are discounted.
        """
        if self.strength(values) > self.strength(doubt):
            return True
        run = self._run
        close = np.abs(run.along[:, None] - run.along) <= run.distance
        flaws = np.max(close * np.abs(run.binned(doubt)), axis=1, initial=0)
        return self._strength(self._kernel_for(np.hypot(run.noise, _WARINESS * flaws)), values) >= least


def _score(length: Array | np.floating, sensors: int) -> Array:
    """Takes off the noise that more sensors add to a match, so that one threshold suits any frame."""
    return np.asarray(np.maximum(length - np.sqrt(3 * sensors) + np.sqrt(3), 0))


def _anderson_functions(offsets: Array) -> Array:
    return np.asarray(offsets[..., None] ** np.arange(3) / (1 + offsets[..., None] ** 2) ** 2.5)


def _kernels(white: Array) -> Array:
    """Three curves that span a dipole's anomaly, are blind to the background, and turn noise into unit values.

    There is a set for each place of the dipole in the window. All but the middle one serve near the ends of a line.
    """
    places = np.linspace(-_HALF_LENGTH, _HALF_LENGTH, len(white))
    background = np.linalg.qr(white @ np.vander(places, BACKGROUND_DEGREE + 1))[0]
    curves = white @ _anderson_functions(places - places[:, None])
    return np.asarray(white.T @ np.linalg.qr(curves - background @ (background.T @ curves))[0])


@cache
def _white_kernels(size: int) -> Array:
    return _kernels(np.eye(size))


def _scores_along_track(track: Track, sensors: list[Array], distance: float, steps: int) -> tuple[Array, Array]:
    left, step, size = track.left, distance / steps, 2 * _HALF_LENGTH * steps + 1
    bins = ((track.along - track.along[0]) / step).astype(int)
    edges = np.flatnonzero(np.diff(track.along) > 2 * distance)
    stretches = zip(bins[np.r_[0, edges + 1]], bins[np.r_[edges, -1]], strict=True)
    if not (wanted := [np.arange(first, last + 1) for first, last in stretches if last - first + 1 >= size]):
        return np.zeros(1), np.zeros(1)
    places = track.along[0] + (np.concatenate(wanted) + 0.5) * step
    series = []
    for rows in sensors:
        _, members, counts = grouped(bins[rows])
        along, means = (np.bincount(members, each[rows]) / counts for each in (track.along, left))
        series.append(np.interp(places, along, means))
    # Swell and geology move all sensors alike, so their mean is far less quiet than their differences.
    mixed = helmert(len(sensors), full=True) @ np.array(series) / np.sqrt(len(sensors))
    noise = np.sqrt(np.mean(track.noise**2) * track.spacing / step / len(sensors))
    common = own = _white_kernels(size) / noise
    if track.spectrum is not None:
        common = _kernels(whitener(np.arange(size) * step, np.full(size, noise), track.spectrum))
    parts = np.split(mixed, np.cumsum([len(each) for each in wanted])[:-1], axis=1)
    matches = np.concatenate(
        [np.vstack([_match_kernels(part[:1], common), _match_kernels(part[1:], own)]) for part in parts], 1
    )
    unrest = np.maximum(np.median(np.abs(matches), axis=1, keepdims=True) / MEDIAN_PER_SIGMA, 1)
    return places, _score(np.sqrt(np.sum((matches / unrest) ** 2, axis=(0, 2))), len(sensors))


def _match_kernels(series: Array, kernels: Array) -> Array:
    """Of shape (channels, places, curves)."""
    windows, half = sliding_window_view(series, len(kernels), axis=1), len(kernels) // 2
    first = np.einsum("cw,pwk->cpk", windows[:, 0], kernels[:half])
    last = np.einsum("cw,pwk->cpk", windows[:, -1], kernels[half + 1 :])
    return np.concatenate([first, windows @ kernels[half], last], axis=1)
