"""The noise that all sensors of a frame share: swell, geology, and what is left of the diurnal variation.

Swell makes waves as long as a target's anomaly, and moves a weak target by metres unless the fit expects them. So
the spectrum of what no target explains is measured, and scans and fits are weighted by it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import orth

from towline_formats.table import Array
from towline_formats.table.spans import runs
from towline_processing.magnetics.track import BACKGROUND_DEGREE, Spectrum, Track

_POOLED = 4  # for a short line, the survey's spectrum counts as so many segments of its own
_FEWEST_SEGMENTS, _PLENTY = 3, 12
_SIZES = (32, 512)  # the least and most steps of a segment


def spectra(tracks: Sequence[Track], step: float, length: float) -> list[Spectrum | None]:
    """For each track, from segments of about `length` metres in steps of at least `step`. None if too few fit."""
    step = max(step, float(np.median([track.spacing for track in tracks])))
    # Where the lines allow them, segments of twice the length part the swell from the anomalies more sharply.
    for size in np.clip([2 * length / step, length / step], *_SIZES).astype(int).tolist():
        powers = [_periodograms(track, step, size) for track in tracks]
        if sum(map(len, powers)) >= _PLENTY:
            break
    if len(every := np.concatenate(powers)) < _FEWEST_SEGMENTS:
        return [None] * len(tracks)
    numbers, pooled, found = 2 * np.pi * np.fft.rfftfreq(size, step), _robust_mean_power(every), list[Spectrum | None]()
    for track, own in zip(tracks, powers, strict=True):
        mixed = (len(own) * _robust_mean_power(own) + _POOLED * pooled) / (len(own) + _POOLED) if len(own) else pooled
        white = np.mean(track.noise**2) / len(track.noise) * min(track.spacing / step, 1)
        counts = mixed > white * (1 + 3 / np.sqrt(len(own) + _POOLED))
        found.append(Spectrum(numbers[counts], np.sqrt(2 * (mixed[counts] - white) / size)))
    return found


def _robust_mean_power(powers: Array) -> Array:
    """The mean of exponentially spread powers, from their median: an anomaly in some segments does not raise it."""
    return np.asarray(np.median(powers, axis=0) / np.log(2))


def _periodograms(track: Track, step: float, size: int) -> Array:
    """A periodogram for each segment without a gap, scaled so that white noise gives its variance."""
    bins = ((track.along - track.along[0]) / step).astype(int)
    counts = np.bincount(bins)
    along, means = (np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (track.along, track.left))
    series = np.interp(track.along[0] + (np.arange(len(counts)) + 0.5) * step, along, means)
    covered = np.convolve(counts, np.ones(5))[2:-2] > 0
    parts = [sliding_window_view(series[run], size)[:: size // 3] for run in runs(covered) if len(series[run]) >= size]
    segments, window = np.concatenate([np.zeros((0, size)), *parts]), np.hanning(size)
    trend = orth(np.vander(np.linspace(-1, 1, size), BACKGROUND_DEGREE + 1))
    segments = segments - segments @ trend @ trend.T
    return np.asarray(np.abs(np.fft.rfft(segments * window)) ** 2 / np.sum(window**2))
