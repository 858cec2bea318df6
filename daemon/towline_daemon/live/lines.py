"""Which line is being run, how well, and when it started and stopped."""

import math
import os
import re
import tempfile
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from towline_daemon.diagnostics import log
from towline_daemon.live.helm import NO_ADVICE, Helm
from towline_daemon.live.motion import latest_by
from towline_daemon.live.navigator import has_other_grid
from towline_daemon.live.store import Store
from towline_daemon.live.wake import Wake
from towline_formats import line_log
from towline_formats.errors import InputError, suggestion
from towline_formats.line_log import SurveyLine
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import HOUR, SECOND, iso, parse_iso
from towline_processing import watch_log
from towline_processing.navigation import guidance
from towline_processing.survey import Survey
from towline_processing.survey.plan import read_plan
from towline_processing.watch_log import runs
from towline_processing.watch_log.corrected_lines import as_logged

_ALIGNED = math.cos(math.radians(40))
_SPEED_OVER = 3 * SECOND
_CHOOSE_EVERY = SECOND // 2
_SLOWEST = 0.2  # grid units a second; below this a course is noise
_LOYALTY = 4  # corridors by which another line must be nearer than the chosen one
_OUR_ROW = re.compile(r"\d{4}/\d\d/\d\d\t[^\t]+\t\d\d?:\d\d.*|\s*|#.*")


class _Choice(NamedTuple):
    line: PlannedLine
    is_reversed: bool


class Lines:
    def __init__(self, survey: Survey, store: Store) -> None:
        self._survey, self._store, self._corridor = survey, store, survey.live.corridor
        self.plan = read_plan(survey)
        self.helm = Helm(survey.live)
        self._by_name = {line.name: line for line in self.plan}
        self._track: deque[tuple[int, float, float]] = deque(maxlen=600)
        self._tracked_since = 0
        self._velocity, self._unit = (0.0, 0.0), 1.0
        self._chosen: _Choice | None = None
        self._chosen_at = 0
        self._fit: guidance.Fit | None = None
        self._is_lost = False
        self.selected: str | None = None
        self.problem: str | None = None
        self.is_automatic = survey.live.auto_lines
        self.wake = Wake()
        self.follow_record()
        self._has_been_on = self.running is not None

    @property
    def planned(self) -> dict[str, PlannedLine]:
        return self._by_name

    def follow_record(self) -> None:
        """At the start, and after a line was corrected."""
        past = [dict(row) for row in self._store.latest("lines").values() if not row["struck"]]
        self.done = {row["name"] for row in past if runs.status(row) in runs.DONE}
        self.running = next((row for row in past if not row["end"]), None)
        self._unlogged = [row for row in past if row["end"] and not row["logged"]]
        self._chosen_at = 0

    def so_far(self, utc: int) -> dict[str, Any] | None:
        """The running line's row, measured up to now."""
        line = self.running
        return line and line | self.wake.measure(line, utc, self._by_name.get(line["name"]))

    def move(self, utc: int, east: float, north: float, unit: float) -> None:
        """A new position of the object that is steered. `unit` is the grid's, in metres."""
        if self._track and utc <= self._track[-1][0]:
            self._track.clear()
        lost_at = self._track[-1][0] if self._track and utc - self._track[-1][0] > _SPEED_OVER else None
        if not self._track or (self._is_lost and lost_at):
            self._tracked_since = utc
        self._track.append((utc, east, north))
        self.wake.add(utc, east, north, unit)
        self._is_lost = False
        then, *earlier = latest_by(self._track, utc - _SPEED_OVER)
        seconds = max(utc - then, 1) / SECOND
        self._velocity, self._unit = ((east - earlier[0]) / seconds, (north - earlier[1]) / seconds), unit
        if self.running and self.running["bearing"] is None and self._knows_course:
            self._store.update("lines", self.running, **self._direction_of(self.running["name"]))
            self._chosen_at = 0
        before, chosen = self._fit, self._chosen
        if not 0 <= utc - self._chosen_at < _CHOOSE_EVERY:
            self._chosen, self._chosen_at = self._choose(east, north), utc
        self._fit = self._chosen and guidance.against(
            self._chosen.line, east, north, is_reversed=self._chosen.is_reversed
        )
        if self.is_automatic and self._fit and self._chosen:
            self._start_or_stop(utc, before if chosen == self._chosen else None, self._fit, self._chosen, lost_at)

    @property
    def _has_position(self) -> bool:
        return bool(self._track) and not self._is_lost

    @property
    def _knows_course(self) -> bool:
        """Not in the first seconds after a gap, in which the ship may have turned."""
        return self._has_position and self._track[-1][0] - self._tracked_since >= _SPEED_OVER

    def seconds_to_automatic_start(self) -> float | None:
        """From the latest position, if the next line is going to start by itself."""
        fit = self._fit
        if not self.is_automatic or self.running or self._is_lost or fit is None or fit.along >= 0:
            return None
        if abs(fit.off) * self._unit > self._corridor or self._alignment(fit) <= _ALIGNED:
            return None
        return -fit.along / self._speed_along(fit)

    def reconfigure(self, survey: Survey, plan: list[PlannedLine]) -> None:
        """The watch's choice of automatic lines stands, unless `auto_lines` itself has changed."""
        if survey.live.auto_lines != self._survey.live.auto_lines:
            self.is_automatic = survey.live.auto_lines
        is_other_grid = has_other_grid(self._survey, survey)
        is_other_track = is_other_grid or survey.live.steer != self._survey.live.steer
        if is_other_grid:
            self.wake = Wake()
        if is_other_track:
            self._track.clear()
        if is_other_track or plan != self.plan:
            self.plan, self._by_name = plan, {line.name: line for line in plan}
            self._chosen, self._fit, self._chosen_at = None, None, 0
            self.selected = self.selected if self.selected in self._by_name else None
        self._survey, self._corridor = survey, survey.live.corridor
        self.helm.settings = survey.live

    def lose_position(self) -> None:
        self._is_lost = True

    def _start_or_stop(
        self, utc: int, before: guidance.Fit | None, fit: guidance.Fit, chosen: _Choice, lost_at: int | None
    ) -> None:
        """`lost_at` is the time of the position `before`, if there has been a gap since."""

        def passed(along: float) -> int:
            if lost_at is None or before is None or not before.along < along <= fit.along:
                return utc
            return lost_at + round((utc - lost_at) * (along - before.along) / (fit.along - before.along))

        off = abs(fit.off) * self._unit
        if self.running:
            is_past, is_astray = fit.along > fit.length, off > 3 * self._corridor
            self._has_been_on |= not (is_past or is_astray)  # one started by hand, from afar, must first be reached
            if self._has_been_on and (is_past or (is_astray and before and abs(fit.off) > abs(before.off))):
                self.stop(passed(fit.length), "complete" if is_past else "aborted", "automatic")
        elif before and before.along < 0 <= fit.along and off <= self._corridor and self._alignment(fit) > _ALIGNED:
            self.start(passed(0.0), chosen.line.name, "automatic")

    def _speed_along(self, fit: guidance.Fit) -> float:
        turn = math.radians(fit.bearing)
        return self._velocity[0] * math.sin(turn) + self._velocity[1] * math.cos(turn)

    def _alignment(self, fit: guidance.Fit) -> float:
        speed = math.hypot(*self._velocity)
        return self._speed_along(fit) / speed if speed > _SLOWEST else 0.0

    def _choose(self, east: float, north: float) -> _Choice | None:
        """The running line; else the selected one, or the undone one that is best reached from here."""
        if self.running:
            line = self._by_name.get(self.running["name"])
            has_direction = self.running["bearing"] is not None
            return _Choice(line, bool(self.running["reversed"])) if line and has_direction else None
        costs = []
        candidates = [self._by_name[self.selected]] if self.selected else self.plan
        for line in candidates:
            for is_reversed in (False, True):
                if fit := guidance.against(line, east, north, is_reversed=is_reversed):
                    choice = _Choice(line, is_reversed)
                    costs.append((self._cost(choice, fit), choice))
        return min(costs, key=lambda each: each[0])[1] if costs else None

    def _cost(self, choice: _Choice, fit: guidance.Fit) -> tuple[bool, bool, float]:
        """A line that we are lined up on comes first. Else the nearest start does, from either end."""
        corridor, is_done = self._corridor / self._unit, choice.line.name in self.done
        is_under_way = math.hypot(*self._velocity) > _SLOWEST
        is_aligned = self._alignment(fit) > _ALIGNED if is_under_way else fit.along <= fit.length / 2
        if is_aligned and abs(fit.off) <= corridor and fit.along <= fit.length:
            return is_done, False, abs(fit.off) + max(-fit.along, 0) / 20
        distance = abs(fit.off) + abs(fit.along)
        if choice == self._chosen:  # a wide turn passes nearer to other lines, and must not be led to each
            distance -= _LOYALTY * corridor
        return is_done, True, distance

    def _as_sailed(self, line: PlannedLine) -> _Choice | None:
        """A line that is started by hand runs the way that we go, unless we are beyond that end of it."""
        fit = guidance.against(line, *self._track[-1][1:])
        if fit is None:
            return None
        if 0 <= fit.along <= fit.length and (alignment := self._alignment(fit)):
            return _Choice(line, alignment < 0)
        return _Choice(line, fit.along > fit.length / 2)

    def _direction_of(self, name: str) -> dict[str, Any]:
        """The `bearing` and `reversed` of a run, from the latest position."""
        choice = self._as_sailed(self._by_name[name]) if name in self._by_name else None
        fit = choice and guidance.against(choice.line, *self._track[-1][1:], is_reversed=choice.is_reversed)
        course = math.degrees(math.atan2(*self._velocity)) % 360
        return {"bearing": fit.bearing if fit else course, "reversed": int(bool(choice and choice.is_reversed))}

    def select(self, name: str | None) -> None:
        if name is not None and name not in self._by_name:
            raise InputError(f"the plan has no line {name!r}; {suggestion(name, self._by_name)}")
        self.selected, self._chosen_at = name, 0

    def start(self, utc: int, name: str | None = None, author: str | None = None) -> dict[str, Any]:
        if self.running:
            raise InputError(f"line {self.running['name']} is running; stop it first")
        name = runs.checked_name(name or self.selected or (self._chosen.line.name if self._chosen else ""))
        row = {"name": name, "start": iso(utc), "end": None, "logged": 0, "author": author}
        if self._knows_course or (author == "automatic" and self._has_position):
            row |= self._direction_of(name)
        else:
            row |= {"bearing": None, "reversed": 0}  # until `move` knows the course
        row["first_share"] = self.wake.measure(row, utc, self._by_name.get(name)).get("first_share")
        self.running = self._store.insert("lines", row)
        self.selected, self._chosen_at, self._has_been_on = None, 0, False
        log.info("line %s started", name)
        return self.running

    def stop(self, utc: int, status: str = "complete", author: str | None = None) -> dict[str, Any]:
        if not self.running:
            raise InputError("no line is running")
        line, self.running, self._chosen_at = self.running, None, 0
        end = max(utc, parse_iso(line["start"]))
        measures = self.wake.measure(line, end, self._by_name.get(line["name"]))
        if line["bearing"] is None and self._has_position and self._track[-1][0] > self._tracked_since:
            line |= self._direction_of(line["name"])
        self._store.update("lines", line, end=iso(end), status=status, stopped_by=author, **measures)
        if status in runs.DONE:
            self.done.add(line["name"])
        self._unlogged.append(line)
        log.info("line %s stopped", line["name"])
        self.write_log()
        return line

    def write_log(self) -> None:
        """Add finished lines to the line log. One that fails stays in the database, and is tried again."""
        while self._unlogged:
            row = self._unlogged[0]
            try:
                _append(self._survey, as_logged(row))
            except (OSError, InputError) as error:
                self.problem = f"line {row['name']} cannot be written to the line log: {error}"
                return
            self._store.update("lines", self._unlogged.pop(0), logged=1)
        self.problem = None

    def state(self) -> dict[str, Any]:
        fit, unit = None if self._is_lost else self._fit, self._unit
        speed = self._speed_along(fit) if fit else 0.0

        def seconds_to(distance: float) -> float | None:
            return round(distance / speed, 1) if distance > 0 and speed > 0.1 else None

        return {
            "name": self.running["name"] if self.running else self._chosen.line.name if self._chosen else self.selected,
            "running": self.running is not None,
            "started": self.running and self.running["start"],
            "selected": self.selected,
            "automatic": self.is_automatic,
            "object": self._survey.live.steer,
            "bearing": fit and round(fit.bearing, 1),
            "length": fit and round(fit.length * unit, 2),
            "along": fit and round(fit.along * unit, 2),
            "off": fit and round(fit.off * unit, 2),
            "to_start": fit and seconds_to(-fit.along),
            "to_end": fit and seconds_to(fit.length - fit.along),
            **self._advice(fit),
        }

    def _advice(self, fit: guidance.Fit | None) -> dict[str, Any]:
        if fit is None or self._chosen is None:
            return NO_ADVICE
        return self.helm.advice(*self._chosen, fit, self.running is not None)


def _append(survey: Survey, line: SurveyLine) -> None:
    """To the operator's own log if that is in our layout, or is yet to be made; else to a file beside it."""
    path, zone = survey.resolve(watch_log.LIVE_LINES), 0
    if survey.project.lines and (own := survey.resolve(survey.project.lines)).suffix.lower() not in (".xlsx", ".csv"):
        try:
            is_ours = not own.exists() or all(map(_OUR_ROW.fullmatch, own.read_text("utf-8-sig").splitlines()))
        except UnicodeDecodeError:
            is_ours = False
        if is_ours:
            path, zone = own, round(survey.project.lines_utc_offset * HOUR)
    with tempfile.TemporaryDirectory() as folder:
        line_log.write(Path(folder, "row.txt"), [replace(line, start=line.start + zone, end=line.end + zone)])
        row = Path(folder, "row.txt").read_bytes()
    with path.open("ab+") as file:
        is_open_line = file.tell() > 0 and os.pread(file.fileno(), 1, file.tell() - 1) not in b"\r\n"
        file.write(b"\r\n" + row if is_open_line else row)
