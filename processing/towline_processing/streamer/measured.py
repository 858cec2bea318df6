"""The fixes of a tail buoy, a source or a tow point that has a receiver of its own: which to believe, and how well."""

import numpy as np
from msgspec.structs import replace

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.times import MINUTE, SECOND
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.interpolation import seconds_since
from towline_processing.judge import marks
from towline_processing.judge.hindsight import doubts_about
from towline_processing.judge.receivers import arrivals
from towline_processing.navigation import fix_error, roles
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.fix_error import has_own_time
from towline_processing.navigation.sensor_values import SensorValues
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.shots import nearest
from towline_processing.streams import cleaning
from towline_processing.windows import running_median_of_places

_RADIO_DELAY = 5.0  # seconds by which a fix from a float may come late
_UNREMARKABLE = 3 * SECOND  # a shorter doubt is an everyday spike, and gets no warning
_LONGEST_SPIKE, _VELOCITY_OVER = 3, 31  # fixes
_DRIFT = 0.3  # m/s by which a float leaves its usual velocity


def believed_fixes(inputs: LineInputs, name: str, at: Array, velocity: Array) -> tuple[Table, Spread]:
    """A stream's grid positions around the times `at`, and their error at those times.

    `velocity` is north + 1j east, in m/s.
    """
    survey, projection = inputs.work.survey, inputs.work.projection
    start, end = int(at.min().astype(np.int64)) - MINUTE, int(at.max().astype(np.int64)) + MINUTE
    streams = inputs.work.streams(start, end)
    fixes = streams.require([name], roles.POSITION)[name]
    fixes = fixes.take(slice(*np.searchsorted(fixes["GpsTime"].view(np.int64), [start, end])))
    if unmeasured := np.count_nonzero(cleaning.doubted_rows(fixes, name, survey)):
        inputs.warnings.append(f"stream {name!r}: {unmeasured} fixes are doubted or not measured, and are not used")
    is_geographic = "GpsLat" in fixes and not np.isnan(fixes["GpsLat"]).all()
    if "GpsE" in fixes and not is_geographic:
        fixes["GpsLat"], fixes["GpsLon"] = projection.to_geographic(fixes["GpsE"], fixes["GpsN"])
    if len(fixes := fixes.take(np.isfinite(fixes["GpsLat"]))):
        fixes = _without_doubted(inputs, name, fixes)
    if not len(fixes):
        raise InputError(f"stream {name!r} has no position during the line")
    if is_geographic:
        fixes["GpsE"], fixes["GpsN"] = projection.to_grid(fixes["GpsLat"], fixes["GpsLon"])

    near = rows_near(fixes, at)
    near["HasOwnTime"] = has_own_time(near, survey.stream(name).latency)
    # The survey's `position` of [deviations] is that of the vessel, whose receiver is usually far better.
    stated = np.full(len(at), survey.stream(name).deviations.position, float)
    (gst,) = SensorValues(survey, streams).read([name], roles.FIX_ERROR, near["GpsTime"])
    seconds = fix_error.time_deviation(near, survey.deviations.time)
    return fixes, fix_error.spread_of(near, stated, gst) + Spread.vector(velocity * seconds)


def _without_doubted(inputs: LineInputs, name: str, fixes: Table) -> Table:
    """The fixes without those that the judge doubts.

    Judging is slow, and a rolling float has many spikes. So spikes alone do not start it.
    """
    survey = inputs.work.survey
    settings = replace(survey.judge, time_error=max(survey.judge.time_error, _RADIO_DELAY))
    is_spike, has_jumped = _spikes_and_jumps(fixes, settings.least_jump)
    is_ruled_on = any(each.stream == name for each in (*settings.believe, *settings.doubt))
    is_late = np.abs(arrivals(fixes) - fixes["GpsTime"].view(np.int64)).max() > settings.time_error * SECOND
    if has_jumped or is_ruled_on or is_late:
        doubts = doubts_about(fixes, name, settings, survey.stream(name).deviations.position)
        inputs.warnings += marks.described(each for each in doubts if each.end - each.start > _UNREMARKABLE)
        fixes = marks.marked(fixes, doubts)
        return fixes.take(~cleaning.doubted_rows(fixes, name, survey))
    return fixes.take(~cleaning.doubted_rows(fixes, name, survey) & ~is_spike)


def _spikes_and_jumps(fixes: Table, least_jump: float) -> tuple[Array, bool]:
    """Which fixes are spikes, and whether the others ever leave their steady way."""
    if len(fixes) <= _VELOCITY_OVER:
        return np.zeros(len(fixes), bool), True
    seconds, latitude = np.maximum(np.diff(seconds_since(fixes["GpsTime"])), 1e-3), fixes["GpsLat"]
    steps = in_metres(np.diff(latitude), np.diff(fixes["GpsLon"]), np.cos(np.radians(latitude[1:])))
    aside = np.r_[0, np.cumsum(steps - running_median_of_places(steps / seconds, _VELOCITY_OVER) * seconds)]
    lasting = running_median_of_places(aside, 2 * _LONGEST_SPIKE + 1)
    # Noise spreads a jump over several medians.
    moves = np.abs(lasting[_LONGEST_SPIKE:] - lasting[:-_LONGEST_SPIKE])
    allowed = least_jump + _DRIFT * np.convolve(seconds, np.ones(_LONGEST_SPIKE), "valid")
    return np.abs(aside - lasting) > least_jump, bool((moves > allowed).any())


def rows_near(track: Table, at: Array) -> Table:
    """For each time, the nearest row that has a position."""
    placed = np.flatnonzero(np.isfinite(track["GpsE"]))
    return track.take(placed[nearest(seconds_since(track["GpsTime"][placed], at[0]), seconds_since(at, at[0]))])
