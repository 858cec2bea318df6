"""Numbered fixes along the running line.

A fix is due at each whole step of distance or time. Its moment is worked out ahead from the latest positions,
so it does not wait for the receiver's next position.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from towline_daemon.live.motion import Place, RecentTrack
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import SECOND, parse_iso
from towline_processing.navigation import guidance
from towline_processing.survey.sections.fixes import Fixes
from towline_processing.watch_log.fixes import Fix

_CHORD = 5.0  # metres; shorter ones would add the receiver's noise to the distance sailed
_LOOKS_CLOSELY = 2.0  # seconds ahead, within which the acceleration counts too
_JUST_PASSED = 0.1  # metres


class Run(NamedTuple):
    """A line that is being run. If it `is_bounded`, it ends by itself at the end of its plan."""

    id: int
    name: str
    planned: PlannedLine | None
    is_reversed: bool
    is_bounded: bool


class Due(NamedTuple):
    """A fix that has to be made. `missed` are the numbers before it whose places were passed unseen."""

    number: int
    step: int
    place: Place
    along: float | None
    missed: range


class Fixer:
    """The fixes of one run. `last` is the latest fix that was made before, on this line or any other."""

    def __init__(self, settings: Fixes, run: Run, track: RecentTrack, last: Fix | None) -> None:
        self.settings, self.run, self._track, self._last = settings, run, track, last
        self.spacing = f"{settings.distance:g} m" if settings.distance else f"{settings.interval:g} s"
        self._interval = round((settings.interval or 0) * SECOND)
        self._is_by_plan = settings.numbering == "plan" and run.planned is not None
        self._unit, self._length = 1.0, math.inf
        self._next: int | None = None
        self._number_of_step_0 = 0
        self._unreported: int | None = None  # the first step that was missed
        self._along, self._along_at, self._speed = math.nan, 0, math.nan
        self._sailed = 0.0
        self._chord_start: Place | None = None
        if last and last.run == run.id:
            self._go_on_from(last)

    def _go_on_from(self, last: Fix) -> None:
        self._sailed = last.along or 0.0
        if last.GpsE is not None and last.GpsN is not None:
            self._chord_start = Place(parse_iso(last.utc), last.GpsE, last.GpsN, math.nan, math.nan)
        if (last.spacing, last.object) == (self.spacing, self.settings.object) and self._has_our_origin(last):
            self._next = last.step + 1
            self._number_of_step_0 = self._first_number() - self._next

    def _has_our_origin(self, fix: Fix) -> bool:
        """It may not, if `numbering` has changed on a line that is sailed against its plan."""
        if not self.settings.distance or (self._is_by_plan and self.run.is_reversed):
            return bool(self._interval) or fix.step <= 0
        return math.isclose(fix.step * self.settings.distance, fix.along or 0.0, abs_tol=0.01)

    def move(self, metres_per_unit: float, not_before: int | None) -> Iterator[Due]:
        """The track has a new place. Gives the fixes that were passed since the one before.

        There is none before the time `not_before`, or with None before the line's first point.
        """
        places, self._unit = self._track.places, metres_per_unit
        if not places:
            return
        latest = places[-1]
        since = self._track.at(max(places[-2].utc if len(places) > 1 else latest.utc, not_before or 0))
        self._chord_start = self._chord_start or since
        passed = self._along if since.utc == self._along_at else self._along_of(since)
        self._along, self._along_at = self._along_of(latest), latest.utc
        self._speed = self._speed_along()
        earliest = passed if not_before is not None else max(passed, 0.0)
        self._skip_to(-(-since.utc // self._interval) if self._interval else self._step_from(earliest - _JUST_PASSED))
        while (utc := self._passing_time(since.utc, passed)) is not None:
            yield self.take(utc)
        self._extend_chord(latest)

    def _along_of(self, place: Place) -> float:
        """Metres along the plan's line; without one, the metres sailed since the start."""
        planned, is_reversed = self.run.planned, self.run.is_reversed
        if planned and (fit := guidance.against(planned, place.east, place.north, is_reversed=is_reversed)):
            self._length = fit.length * self._unit
            return fit.along * self._unit
        assert self._chord_start
        start = self._chord_start
        metres = math.hypot(place.east - start.east, place.north - start.north) * self._unit
        return self._sailed + (metres if place.utc >= start.utc else -metres)

    def _extend_chord(self, place: Place) -> None:
        if self.run.planned is None and self._along - self._sailed >= _CHORD:
            self._sailed, self._chord_start = self._along, place

    def _speed_along(self) -> float:
        last = self._track.places[-1]
        first = self._track.second_before(last)
        if not (seconds := (last.utc - first.utc) / SECOND):
            return 0.0
        if self.run.planned:
            return (self._along - self._along_of(first)) / seconds
        return math.hypot(last.east - first.east, last.north - first.north) * self._unit / seconds

    @property
    def _origin(self) -> float:
        """The place of step 0. Numbers by the plan count from its first point, whichever way it is sailed."""
        return self._length if self._is_by_plan and self.run.is_reversed else 0.0

    def _step_from(self, along: float) -> int:
        assert self.settings.distance
        along = max(along, -_JUST_PASSED) if self._is_by_plan else along
        return math.ceil((along - self._origin) / self.settings.distance + 1e-9)

    def _skip_to(self, step: int) -> None:
        if self._next is None:
            self._next, self._number_of_step_0 = step, self._first_number() - step
        elif step > self._next:
            self._unreported = self._next if self._unreported is None else self._unreported
            self._next = step

    def _first_number(self) -> int:
        first, last = self.settings.first, self._last
        goes_on = last and (self.settings.numbering == "continuous" or last.run == self.run.id)
        return max(last.number + 1, first) if last and goes_on else first

    def _number(self, step: int) -> int:
        return self.settings.first + abs(step) if self._is_by_plan else self._number_of_step_0 + step

    def _next_along(self) -> float | None:
        """None if the line has no more fixes."""
        assert self.settings.distance
        assert self._next is not None
        along = self._origin + self._next * self.settings.distance
        return None if (self._is_by_plan or self.run.is_bounded) and along > self._length + 1e-3 else along

    def _passing_time(self, since: int, along_then: float) -> int | None:
        """Of the next fix, if the latest place is beyond it."""
        assert self._next is not None
        latest = self._track.places[-1].utc
        if self._interval:
            return self._next * self._interval if self._next * self._interval <= latest else None
        if (along := self._next_along()) is None or along > self._along:
            return None
        share = (along - along_then) / (self._along - along_then) if along > along_then else 0.0
        return since + round(share * (latest - since))

    @property
    def next_time(self) -> int | None:
        """The UTC at which the next fix is expected."""
        if self._next is None or len(self._track.places) < 2:
            return None
        if self._interval:
            return self._next * self._interval
        if (along := self._next_along()) is None or not self._speed > 0.01:
            return None
        latest, seconds = self._track.places[-1].utc, (along - self._along) / self._speed
        if 0 < seconds < _LOOKS_CLOSELY:
            miss = along - self._along_of(self._track.at(latest + round(seconds * SECOND)))
            seconds += max(-seconds / 2, min(miss / self._speed, seconds / 2))
        return latest + round(seconds * SECOND)

    def take(self, utc: int) -> Due:
        """The next fix, which is at this time."""
        assert self._next is not None
        step, place = self._next, self._track.at(utc)
        along = self._along_of(place) if self._interval else self._next_along()
        first, number = self._number(step if self._unreported is None else self._unreported), self._number(step)
        self._next, self._unreported = step + 1, None
        return Due(number, step, place, along, range(first, number, 1 if number > first else -1))
