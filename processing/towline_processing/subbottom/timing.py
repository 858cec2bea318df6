"""Where traces begin and end, and how finely they are sampled."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from towline_formats import segy
from towline_formats.errors import InputError, warn
from towline_formats.segy.navigation import TIME_NAMES
from towline_formats.table import TIME, Array
from towline_processing.recordings.stamps import across_midnight
from towline_processing.subbottom.horizons import Level, nearest, per_trace, shift
from towline_processing.subbottom.section import Section


def taken(block: Array, places: Array) -> Array:
    """The samples at whole-numbered places on each trace; NaN outside it."""
    padded = np.pad(block, ((0, 0), (1, 1)), constant_values=np.nan)
    return np.take_along_axis(padded, places.clip(-1, block.shape[1]).astype(np.intp) + 1, axis=1)


def _finite_per_trace(section: Section, values: ArrayLike, what: str) -> Array:
    numbers = per_trace(values, len(section))
    if not (np.abs(numbers) < 1e9).all():
        raise InputError(f"{section.name}: the {what} must be a number on every trace")
    return numbers


def _on_new_samples(section: Section, first: Array, stride: Array, lengths: Array, pad: float = np.nan) -> Section:
    """New sample k of each trace is the old one nearest to `first + k * stride`. `pad` follows the old end."""
    counts, old_lengths = np.maximum(lengths, 1).astype(np.int64), section.lengths

    def work(block: Array, traces: slice) -> Array:
        rows = np.arange(width)
        places = nearest(first[traces, None] + rows * stride[traces, None] + 1e-9)
        result = taken(block, places)
        result[places >= old_lengths[traces, None]] = pad
        result[rows >= counts[traces, None]] = np.nan
        result[lengths[traces] < 1, 0] = 0  # a trace cannot be empty
        return result

    width = int(counts.max())
    moved = section.apply(work, width=width)._with_levels(lambda samples: (samples - first) / stride)
    return replace(moved, lengths=counts)


def set_end(section: Section, end: ArrayLike | None = None, *, samples: int | None = None) -> Section:
    """Cuts traces, or lengthens them with zeros, to `end` in ms (one, or one for each) or to a number of `samples`."""
    if (end is None) == (samples is None):
        raise InputError(f"{section.name}: give the end of the traces either in ms or in samples")
    count = len(section)
    lengths = (
        per_trace(samples, count) if end is None else nearest(section.to_sample(_finite_per_trace(section, end, "end")))
    )
    return _on_new_samples(section, np.zeros(count), np.ones(count), lengths, pad=0)


def set_delay(section: Section, delay: ArrayLike) -> Section:
    """Makes traces begin at `delay` in ms (one, or one for each), by cutting their top or adding NaN to it."""
    delays = _finite_per_trace(section, delay, "delay")
    first = -nearest(-section.to_sample(delays))
    return replace(_on_new_samples(section, first, np.ones(len(section)), section.lengths - first), delays=delays)


def resample(section: Section, interval: float) -> Section:
    """Repeats or drops samples to make them `interval` µs apart. Before dropping any, filter with `band_pass`."""
    if not 0 < interval < 1e9:
        raise InputError(f"{section.name}: the sample interval must be more than 0, not {interval}")
    stride = interval / section.intervals
    lengths = np.floor((section.lengths - 1) / stride + 1e-9) + 1
    resampled = _on_new_samples(section, np.zeros(len(section)), stride, lengths)
    return replace(resampled, intervals=np.full(len(section), float(interval)))


def aligned(section: Section) -> Section:
    """All traces with the smallest interval and the smallest delay."""
    if np.ptp(section.intervals):
        section = resample(section, float(section.intervals.min()))
    return set_delay(section, section.delays.min()) if np.ptp(section.delays) else section


def _redated(section: Section) -> Section:
    stamps = segy.times(section._source.headers(TIME_NAMES)) if section._source else np.zeros(0, TIME)
    added = np.where(np.isnat(stamps), np.timedelta64(0), across_midnight(stamps) - stamps)
    if not (count := np.count_nonzero(added)):
        return section
    warn(f"{section.name}: the date of {count} traces is moved by a day")
    return replace(section, _redated=added)


def unify(section: Section) -> Section:
    """Gives all traces the smallest interval, the smallest delay and one length, which ends with the last sample.

    A header's date that slips by a day at midnight is mended with a warning.
    """
    section = _redated(aligned(section))
    recorded = np.zeros(section.width, bool)
    for _, block in section.blocks():
        recorded |= ~np.isnan(block).all(axis=0)
        if recorded[-1]:
            break
    width = int(np.flatnonzero(recorded).max(initial=0)) + 1
    return replace(section.apply(lambda block, _: block[:, :width], width=width), lengths=np.full(len(section), width))


def moved_down(section: Section, delay: Array | float, steps: Array) -> Section:
    """The timing and horizons of traces that gain `delay` ms, and whose samples move by `steps` within them."""
    moved = section._with_levels(lambda samples: samples + steps)
    original = section.original_seabed
    return replace(
        moved,
        delays=section.delays + delay,
        statics=section.statics + delay + steps * section.intervals / 1000,
        original_seabed=None if original is None else original - delay * 1000 / section.intervals,
    )


def shift_to_horizon(section: Section, start: Level, end: Level) -> Section:
    """Moves each trace in time by the samples from `start` to `end`.

    The mean shift goes into the delay, in whole ms, and the rest turns the trace as `shift` does.
    """
    count = len(section)
    wanted = (per_trace(end, count) - per_trace(start, count)) * section.intervals / 1000
    known = np.isfinite(wanted)
    delay = np.where(known, nearest(wanted[known].mean()) if known.any() else 0, 0)
    steps = np.nan_to_num(nearest((wanted - delay) * 1000 / section.intervals))
    turned = section.apply(lambda block, traces: shift(block, 0, steps[traces])[0])
    return replace(moved_down(turned, delay, steps), lengths=np.full(count, section.width))
