"""Finds where the water column ends in side-scan pings."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter, uniform_filter1d

from towline_formats.table import Array
from towline_processing.sonar.swath import Swath

_BLOCK, _OVERLAP = 1500, 100  # pings
_PINGS_AVERAGED = 3
_STEP_COST = 0.02  # per bin moved between pings; scores are natural logarithms of amplitude ratios
_JUMP_COST = 6.0
_WEAKEST = 0.15
_ABOVE_SPECKLE = 4.5


def track_bottom(swath: Swath) -> Array:
    """Metres from the fish to the seabed at each ping, from the samples alone. NaN where no seabed shows."""
    altitude = np.full(len(swath.pings), np.nan)
    for first in range(0, 0 if swath.is_ground_range else len(altitude), _BLOCK):
        start = max(first - _OVERLAP, 0)
        found = first_returns(swath.amplitudes(slice(start, first + _BLOCK + _OVERLAP)))
        altitude[first : first + _BLOCK] = found[first - start :][:_BLOCK] * swath.step
    return altitude


def first_returns(amplitudes: Array) -> Array:
    """The bin at which the seabed starts in each ping, or NaN where none shows. `amplitudes` is (side, ping, bin).

    The seabed is a rise on both sides at once, with nothing brighter in the water before it, and moves little from
    ping to ping. The best such path is found over all pings together, so fish, wakes and bad pings do not divert it.
    """
    sides = [each for each in amplitudes if (each > 0).any()]
    if not sides:
        return np.full(amplitudes.shape[1], np.nan)
    rises, scores = np.stack([_rises_and_scores(each) for each in sides], axis=1)
    score = (scores.min(axis=0) + scores.mean(axis=0)) / 2
    path = _best_path(score)
    rise = rises.mean(axis=0)
    strength = uniform_filter1d(rise[np.arange(len(path)), path], 25)
    # Speckle alone has a best path too.
    return np.where(strength > max(_WEAKEST, _ABOVE_SPECKLE * np.median(np.abs(rise))), path, np.nan)


def _rises_and_scores(amplitudes: Array) -> Array:
    """The rise of amplitude at each bin, and a score: the rise, less a penalty for any echo nearer the fish."""
    width = max(3, amplitudes.shape[1] // 100) | 1
    floor = 0.02 * np.percentile(amplitudes[amplitudes > 0], 75)  # digitised water is often exactly 0
    known = np.isfinite(amplitudes)
    level = uniform_filter1d(np.log(np.where(known, amplitudes, 0) + floor), _PINGS_AVERAGED, axis=0)
    mean = np.pad(uniform_filter1d(level, width, axis=1), ((0, 0), (width, width)), "edge")
    before, after = (mean[:, start : start + level.shape[1]] for start in (width // 2, width + width // 2))
    # Neither the start of the data nor the blanking around the transmit pulse is the seabed.
    usable = ~maximum_filter1d(~known, 2 * width + 1, axis=1, mode="constant", cval=True)
    rise = np.where(usable, after - before, 0)
    smooth = np.where(usable, uniform_filter(before, (5, width)), np.inf)
    quietest = np.minimum.accumulate(smooth, axis=1)
    above_water = np.subtract(smooth, quietest, out=np.zeros_like(smooth), where=usable)
    passed = np.cumsum(np.maximum(above_water - 0.3, 0), axis=1) / (8 * width)
    return np.stack([rise, rise - 0.5 * above_water - np.minimum(passed, 3)])


def _best_path(score: Array) -> Array:
    slope = _STEP_COST * 1024 / max(score.shape[1], 256) * np.arange(score.shape[1])
    totals = score.astype(float)
    for ping in range(1, len(score)):
        last = totals[ping - 1]
        from_nearer = np.maximum.accumulate(last + slope) - slope
        from_farther = np.maximum.accumulate((last - slope)[::-1])[::-1] + slope
        totals[ping] += np.maximum(np.maximum(from_nearer, from_farther), last.max() - _JUMP_COST)
    path = np.full(len(score), totals[-1].argmax())
    for ping in range(len(score) - 2, -1, -1):
        path[ping] = (totals[ping] - np.minimum(np.abs(slope - slope[path[ping + 1]]), _JUMP_COST)).argmax()
    return path
