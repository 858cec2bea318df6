"""Where along a track a dipole may lie.

Whatever its direction, a dipole that is passed in a straight line gives a sum of three known curves, whose width is
its distance (Anderson's functions). The track is matched against them at a ladder of distances.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import helmert
from scipy.ndimage import maximum_filter1d

from towline_formats.table import Array
from towline_processing.magnetics.track import BACKGROUND_DEGREE, Track, whitener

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
    """The places where what no target explains yet matches a dipole."""
    sensors = [np.flatnonzero(track.sensors == sensor) for sensor in np.unique(track.sensors)]
    sensors = [rows for rows in sensors if len(rows) > 2 * _HALF_LENGTH]
    found: list[Candidate] = []
    distance = max(nearest, track.spacing)
    while sensors and track.spacing > 0 and distance <= farthest * np.sqrt(_RUNG):
        steps = int(np.clip(distance // track.spacing, 1, _STEPS))
        places, scores = _scores(track, sensors, distance, steps)
        peaks = (scores >= threshold) & (scores == maximum_filter1d(scores, 4 * steps + 1))
        found += [Candidate(float(scores[row]), float(places[row]), distance) for row in np.flatnonzero(peaks)]
        distance *= _RUNG
    return found


def strengths(track: Track, along: float, distance: float, *others: Array) -> list[float]:
    """The match at one place in units of the noise: of what is unexplained, and then of any other values."""
    unexplained, *rest = (track.passing(along, distance, _HALF_LENGTH * distance, each) for each in (None, *others))
    sensors = np.unique(unexplained.sensors)
    if len(unexplained.values) <= BACKGROUND_DEGREE + 4 * len(sensors):
        return [0.0] * (1 + len(rest))
    curves = _anderson(unexplained.along / distance)
    columns = np.hstack([curves * (unexplained.sensors == sensor)[:, None] for sensor in sensors])
    match = np.linalg.qr(unexplained.filter @ columns)[0].T @ unexplained.filter
    return [float(_score(np.linalg.norm(match @ run.values), len(sensors))) for run in (unexplained, *rest)]


def _score(length: Array | np.floating, sensors: int) -> Array:
    """More sensors add more noise to a match; without it, one threshold suits any frame."""
    return np.asarray(np.maximum(length - np.sqrt(3 * sensors) + np.sqrt(3), 0))


def _anderson(offsets: Array) -> Array:
    return np.asarray(offsets[..., None] ** np.arange(3) / (1 + offsets[..., None] ** 2) ** 2.5)


def _kernels(white: Array) -> Array:
    """Three curves that span a dipole's anomaly, are blind to the background, and turn noise into unit values.

    There is a set for each place of the dipole in the window. All but the middle one serve near the ends of a line.
    """
    places = np.linspace(-_HALF_LENGTH, _HALF_LENGTH, len(white))
    background = np.linalg.qr(white @ np.vander(places, BACKGROUND_DEGREE + 1))[0]
    curves = white @ _anderson(places - places[:, None])
    return np.asarray(white.T @ np.linalg.qr(curves - background @ (background.T @ curves))[0])


def _scores(track: Track, sensors: list[Array], distance: float, steps: int) -> tuple[Array, Array]:
    left, step, size = track.left, distance / steps, 2 * _HALF_LENGTH * steps + 1
    bins = ((track.along - track.along[0]) / step).astype(int)
    edges = np.flatnonzero(np.diff(track.along) > 2 * distance)
    stretches = zip(bins[np.r_[0, edges + 1]], bins[np.r_[edges, -1]], strict=True)
    if not (wanted := [np.arange(first, last + 1) for first, last in stretches if last - first + 1 >= size]):
        return np.zeros(1), np.zeros(1)
    places = track.along[0] + (np.concatenate(wanted) + 0.5) * step
    series = []
    for rows in sensors:
        _, members, counts = np.unique(bins[rows], return_inverse=True, return_counts=True)
        along, means = (np.bincount(members, each[rows]) / counts for each in (track.along, left))
        series.append(np.interp(places, along, means))
    # Swell and geology move all sensors alike, so their mean is far less quiet than their differences.
    mixed = helmert(len(sensors), full=True) @ np.array(series) / np.sqrt(len(sensors))
    noise = np.sqrt(np.mean(track.noise**2) * track.spacing / step / len(sensors))
    common, own = (
        _kernels(whitener(np.arange(size) * step, np.full(size, noise), each)) for each in (track.spectrum, None)
    )
    parts = np.split(mixed, np.cumsum([len(each) for each in wanted])[:-1], axis=1)
    matches = np.concatenate([np.vstack([_matched(part[:1], common), _matched(part[1:], own)]) for part in parts], 1)
    unrest = np.maximum(np.median(np.abs(matches), axis=1, keepdims=True) / _MEDIAN_PER_SIGMA, 1)
    return places, _score(np.sqrt(np.sum((matches / unrest) ** 2, axis=(0, 2))), len(sensors))


def _matched(series: Array, kernels: Array) -> Array:
    """Of shape (channels, places, curves)."""
    windows, half = sliding_window_view(series, len(kernels), axis=1), len(kernels) // 2
    first = np.einsum("cw,pwk->cpk", windows[:, 0], kernels[:half])
    last = np.einsum("cw,pwk->cpk", windows[:, -1], kernels[half + 1 :])
    return np.concatenate([first, windows @ kernels[half], last], axis=1)
