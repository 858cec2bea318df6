"""Each object's believed position, heading and speed at any moment near the present."""

import math
from collections import defaultdict
from typing import Any

from towline_daemon.live.motion import RecentTrack
from towline_daemon.live.navigator import Navigator
from towline_daemon.live.sentences import Situation
from towline_formats.times import SECOND
from towline_processing.geodesy.projection import local_at_fix


class Present:
    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self.tracks: defaultdict[str, RecentTrack] = defaultdict(RecentTrack)
        self._latest = 0, 0.0  # a position's UTC, and the same instant by our steady clock

    @property
    def metres_per_unit(self) -> float:
        projection = self._navigator.projection
        return projection.metres_per_unit if projection else 1.0

    def move(self, steady: float) -> None:
        """The navigator has new positions, which held at this time."""
        positions = self._navigator.positions
        self._latest = positions["vessel"]["GpsTime"], steady
        for name, columns in positions.items():
            self.tracks[name].add(columns, self.metres_per_unit)

    def lose_position(self) -> None:
        for track in self.tracks.values():
            track.places.clear()

    def steady(self, utc: int) -> float:
        return self._latest[1] + (utc - self._latest[0]) / SECOND

    def utc(self, now: float) -> int | None:
        """By the positions, and closer than their arrival tells it. None before the first."""
        return self._latest[0] + round((now - self._latest[1]) * SECOND) if self._latest[0] else None

    def convergence(self) -> float:
        """Degrees from a grid bearing to a true one, at the vessel."""
        vessel, projection = self._navigator.positions["vessel"], self._navigator.projection
        if not math.isnan(vessel["GpsHeading"] + vessel["Head"]) or projection is None:
            return float(vessel["GpsHeading"] - vessel["Head"])
        return local_at_fix(projection, *self._navigator.antenna)[0]

    def of_position(self, name: str, places: dict[str, dict[str, Any]], sent: int) -> Situation:
        """`places` are as they go on the bus."""
        situation = Situation(places[name]["GpsTime"], sent, places[name], places["vessel"])
        if situation.has_position and self._navigator.receiver:
            situation.heading = self._heading(places[name])
            is_vessel = name == "vessel"
            situation.course, situation.speed = (
                self._navigator.course_and_speed if is_vessel else self.tracks[name].made_good()
            )
        return situation

    def at(self, name: str, utc: int, now: float) -> Situation:
        """It has no position unless the latest is believed, and the next is not overdue."""
        track = self.tracks[name]
        if not track.places or min(now, self.steady(utc)) > self._navigator.believed_until:
            return Situation(utc, utc, {}, {})
        situation, place = self.of_position(name, self._navigator.positions, utc), track.at(utc)
        where = {"GpsLat": place.latitude, "GpsLon": place.longitude, "GpsE": place.east, "GpsN": place.north}
        situation.utc, situation.columns = utc, situation.columns | where
        return situation

    def _heading(self, columns: dict[str, Any]) -> float:
        """A course that stands in for the heading is not passed on as one. A towed body heads along its cable."""
        if "GpsHeading" in columns:
            return float(columns["GpsHeading"]) if self._navigator.has_true_heading else math.nan
        return float(columns.get("Head", math.nan) + self.convergence()) % 360
