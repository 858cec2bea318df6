"""The vessel, the tow points and the buoys at the times of the shots. Places are east + 1j north on the grid."""

from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.times import SECOND, iso
from towline_processing.interpolation import interpolate, seconds_since
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.vessel import VesselErrors, VesselMotion, course_over_ground, velocity_over_ground
from towline_processing.streamer import sensors
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.measured import believed_fixes, rows_near
from towline_processing.streamer.shape import Track, track_through
from towline_processing.survey import Offset
from towline_processing.survey.deviations import deviation_of
from towline_processing.survey.sections.base import as_list

_SLOWEST = 1.0  # m/s, for how far back the track is needed
_SMALLEST_BUOY_SPIKE = 3.0  # metres


class Placed(NamedTuple):
    """A place at each shot, and its error."""

    places: Array
    spread: Spread

    @staticmethod
    def nowhere(shots: int) -> "Placed":
        return Placed(np.full(shots, np.nan, complex), Spread())


class ShotNavigation:
    """`scale` is grid units per metre, and `convergence` in degrees. `flags` gathers the doubts about each shot.

    `velocity` is the vessel's, as north + 1j east in m/s.
    """

    def __init__(self, inputs: LineInputs, at: Array, cable: float) -> None:
        self._inputs, self._at, self._max_gap = inputs, at, inputs.project.max_gap
        first, last = int(at.min().astype(np.int64)), int(at.max().astype(np.int64))
        self._objects = inputs.work.navigation(first - round(cable / _SLOWEST + 200) * SECOND, last + 100 * SECOND)
        self.vessel = vessel = self._objects["vessel"]
        self.latitude, self.longitude = self.on_board("GpsLat"), self.on_board("GpsLon")
        if np.isnan(self.latitude).all():
            raise InputError(f"the vessel has no position at any shot, from {iso(first)[:19]} to {iso(last)[11:19]}")
        grid = inputs.work.projection.local(self.latitude, self.longitude)
        self.scale, self.convergence = float(np.nanmedian(grid.scale)), grid.convergence
        self.flags = interpolate(vessel, "QMask", at, self._max_gap).astype(np.uint32)
        moving = vessel.select(("GpsTime", "GpsE"))
        moving["Velocity"] = velocity_over_ground(vessel)
        self.velocity = rows_near(moving, at)["Velocity"]

    def on_board(self, column: str) -> Array:
        if column not in self.vessel or not len(self.vessel):
            return np.full(len(self._at), np.nan)
        return interpolate(self.vessel, column, self._at, self._max_gap)

    def tow_point(self, setting: Offset | str) -> tuple[Placed, Array]:
        """Its places and its height above the water."""
        if isinstance(setting, str):
            measured = self.measured(setting)
            self.flags[np.isnan(measured.places)] |= np.uint32(Flag.NO_FIX)
            return measured, np.zeros(len(self._at))
        heading = self.on_board("GpsHeading")
        if (setting.forward or setting.starboard) and np.isnan(self.vessel["GpsHeading"]).all():
            doubt = "the vessel has no heading, so tow points follow the course over ground and ignore any crab angle"
            if doubt not in self._inputs.warnings:
                self._inputs.warnings.append(doubt)
            course = Table({"GpsTime": self.vessel["GpsTime"], "Head": course_over_ground(self.vessel, self._max_gap)})
            heading = interpolate(course, "Head", self._at, self._max_gap)
        attitude = {name: self.on_board(name) for name in ("MotionPitch", "MotionRoll") if name in self.vessel}
        projection = self._inputs.work.projection
        motion = VesselMotion(
            self.latitude, self.longitude, self.flags, Offset(), heading, attitude or None, projection
        )
        point = motion.point(setting)
        self.flags = point["QMask"]
        spread = self._vessel_errors().at(Offset(), setting, point["Way"])
        return Placed(point["GpsE"] + 1j * point["GpsN"], spread), point["Up"]

    def _vessel_errors(self) -> VesselErrors:
        """The vessel's errors at each shot. Its track is that of the reference point, so lever arms start there."""
        survey = self._inputs.work.survey
        vessel, stated = survey.require(survey.vessel, "[vessel]"), survey.deviations

        def worst(streams: list[str], key: str) -> float:
            return max((deviation_of(survey, name, key) or 0.0 for name in streams), default=0.0)

        has_heading = np.isfinite(self.on_board("GpsHeading"))
        heading = np.where(has_heading, worst(as_list(vessel.heading or vessel.positions), "heading"), stated.crab)
        has_attitude = np.isfinite(self.on_board("MotionPitch") + self.on_board("MotionRoll"))
        tilt = np.where(has_attitude, worst(as_list(vessel.attitude), "attitude"), stated.tilt)
        return VesselErrors(Spread.of(rows_near(self.vessel, self._at)), heading, tilt, stated.offset)

    def measured(self, name: str, smooth: float | None = None) -> Placed:
        """The places of a stream or object. With `smooth` they are despiked, and smoothed over so many seconds."""
        if name not in self._objects:
            track, spread = believed_fixes(self._inputs, name, self._at, self.velocity)
        elif np.isfinite((track := self._objects[name])["GpsE"]).any():
            spread = Spread.of(rows_near(track, self._at))
        else:
            return Placed.nowhere(len(self._at))
        if smooth is None:
            east, north = (interpolate(track, each, self._at, self._max_gap) for each in ("GpsE", "GpsN"))
        else:
            spike = _SMALLEST_BUOY_SPIKE * self.scale
            east, north = (
                sensors.at_shots(sensors.cleaned(track, each, spike, smooth), each, self._at)
                for each in ("GpsE", "GpsN")
            )
        return Placed(east + 1j * north, spread)

    def track(self, origin: np.datetime64) -> Track:
        """In metres."""
        seconds = seconds_since(self.vessel["GpsTime"], origin)
        places = (self.vessel["GpsE"] + 1j * self.vessel["GpsN"]) / self.scale
        return track_through(seconds, places, float(seconds_since(self._at, origin).min()))
