"""From any messages about a body to its fixes: each with a time, a place on the grid, a depth and an error."""

from collections.abc import Callable, Mapping

import numpy as np

from towline_formats.elementwise import Values
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.navigation import fix_error, ownership, usbl
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.survey import Stream, Survey
from towline_processing.survey.deviations import deviation_of
from towline_processing.survey.sections.base import as_list

OWN_TIME = "BeaconTime"
"""The time that a beacon's message states, which is not taken on trust."""
OF_THE_VESSEL = ("GpsLat", "GpsLon", "GpsHeading", "MotionRoll", "MotionPitch", "ErrMajor")

VesselAt = Callable[[Array], Mapping[str, Array]]
"""Gives `OF_THE_VESSEL` at some times, with NaN where they are not known."""

_SOUND_SPEED = 1500.0
_EARLIEST, _LATEST = 1.5, 3.5  # seconds from a fix to its arrival, besides the sound's way there and back
_UNKNOWN_VESSEL_ERROR = 2.0


def fixes_of(
    survey: Survey, stream: Stream, messages: Table, vessel_at: VesselAt, projection: Projection, is_trusted: Values
) -> Table:
    """`messages` have their arrival as `RecvTime`, and that less the latency as `GpsTime`.

    A fix holds at its own time if its arrival bears that out, or the user says that it `is_trusted`. Else it holds
    when it came, and `Ahead` has the seconds by which its time is out. `Reach` is the distance from the vessel of a fix
    that a USBL has measured.
    """
    values, at = dict(messages.items()), messages["GpsTime"]
    vessel = vessel_at(at)
    place, way = _located(values, stream, vessel, projection)
    is_timed, ahead = np.zeros(len(at), bool), np.full(len(at), np.nan)
    if OWN_TIME in messages:
        delay = (messages["RecvTime"] - messages[OWN_TIME]) / np.timedelta64(SECOND, "ns")
        latest = _LATEST + max(stream.latency, 0) + 2 * _slant(place, way) / _SOUND_SPEED
        is_wrong = ((delay < -_EARLIEST) | (delay > latest)) & np.logical_not(is_trusted)
        is_timed, ahead = ~np.isnan(delay) & ~is_wrong, np.where(is_wrong, -delay, np.nan)
        at = np.where(is_timed, messages[OWN_TIME], at)
        if ownership.is_relative(values):
            vessel = vessel_at(at)
            place, way = _located(values, stream, vessel, projection)
    is_measured = ownership.is_of_a_usbl(ownership.standing_of("", values), values)
    spread, is_stated = _spread(survey, stream, messages, vessel, place, way)
    fixes = Table({"GpsTime": at, "RecvTime": messages["RecvTime"], **place, "QMask": messages["QMask"]})
    fixes["GpsHeading"] = _column(values, "GpsHeading", len(at))
    fixes["Reach"] = np.abs(way) if is_measured else np.full(len(at), np.nan)
    fixes["HasOwnTime"], fixes["Ahead"], fixes["HasStatedError"] = is_timed, ahead, is_stated
    for name, column in spread.columns(~np.isnan(place["GpsE"])).items():
        fixes[name] = column
    return fixes


def _column(values: Mapping[str, Values], name: str, count: int) -> Array:
    return np.asarray(values.get(name, np.nan) + np.zeros(count))


def _located(
    values: Mapping[str, Values], stream: Stream, vessel: Mapping[str, Array], projection: Projection
) -> tuple[dict[str, Array], Array]:
    """And the way from the vessel, as metres north + 1j east."""
    east, north, depth = usbl.locate(values, stream, vessel, projection)
    latitude, longitude = projection.to_geographic(east, north)
    way = in_metres(latitude - vessel["GpsLat"], longitude - vessel["GpsLon"], np.cos(np.radians(latitude)))
    return {"GpsLat": latitude, "GpsLon": longitude, "GpsE": east, "GpsN": north, "Depth": depth}, np.asarray(way)


def _slant(place: Mapping[str, Array], way: Array) -> Array:
    return np.asarray(np.hypot(np.nan_to_num(np.abs(way)), np.nan_to_num(place["Depth"])))


def _spread(
    survey: Survey, stream: Stream, messages: Table, vessel: Mapping[str, Array], place: Mapping[str, Array], way: Array
) -> tuple[Spread, Array]:
    """By the survey file; else by the message; else by the range. And whether it is one of the first two."""
    values, count = dict(messages.items()), len(messages)
    percent = deviation_of(survey, stream.name, "usbl_percent")
    of_vessel = Spread.circle(np.nan_to_num(vessel["ErrMajor"], nan=_UNKNOWN_VESSEL_ERROR))
    by_range = Spread.circle(_slant(place, way) * (usbl.USUAL_PERCENT if percent is None else percent) / 100)
    is_stated = np.full(count, percent is not None)

    # A USBL's accuracy, like a share of the range, is against the vessel. An ellipse is that of the whole position.
    accuracy = _column(values, "UsblAccuracy", count)
    if percent is None:
        by_range, is_stated = by_range.replaced(accuracy > 0, Spread.circle(accuracy)), accuracy > 0
    spread = by_range + of_vessel
    if ownership.is_relative(values):
        spread += Spread.vector(1j * np.nan_to_num(way) * np.radians(_heading_deviation(survey)))
    elif percent is None and ("GpsFixQuality" in values or "GpsMode" in values):
        spread = by_range + Spread.circle(fix_error.by_quality(messages))
    if percent is None:
        own, is_given = fix_error.stated_by(values)
        spread, is_stated = spread.replaced(is_given, own), is_stated | is_given
    if (stated := stream.deviations.position) is not None:
        return Spread.circle(np.full(count, stated)), np.ones(count, bool)
    return spread, is_stated


def _heading_deviation(survey: Survey) -> float:
    vessel = survey.require(survey.vessel, "[vessel]")
    return deviation_of(survey, as_list(vessel.heading or vessel.positions)[0], "heading") or 0.0
