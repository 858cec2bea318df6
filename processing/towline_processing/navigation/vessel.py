"""The vessel at each fix: where its antenna is and how it lies, and from those, any point on board."""

from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.elementwise import Values, missing
from towline_formats.table import Array, Table
from towline_processing.geodesy import WGS84, Projection, moved
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.interpolation import gap_limit, interpolate, seconds_since
from towline_processing.navigation import lever_arms
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.one_or_many import Columns, add_flag, as_floats, full, new_flags, where
from towline_processing.survey import Offset

_COURSE_SECONDS, _VELOCITY_SECONDS = 5.0, 3.0
_DOUBTED = np.uint32(DOUBTED)


@dataclass(frozen=True)
class VesselErrors:
    """The antenna's error, and the standard deviations of heading and tilt in degrees and of an offset in metres."""

    antenna: Spread
    heading: Array
    tilt: Array
    offset: float

    def at(self, antenna: Offset, point: Offset, way: Array) -> Spread:
        """Of a point on board, to which this `way` leads from the antenna."""
        lever = lever_arms.between(antenna, point)
        measured = _is_somewhere(lever) * (_is_somewhere(antenna) + _is_somewhere(point))
        all_round = np.hypot(np.radians(self.tilt) * lever.up, self.offset * np.sqrt(measured))
        swung = 1j * way * np.radians(self.heading)
        return self.antenna + Spread.vector(swung) + Spread.circle(all_round)


def _is_somewhere(offset: Offset) -> Values:
    """1 for an offset that had to be measured, and 0 for none."""
    return where(abs(offset.forward) + abs(offset.starboard) + abs(offset.up) > 0, 1.0, 0.0)


@dataclass(frozen=True)
class VesselMotion:
    """A value per fix, also in `antenna`. `attitude` is None if no sensor gives it."""

    latitude: Array
    longitude: Array
    flags: Array
    antenna: Offset
    heading: Array
    attitude: dict[str, Array] | None
    projection: Projection

    def point(self, offset: Offset) -> Columns:
        """The track of a point on board, with its height above the reference point as `Up`.

        `Way` leads from the antenna to it, as metres north + 1j east.
        """
        lever = lever_arms.between(self.antenna, offset)
        is_level_with, is_below = as_floats(lever.up) == 0, (as_floats(lever.forward) == 0) & (lever.starboard == 0)
        flags = new_flags(self.flags)
        pitch = roll = full(self.latitude, 0.0)
        if self.attitude is not None:
            level = missing(self.attitude["MotionPitch"]) | missing(self.attitude["MotionRoll"])
            pitch, roll = (
                where(level, 0.0, self.attitude["MotionPitch"]),
                where(level, 0.0, self.attitude["MotionRoll"]),
            )
            add_flag(flags, level & ~(is_below & is_level_with), Flag.NO_ATTITUDE)
        north, east, _ = lever_arms.rotate(lever, self.heading, pitch, roll)
        # Straight below the antenna, without a heading only the tilt is lost; so the point stays, flagged.
        no_heading = missing(self.heading)
        north, east = where(no_heading & is_below, 0.0, north), where(no_heading & is_below, 0.0, east)
        add_flag(
            flags, no_heading & ~(is_below if self.attitude is None else is_below & is_level_with), Flag.NO_HEADING
        )
        add_flag(flags, missing(self.latitude) & (flags[()] & _DOUBTED == 0), Flag.NO_FIX)
        latitude, longitude = moved(self.latitude, self.longitude, north, east)
        easting, northing = self.projection.to_grid(latitude, longitude)
        up = lever_arms.rotate(offset, 0.0, pitch, roll)[2]
        place = {"GpsLat": latitude, "GpsLon": longitude, "GpsE": easting, "GpsN": northing}
        return place | {"Up": up, "Way": north + 1j * east, "QMask": flags[()]}


def one_per_epoch(fixes: Table) -> Table:
    """Receivers repeat fixes, and logs overlap. Of equal times, the first with a position is kept."""
    order = np.lexsort((np.isnan(fixes["GpsLat"]), fixes["GpsTime"]))
    _, first = np.unique(fixes["GpsTime"][order], return_index=True)
    return fixes.take(order[first])


def course_over_ground(fixes: Table, max_gap: float) -> Array:
    """True course over a few seconds either side of each fix."""
    ends = []
    for seconds in (-_COURSE_SECONDS, _COURSE_SECONDS):
        at = fixes["GpsTime"] + np.timedelta64(round(seconds * 1000), "ms")
        there = [interpolate(fixes, name, at, max_gap) for name in ("GpsLon", "GpsLat")]
        ends += [
            np.where(np.isnan(each), fixes[name], each) for each, name in zip(there, ("GpsLon", "GpsLat"), strict=True)
        ]
    azimuth, _, distance = WGS84.inv(ends[0], ends[1], ends[2], ends[3])
    return np.where(distance > 0, azimuth % 360, np.nan)


def velocity_over_ground(fixes: Table) -> Array:
    """North + 1j east in m/s, over a few seconds either side of each fix; 0 for one that stands alone."""
    velocity, rows = np.zeros(len(fixes), complex), np.flatnonzero(~np.isnan(fixes["GpsLat"]))
    instants, latitude, longitude = (fixes[name][rows] for name in ("GpsTime", "GpsLat", "GpsLon"))
    seconds, either_side = seconds_since(instants), max(_VELOCITY_SECONDS, gap_limit(instants, 0) / 2)
    first = np.searchsorted(seconds, seconds - either_side)
    last = np.searchsorted(seconds, seconds + either_side, "right") - 1
    way = in_metres(latitude[last] - latitude[first], longitude[last] - longitude[first], np.cos(np.radians(latitude)))
    velocity[rows] = way / np.maximum(seconds[last] - seconds[first], 1e-3)
    return velocity
