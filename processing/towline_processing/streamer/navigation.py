"""The vessel, the tow points and the buoys at the times of the shots. Places are east + 1j north on the grid."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.times import SECOND, iso
from towline_processing.interpolation import interpolate, seconds_since
from towline_processing.navigation.vessel import VesselMotion, course_over_ground
from towline_processing.streamer import sensors
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.shape import Track
from towline_processing.survey import Offset

_SLOWEST = 1.0  # m/s, for how far back the track is needed
_TRACK_STEP = 5.0  # seconds; over less, a track's length is mostly noise
_LONGEST_BREAK = 120.0  # seconds without a fix, after which an earlier track says nothing
_SMALLEST_BUOY_SPIKE = 3.0  # metres
_SHORTEST_TRACK = 1.0  # metres


class ShotNavigation:
    """`scale` is grid units per metre, and `convergence` in degrees. `flags` gathers the doubts about each shot."""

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

    def on_board(self, column: str) -> Array:
        if column not in self.vessel or not len(self.vessel):
            return np.full(len(self._at), np.nan)
        return interpolate(self.vessel, column, self._at, self._max_gap)

    def tow_point(self, setting: Offset | str) -> tuple[Array, Array]:
        """Its places and its height above the water."""
        if isinstance(setting, str):
            places = self.measured(setting)
            self.flags[np.isnan(places)] |= np.uint32(Flag.NO_FIX)
            return places, np.zeros(len(places))
        heading = self.on_board("GpsHeading")
        if (setting.forward or setting.starboard) and np.isnan(self.vessel["GpsHeading"]).all():
            doubt = "the vessel has no heading, so tow points follow the course over ground and ignore any crab angle"
            self._inputs.warnings += [doubt] * (doubt not in self._inputs.warnings)
            course = Table({"GpsTime": self.vessel["GpsTime"], "Head": course_over_ground(self.vessel, self._max_gap)})
            heading = interpolate(course, "Head", self._at, self._max_gap)
        attitude = {name: self.on_board(name) for name in ("MotionPitch", "MotionRoll") if name in self.vessel}
        projection = self._inputs.work.projection
        motion = VesselMotion(
            self.latitude, self.longitude, self.flags, Offset(), heading, attitude or None, projection
        )
        point = motion.point(setting)
        self.flags = point["QMask"]
        return point["GpsE"] + 1j * point["GpsN"], point["Up"]

    def measured(self, name: str, smooth: float | None = None) -> Array:
        """The places of a stream or object. With `smooth` they are despiked, and smoothed over so many seconds."""
        track = self._inputs.track(name, self._objects, np.sort(self._at))
        if smooth is None:
            east, north = (interpolate(track, each, self._at, self._max_gap) for each in ("GpsE", "GpsN"))
        else:
            spike = _SMALLEST_BUOY_SPIKE * self.scale
            east, north = (
                sensors.at_shots(sensors.cleaned(track, each, spike, smooth), each, self._at)
                for each in ("GpsE", "GpsN")
            )
        return np.asarray(east + 1j * north)

    def track(self, origin: np.datetime64) -> Track:
        """In metres."""
        seconds = seconds_since(self.vessel["GpsTime"], origin)
        places = (self.vessel["GpsE"] + 1j * self.vessel["GpsN"]) / self.scale
        rows = np.flatnonzero(np.isfinite(places))
        rows = np.union1d(rows[np.unique(seconds[rows] // _TRACK_STEP, return_index=True)[1]], rows[-1:])
        resumes = rows[1:][np.diff(seconds[rows]) > _LONGEST_BREAK]
        rows = rows[
            rows >= resumes[self.vessel["GpsTime"][resumes] <= self._at.min() + np.timedelta64(10, "s")].max(initial=0)
        ]
        if not len(rows) or (track := Track(seconds[rows], places[rows])).length < _SHORTEST_TRACK:
            raise InputError("the vessel does not move, so nothing tells where the streamer lies")
        return track
