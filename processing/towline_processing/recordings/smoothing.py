"""A recording's own navigation, made fit for mapping. Places are easting + 1j northing, on a grid.

Topside software repeats the last fix until the next one comes, so a stored track is a staircase with a few spikes.
"""

from itertools import pairwise

import numpy as np
from scipy.signal import savgol_filter

from towline_formats.table import Array
from towline_formats.times import SECOND
from towline_processing.recordings.stamps import spread
from towline_processing.windows import running_median_of_places

_USUAL_INTERVAL = 0.1  # seconds between pings that have no times
_LONGEST_WAIT = 5.0  # seconds without a new fix, unless fixes are rarer than that throughout
_SPIKE_STEPS, _SPIKE_METRES = 5, 3.0  # a fix that is further than both together from its neighbours is wrong
_BREAK = 60.0  # seconds that stand for a step back of the clock


def elapsed(instants: Array) -> Array:
    """Seconds from the first ping, always rising. Pings without a time are spread between their neighbours."""
    rows = np.arange(len(instants))
    known = rows[~np.isnat(instants)]
    if len(np.unique(instants[known])) < 2:
        return rows * _USUAL_INTERVAL
    stamps = spread(instants[known]).view(np.int64)
    steps = np.diff(np.interp(rows, known, (stamps - stamps[0]) / SECOND), prepend=0)
    return np.cumsum(np.where(steps < -1, _BREAK, np.maximum(steps, 1e-4)))


def smoothed(seconds: Array, values: Array, window: float) -> Array:
    """A running parabola over `window` seconds, which keeps the shape of a turn."""
    if len(seconds) < 5 or window <= 0:
        return values
    even = np.linspace(seconds[0], seconds[-1], len(seconds))
    count = min(round(window / (even[1] - even[0])) | 1, (len(even) - 1) | 1)
    if count < 5:
        return values
    result = savgol_filter(np.interp(even, seconds, values - values[0]), count, 2)
    return np.asarray(np.interp(seconds, even, result) + values[0])


def smooth_track(
    seconds: Array, places: Array, window: float, scale: float = 1.0, longest_wait: float = _LONGEST_WAIT
) -> tuple[Array, list[slice]]:
    """Each ping's place, and the runs of pings that have one. `scale` is grid units to a metre.

    No place is made up across a gap in the fixes, or across a jump.
    """
    result, runs = np.full(len(places), complex(np.nan, np.nan)), []
    known = np.flatnonzero(np.isfinite(places))
    fixes = known[np.diff(places[known], prepend=np.inf) != 0]
    if len(fixes) < 2:
        return result, []
    interval = float(np.median(np.diff(seconds[fixes])))
    step = float(np.median(np.abs(np.diff(places[fixes]))))
    wait, leeway = max(longest_wait, 3 * interval), _SPIKE_STEPS * step + _SPIKE_METRES * scale
    for unbroken in np.split(fixes, np.flatnonzero(np.diff(seconds[fixes]) > wait) + 1):
        good = unbroken[np.abs(places[unbroken] - _running_median(places[unbroken])) <= leeway]
        waits = np.diff(seconds[good])
        is_jump = (np.abs(np.diff(places[good])) > leeway + 2 * step * waits / interval) | (waits > wait)
        for first, stop in pairwise([0, *(np.flatnonzero(is_jump) + 1), len(good)]):
            if stop - first < 2:
                continue
            times, points = seconds[good[first:stop]], places[good[first:stop]]
            if good[first] == 0 and stop > 2 and good[2] - good[1] > 1:  # this fix came before the file began
                times[0] = min(times[0], times[1] - interval)
            # The last fix holds until the next was due.
            following = good[stop] if stop < len(good) else len(seconds)
            run = slice(good[first], min(np.searchsorted(seconds, times[-1] + 1.2 * interval), following))
            velocity = (points[-1] - points[-3:][0]) / (times[-1] - times[-3:][0])
            track = np.interp(seconds[run], times, points) + velocity * np.maximum(seconds[run] - times[-1], 0)
            result[run] = smoothed(seconds[run], track.real, window) + 1j * smoothed(seconds[run], track.imag, window)
            runs.append(run)
    return result, runs


def _running_median(places: Array) -> Array:
    return running_median_of_places(places, min(7, len(places)) | 1)


def smooth_heading(seconds: Array, degrees: Array, window: float) -> Array:
    """Without spikes, and through north. It is NaN only if no heading is known."""
    known = np.isfinite(degrees)
    if not known.any():
        return degrees
    turns = np.exp(1j * np.radians(degrees[known]))
    usual = _running_median(turns)
    turns = np.where(np.abs(np.angle(turns * usual.conj(), deg=True)) > 10, usual, turns)
    unwrapped = np.degrees(np.unwrap(np.angle(turns)))
    return np.asarray(smoothed(seconds, np.interp(seconds, seconds[known], unwrapped), window) % 360)


def course(seconds: Array, places: Array, window: float) -> Array:
    """The direction of travel along one run, in degrees from grid north."""
    if len(places) < 2:
        return np.full(len(places), np.nan)
    east, north = (np.gradient(smoothed(seconds, each, window), seconds) for each in (places.real, places.imag))
    return smooth_heading(seconds, np.degrees(np.arctan2(east, north)), window)


def laid_back(places: Array, distance: Array, first_course: float) -> Array:
    """The places so far back along the track of one run. Before its start the track is taken as straight."""
    along = np.r_[0, np.cumsum(np.abs(np.diff(places)))]
    wanted = along - distance
    ahead = 1j * np.exp(-1j * np.radians(first_course))
    return np.asarray(np.interp(wanted, along, places) + np.minimum(wanted, 0) * ahead)
