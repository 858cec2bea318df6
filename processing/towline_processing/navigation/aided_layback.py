"""A towed body's track from USBL fixes, with the gaps filled by layback that is fitted to the good fixes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.interpolation import gap_limit, interpolate, seconds_since
from towline_processing.navigation import layback, usbl
from towline_processing.navigation.currents import Current
from towline_processing.qc.spikes import MEDIAN_PER_SIGMA, find_spikes

__all__ = ["AidedTrack", "aided_layback"]

_LONGEST_SPIKE = 5
_FEWEST_TO_FIT = 10
_FIT_INTERVAL = 1.0  # seconds between the tow points that the fit uses
_SLOWER = 9  # how many times longer the slow average of the misfit is than the quick one
_JUDGED_OVER = 6  # lengths of an average, over which it is compared with the noise
_MEMORY = 120.0  # seconds over which the last misfit fades, once the fixes stop
# Of the cable factor, the current east and north in m/s, and the bend: 0 for a rod, 1 for a hinged cable.
_PLAIN, _USUAL_SPREAD, _NUDGE = np.array([1.0, 0.0, 0.0, 0.0]), np.array([0.1, 0.5, 0.5, 0.5]), 0.02


class AidedTrack(NamedTuple):
    """A towed body's positions, with the cable factor and the current (east and north, in m/s) that the fixes suggest.

    `flags` go with the tow points and `fix_flags` with the fixes.
    """

    east: Array
    north: Array
    flags: Array
    fix_flags: Array
    cable_factor: float
    current: tuple[float, float]


def aided_layback(
    times: Array,
    east: ArrayLike,
    north: ArrayLike,
    cable: ArrayLike,
    drop: ArrayLike,
    fix_times: Array,
    fix_east: ArrayLike,
    fix_north: ArrayLike,
    *,
    scale: ArrayLike = 1.0,
    restarts: ArrayLike = False,
    start_baseline: float = 5.0,
    tolerance: float = 2.0,
    smoothing: float = 10.0,
    max_gap: float = 5.0,
) -> AidedTrack:
    """The body at the tow point's `times`, with the arguments of `layback.drag` and fixes in the same grid.

    A fix is rejected if it is a spike, or beyond the cable by more than `tolerance` metres and 3 %. A cable factor,
    a current and the cable's bend in turns are fitted to the rest. What misfit remains is averaged over `smoothing`
    seconds, and added as far as it exceeds the fixes' noise. Rows with no good fix within `max_gap` are flagged
    `NO_USBL`.
    """
    if not len(fix_times) == np.size(fix_east) == np.size(fix_north) or len(times) != np.size(east):
        raise InputError("USBL-aided layback needs one time for each tow point, and one for each fix")
    if np.isnat(times).any() or (np.diff(times) < np.timedelta64(0)).any():
        raise InputError("USBL-aided layback needs tow points in time order, each with a time")
    east, north, cable, drop, scale, restarts = np.broadcast_arrays(east, north, cable, drop, scale, restarts)
    seconds, order = seconds_since(times), np.argsort(fix_times, kind="stable")
    fix_times, fixes = fix_times[order], (np.asarray(fix_east, float) + 1j * np.asarray(fix_north, float))[order]
    fix_seconds = seconds_since(fix_times, times[0] if len(times) else None)
    thinned = np.unique(seconds // _FIT_INTERVAL, return_index=True)[1]
    stretch = np.cumsum(restarts)

    def model(parameters: Array, rows: Array) -> layback.Track:
        factor, eastwards, northwards, bend = parameters.tolist()
        dragged = partial(
            layback.drag,
            scale=scale[rows],
            restarts=np.diff(stretch[rows], prepend=0) > 0,
            start_baseline=start_baseline,
            cable_factor=factor,
            current=Current(np.hypot(eastwards, northwards), np.degrees(np.arctan2(eastwards, northwards))),
            times=times[rows],
        )
        rod = dragged(east[rows], north[rows], cable[rows], drop[rows])
        if not bend:
            return rod
        # A real cable cuts a turn less than a rod does, and so does one with a hinge half way.
        hinge = dragged(east[rows], north[rows], cable[rows] / 2, drop[rows] / 2)
        hinged = dragged(hinge.east, hinge.north, cable[rows] / 2, drop[rows] / 2)
        return rod._replace(
            east=rod.east + bend * (hinged.east - rod.east), north=rod.north + bend * (hinged.north - rod.north)
        )

    def at_fixes(values: Array, rows: Array | slice = slice(None)) -> Array:
        pairs = Table({"GpsTime": times[rows], "pair": np.column_stack([values.real, values.imag])})
        return np.asarray(interpolate(pairs, "pair", fix_times, max(max_gap, 2 * _FIT_INTERVAL)) @ [1, 1j])

    def misfit(parameters: Array) -> Array:
        track = model(parameters, thinned)
        return np.asarray(fixes - at_fixes(track.east + 1j * track.north, thinned))

    tow_points = east + 1j * north
    farthest = at_fixes(usbl.farthest(cable, drop, tolerance) * scale).real
    fix_flags = np.zeros(len(fixes), np.uint32)
    fix_flags[np.abs(fixes - at_fixes(tow_points)) > farthest] = Flag.BEYOND_CABLE
    plain = misfit(_PLAIN)
    fix_flags[np.isnan(plain)] = Flag.NO_TOW_DATA
    fix_flags[np.isnan(fixes + fix_seconds)] = Flag.NO_FIX
    plain[fix_flags != 0] = complex(np.nan, np.nan)
    limit = gap_limit(fix_times[fix_flags == 0], max_gap)
    for part in (plain.real, plain.imag):
        fix_flags[find_spikes(fix_seconds, part, threshold=4.5, longest=_LONGEST_SPIKE, max_gap=limit)] = Flag.SPIKE
    good = fix_flags == 0

    parameters = _fit_parameters(lambda trial: misfit(trial)[good]) if good.sum() >= _FEWEST_TO_FIT else _PLAIN
    track = model(parameters, np.arange(len(times)))
    bodies = track.east + 1j * track.north
    aided = np.zeros(len(times), bool)
    if good.any():
        # Along and across the cable, so that a misfit turns with it during an outage.
        direction = np.exp(1j * np.angle(bodies - tow_points))
        remaining = ((fixes - at_fixes(bodies)) * np.exp(-1j * np.angle(at_fixes(direction))))[good]
        correction, aided = _spread(fix_seconds[good], np.nan_to_num(remaining), seconds, smoothing, limit)
        bodies += correction * direction
    flags = np.where(aided, track.flags & ~np.uint32(Flag.LAYBACK_SETTLING), track.flags | np.uint32(Flag.NO_USBL))
    factor, eastwards, northwards, _ = parameters.tolist()
    return AidedTrack(bodies.real, bodies.imag, flags, fix_flags[np.argsort(order)], factor, (eastwards, northwards))


def _fit_parameters(misfit: Callable[[Array], Array]) -> Array:
    """Gauss-Newton with Cauchy weights, held near plain layback in whatever the fixes do not show."""
    parameters = _PLAIN
    for _ in range(2):
        now = misfit(parameters)
        slopes = np.array([(now - misfit(parameters + _NUDGE * nudge)) / _NUDGE for nudge in np.diag(_USUAL_SPREAD)])
        spread = max(float(np.median(np.abs(now))), 0.01)
        weighted = slopes.conj() / (spread**2 + np.abs(now) ** 2 / 4)
        pull = (weighted @ now).real - (parameters - _PLAIN) / _USUAL_SPREAD
        parameters = parameters + np.linalg.solve((weighted @ slopes.T).real + np.eye(len(pull)), pull) * _USUAL_SPREAD
        parameters[0] = np.clip(parameters[0], 0.2, 1.5)
    return parameters


def _spread(fix_seconds: Array, misfit: Array, seconds: Array, smoothing: float, limit: float) -> tuple[Array, Array]:
    """The averaged misfit at `seconds`, and whether fixes are near."""
    along, across = (_beyond_noise(fix_seconds, part, smoothing) for part in (misfit.real, misfit.imag))
    bounds, following = np.r_[-np.inf, fix_seconds, np.inf], np.searchsorted(fix_seconds, seconds, "right")
    since, until = seconds - bounds[following], bounds[following + 1] - seconds
    weight = np.minimum(np.exp(-since / _MEMORY) + np.exp(-until / _MEMORY), 1)
    near = (since + until <= limit) | (np.minimum(since, until) <= limit / 5)
    return np.interp(seconds, fix_seconds, along + 1j * across) * weight, near


def _beyond_noise(seconds: Array, misfit: Array, smoothing: float) -> Array:
    """A slow average and a quick one of the rest, each shrunk by the share of its power that noise would give."""
    variance = (
        (np.median(np.abs(np.diff(misfit))) / MEDIAN_PER_SIGMA) ** 2 / 2 if len(misfit) >= _FEWEST_TO_FIT else 0.0
    )
    result = np.zeros(len(misfit))
    for span in (_SLOWER * smoothing, smoothing):
        mean, count = _running_mean(seconds, misfit - result, span)
        power = _running_mean(seconds, count * mean**2, _JUDGED_OVER * span)[0]
        result += mean * np.maximum(1 - variance / np.maximum(power, 1e-12), 0)
    return result


def _running_mean(seconds: Array, values: Array, span: float) -> tuple[Array, Array]:
    """And of how many values each is."""
    first, last = np.searchsorted(seconds, seconds - span / 2), np.searchsorted(seconds, seconds + span / 2, "right")
    sums = np.r_[0, np.cumsum(values)]
    return (sums[last] - sums[first]) / (last - first), last - first
