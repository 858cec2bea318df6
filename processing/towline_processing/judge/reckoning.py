"""A receiver's track against dead reckoning from heading and speed log. Their difference passes for current."""

import cmath
import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from towline_formats.columns import Flag
from towline_formats.times import SECOND
from towline_processing.judge.departures import CHECK, Departure, Departures
from towline_processing.judge.evidence import UNKNOWN, Finding, Fix
from towline_processing.judge.ledger import Ledger

WINDOW = 30 * SECOND
_KEPT_SECONDS = 180
_LONGEST_STEP = 15.0  # seconds over which heading and speed can be taken as steady
_LOG_IS_DEAD = 0.25  # m/s
_SAME_SPEED = 0.5  # m/s
_SHARE_UNKNOWN = 0.2  # of a reckoned distance


class _Mark(NamedTuple):
    """Sums since the reckoning began: the way over the ground, the part of it that the water does not explain, and
    the metres through the water."""

    fix: Fix
    ground: complex
    drift: complex
    logged: float


class Reckoning:
    """Without a speed log only the drift athwartships is known. It doubts nothing then, but can settle a dispute."""

    def __init__(self, most_current: float, departures: Departures, ledger: Ledger) -> None:
        self._most_current, self._departures, self._ledger = most_current, departures, ledger
        self._marks: deque[_Mark] = deque(maxlen=_KEPT_SECONDS)
        self._ground = self._drift = self._usual_current = 0j
        self._logged = 0.0
        self._pulled: Departure | None = None

    def restart(self) -> None:
        self._marks.clear()
        self._pulled = None

    def follow(self, fix: Fix, moved: complex, seconds: float) -> None:
        has_log = not cmath.isnan(fix.water)
        has_changed = self._marks and has_log == cmath.isnan(self._marks[-1].fix.water)
        if math.isnan(fix.heading) or seconds > _LONGEST_STEP or has_changed:
            self.restart()
            return
        ahead = cmath.rect(1, math.radians(fix.heading))
        drift = moved - fix.water * seconds if has_log else 1j * ahead * (moved / ahead).imag
        self._ground, self._drift = self._ground + moved, self._drift + drift
        self._logged += abs(fix.water) * seconds if has_log else 0.0
        if self._pulled:
            self._add_drift(self._pulled, drift - self._usual_current * seconds)
        if not self._marks or fix.arrival - self._marks[-1].fix.arrival > 0.9 * SECOND:
            self._marks.append(_Mark(fix, self._ground, self._drift, self._logged))
            if has_log:
                self._judge()

    def current(self, until: int) -> complex:
        """The mean drift in m/s during the window before that time."""
        if (window := self._window(until)) is None:
            return UNKNOWN
        return (window[1].drift - window[0].drift) / _seconds(*window)

    def _window(self, until: int) -> tuple[_Mark, _Mark] | None:
        earlier = (each for each in reversed(self._marks) if each.fix.arrival <= until)
        last = next(earlier, None)
        first = last and next((each for each in earlier if last.fix.own - each.fix.own >= WINDOW), None)
        return (first, last) if first and last else None

    def _judge(self) -> None:
        if (window := self._window(self._marks[-1].fix.arrival)) is None:
            return
        first, last = window
        current = (last.drift - first.drift) / _seconds(first, last)
        if abs(current) <= self._most_current:
            self._pulled = None
        elif not (self._pulled or self._is_excused(first, last)):
            self._depart(last, abs(current), abs(last.fix.water))

    def _is_excused(self, first: _Mark, last: _Mark) -> bool:
        """If the speeds agree, the gyro alone can be at fault; if the log reads nothing, the log alone."""
        marks = [each for each in self._marks if each.fix.arrival >= first.fix.arrival]
        sailed = sum(abs(end.ground - start.ground) for start, end in pairwise(marks))
        is_same_speed = abs(sailed - (last.logged - first.logged)) < _SAME_SPEED * _seconds(first, last)
        return is_same_speed or abs(last.fix.water) < _LOG_IS_DEAD

    def _depart(self, last: _Mark, current: float, speed: float) -> None:
        onset = max(self._marks, key=lambda each: abs(last.drift - each.drift) - current / 2 * _seconds(each, last))
        before = self.current(onset.fix.arrival)
        self._usual_current = 0j if cmath.isnan(before) else before
        cause = f"the position moves at over {self._most_current:g} m/s against the heading and the speed log"
        finding = Finding(Flag.OFF_RECKONING, cause)
        self._ledger.add(CHECK, onset.fix.arrival, last.fix.arrival, finding)
        self._pulled = self._departures.add(Departure(onset.fix, speed, onset.fix.arrival, finding))
        self._add_drift(self._pulled, last.drift - onset.drift - self._usual_current * _seconds(onset, last))

    @staticmethod
    def _add_drift(departure: Departure, by: complex) -> None:
        departure.move(by, 0.0, 0.0)
        departure.size = max(departure.size, abs(departure.offset))
        departure.noise = max(departure.noise, _SHARE_UNKNOWN * departure.size)


def _seconds(first: _Mark, last: _Mark) -> float:
    return (last.fix.own - first.fix.own) / SECOND
