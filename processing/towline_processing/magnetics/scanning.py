"""Where along a track a dipole may lie.

Whatever its direction, a dipole that is passed in a straight line gives a sum of three known curves, whose width is
its distance (Anderson's functions). The track is matched against them at a ladder of distances.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import helmert
from scipy.ndimage import maximum_filter1d

from towline_formats.table import Array
from towline_processing.magnetics.track import BACKGROUND_DEGREE, Track

_HALF_LENGTH = 4  # distances either side
_STEPS = 4  # per distance
_RUNG = 1.5
_MEDIAN_PER_SIGMA = 0.6745


class Candidate(NamedTuple):
    """`score` is the match in units of the line's own unrest at this width."""

    score: float
    along: float
    distance: float


def scan(track: Track, nearest: float, farthest: float, threshold: float) -> list[Candidate]:
    """The places, best first, where what no target explains yet matches a dipole."""
    sensors = [np.flatnonzero(track.sensors == sensor) for sensor in np.unique(track.sensors)]
    if not (sensors := [rows for rows in sensors if len(rows) > 2 * _HALF_LENGTH]):
        return []
    spacing = max(float(np.ptp(track.along[rows])) / len(rows) for rows in sensors)
    spacing = min(spacing, max(float(np.quantile(np.diff(track.along[rows]), 0.75)) for rows in sensors))
    found: list[Candidate] = []
    distance = max(nearest, spacing)
    while spacing > 0 and distance <= farthest * np.sqrt(_RUNG):
        step = distance / np.clip(distance // spacing, 1, _STEPS)
        places, scores = _scores(track, sensors, distance, step)
        peaks = (scores >= threshold) & (scores == maximum_filter1d(scores, 2 * round(2 * distance / step) + 1))
        found += [Candidate(float(scores[row]), float(places[row]), distance) for row in np.flatnonzero(peaks)]
        distance *= _RUNG
    return sorted(found, reverse=True)


def strength(track: Track, along: float, distance: float, values: Array | None = None) -> float:
    """The match at one place, in units of the sensors' noise, of what is unexplained or else of `values`."""
    run = track.passing(along, distance, _HALF_LENGTH * distance, values)
    energy = 0.0
    for sensor in np.unique(run.sensors):
        own = run.sensors == sensor
        if own.sum() > BACKGROUND_DEGREE + 4:
            curves = _curves(run.along[own] / distance, 0.0, 1 / run.noise[own])
            energy += float(np.sum((curves.T @ (run.values[own] / run.noise[own])) ** 2))
    return float(np.sqrt(energy))


def _curves(places: Array, centre: float, weights: Array) -> Array:
    """Three orthonormal columns that span a dipole's anomaly and are blind to the background."""
    offsets = places - centre
    anderson = np.vander(offsets, 3) / (1 + offsets[:, None] ** 2) ** 2.5
    both = np.column_stack([np.vander(places / _HALF_LENGTH, BACKGROUND_DEGREE + 1), anderson])
    return np.asarray(np.linalg.qr(both * weights[:, None])[0][:, -3:])


@lru_cache(maxsize=_STEPS)
def _kernels(steps: int) -> Array:
    """For each place of the dipole in the window. All but the middle one serve near the ends of a line."""
    places = np.arange(-_HALF_LENGTH * steps, _HALF_LENGTH * steps + 1) / steps
    return np.stack([_curves(places, centre, np.ones(len(places))) for centre in places])


def _scores(track: Track, sensors: list[Array], distance: float, step: float) -> tuple[Array, Array]:
    left, kernels = track.values - track.modelled, _kernels(round(distance / step))
    bins = ((track.along - track.along[0]) / step).astype(int)
    edges = np.flatnonzero(np.diff(track.along) > 2 * distance)
    stretches = zip(bins[np.r_[0, edges + 1]], bins[np.r_[edges, -1]], strict=True)
    wanted = [np.arange(first, last + 1) for first, last in stretches if last - first + 1 >= len(kernels)]
    if not wanted:
        return np.zeros(1), np.zeros(1)
    places = track.along[0] + (np.concatenate(wanted) + 0.5) * step
    series, floors = [], []
    for rows in sensors:
        _, members, counts = np.unique(bins[rows], return_inverse=True, return_counts=True)
        along, means = (np.bincount(members, each[rows]) / counts for each in (track.along, left))
        series.append(np.interp(places, along, means))
        floors.append(track.noise[track.sensors[rows[0]]] / np.sqrt(np.median(counts)))
    # Swell and geology move all sensors alike, so their sum is far less quiet than their differences.
    mixed = helmert(len(sensors), full=True) @ np.array(series)
    parts = np.split(mixed, np.cumsum([len(each) for each in wanted])[:-1], axis=1)
    matches = np.concatenate([_matched(part, kernels) for part in parts], axis=1)
    unrest = np.maximum(np.median(np.abs(matches), axis=1, keepdims=True) / _MEDIAN_PER_SIGMA, np.mean(floors))
    return places, np.sqrt(np.sum((matches / unrest) ** 2, axis=(0, 2)))


def _matched(series: Array, kernels: Array) -> Array:
    """Of shape (channels, places, curves)."""
    windows, half = sliding_window_view(series, len(kernels), axis=1), len(kernels) // 2
    first = np.einsum("cw,pwk->cpk", windows[:, 0], kernels[:half])
    last = np.einsum("cw,pwk->cpk", windows[:, -1], kernels[half + 1 :])
    return np.concatenate([first, windows @ kernels[half], last], axis=1)
