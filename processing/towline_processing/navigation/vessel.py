"""The vessel at each fix: where its antenna is and how it lies, and from those, any point on board."""

from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_processing.geodesy import WGS84, LocalGrid, Projection, moved
from towline_processing.interpolation import interpolate
from towline_processing.navigation import lever_arms
from towline_processing.survey import Offset

_COURSE_SECONDS = 5.0


@dataclass(frozen=True)
class VesselMotion:
    """Arrays with a value per fix. `attitude` is None if no sensor gives it."""

    fixes: Table
    projection: Projection
    antenna: Offset
    grid: LocalGrid
    heading: Array
    attitude: dict[str, Array] | None

    def point(self, offset: Offset) -> Table:
        """The track of a point on board, with its height above the reference point as `Up`."""
        lever = lever_arms.between(self.antenna, offset)
        flags = self.fixes["QMask"].copy()
        pitch = roll = np.zeros(len(flags))
        if self.attitude is not None:
            level = np.isnan(self.attitude["MotionPitch"]) | np.isnan(self.attitude["MotionRoll"])
            pitch, roll = (np.where(level, 0, self.attitude[name]) for name in ("MotionPitch", "MotionRoll"))
            flags[level & (lever != Offset())] |= np.uint32(Flag.NO_ATTITUDE)
        north, east, _ = lever_arms.rotate(lever, self.heading, pitch, roll)
        no_heading = np.isnan(self.heading)
        if lever.forward == lever.starboard == 0:
            # Straight below the antenna only the tilt is lost, so the point stays, flagged.
            north, east = np.nan_to_num(north), np.nan_to_num(east)
            no_heading &= (lever.up != 0) & (self.attitude is not None)
        latitude, longitude = moved(self.fixes["GpsLat"], self.fixes["GpsLon"], north, east)
        flags[no_heading] |= np.uint32(Flag.NO_HEADING)
        flags[np.isnan(self.fixes["GpsLat"])] |= np.uint32(Flag.NO_FIX)
        easting, northing = self.projection.to_grid(latitude, longitude)
        up = lever_arms.rotate(offset, 0, pitch, roll)[2]
        return Table(
            {"GpsLat": latitude, "GpsLon": longitude, "GpsE": easting, "GpsN": northing, "Up": up, "QMask": flags}
        )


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


def attitude_at(sensor: Table, at: Array, max_gap: float) -> dict[str, Array]:
    names = [name for name in ("MotionRoll", "MotionPitch", "MotionHeave") if name in sensor]
    attitude = {name: interpolate(sensor, name, at, max_gap) for name in names}
    if sensor.constants.get("RollAgainstHorizontal"):
        attitude["MotionRoll"] = lever_arms.euler_roll(attitude["MotionRoll"], attitude["MotionPitch"])
    return attitude
