"""Finding spikes: samples that jump away from what the samples on either side lead to.

A step or a corner follows from one side, and a real anomaly builds up in its flanks, so these are let be.
"""

import numpy as np
import scipy  # its parts load when first used, which spares most runs a second

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.interpolation import unwrapped

__all__ = ["find_spikes"]

MEDIAN_PER_SIGMA = 0.6745  # the median size of Gaussian noise, in standard deviations
_BLOCK = 64  # samples over which the noise is measured
_SUPPORT = 4  # good samples from which one side predicts
_BEND_PER_NOISE = 6**0.5  # standard deviation of the second difference of unit white noise
_BUILD_UP = 4.0  # how much a real signal's bend may grow from one sample to the next
_QUIET = 2.0  # standard deviations up to which a bend is only noise
_FLANK = 1.5  # a weak anomaly's bend hides in the noise, so its flank may miss by this many limits
_CROWDED = 0.02  # with a larger share of spikes, they raise the measure of noise and hide each other
_WILD = 10.0  # limits; so far out, the samples of a long run are spikes that happen to touch
_FEWEST_LEVELS = 4  # different values that must share a step to show it
_ENOUGH = 20_000  # samples from which to judge resolution and sampling


def find_spikes(
    seconds: Array,
    values: Array,
    *,
    threshold: float = 6.0,
    longest: int = 3,
    smallest: float = 0.0,
    resolution: float | None = None,
    circular: bool = False,
    max_gap: float = np.inf,
) -> Array:
    """True for each spike of up to `longest` samples that is over `threshold` times the local noise, and `smallest`.

    `resolution` is the step of quantised values; by default it is found from them.

    >>> np.flatnonzero(find_spikes(np.arange(16.0), np.repeat([1.0, 9, 1, 5], [4, 1, 5, 6])))
    array([4])
    """
    if not (threshold > 0 and longest >= 1 and smallest >= 0):
        raise InputError("despiking needs a `threshold` above 0, a `longest` of 1 or more and no negative `smallest`")
    spikes = np.zeros(len(values), bool)
    known = np.isfinite(values) & np.isfinite(seconds)
    if not known.all():
        seconds, values = seconds[known], values[known]
    if len(values) <= 2 * _SUPPORT:
        return spikes
    resolution = _resolution(values) if resolution is None else resolution
    if circular:  # about a running median, lest a spike of half a turn should add a whole one
        values = _unwrapped_past_spikes(values, longest)
    suspect = _unexplained_jumps(seconds, values, threshold, longest, smallest, resolution, max_gap)
    if suspect.any() and np.sum(~suspect) > _SUPPORT:
        noise = max(float(np.median(_noise(np.abs(np.diff(values[~suspect], 2))))), resolution / 2)
        _clear_long_runs(suspect, values, longest, _WILD * max(threshold * noise, smallest))
    spikes[known] = suspect
    return spikes


def _unexplained_jumps(
    seconds: Array, values: Array, threshold: float, longest: int, smallest: float, resolution: float, max_gap: float
) -> Array:
    if len(values) <= 2 * _SUPPORT:
        return np.zeros(len(values), bool)
    paces = _time_step_choices(np.diff(seconds), values)
    slopes = np.diff(values) / paces[0]
    bends = np.abs(np.diff(slopes)) * np.minimum(paces[0][1:], paces[0][:-1])
    noise = np.maximum(_noise(bends), resolution / 2)
    limit = np.maximum(threshold * noise, smallest)
    abrupt = np.r_[False, bends > limit[1:-1], False]
    if not abrupt.any():
        return np.zeros(len(values), bool)
    level = np.r_[
        0, np.cumsum((slopes - scipy.ndimage.median_filter(slopes, 2 * longest + 5, mode="mirror")) * paces[0])
    ]
    suspect = np.abs(level - scipy.ndimage.median_filter(level, 2 * longest + 1, mode="mirror")) > limit
    suspect &= scipy.ndimage.maximum_filter1d(abrupt, 2 * longest + 1)
    clocks = [np.r_[0, np.cumsum(pace)] for pace in paces]
    stretch = np.r_[0, np.cumsum(np.abs(np.diff(seconds)) > max_gap)]
    for _ in range(2 * longest + 2):  # each sample that is cleared may vouch for the next
        rows, good = np.flatnonzero(suspect), np.flatnonzero(~suspect)
        if not len(rows) or len(good) < _SUPPORT:
            break
        if not (
            cleared := _explained_by_neighbours(rows, good, clocks, stretch, values, noise[rows], limit[rows])
        ).any():
            break
        suspect[rows[cleared]] = False
    if suspect.mean() > _CROWDED:
        suspect[~suspect] = _unexplained_jumps(
            seconds[~suspect], values[~suspect], threshold, longest, smallest, resolution, (longest + 1) * max_gap
        )
    return np.asarray(suspect)


def _clear_long_runs(suspect: Array, values: Array, longest: int, wild: float) -> None:
    """More than `longest` suspects in a row are no spike. Only those that lie `wild` off their neighbours stay."""
    rows, good = np.flatnonzero(suspect), np.flatnonzero(~suspect)
    following = np.searchsorted(good, rows)
    in_long_run = np.bincount(following)[following] > longest
    is_between = (following > 0) & (following < len(good))
    is_wild = np.abs(values[rows] - np.interp(rows, good, values[good])) > wild
    suspect[rows[in_long_run & ~(is_between & is_wild)]] = False


def _explained_by_neighbours(
    rows: Array, good: Array, clocks: list[Array], stretch: Array, values: Array, noise: Array, limit: Array
) -> Array:
    """Which suspects follow from the good samples beside them.

    It is enough to continue one side in a straight line. To continue a bend, a lone suspect needs both sides,
    or else any small spike would excuse a large one next to it. A summit that both sides climb to is real too.
    """
    straight, (usable, beside, bent) = np.zeros(len(rows), bool), np.zeros((3, 2, len(rows)), bool)
    following, climbs = np.searchsorted(good, rows), []
    for side, offsets in enumerate((-1 - np.arange(_SUPPORT), np.arange(_SUPPORT))):
        places = following + offsets[:, None]
        chain = np.vstack([rows, good[np.clip(places, 0, len(good) - 1)]])
        usable[side] = (places[-1] >= 0) & (places[-1] < len(good)) & (stretch[chain[-1]] == stretch[rows])
        beside[side] = edge = usable[side] & (np.abs(chain[1] - rows) == 1)
        climbs.append(-np.diff(values[chain[:3]], axis=0))
        for clock in clocks:
            steps = np.diff(clock[chain[:, edge]], axis=0)
            misses = np.abs(np.diff(np.diff(values[chain[:, edge]], axis=0) / steps, axis=0) * steps[0])
            bend = np.maximum(misses[1:].max(axis=0) - _QUIET * _BEND_PER_NOISE * noise[edge], 0)
            straight[edge] |= misses[0] <= limit[edge]
            bent[side, edge] |= misses[0] <= _FLANK * limit[edge] + _BUILD_UP * bend
    last, earlier = np.swapaxes(climbs, 0, 1)
    shoulders = (earlier * np.sign(last)).min(axis=0)
    summit = usable.all(axis=0) & (shoulders > 0) & (np.abs(last).min(axis=0) <= limit + _BUILD_UP * shoulders)
    summit &= last[0] * last[1] > 0
    return np.asarray(straight | summit | (beside.any(axis=0) & (bent == beside).all(axis=0)) | ~usable.any(axis=0))


def _unwrapped_past_spikes(degrees: Array, longest: int) -> Array:
    turned = unwrapped(degrees)
    if not len(jumps := np.flatnonzero(np.abs(np.diff(turned)) > 90)):
        return turned
    rows = np.unique(np.clip(jumps[:, None] + np.arange(-longest, longest + 2), 0, len(degrees) - 1))
    windows = np.radians(degrees[np.clip(rows[:, None] + np.arange(-longest, longest + 1), 0, len(degrees) - 1)])
    guide = degrees.astype(float)
    guide[rows] = np.degrees(np.arctan2(np.median(np.sin(windows), axis=1), np.median(np.cos(windows), axis=1)))
    return np.asarray(degrees + 360 * np.rint((unwrapped(guide) - degrees) / 360))


def _time_step_choices(steps: Array, values: Array) -> list[Array]:
    """The time steps in two forms: as stamped, and rounded to whole intervals.

    Either the stamps or the sampling may jitter. The form in which the values run more smoothly comes first.
    """
    forward = steps[steps > 0]
    interval = np.median(forward[:: len(forward) // _ENOUGH + 1]) if len(forward) else 1.0
    paces = [np.maximum(np.rint(steps / interval), 1), np.maximum(steps / interval, 0.1)]
    rows = np.arange(0, len(steps) - 1, len(steps) // _ENOUGH + 1)
    first, second = values[rows + 1] - values[rows], values[rows + 2] - values[rows + 1]
    return sorted(paces, key=lambda pace: float(np.quantile(np.abs(second / pace[rows + 1] - first / pace[rows]), 0.7)))


def _noise(bends: Array) -> Array:
    """For each sample, the standard deviation in the noisiest of the blocks around it."""
    size = min(_BLOCK, len(bends))
    whole = len(bends) // size * size
    blocks = np.vstack([bends[:whole].reshape(-1, size), bends[-size:]])
    quartiles, medians = np.sort(blocks, axis=1)[:, [size // 4, size // 2]].T
    # A spike spoils three second differences. With many spikes the median is too high, so the lower quartile caps it.
    sigmas = (
        scipy.ndimage.maximum_filter1d(np.minimum(medians / MEDIAN_PER_SIGMA, 1.3 * quartiles / 0.3186), 3)
        / _BEND_PER_NOISE
    )
    return np.repeat(np.r_[sigmas, sigmas[-1]], size)[: len(bends) + 2]


def _resolution(values: Array) -> float:
    """The step of quantised values. A flicker of one step is no spike, even in a very quiet series."""
    rounding = 64 * float(np.spacing(np.abs(values).max()))
    bends = np.abs(np.diff(values, 2))
    bends = bends[bends > rounding]
    if not len(bends):
        return rounding
    least = float(bends.min())
    if np.count_nonzero(bends < 1.5 * least) >= 8:
        return least
    rises = np.diff(np.unique(values))
    rises = rises[rises > rounding]
    step = float(rises.min(initial=least))
    if len(rises) + 1 >= _FEWEST_LEVELS and np.abs(rises / step - np.rint(rises / step)).max() < 0.01:
        return step
    # So rare a step may be a spike itself; the number of decimals tells more.
    some = values[:: len(values) // _ENOUGH + 1]
    decimals = next((count for count in range(9) if np.abs(some - some.round(count)).max() <= rounding), None)
    return rounding if decimals is None else min(least, 10.0**-decimals)
