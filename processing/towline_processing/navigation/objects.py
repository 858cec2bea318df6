"""Positions of the vessel, its points and its towed bodies, at some fixes.

Processing calls this with a line and its lead-in, and `towline live` with each fix as it comes. They differ only in
where sensor values come from, and in who remembers where a body was. A single fix comes as scalars (`one_or_many`).
"""

from dataclasses import dataclass

import numpy as np

from towline_formats.columns import PLACE, Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.elementwise import Values, missing, present
from towline_formats.table import Array
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import LocalGrid, local_at_fix
from towline_processing.navigation import fix_error, roles, tow_error
from towline_processing.navigation.error_ellipse import COLUMNS as ERRORS
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.roles import Role
from towline_processing.navigation.sensors import SENSOR, Sensors, best, deviations
from towline_processing.navigation.vessel import VesselErrors, VesselMotion
from towline_processing.one_or_many import Columns, Rows, add_flag, angle, everywhere, full, is_many, new_flags, where
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Names, Offset
from towline_processing.survey.sections.objects import Towed, Vessel

_FROM_THE_FIX = ("GpsFixQuality", "GpsSatNum", "GpsHorizDilution", "CompTime", "RecvTime", "TimeQuality")

START_BASELINE = 5.0
"""Metres that a tow point must move to show which way is astern; between two quick fixes it mostly rolls."""


def locate(survey: Survey, fixes: Rows, sensors: Sensors, projection: Projection) -> dict[str, Columns]:
    """`fixes` has GpsTime, GpsLat, GpsLon, QMask, HasOwnTime, and as `Receiver` which position stream gave each."""
    vessel, at = survey.require(survey.vessel, "[vessel]"), fixes["GpsTime"]
    flags = new_flags(fixes["QMask"])
    add_flag(flags, fixes["Receiver"] > 0, Flag.FALLBACK_SENSOR)
    heading, heading_deviation, is_course = _heading(survey, vessel, fixes, sensors, flags)
    attitude, tilt_deviation = _attitude(survey, vessel, at, sensors, flags)
    water = {}
    if vessel.water_depth:
        water["WaterDepth"] = best(survey, sensors, vessel.water_depth, roles.WATER_DEPTH, at, flags)["WaterDepth"]
    antenna = _antenna(survey, vessel, fixes["Receiver"])
    grid, velocity = _local_grid(projection, fixes["GpsLat"], fixes["GpsLon"]), sensors.velocity(fixes)
    errors = VesselErrors(
        _of_the_fixes(survey, vessel, fixes, sensors, velocity),
        heading_deviation,
        tilt_deviation,
        survey.deviations.offset,
    )
    motion = VesselMotion(fixes["GpsLat"], fixes["GpsLon"], flags, antenna, heading, attitude, projection)

    def with_error(offset: Offset) -> tuple[Columns, Spread]:
        point = motion.point(offset)
        return point, errors.at(motion.antenna, offset, point["Way"])

    def on_board(offset: Offset, **more: Array) -> Columns:
        point, spread = with_error(offset)
        directions = {"GpsHeading": heading, "Head": (heading - grid.convergence) % 360}
        columns = {"GpsTime": at, **{name: point[name] for name in PLACE}, **directions, **more}
        return columns | {"QMask": point["QMask"]} | spread.columns(present(point["GpsLat"]))

    about_the_fix = {name: fixes[name] for name in _FROM_THE_FIX if name in fixes}
    objects = {"vessel": on_board(Offset(), **(attitude or {}), **water, **about_the_fix)}
    objects |= {point.name: on_board(point.offset, **water) for point in survey.points}
    unsure = fix_error.unsure_deviation(fixes)
    towing = _Towing(
        survey, sensors, projection, objects["vessel"], grid.convergence, velocity, heading_deviation, unsure
    )
    for body in survey.towed:
        if body.is_free:
            seen_from = objects["vessel"].copy()
            if is_course:  # a ship that holds station over an ROV has none
                seen_from["GpsHeading"] = full(at, np.nan)
            objects[body.name] = locate_free(survey, body, seen_from, sensors, projection)
            continue
        if body.behind:
            tow_point = objects[body.behind]
            height, spread = -tow_point["Depth"], Spread.of(tow_point)
        else:
            tow_point, spread = with_error(body.tow_point)
            height = tow_point["Up"]
        rigging = {"GpsTime": at, "TpGpsE": tow_point["GpsE"], "TpGpsN": tow_point["GpsN"], "Scale": grid.scale}
        objects[body.name] = towing.track(body, rigging, height, spread, new_flags(tow_point["QMask"]))
    return objects


def _antenna(survey: Survey, vessel: Vessel, receiver: Values) -> Offset:
    """That of the receiver which gave each fix."""
    offsets = (survey.stream(name).offset or vessel.antenna for name in vessel.positions)
    antennas = [(each.forward, each.starboard, each.up) for each in offsets]
    return Offset(*(np.array(antennas)[receiver].T if is_many(receiver) else map(np.float64, antennas[receiver])))


def _local_grid(projection: Projection, latitude: Values, longitude: Values) -> LocalGrid:
    if is_many(latitude):
        return projection.local(latitude, longitude)
    return LocalGrid(*map(np.float64, local_at_fix(projection, latitude, longitude)))  # type: ignore[arg-type]


def locate_free(survey: Survey, body: Towed, vessel: Columns, sensors: Sensors, projection: Projection) -> Columns:
    """A body without a cable, at the times of the `vessel`, which need not have positions."""
    at, track = vessel["GpsTime"], sensors.free_track(body, vessel)
    # A USBL starts from the vessel's position, so a doubt about that is one about the body.
    doubts = vessel["QMask"] & np.uint32(DOUBTED) * missing(vessel["GpsLat"])
    flags = new_flags(where(doubts != 0, doubts, track["QMask"]))
    latitude, longitude = projection.to_geographic(track["GpsE"], track["GpsN"])
    head, depth, altitude = track["Head"], track["Depth"], {}
    if body.heading:
        heading = best(survey, sensors, body.heading, roles.HEADING, at, flags)["GpsHeading"]
        head = (heading - _local_grid(projection, latitude, longitude).convergence) % 360
        add_flag(flags, missing(heading), Flag.NO_HEADING)
    if body.depth != []:
        depth, _ = _values_at(survey, sensors, body.depth, roles.DEPTH, at, flags)
    if body.altitude:
        altitude["Altitude"] = best(survey, sensors, body.altitude, roles.ALTITUDE, at, flags)["Altitude"]
    place = {"GpsLat": latitude, "GpsLon": longitude, "GpsE": track["GpsE"], "GpsN": track["GpsN"], "Head": head}
    place, errors = (
        {name: where(doubts != 0, np.nan, values) for name, values in each.items()}
        for each in (place, {name: track[name] for name in ERRORS})
    )
    depth = _or_typed_in(depth, sensors.typed_in(body, roles.DEPTH, at))
    return {"GpsTime": at, **place, "Depth": depth, **altitude, "QMask": flags[()], **errors}


def _values_at(
    survey: Survey, sensors: Sensors, setting: float | Names, role: Role, at: Array, flags: Array
) -> tuple[Array, Array | None]:
    """The values, and which stream gave each, if any did."""
    if isinstance(setting, int | float):
        return full(at, float(setting)), None
    found = best(survey, sensors, setting, role, at, flags)
    return found[role.columns[0]], found[SENSOR]


def _or_typed_in(values: Array, typed: Array | None) -> Array:
    return values if typed is None else where(missing(typed), values, typed)


def _heading(survey: Survey, vessel: Vessel, fixes: Rows, sensors: Sensors, flags: Array) -> tuple[Array, Array, bool]:
    """And its standard deviation, and whether the course stands in for it."""
    streams = vessel.heading or vessel.positions
    found = best(survey, sensors, streams, roles.HEADING, fixes["GpsTime"], flags)
    if not vessel.heading and everywhere(missing(found["GpsHeading"])):
        return sensors.course(fixes), full(fixes["GpsTime"], survey.deviations.crab), True
    return found["GpsHeading"], deviations(survey, streams, "heading", found[SENSOR]), False


def _attitude(
    survey: Survey, vessel: Vessel, at: Array, sensors: Sensors, flags: Array
) -> tuple[dict[str, Array] | None, Array]:
    """And the standard deviation of pitch and roll, which are taken as level where they are missing."""
    if not vessel.attitude:
        return None, full(at, survey.deviations.tilt)
    attitude = best(survey, sensors, vessel.attitude, roles.ATTITUDE, at, flags)
    stated = deviations(survey, vessel.attitude, "attitude", attitude.pop(SENSOR))
    return attitude, where(missing(attitude["MotionPitch"] + attitude["MotionRoll"]), survey.deviations.tilt, stated)


def _of_the_fixes(survey: Survey, vessel: Vessel, fixes: Rows, sensors: Sensors, velocity: Array) -> Spread:
    """The antenna's own error, and the way that it makes during the error of time."""
    gst: dict[str, Array] = {}
    for number, values in enumerate(sensors.read(vessel.positions, roles.FIX_ERROR, fixes["GpsTime"])):
        for name, column in values.items():
            gst[name] = where(fixes["Receiver"] == number, column, gst.get(name, np.nan))
    stated = deviations(survey, vessel.positions, "position", fixes["Receiver"])
    seconds = fix_error.time_deviation(fixes, survey.deviations.time)
    return fix_error.spread_of(fixes, stated, gst) + Spread.vector(velocity * seconds)


@dataclass
class _Towing:
    """All that the towed bodies share."""

    survey: Survey
    sensors: Sensors
    projection: Projection
    vessel: Columns
    convergence: Array
    velocity: Array
    heading_deviation: Array
    unsure: Array

    def _values_at_fixes(
        self, body: Towed, setting: float | Names, role: Role, flags: Array
    ) -> tuple[Array, Array | None]:
        at = self.vessel["GpsTime"]
        values, sensor = _values_at(self.survey, self.sensors, setting, role, at, flags)
        return _or_typed_in(values, self.sensors.typed_in(body, role, at)), sensor

    def _deviation(self, setting: float | Names, key: str, sensor: Array | None) -> Values:
        if sensor is None or isinstance(setting, int | float) or not setting:
            return full(self.vessel["GpsTime"], getattr(self.survey.deviations, key))
        return deviations(self.survey, setting, key, sensor)

    def track(self, body: Towed, rigging: Columns, height: Array, of_tow_point: Spread, flags: Array) -> Columns:
        survey, vessel, at = self.survey, self.vessel, rigging["GpsTime"]
        assert body.cable is not None
        cable, counter = self._values_at_fixes(body, body.cable, roles.CABLE, flags)
        has_no_depth = body.depth == [] and not (body.altitude and "WaterDepth" in vessel)
        depth, gauge = self._values_at_fixes(body, 0.0 if has_no_depth else body.depth, roles.DEPTH, flags)
        altitude = {}
        if body.altitude:
            altitude["Altitude"] = best(survey, self.sensors, body.altitude, roles.ALTITUDE, at, flags)["Altitude"]
        if altitude and "WaterDepth" in vessel:  # the seabed under the fish is taken to be as under the vessel
            depth = where(missing(depth), vessel["WaterDepth"] - altitude["Altitude"], depth)
        rigging["CableLen"], rigging["Depth"], rigging["Drop"] = cable, depth, height + depth
        track = self.sensors.tow(body, rigging, vessel)
        latitude, longitude = self.projection.to_geographic(track["GpsE"], track["GpsN"])
        ahead_east, ahead_north = rigging["TpGpsE"] - track["GpsE"], rigging["TpGpsN"] - track["GpsN"]
        distance = np.hypot(ahead_east, ahead_north)
        head = where(distance > 0, np.degrees(np.arctan2(ahead_east, ahead_north)) % 360, np.nan)
        add_flag(flags, missing(cable) | missing(depth), Flag.NO_TOW_DATA)

        share = self._deviation(body.cable, "cable_percent", counter) / 100
        from_vessel = np.hypot(track["GpsE"] - vessel["GpsE"], track["GpsN"] - vessel["GpsN"]) / rigging["Scale"]
        inputs = tow_error.Inputs(
            where(missing(vessel["GpsHeading"]), np.degrees(angle(self.velocity)), vessel["GpsHeading"]),
            self.velocity,
            head + self.convergence,
            np.hypot(self._deviation(body.cable, "cable", counter), share * cable),
            where((depth == 0) & has_no_depth, np.nan, self._deviation(body.depth, "depth", gauge)),
            survey.deviations.current,
            np.radians(self.heading_deviation) * from_vessel,
            self.unsure,
        )
        spread, slack = tow_error.spread_of(rigging, track, inputs, body.cable_factor, self.sensors.memory(body))
        return {
            "GpsTime": at,
            "GpsLat": latitude,
            "GpsLon": longitude,
            "GpsE": track["GpsE"],
            "GpsN": track["GpsN"],
            "Head": head,
            "Depth": depth,
            **altitude,
            "CableLen": cable,
            "Layback": distance / rigging["Scale"],
            "TpGpsE": rigging["TpGpsE"],
            "TpGpsN": rigging["TpGpsN"],
            "QMask": flags[()] | track["QMask"] | slack,
            **(of_tow_point + spread).columns(present(track["GpsE"])),
        }
