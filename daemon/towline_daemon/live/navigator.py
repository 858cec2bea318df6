"""Live positions: each fix goes through the same code as in processing."""

import cmath
import math
from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from towline_daemon.diagnostics import log
from towline_daemon.live.beacon import Beacon
from towline_daemon.live.court import Court
from towline_daemon.live.feed import Feed, Sample, Series, first_channel
from towline_daemon.live.motion import course_and_speed, latest_by
from towline_daemon.live.tow import Tow
from towline_formats.columns import Flag
from towline_formats.elementwise import Values
from towline_formats.table import TIME, Array, Table
from towline_formats.times import SECOND
from towline_formats.units import METRE_PER_SECOND_IN_KMH
from towline_processing.geodesy import WGS84, Projection
from towline_processing.geodesy.projection import utm_zone
from towline_processing.navigation import beacon_fixes, lever_arms, objects, ownership, roles
from towline_processing.navigation.roles import Role
from towline_processing.navigation.solution import projection_for
from towline_processing.navigation.tow_error import TowMemory
from towline_processing.one_or_many import Columns, Rows, as_flags, as_python, as_scalar, first_row
from towline_processing.survey import Offset, Survey, Towed

Track = deque[tuple[int, float, float]]
"""Times with their latitude and longitude."""

_OF_A_FIX = (
    "GpsLat",
    "GpsLon",
    "GpsE",
    "GpsN",
    "GpsFixQuality",
    "GpsSatNum",
    "GpsHorizDilution",
    "GpsMode",
    "ErrMajor",
    "ErrMinor",
    "ErrBearing",
)
_OF_MOTION = {role.name for role in (roles.HEADING, roles.ATTITUDE, roles.HEAVE)}
_NOT_LEVELLED = int(Flag.NO_ATTITUDE | Flag.NO_HEADING)
_GRID_KEYS = ("crs", "shift", "nav_s", "nav_p")
_COURSE_OVER = 3 * SECOND
_SHORTEST_STEP = 18 * SECOND // 1000  # an inertial system may send 200 fixes a second, and each takes milliseconds


def has_other_grid(old: Survey, new: Survey) -> bool:
    return any(getattr(old.project, key) != getattr(new.project, key) for key in _GRID_KEYS)


def _made_good(track: Track, over: int = _COURSE_OVER) -> tuple[float, float]:
    """True course, and metres per second."""
    end = track[-1]
    start = latest_by(track, end[0] - over)
    return course_and_speed(start, end) if 0 < end[0] - start[0] < 60 * SECOND else (math.nan, math.nan)


class Navigator:
    """`positions` has each object's latest columns. They expire with the fix that they came from."""

    def __init__(self, survey: Survey, feeds: Mapping[str, Feed]) -> None:
        self._feeds = feeds
        self._use(survey)
        self._tows = self._new_tows()
        self.beacons = {body.name: Beacon(survey, body, feeds[body.usbl]) for body in survey.towed if body.usbl}
        self._ahead_of_axis = 0
        self._axis_known: tuple[float, int] | None = None
        self._recent: deque[dict[str, Any]] = deque(maxlen=600)
        self._antennas: Track = deque(maxlen=600)
        self._reference_points: Track = deque(maxlen=600)
        self._latest: dict[str, tuple[Sample, float]] = {}
        self._good: dict[str, float] = {}
        self._false_starts = 0
        self.court = Court(survey, self.receivers)
        self._now = self._expires = -math.inf
        self.projection: Projection | None = None
        self.positions: dict[str, dict[str, Any]] = {}
        self.typed: dict[tuple[str, str], float] = {}
        self.receiver: str | None = None
        self.course_and_speed = math.nan, math.nan

    def _use(self, survey: Survey) -> None:
        self._survey, self._max_gap = survey, survey.project.max_gap
        self.receivers = survey.vessel.positions if survey.vessel else []
        self._has_heading_sensor = bool(survey.vessel and survey.vessel.heading)
        for name, feed in self._feeds.items():
            is_own = partial(ownership.is_the_vessels, stream=feed.stream, survey=survey)
            feed.is_own = is_own if name in self.receivers else None

    def reconfigure(self, survey: Survey) -> None:
        """Other settings from the next fix on. Each body goes on from where it is."""
        old, old_receivers = self._survey, self.receivers
        self._use(survey)
        if (survey.judge, self.receivers) != (old.judge, old_receivers):
            self.court, self._false_starts = Court(survey, self.receivers), 0
        self.court.reconfigure(survey)
        self._tows = {body.name: self._tows.get(body.name) or Tow(survey, body) for body in survey.towed}
        beacons, self.beacons = self.beacons, {}
        for body in survey.towed:
            self._tows[body.name].reconfigure(survey, body)
            if body.usbl:
                feed, beacon = self._feeds[body.usbl], beacons.get(body.name)
                is_kept = beacon and beacon.reconfigure(survey, body, feed)
                self.beacons[body.name] = beacon if beacon and is_kept else Beacon(survey, body, feed)
        if self.projection and has_other_grid(old, survey):
            self._change_grid(self.projection)

    def _change_grid(self, old: Projection) -> None:
        self.projection = new = self._projection_at(*self.antenna)

        def moved(point: tuple[float, float]) -> tuple[float, float]:
            east, north = new.to_grid(*old.to_geographic(*point))
            return float(east), float(north)

        for tow in self._tows.values():
            tow.change_grid(moved)
        for beacon in self.beacons.values():
            beacon.fixes.clear()

    def _new_tows(self) -> dict[str, Tow]:
        return {body.name: Tow(self._survey, body) for body in self._survey.towed}

    def restart_layback(self, name: str) -> None:
        """Of this body, and of all that are towed behind it."""
        for body in self._survey.towed:
            if body.name == name:
                self._tows[name] = Tow(self._survey, body)
            elif body.behind == name:
                self.restart_layback(body.name)

    def _as_fix(self, stream: str, sample: Sample) -> tuple[Series, Columns] | None:
        """None unless the sample is of the receiver's best message, and has a position."""
        self._now = sample.heard
        series, sources = next(self._feeds[stream].serving(roles.POSITION, sample.heard, self._max_gap), (None, {}))
        if series is None or series.samples[-1] is not sample or math.isnan(sample.values[sources["GpsLat"]]):
            return None
        return series, self._as_row(stream, sample, is_on_grid=sources["GpsLat"] != "GpsLat")

    def judge(self, stream: str, sample: Sample) -> bool:
        """In place of `fix`, where no positions are wanted. Returns whether the sample was judged."""
        if found := self._as_fix(stream, sample):
            self.court.admits(stream, sample, found[1], self)
        return found is not None

    def fix(self, stream: str, sample: Sample) -> bool:
        """Any sample of a position stream. Returns whether it gave new positions."""
        if (found := self._as_fix(stream, sample)) is None:
            return False
        series, fixes = found
        lasts = max(1.5 * series.interval, 0.5) + (2 if not series.interval else 0)
        self._latest[stream] = sample, sample.heard + lasts
        if not self.court.admits(stream, sample, fixes, self):
            self._good.pop(stream, None)
            return False
        self._good[stream] = sample.heard + lasts
        better = self.receivers[: self.receivers.index(stream)]
        if any(name in self._good and sample.heard < self._good[name] for name in better):
            return False
        # A receiver that is slow enough loses no fix that comes a little early.
        is_slow = stream == self.receiver and series.interval * SECOND >= _SHORTEST_STEP
        shortest = _SHORTEST_STEP // 10 if is_slow else _SHORTEST_STEP
        if self._recent and -SECOND < sample.at - self._recent[-1]["at"] < shortest:  # a repeat, or too soon
            return False
        if self._recent and sample.at < self._recent[-1]["at"]:
            self._recent.clear()
            self.receiver = None

        projection = self._projection_for(stream, fixes)
        fixes["Receiver"] = len(better)
        if stream != self.receiver:
            self._antennas.clear()
            self._reference_points.clear()
        self._antennas.append((sample.at, float(fixes["GpsLat"]), float(fixes["GpsLon"])))
        located = objects.locate(self._survey, fixes, self, projection)
        self.positions = {name: as_python(row) | {"GpsTime": sample.values["GpsTime"]} for name, row in located.items()}
        vessel = self.positions["vessel"]
        del vessel["TimeQuality"]
        is_levelled = "MotionRoll" in vessel and not vessel["QMask"] & _NOT_LEVELLED
        if is_levelled and self._has_heading_sensor:  # the top of a mast swings by knots
            self._reference_points.append((sample.at, vessel["GpsLat"], vessel["GpsLon"]))
        else:
            self._reference_points.clear()
        self.course_and_speed = _made_good(self._reference_points or self._antennas)
        vessel |= {
            "GpsCourseT": self.course_and_speed[0],
            "GpsSpeed": self.course_and_speed[1] * METRE_PER_SECOND_IN_KMH,
        }
        self._recent.append(vessel | {"at": sample.at})
        self._ahead_of_axis = sample.values["GpsTime"] - sample.at
        self.receiver, self._expires = stream, sample.heard + series.lasts(self._max_gap)
        return True

    @property
    def antenna(self) -> tuple[float, float]:
        """Latitude and longitude of the latest believed fix. Unlike the reference point, it needs no heading."""
        return self._antennas[-1][1:]

    @property
    def believed_until(self) -> float:
        """When the next fix is overdue. It is minus infinity if the receiver's latest fix was doubted."""
        return self._good.get(self.receiver or "", -math.inf)

    @property
    def has_true_heading(self) -> bool:
        """If not, the course stands in for it."""
        if self._has_heading_sensor or self.receiver is None:
            return self._has_heading_sensor
        return any(self.value(name, roles.HEADING, self._recent[-1]["at"], self._now) for name in self.receivers)

    def expire(self, now: float) -> bool:
        """Returns whether the positions have just expired."""
        if has_expired := self.receiver is not None and now > self._expires:
            self.receiver, self.course_and_speed = None, (math.nan, math.nan)
        return has_expired

    def _as_row(self, stream: str, sample: Sample, *, is_on_grid: bool) -> Columns:
        values = sample.values
        fixes = {name: as_scalar(first_channel(values[name])) for name in _OF_A_FIX if name in values}
        if is_on_grid:
            grid = self.projection or projection_for(
                self._survey, Table({name: [fixes[name]] for name in ("GpsE", "GpsN")})
            )
            fixes["GpsLat"], fixes["GpsLon"] = grid.to_geographic(fixes["GpsE"], fixes["GpsN"])
        fixes["GpsTime"], fixes["QMask"] = sample.at, as_flags(values.get("QMask", 0))
        by_arrival = sample.received - round(self._feeds[stream].stream.latency * SECOND)
        fixes["HasOwnTime"], fixes["TimeQuality"] = values["GpsTime"] != by_arrival, sample.clock
        return fixes

    def _projection_for(self, stream: str, fixes: Columns) -> Projection:
        if (false_starts := self.court.false_starts(stream)) > self._false_starts:  # a false fix chose the datum shift
            self.projection, self._false_starts = None, false_starts
            self._tows = self._new_tows()
            for beacon in self.beacons.values():
                beacon.fixes.clear()
        if self.projection is None:
            self.projection = self._projection_at(fixes["GpsLat"], fixes["GpsLon"])
        return self.projection

    def _projection_at(self, latitude: float, longitude: float) -> Projection:
        if self._survey.project.has_grid:
            projection = projection_for(self._survey, Table({"GpsLat": [latitude], "GpsLon": [longitude]}))
        else:  # with no grid named, the UTM zone that the vessel is in serves for the display
            projection = Projection(utm_zone(latitude, longitude))
        for warning in projection.warnings:
            log.warning("%s", warning)
        return projection

    def value(self, stream: str, role: Role, at: int, now: float) -> dict[str, float]:
        """A role's columns from one stream; empty if it has nothing fresh."""
        is_motion = role.name in _OF_MOTION
        for series, sources in self._feeds[stream].serving(role, now, self._max_gap):
            values = {}
            for name, source in sources.items():
                values[name] = series.value(source, at, self._max_gap, is_motion=is_motion)
            if role is roles.ATTITUDE:
                roll = lever_arms.euler_roll(values["MotionRoll"], values["MotionPitch"], series.layout.constants)
                values["MotionRoll"] = float(roll)
                if "MotionHeave" not in values:
                    values |= self.value(stream, roles.HEAVE, at, now)
            if not math.isnan(values[role.columns[0]]):
                return values
        return {}

    def read(self, streams: list[str], role: Role, at: Values) -> list[Columns]:
        found = [self.value(stream, role, at, self._now) for stream in streams]
        for values in found:
            for name, value in values.items():
                values[name] = np.float64(value)
        return found

    def course(self, fixes: Rows) -> Values:
        return np.float64(_made_good(self._antennas)[0])

    def velocity(self, fixes: Rows) -> Values:
        course, speed = _made_good(self._antennas, 2 * _COURSE_OVER)
        return np.complex128(0j if math.isnan(course) else cmath.rect(speed, math.radians(course)))

    def memory(self, body: Towed) -> TowMemory:
        return self._tows[body.name].memory

    def typed_in(self, body: Towed, role: Role, at: Values) -> Values | None:
        typed = self.typed.get((body.name, role.columns[0]))
        return None if typed is None else np.float64(typed)

    def tow(self, body: Towed, rigging: Columns, vessel: Columns) -> Columns:
        return self._tows[body.name].follow(rigging, float(vessel["Head"]))

    def vessel_at(self, at: int) -> dict[str, Array] | None:
        """The reference point at a recent time, projected a little if that is after the last fix."""
        later = next(
            (index for index in range(len(self._recent) - 1, 0, -1) if self._recent[index - 1]["at"] <= at), None
        )
        if later is None or at - self._recent[-1]["at"] > 2 * SECOND:
            return None
        first, second = self._recent[later - 1], self._recent[later]
        share = (at - first["at"]) / (second["at"] - first["at"])
        names = [name for name in ("GpsLat", "GpsLon", "GpsHeading", "MotionRoll", "MotionPitch") if name in second]
        return {
            name: np.array([first[name] + share * ((second[name] - first[name] + 180) % 360 - 180)]) for name in names
        }

    def hear_of_bodies(self, stream: str, sample: Sample) -> None:
        """Any sample of any stream."""
        for body in (each for each in self._survey.towed if each.usbl == stream):
            if ownership.gives_a_place(sample.values):
                self._tows[body.name].hear_usbl(sample.at)
            self._axis_known, beacon = (sample.heard, sample.received), self.beacons[body.name]
            if not beacon.is_about_it(sample) or self.projection is None:  # the vessel's first fix chooses the shift
                continue
            vessel_at = partial(self._vessel_for_a_fix, needs_true_heading=body.is_free)
            gst = partial(self.value, stream, roles.FIX_ERROR, sample.at, sample.heard)
            fix = beacon.add(sample, self._ahead_of_axis, vessel_at, self.projection, gst)
            if fix and not body.is_free:
                self._tows[body.name].aid(fix["GpsTime"], (fix["GpsE"], fix["GpsN"]), sample.values)

    def _vessel_for_a_fix(self, at: Array, *, needs_true_heading: bool) -> dict[str, Array]:
        instant, vessel = int(at.view(np.int64)[0]), {name: np.array([np.nan]) for name in beacon_fixes.OF_THE_VESSEL}
        if self.receiver and (found := self.vessel_at(instant)):
            vessel |= found | {"ErrMajor": np.array([self._recent[-1]["ErrMajor"]])}
            is_course = not (self._has_heading_sensor or self.value(self.receiver, roles.HEADING, instant, self._now))
            if is_course and needs_true_heading:
                vessel["GpsHeading"] = np.array([np.nan])
        return vessel

    def free_track(self, body: Towed, vessel: Columns) -> Columns:
        assert self.projection
        return first_row(self.beacons[body.name].track(np.array([vessel["GpsTime"]], TIME), self.projection))

    def free_positions(self, now: float, utc: int) -> dict[str, dict[str, Any]]:
        """While the vessel has no position: those of the bodies without a cable, whose fixes may go on."""
        if self.projection is None or self._axis_known is None:
            return {}
        self._now, at = now, self._axis_known[1] + round((now - self._axis_known[0]) * SECOND)
        vessel = {"GpsTime": at, "GpsLat": np.float64(math.nan), "QMask": as_flags(self.court.flags(now))}
        free = (body for body in self._survey.towed if body.is_free)
        tracks = {body.name: objects.locate_free(self._survey, body, vessel, self, self.projection) for body in free}
        return {name: as_python(track) | {"GpsTime": utc} for name, track in tracks.items()}

    def believe(self, stream: str) -> None:
        """The watch's word that a receiver, or the fixes of a body, are right now."""
        bodies = [body.name for body in self._survey.towed if body.usbl == stream]
        for name in bodies:
            self.beacons[name].judge.believe()
        if stream in self.receivers or not bodies:
            self.court.believe(stream)

    def usbl_excess(self, body: str) -> float:
        """Metres by which the body's recent USBL fixes lie beyond its cable; NaN without any."""
        return self._tows[body].excess

    def usbl_outage(self, body: str) -> float:
        """Seconds since the body's last good USBL fix; NaN while the USBL is silent."""
        return self._tows[body].outage

    def apart(self, stream: str, now: float) -> float:
        """Metres between the reference point by another receiver and by the one in use; NaN if either is stale."""
        vessel = self._survey.vessel
        if (
            vessel is None
            or self.receiver in (None, stream)
            or stream not in self._latest
            or now > self._latest[stream][1] + 1
        ):
            return math.nan
        sample = self._latest[stream][0]
        if (ours := self.vessel_at(sample.at)) is None or "GpsLat" not in sample.values:
            return math.nan
        antenna: Offset = self._survey.stream(stream).offset or vessel.antenna
        angles = (ours[name].item(0) if name in ours else 0.0 for name in ("GpsHeading", "MotionPitch", "MotionRoll"))
        north, east, _ = lever_arms.rotate(antenna, *(0.0 if math.isnan(each) else each for each in angles))
        azimuth, _, distance = WGS84.inv(
            ours["GpsLon"][0], ours["GpsLat"][0], sample.values["GpsLon"], sample.values["GpsLat"]
        )
        turn = math.radians(azimuth)
        return math.hypot(distance * math.cos(turn) - north, distance * math.sin(turn) - east)
