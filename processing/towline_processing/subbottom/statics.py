"""Corrections that move whole traces up or down: swell, heave, tide and the multibeam seabed."""

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, warn
from towline_formats.table import Array
from towline_processing.interpolation import seconds_since
from towline_processing.subbottom.horizons import bridged, nearest, per_trace
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.subbottom.swell import swell_in
from towline_processing.subbottom.timing import moved_down, taken

_LOBES = 4  # of the window that shifts by a fraction of a sample


def apply_static(section: Section, shift: ArrayLike, *, what: str = "correction") -> Section:
    """Moves each trace down by `shift` ms, to a fraction of a sample.

    The mean goes into the delay, in whole ms. What the rest pushes past an end of the trace is lost, and NaN comes in.
    A trace whose shift is NaN moves as its neighbours do, and a warning that names `what` counts them.
    """
    wanted = per_trace(shift, len(section))
    missing = int((~np.isfinite(wanted)).sum())
    if missing == len(section):
        raise InputError(f"{section.name}: the {what} is not known at any trace")
    if missing:
        lack = f"the {what} is not known at {missing} of {len(section)} traces"
        warn(f"{section.name}: {lack}, which follow their neighbours")
    wanted = bridged(wanted)
    delay = float(np.trunc(wanted.mean()))
    steps, lengths = (wanted - delay) * 1000 / section.intervals, section.lengths

    def work(block: Array, traces: slice) -> Array:
        result = _shift_by_fraction(block, steps[traces])
        result[np.arange(block.shape[1]) >= lengths[traces, None]] = np.nan
        return result

    moved = moved_down(section.apply(work), delay, steps)
    if SEABED in moved.horizons:
        seabed = moved.horizons[SEABED].samples
        if lost := int(((seabed < 0) | (seabed >= lengths)).sum()):
            advice = "first set an earlier delay or later end"
            warn(f"{section.name}: the {what} moves the seabed out of {lost} traces; {advice}")
    return moved


def _shift_by_fraction(block: Array, steps: Array) -> Array:
    """Shifts traces by fractions of a sample, with a Lanczos window. An envelope is kept from going below 0."""
    length, whole = block.shape[1], nearest(steps)
    taps = np.arange(-_LOBES, _LOBES + 1)
    distance = taps + (steps - whole)[:, None]
    weights = np.where(np.abs(distance) < _LOBES, np.sinc(distance) * np.sinc(distance / _LOBES), 0).round(12)
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(block.dtype)
    wide = taken(block, np.arange(-_LOBES, length + _LOBES) - whole.astype(np.int64)[:, None])
    missing = ~np.isfinite(wide)
    wide[missing] = 0
    result = np.zeros_like(block)
    for tap in range(len(taps)):
        result += wide[:, tap : tap + length] * weights[:, tap, None]
    np.maximum(result, 0, out=result, where=~(block < 0).any(axis=1, keepdims=True))
    result[missing[:, _LOBES : _LOBES + length]] = np.nan
    return result


def _metres_as_shift(section: Section, metres: ArrayLike, velocity: float) -> Array:
    if not 0 < velocity < 1e5:
        raise InputError(f"{section.name}: the velocity must be in m/s, not {velocity}")
    return per_trace(metres, len(section)) * (1 if section.is_depth else 2000 / velocity)


def correct_heave(section: Section, height: ArrayLike, *, velocity: float = 1500.0) -> Section:
    """Refers the traces to the mean water surface. `height` is the transducer's above it, in metres, at each trace.

    Heave alone takes the motion out. With the draught, or a towed body's depth, as a negative height, times then
    count from the surface.
    """
    return apply_static(section, -_metres_as_shift(section, height, velocity), what="heave")


def correct_tide(section: Section, tide: ArrayLike, *, velocity: float = 1500.0) -> Section:
    """Refers the traces to the datum above which the water stood `tide` metres."""
    return apply_static(section, -_metres_as_shift(section, tide, velocity), what="tide")


def reduce_to_seabed(section: Section, depth: ArrayLike, *, velocity: float = 1500.0) -> Section:
    """Moves each trace so that its seabed lies at `depth` metres, as a multibeam survey found it."""
    seabed = section.to_time(section.horizon(SEABED).samples)
    return apply_static(
        section, _metres_as_shift(section, depth, velocity) - seabed, what="multibeam depth or the seabed"
    )


def filter_swell(section: Section, period: float = 10.0, *, traces: float | None = None) -> Section:
    """Moves each trace onto a smoothed seabed.

    `period` is the longest swell to take out, in seconds as the vessel meets it; or give it in `traces`. Relief that
    passes as quickly goes with it. A pick far outside the swell, such as a boulder, moves as its neighbours do.
    """
    seabed = section.to_time(section.horizon(SEABED).samples)
    span = period * _ping_rate(section) if traces is None else traces
    if not 1 <= span <= 5000:
        raise InputError(f"{section.name}: the swell's period must come to between 1 and 5000 traces, not {span:g}")
    if np.isfinite(seabed).sum() < 3:
        raise InputError(f"{section.name}: the swell filter needs the seabed on three traces or more")
    return apply_static(section, -swell_in(seabed, span, 2e-3 * section.intervals.max()), what="swell")


def _ping_rate(section: Section) -> float:
    """Traces a second, from times that may be whole seconds and may have pauses."""
    navigation = section.navigation()
    seconds = seconds_since(navigation["GpsTime"]) if "GpsTime" in navigation else np.zeros(0)
    lag = max(min(len(seconds) // 2, 100), 1)
    spans = seconds[lag:] - seconds[:-lag]
    if not (spans > 0).any():
        raise InputError(
            f"{section.name}: the traces have no times, or all the same, so give the swell's period in `traces`"
        )
    return lag / float(np.median(spans[spans > 0]))
