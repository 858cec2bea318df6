"""One towed body from fix to fix: the dragging model of processing, a step at a time, and corrected by USBL."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.times import SECOND
from towline_processing.interpolation import gap_limit
from towline_processing.navigation import layback, usbl
from towline_processing.navigation.layback import Point
from towline_processing.navigation.logged_sensors import RESTART_AFTER_GAPS, current_of
from towline_processing.navigation.objects import START_BASELINE
from towline_processing.navigation.tow_error import TowMemory
from towline_processing.one_or_many import Columns, as_flags
from towline_processing.survey import Stream, Survey, Towed
from towline_processing.survey.deviations import deviation_of

_USBL_LASTS = 15 * SECOND
_CABLE_TOO_SHORT, _SETTLING = int(Flag.CABLE_TOO_SHORT), int(Flag.LAYBACK_SETTLING)
_USBL_AIDED, _NO_USBL = int(Flag.USBL_AIDED), int(Flag.NO_USBL)
_MEDIAN_ERROR = (1.0, 0.71, 0.67)  # of one, two and three fixes, against that of one


class _Step(NamedTuple):
    at: int
    tow_point: Point
    body: Point
    cable: float
    drop: float
    scale: float


def _shift_point(point: Point, by: complex) -> Point:
    return point[0] + by.real, point[1] + by.imag


class Tow:
    def __init__(self, survey: Survey, body: Towed) -> None:
        self.reconfigure(survey, body)
        self._usbl_deviation = math.nan
        self._usbl_heard: tuple[int, int] | None = None
        self._usbl_times: deque[int] = deque(maxlen=9)
        self.memory = TowMemory()
        self._steps: deque[_Step] = deque(maxlen=600)
        self._opening: list[tuple[Point, float, complex]] = []
        self._origin: Point | None = None
        self._is_started = self._is_settled = False
        self._misses: deque[tuple[int, float, float]] = deque(maxlen=3)
        self._excesses: deque[tuple[int, float]] = deque(maxlen=3)

    def reconfigure(self, survey: Survey, body: Towed) -> None:
        self._cable_factor, self._current = body.cable_factor, current_of(survey, body)
        self._max_gap = self._usbl_gap = survey.project.max_gap
        self._restart_after = RESTART_AFTER_GAPS * self._max_gap * SECOND
        self._has_usbl = bool(body.usbl)
        self._usbl = survey.stream(body.usbl) if body.usbl else Stream("")
        self._usbl_percent = deviation_of(survey, body.usbl, "usbl_percent") if body.usbl else None

    def change_grid(self, moved: Callable[[Point], Point]) -> None:
        self._origin = self._origin and moved(self._origin)
        self._opening = [(moved(point), reach, drift) for point, reach, drift in self._opening]
        if self._steps:
            last = self._steps[-1]
            self._steps.clear()
            self._steps.append(last._replace(tow_point=moved(last.tow_point), body=moved(last.body)))
        self._misses.clear()

    def follow(self, rigging: Columns, heading: float) -> Columns:
        at, east, north = rigging["GpsTime"], float(rigging["TpGpsE"]), float(rigging["TpGpsN"])
        cable, drop, scale = float(rigging["CableLen"]), float(rigging["Drop"]), float(rigging["Scale"])
        straight = cable * self._cable_factor
        flags = _CABLE_TOO_SHORT if straight < abs(drop) else 0
        body, slack, restarts = (math.nan, math.nan), math.nan, False
        if math.isfinite(east + cable + drop):
            if restarts := not self._steps or not 0 < at - self._steps[-1].at <= self._restart_after:
                self._steps.clear()
                self._opening, self._origin, self._is_started, self._is_settled = [], (east, north), False, False
            reach = float(layback.reach_of(straight, drop)) * scale
            body = self._drag_body((east, north), reach, heading, self._drift(at, scale))
            self._steps.append(_Step(at, (east, north), body, cable, drop, scale))
            assert self._origin
            self._is_settled |= math.dist((east, north), self._origin) >= layback.SETTLING_LENGTHS * reach
            flags |= 0 if self._is_settled else _SETTLING
            slack = (reach - math.dist((east, north), body)) / scale
        # Until it has moved, the body is placed by the heading alone, and may be as far out as at a start.
        track: Columns = {"Slack": np.float64(slack), "Restarts": restarts or not self._is_started}
        lasts = max(_USBL_LASTS, self._usbl_gap * SECOND)
        if misses := [miss for miss in self._misses if abs(at - miss[0]) < lasts]:
            body = body[0] + median(miss[1] for miss in misses), body[1] + median(miss[2] for miss in misses)
            flags = flags & ~_SETTLING | _USBL_AIDED
            track["UsblSince"] = np.float64(abs(at - misses[len(misses) // 2][0]) / SECOND)
            track["IsAdapted"] = False
            track["UsblDeviation"] = self._usbl_deviation * _MEDIAN_ERROR[len(misses) - 1]
        if self._has_usbl and not (misses and abs(at - misses[-1][0]) <= self._usbl_gap * SECOND):
            flags |= _NO_USBL
        return track | {"GpsE": np.float64(body[0]), "GpsN": np.float64(body[1]), "QMask": as_flags(flags)}

    def _drift(self, at: int, scale: float) -> complex:
        """How far the current has carried the body since the last step, as east + 1j north."""
        if not (self._current and self._steps):
            return 0j
        last = self._steps[-1]
        place = complex(*(last.body if math.isfinite(last.body[0]) else last.tow_point))
        return complex(self._current.at(np.array([place]))[0]) * (at - last.at) / SECOND * scale

    def _drag_body(self, tow_point: Point, reach: float, heading: float, drift: complex) -> Point:
        if self._is_started:
            return layback.step(_shift_point(self._steps[-1].body, drift), tow_point, reach)
        self._opening = [*self._opening[:999], (tow_point, reach, drift)]
        first, first_reach, _ = self._opening[0]
        through_water = _shift_point(tow_point, -sum(each[2] for each in self._opening))
        if math.dist(first, through_water) < START_BASELINE:  # until it has moved, astern is by the heading
            turn = math.radians(heading)
            return tow_point[0] - reach * math.sin(turn), tow_point[1] - reach * math.cos(turn)
        self._is_started, body = True, layback.astern(first, through_water, first_reach)
        for point, length, carried in self._opening:
            body = layback.step(_shift_point(body, carried), point, length)
        return body

    def hear_usbl(self, at: int) -> None:
        """Any message of the body's USBL, whichever beacon it is about."""
        self._usbl_heard = self._usbl_heard[0] if self._usbl_heard else at, at

    def aid(self, at: int, place: Point, values: Mapping[str, Any]) -> None:
        """A USBL message. The model is moved by the median miss of the last three fixes that the cable could reach."""
        if len(self._steps) < 2 or not math.isfinite(sum(place)) or abs(at - self._steps[-1].at) > _USBL_LASTS:
            return
        later = next((index for index in range(len(self._steps) - 1, 0, -1) if self._steps[index - 1].at <= at), 1)
        first, second = self._steps[later - 1], self._steps[later]
        share = (at - first.at) / (second.at - first.at)
        tow_point, body = (
            [start + share * (end - start) for start, end in zip(*ends, strict=True)]
            for ends in ((first.tow_point, second.tow_point), (first.body, second.body))
        )
        distance = math.dist(place, tow_point) / second.scale
        is_beyond = distance > usbl.farthest(second.cable, second.drop)
        self._excesses.append((at, math.hypot(distance, second.drop) - second.cable if is_beyond else 0.0))
        if not is_beyond and math.isfinite(body[0]):
            self._misses.append((at, place[0] - body[0], place[1] - body[1]))
            self._usbl_times.append(at)
            self._usbl_gap = gap_limit(np.array(self._usbl_times), self._max_gap)
            self._usbl_deviation = float(usbl.deviation(values, second.cable, self._usbl, self._usbl_percent))

    @property
    def outage(self) -> float:
        if self._usbl_heard is None or not self._steps:
            return math.nan
        (first, latest), now = self._usbl_heard, self._steps[-1].at
        if now - latest > _USBL_LASTS:  # a silent stream has an alarm of its own
            return math.nan
        return (now - (self._misses[-1][0] if self._misses else first)) / SECOND

    @property
    def excess(self) -> float:
        recent = [each for at, each in self._excesses if self._steps and abs(self._steps[-1].at - at) < _USBL_LASTS]
        return median(recent) if recent else math.nan
