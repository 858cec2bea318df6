"""The echoes on each trace that could be the seabed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from towline_formats.table import Array
from towline_processing.subbottom.filters import quadrature
from towline_processing.subbottom.section import Section

MOST = 5  # echoes kept on a trace
_MIXED = 7  # traces that are averaged to bring out a faint echo
_PULSE_BEGINS = 0.3  # ms after the shot within which a loud start is the profiler's own pulse
# Lengths in rise times: from an echo's foot to its peak; the water that it is compared with; the least such water.
_FOOT, _WATER, _LITTLE_WATER = 3, 30, 6
_CLEAR_RATIO, _CLEAR_SHARE = 2.0, 0.15  # an echo is beyond doubt at this ratio to the water, and share of the loudest
_MIXED_WORTH = 0.85  # a trace's own clear echo is better placed than that of a mix
_SIDE_LOBE = 0.3  # of an echo that follows at once


class Echoes(NamedTuple):
    """Each is (traces, MOST), from the top down. `evidence` runs from 0, for no echo, to 1.

    `tail` is the level shortly after the peak, as a share of it.
    """

    evidence: Array
    peak: Array
    edge: Array
    tail: Array


def levels(block: Array) -> Array:
    """The envelope. A trace that is never negative is one already."""
    result = np.where(np.isfinite(block), block, 0).astype(np.float32)
    result /= np.maximum(np.abs(result).max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    if (waves := (result < 0).any(axis=1)).any():
        known = np.isfinite(block[waves])
        real = result[waves]
        real -= known * (real.sum(1, float) / known.sum(1)).astype(np.float32)[:, None]
        imaginary = quadrature(real, fft.next_fast_len(block.shape[1] + 32, real=True))
        result[waves] = np.sqrt(real * real + imaginary * imaginary)
    return result


def mix_traces(section: Section, traces: slice, prepare: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
    """The traces as read, as prepared, and then averaged with the neighbours that have the same timing."""
    wider = slice(max(traces.start - _MIXED // 2, 0), min(traces.stop + _MIXED // 2, len(section)))
    prepared = prepare(block := section.read(wider))
    own = slice(traces.start - wider.start, traces.stop - wider.start)
    changes = np.flatnonzero((np.diff(section.delays[wider]) != 0) | (np.diff(section.intervals[wider]) != 0)) + 1
    runs = [ndimage.correlate1d(run, np.full(_MIXED, 1 / _MIXED), axis=0) for run in np.split(prepared, changes)]
    return block[own], prepared[own], np.concatenate(runs)[own]


def pulse_ends(level: Array, shot: Array, interval: Array) -> Array:
    """The sample at which the outgoing pulse has died away, or 0. `shot` is the sample of time 0."""
    rows = np.arange(level.shape[1])
    opening = np.maximum(shot, 0) + np.maximum(_PULSE_BEGINS * 1000 / interval, 3)
    reach = int(min(opening.max() + 1, len(rows)))
    early = np.where((rows[:reach] <= opening[:, None]) & (shot > -3)[:, None], level[:, :reach], 0)
    loudest, at = early.max(axis=1), early.argmax(axis=1)
    resting = (level[:, :-1] < 0.6 * loudest[:, None]) & (level[:, 1:] >= level[:, :-1]) & (rows[:-1] > at[:, None])
    return np.where(loudest > 0.3 * level.max(axis=1), resting.argmax(axis=1), 0)


def rise_time(level: Array, first: int) -> float:
    """The samples from half height to the peak of the first strong echo after `first`; NaN if there is none."""
    rest = level[first:] - np.minimum.accumulate(level[first:])  # which takes off what rings on of the pulse
    if len(rest) < 3 or not rest.any():
        return np.nan
    peak = int(np.argmax(rest >= 0.5 * rest.max()))
    while peak + 1 < len(rest) and rest[peak + 1] > rest[peak]:
        peak += 1
    below = np.flatnonzero(rest[:peak] < rest[peak] / 2)
    return float(peak - below[-1] - 0.5) if len(below) else np.nan


def find_echoes(level: Array, first: Array, last: Array, rise: float, heard: Array | None = None) -> Echoes:
    """Peaks between the samples `first` and `last` that stand out from the water above them.

    If `level` is a mix of traces, `heard` is each trace alone, which must have some of the echo too.
    """
    count, length = level.shape
    rows, foot, water = np.arange(length), int(np.ceil(_FOOT * rise)), int(_WATER * rise)
    searched = (rows >= first[:, None]) & (rows <= last[:, None])
    level = ndimage.gaussian_filter1d(level, rise / 3, axis=1, truncate=2.5, mode="nearest")
    inside = np.where(searched, level, 0)
    loudest = inside.max(axis=1)
    above = ndimage.maximum_filter1d(inside, water, axis=1, origin=(water - 1) // 2, mode="constant")
    middle = inside[:, 1:-1]
    is_peak = (middle > level[:, :-2]) & (middle >= level[:, 2:]) & (middle > 0.05 * loudest[:, None])
    is_peak[:, foot:] &= middle[:, foot:] > 1.1 * above[:, 1 : max(length - 1 - foot, 1)]
    trace, peak = np.nonzero(is_peak)
    peak += 1
    height = level[trace, peak]
    before = np.where(peak >= foot, above[trace, np.maximum(peak - foot, 0)], 0)
    # Right after the pulse, too little water has been heard to tell the noise from it.
    thinned = level[:, :: max(length // 128, 1)]
    noise = np.minimum(2.5 * np.median(thinned, axis=1), 0.45 * loudest)
    if heard is not None:  # mixed noise is so even that its peaks are less than twice its troughs
        noise = np.maximum(noise, 2 * np.percentile(thinned, 5, axis=1))
    unheard = peak - foot - first[trace] < _LITTLE_WATER * rise
    before = np.maximum(before, np.where(unheard, noise[trace], 1e-9))
    evidence = np.clip((height - before) / (_CLEAR_SHARE * loudest[trace]), 0, 1)
    evidence *= np.clip(np.log(height / np.maximum(before, 1e-9)) / np.log(_CLEAR_RATIO), 0, 1)
    ahead = np.minimum(peak[:, None] + np.arange(2 * foot + 1), length - 1)
    evidence[height < _SIDE_LOBE * level[trace[:, None], ahead].max(axis=1)] = 0
    if heard is not None:
        around = np.clip(peak[:, None] + np.arange(-int(rise), int(rise) + 1), 0, length - 1)
        evidence *= np.where(heard[trace[:, None], around].max(axis=1) > 0.4 * height, _MIXED_WORTH, 0)

    best = np.lexsort((peak, -evidence, trace))
    kept = np.sort(best[(_rank_within_trace(trace[best]) < MOST) & (evidence[best] > 0)])
    trace, peak, height = trace[kept], peak[kept], height[kept]
    left, right = level[trace, peak - 1], level[trace, peak + 1]
    summit = peak + 0.5 * (left - right) / np.minimum(left - 2 * height + right, -1e-12)
    tail = level[trace, np.minimum(peak + foot, length - 1)] / height
    found = Echoes(*np.zeros((4, count, MOST), np.float32))
    for column, values in zip(
        found, (evidence[kept], summit, _leading_edges(level, trace, peak, foot), tail), strict=True
    ):
        column[trace, _rank_within_trace(trace)] = values
    return found


def _rank_within_trace(sorted_traces: Array) -> Array:
    return np.asarray(np.arange(len(sorted_traces)) - np.searchsorted(sorted_traces, sorted_traces))


def _leading_edges(level: Array, trace: Array, peak: Array, foot: int) -> Array:
    """Where each echo passes halfway from its foot to its peak."""
    upwards = level[trace[:, None], np.maximum(peak[:, None] - np.arange(2 * foot + 1), 0)]
    half = (upwards[:, 0] + upwards.min(axis=1)) / 2
    step, each = np.maximum((upwards < half[:, None]).argmax(axis=1), 1), np.arange(len(peak))
    low, high = upwards[each, step], upwards[each, step - 1]
    return np.asarray(peak - step + np.clip((half - low) / np.maximum(high - low, 1e-12), 0, 1))
