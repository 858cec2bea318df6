"""Where an object is between its positions and just after the last, and when that is by our own clock."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from towline_formats.times import SECOND
from towline_processing.geodesy import WGS84

_KEPT = 3 * SECOND
_MOST_ADDED = 20
_VELOCITY_OVER = SECOND * 9 // 10  # short, since a ship surges with each wave
_ACCELERATES_FOR = 2.0  # seconds
_GAP_INTERVALS, _LEAST_GAP = 2.5, 0.5  # the second is in seconds
_LEAST_JUMP = 3.0  # metres
_SLOWEST = 0.2  # m/s; below this a course is noise
_LAG_REMEMBERED = 30.0  # seconds


class Place(NamedTuple):
    utc: int
    east: float
    north: float
    latitude: float
    longitude: float


_Timed = TypeVar("_Timed", bound=tuple[Any, ...])
_TIME_OF = itemgetter(0)


def latest_by(track: Sequence[_Timed], instant: int) -> _Timed:
    """Of points in order that begin with their time: the last that is not after the instant, or else the oldest."""
    return track[max(bisect_right(track, instant, key=_TIME_OF) - 1, 0)]


def course_and_speed(start: tuple[int, float, float], end: tuple[int, float, float]) -> tuple[float, float]:
    """True course and metres per second, between two times with their latitude and longitude."""
    course, _, distance = WGS84.inv(start[2], start[1], end[2], end[1])
    speed = distance / ((end[0] - start[0]) / SECOND)
    return course % 360 if speed > _SLOWEST else math.nan, speed


def _velocity(start: Place, end: Place) -> list[float]:
    """Of each coordinate, per second."""
    seconds = (end.utc - start.utc) / SECOND
    return [
        (end.east - start.east) / seconds,
        (end.north - start.north) / seconds,
        (end.latitude - start.latitude) / seconds,
        ((end.longitude - start.longitude + 180) % 360 - 180) / seconds,
    ]


class RecentTrack:
    """The last seconds of one object's believed positions. It begins anew after a gap, a doubted fix or a jump."""

    def __init__(self) -> None:
        self._places: deque[Place] = deque(maxlen=1000)
        self._added: list[tuple[Mapping[str, Any], float]] = []

    @property
    def places(self) -> deque[Place]:
        if self._added:
            self._take_added()
        return self._places

    def add(self, columns: Mapping[str, Any], metres_per_unit: float) -> None:
        """Without outputs nobody asks for the track, so positions are taken several at a time, which is quicker."""
        self._added.append((columns, metres_per_unit))
        if len(self._added) >= _MOST_ADDED:
            self._take_added()

    def _take_added(self) -> None:
        added, self._added = self._added, []
        for columns, metres_per_unit in added:
            self._take(columns, metres_per_unit)

    def _take(self, columns: Mapping[str, Any], metres_per_unit: float) -> None:
        places = self._places
        new = Place(columns["GpsTime"], columns["GpsE"], columns["GpsN"], columns["GpsLat"], columns["GpsLon"])
        if math.isnan(new.east) or (places and not self._follows_on(new, metres_per_unit)):
            places.clear()
        if not math.isnan(new.east):
            places.append(new)
        while len(places) > 2 and new.utc - places[1].utc >= _KEPT:
            places.popleft()

    def _follows_on(self, new: Place, metres_per_unit: float) -> bool:
        """A body jumps when its cable is typed in, and the vessel when an offset changes. That is no speed."""
        last, step = self.places[-1], (new.utc - self.places[-1].utc) / SECOND
        if step <= 0 or len(self.places) < 2:
            return 0 < step < 60
        if step > max(_GAP_INTERVALS * self.seconds / (len(self.places) - 1), _LEAST_GAP):
            return False
        expected = self.at(new.utc)
        miss = math.hypot(new.east - expected.east, new.north - expected.north)
        way = math.hypot(last.east - expected.east, last.north - expected.north)
        return miss <= _LEAST_JUMP / metres_per_unit + way / 2

    @property
    def seconds(self) -> float:
        return (self.places[-1].utc - self.places[0].utc) / SECOND if self.places else 0.0

    def at(self, utc: int) -> Place:
        """Between the last two places, or carried on from the last."""
        last = self.places[-1]
        if len(self.places) < 2:
            return last._replace(utc=utc)
        seconds = (utc - last.utc) / SECOND
        velocity = self._velocity_ahead(seconds) if seconds > 0 else _velocity(self.places[-2], last)
        east, north, latitude, longitude = (now + seconds * rate for now, rate in zip(last[1:], velocity, strict=True))
        return Place(utc, east, north, latitude, (longitude + 180) % 360 - 180)

    def _velocity_ahead(self, seconds: float) -> list[float]:
        """The mean over so long. It heeds half the latest acceleration: on real logs, all of it adds too much noise."""
        last = self.places[-1]
        middle = self.second_before(last)
        first, velocity = self.second_before(middle), _velocity(middle, last)
        if middle.utc - first.utc < _VELOCITY_OVER:
            return velocity
        lead = min(seconds, _ACCELERATES_FOR) + (last.utc - middle.utc) / SECOND
        gain = 0.5 * lead / ((last.utc - first.utc) / SECOND)
        return [now + gain * (now - then) for now, then in zip(velocity, _velocity(first, middle), strict=True)]

    def second_before(self, place: Place) -> Place:
        """The latest place that is about a second older or more, or else the oldest."""
        return latest_by(self.places, place.utc - _VELOCITY_OVER)

    def made_good(self) -> tuple[float, float]:
        """True course, and metres per second."""
        if len(self.places) < 2:
            return math.nan, math.nan
        first, last = self.places[0], self.places[-1]
        return course_and_speed((first.utc, first.latitude, first.longitude), (last.utc, last.latitude, last.longitude))


class LoggerClock:
    """Turns a logger's stamps into our own steady time, by the message that came quickest of late."""

    def __init__(self) -> None:
        self._lags: deque[tuple[float, float]] = deque()  # when each was heard; the smallest lag is the first
        self._latest = 0

    def hear(self, stamp: int, now: float) -> None:
        lags, lag = self._lags, now - stamp / SECOND
        if stamp < self._latest - 2 * SECOND:  # its clock has stepped back
            lags.clear()
        self._latest = stamp
        while lags and lags[-1][1] >= lag:
            lags.pop()
        lags.append((now, lag))
        while lags[0][0] < now - _LAG_REMEMBERED:
            lags.popleft()

    def steady(self, stamp: int) -> float:
        return stamp / SECOND + self._lags[0][1]
