"""One towed body from fix to fix: the dragging model of processing, a step at a time, and corrected by USBL."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Table
from towline_formats.times import SECOND
from towline_processing.navigation import layback
from towline_processing.navigation.currents import Current
from towline_processing.navigation.layback import Point
from towline_processing.navigation.objects import START_BASELINE
from towline_processing.navigation.solution import RESTART_AFTER_GAPS

_USBL_LASTS = 15 * SECOND
_USBL_MARGIN = 0.05, 3.0  # share of the cable, and metres


class _Step(NamedTuple):
    at: int
    tow_point: Point
    body: Point
    cable: float
    tow_depth: float
    scale: float


def _moved(point: Point, by: complex) -> Point:
    return point[0] + by.real, point[1] + by.imag


class Tow:
    def __init__(self, max_gap: float, cable_factor: float, current: Current | None) -> None:
        self._cable_factor, self._current = cable_factor, current
        self._restart_after = RESTART_AFTER_GAPS * max_gap * SECOND
        self._steps: deque[_Step] = deque(maxlen=600)
        self._opening: list[tuple[Point, float, complex]] = []
        self._origin: Point | None = None
        self._is_started = self._is_settled = False
        self._misses: deque[tuple[int, float, float]] = deque(maxlen=3)
        self._excesses: deque[tuple[int, float]] = deque(maxlen=3)

    def follow(self, rigging: Table, heading: float) -> Table:
        at, east, north, cable, drop, depth, scale = (
            rigging[name].item(0) for name in ("GpsTime", "TpGpsE", "TpGpsN", "CableLen", "Drop", "Depth", "Scale")
        )
        straight = cable * self._cable_factor
        flags = Flag.CABLE_TOO_SHORT if straight < abs(drop) else Flag(0)
        body = math.nan, math.nan
        if math.isfinite(east + cable + drop):
            if not self._steps or not 0 < at - self._steps[-1].at <= self._restart_after:
                self._steps.clear()
                self._opening, self._origin, self._is_started, self._is_settled = [], (east, north), False, False
            reach = math.sqrt(max(max(straight, 0) ** 2 - drop**2, 0)) * scale
            body = self._dragged((east, north), reach, heading, self._drift(at, scale))
            self._steps.append(_Step(at, (east, north), body, max(cable, straight), depth - drop, scale))
            assert self._origin
            self._is_settled |= math.dist((east, north), self._origin) >= layback.SETTLING_LENGTHS * reach
            flags |= Flag(0) if self._is_settled else Flag.LAYBACK_SETTLING
        if misses := [miss for miss in self._misses if abs(at - miss[0]) < _USBL_LASTS]:
            body = body[0] + median(miss[1] for miss in misses), body[1] + median(miss[2] for miss in misses)
            flags = flags & ~Flag.LAYBACK_SETTLING | Flag.USBL_AIDED
        return Table({"GpsE": [body[0]], "GpsN": [body[1]], "QMask": np.array([flags], np.uint32)})

    def _drift(self, at: int, scale: float) -> complex:
        """How far the current has carried the body since the last step, as east + 1j north."""
        if not (self._current and self._steps):
            return 0j
        last = self._steps[-1]
        place = complex(*(last.body if math.isfinite(last.body[0]) else last.tow_point))
        return complex(self._current.at(np.array([place]))[0]) * (at - last.at) / SECOND * scale

    def _dragged(self, tow_point: Point, reach: float, heading: float, drift: complex) -> Point:
        if self._is_started:
            return layback.step(_moved(self._steps[-1].body, drift), tow_point, reach)
        self._opening = [*self._opening[:999], (tow_point, reach, drift)]
        first, first_reach, _ = self._opening[0]
        through_water = _moved(tow_point, -sum(each[2] for each in self._opening))
        if math.dist(first, through_water) < START_BASELINE:  # until it has moved, astern is by the heading
            turn = math.radians(heading)
            return tow_point[0] - reach * math.sin(turn), tow_point[1] - reach * math.cos(turn)
        self._is_started, body = True, layback.astern(first, through_water, first_reach)
        for point, length, carried in self._opening:
            body = layback.step(_moved(body, carried), point, length)
        return body

    def aid(self, at: int, east: float, north: float, depth: float) -> None:
        """A USBL fix. The model is moved by the median miss of the last three that the cable could reach."""
        if len(self._steps) < 2 or not math.isfinite(east + north) or abs(at - self._steps[-1].at) > _USBL_LASTS:
            return
        later = next((index for index in range(len(self._steps) - 1, 0, -1) if self._steps[index - 1].at <= at), 1)
        first, second = self._steps[later - 1], self._steps[later]
        share = (at - first.at) / (second.at - first.at)
        tow_point, body = (
            [start + share * (end - start) for start, end in zip(*ends, strict=True)]
            for ends in ((first.tow_point, second.tow_point), (first.body, second.body))
        )
        slant = math.hypot(math.dist((east, north), tow_point) / second.scale, np.nan_to_num(depth - second.tow_depth))
        excess = slant - second.cable
        is_beyond = excess > second.cable * _USBL_MARGIN[0] + _USBL_MARGIN[1]
        self._excesses.append((at, excess if is_beyond else 0.0))
        if not is_beyond and math.isfinite(body[0]):
            self._misses.append((at, east - body[0], north - body[1]))

    @property
    def excess(self) -> float:
        recent = [each for at, each in self._excesses if self._steps and abs(self._steps[-1].at - at) < _USBL_LASTS]
        return median(recent) if recent else math.nan
