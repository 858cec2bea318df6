"""Positions of the vessel, its points and its towed bodies, at some fixes.

Processing calls this with a line and its lead-in, and `towline live` with each fix as it comes. They differ only in
where sensor values come from, and in who remembers where a body was.
"""

from typing import Protocol

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.navigation import lever_arms, roles
from towline_processing.navigation.roles import Role
from towline_processing.navigation.vessel import VesselMotion
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Angles, Names, Offset, as_list
from towline_processing.survey.sections.objects import Towed

_POSITION = ("GpsLat", "GpsLon", "GpsE", "GpsN")
_FROM_THE_FIX = ("GpsFixQuality", "GpsSatNum", "GpsHorizDilution", "CompTime", "RecvTime", "TimeQuality")

START_BASELINE = 5.0
"""Metres that a tow point must move to show which way is astern; between two quick fixes it mostly rolls."""


class Sensors(Protocol):
    def read(self, streams: list[str], role: Role, at: Array) -> list[dict[str, Array]]:
        """The role's columns from each stream, NaN where it does not tell."""

    def course(self, fixes: Table) -> Array:
        """True course over ground, which stands in where the vessel has no heading sensor."""

    def typed_in(self, body: Towed, role: Role, at: Array) -> Array | None:
        """What the watchkeeper has entered in place of the sensor; NaN while nothing is."""

    def tow(self, body: Towed, rigging: Table, vessel: Table) -> Table:
        """GpsE, GpsN and QMask of a body, and any more columns.

        `rigging` has GpsTime, the tow point's TpGpsE and TpGpsN, CableLen, Drop, Depth and the grid's Scale.
        """


def _of_the_vessel(values: dict[str, Array], mounting: Angles) -> dict[str, Array]:
    if mounting == Angles():
        return values
    if "MotionRoll" in values:
        pitch, roll = lever_arms.unmounted(values["MotionPitch"], values["MotionRoll"], mounting)
        return values | {"MotionPitch": pitch, "MotionRoll": roll}
    return {name: (heading - mounting.heading) % 360 for name, heading in values.items()}


def _best(
    sensors: Sensors, streams: Names, role: Role, at: Array, flags: Array, mounted_in: Survey | None = None
) -> dict[str, Array]:
    """The primary sensor's values, and a fallback's where that has none."""
    read = sensors.read(as_list(streams), role, at)
    if mounted_in:
        mountings = (mounted_in.stream(name).mounting for name in as_list(streams))
        read = list(map(_of_the_vessel, read, mountings))
    first, *others = read or [{}]
    best = {name: first.get(name, np.full(len(at), np.nan)) for name in role.columns}
    for other in others:
        rows = np.isnan(best[role.columns[0]]) & ~np.isnan(other.get(role.columns[0], np.nan))
        best = {name: np.where(rows, other.get(name, np.nan), values) for name, values in best.items()}
        flags[rows] |= np.uint32(Flag.FALLBACK_SENSOR)
    return best


def locate(survey: Survey, fixes: Table, sensors: Sensors, projection: Projection) -> dict[str, Table]:
    """`fixes` has GpsTime, GpsLat, GpsLon, QMask, and as `Receiver` which of the position streams gave each."""
    vessel, at = survey.require(survey.vessel, "[vessel]"), fixes["GpsTime"]
    flags = fixes["QMask"] | (fixes["Receiver"] > 0) * np.uint32(Flag.FALLBACK_SENSOR)
    heading = _best(sensors, vessel.heading or vessel.positions, roles.HEADING, at, flags, survey)["GpsHeading"]
    if not vessel.heading and np.isnan(heading).all():
        heading = sensors.course(fixes)
    attitude = _best(sensors, vessel.attitude, roles.ATTITUDE, at, flags, survey) if vessel.attitude else None
    water = _best(sensors, vessel.water_depth, roles.WATER_DEPTH, at, flags) if vessel.water_depth else {}
    antennas = [survey.stream(name).offset or vessel.antenna for name in vessel.positions]
    antenna = np.array([(each.forward, each.starboard, each.up) for each in antennas])[fixes["Receiver"]].T
    grid = projection.local(fixes["GpsLat"], fixes["GpsLon"])
    motion = VesselMotion(fixes["GpsLat"], fixes["GpsLon"], flags, Offset(*antenna), heading, attitude, projection)

    def on_board(offset: Offset, **more: Array) -> Table:
        point = motion.point(offset)
        directions = {"GpsHeading": heading, "Head": (heading - grid.convergence) % 360}
        return Table(
            {"GpsTime": at, **{name: point[name] for name in _POSITION}, **directions, **more, "QMask": point["QMask"]}
        )

    about_the_fix = {name: fixes[name] for name in _FROM_THE_FIX if name in fixes}
    objects = {"vessel": on_board(Offset(), **(attitude or {}), **water, **about_the_fix)}
    objects |= {point.name: on_board(point.offset, **water) for point in survey.points}
    for body in survey.towed:
        if body.behind:
            tow_point, height = objects[body.behind], -objects[body.behind]["Depth"]
        else:
            tow_point = motion.point(body.tow_point)
            height = tow_point["Up"]
        rigging = Table({"GpsTime": at, "TpGpsE": tow_point["GpsE"], "TpGpsN": tow_point["GpsN"], "Scale": grid.scale})
        objects[body.name] = _towed(
            body, rigging, height, tow_point["QMask"].copy(), objects["vessel"], sensors, projection
        )
    return objects


def _measured(body: Towed, setting: float | Names, role: Role, at: Array, sensors: Sensors, flags: Array) -> Array:
    if isinstance(setting, int | float):
        values = np.full(len(at), float(setting))
    else:
        values = _best(sensors, setting, role, at, flags)[role.columns[0]]
    typed = sensors.typed_in(body, role, at)
    return values if typed is None else np.where(np.isnan(typed), values, typed)


def _towed(
    body: Towed, rigging: Table, height: Array, flags: Array, vessel: Table, sensors: Sensors, projection: Projection
) -> Table:
    at = rigging["GpsTime"]
    cable = _measured(body, body.cable, roles.CABLE, at, sensors, flags)
    has_no_depth = body.depth == [] and not (body.altitude and "WaterDepth" in vessel)
    depth = _measured(body, 0.0 if has_no_depth else body.depth, roles.DEPTH, at, sensors, flags)
    altitude = _best(sensors, body.altitude, roles.ALTITUDE, at, flags) if body.altitude else {}
    if altitude and "WaterDepth" in vessel:  # the seabed under the fish is taken to be as under the vessel
        depth = np.where(np.isnan(depth), vessel["WaterDepth"] - altitude["Altitude"], depth)
    rigging["CableLen"], rigging["Depth"], rigging["Drop"] = cable, depth, height + depth
    track = sensors.tow(body, rigging, vessel)
    latitude, longitude = projection.to_geographic(track["GpsE"], track["GpsN"])
    ahead_east, ahead_north = rigging["TpGpsE"] - track["GpsE"], rigging["TpGpsN"] - track["GpsN"]
    distance = np.hypot(ahead_east, ahead_north)
    flags[np.isnan(cable) | np.isnan(depth)] |= np.uint32(Flag.NO_TOW_DATA)
    return Table(
        {
            "GpsTime": at,
            "GpsLat": latitude,
            "GpsLon": longitude,
            "GpsE": track["GpsE"],
            "GpsN": track["GpsN"],
            "Head": np.where(distance > 0, np.degrees(np.arctan2(ahead_east, ahead_north)) % 360, np.nan),
            "Depth": depth,
            **altitude,
            "CableLen": cable,
            "Layback": distance / rigging["Scale"],
            "TpGpsE": rigging["TpGpsE"],
            "TpGpsN": rigging["TpGpsN"],
            **{name: values for name, values in track.items() if name not in ("GpsE", "GpsN", "QMask")},
            "QMask": flags | track["QMask"],
        }
    )
