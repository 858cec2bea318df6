"""All that goes to recorders and autopilots, and when: sentences, fixes, and the strings of lines and marks."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import msgspec

from towline_daemon.live import autopilot
from towline_daemon.live.fix_book import FixBook
from towline_daemon.live.fixer import Due, Fixer, Run
from towline_daemon.live.lines import Lines
from towline_daemon.live.navigator import Navigator
from towline_daemon.live.position_outputs import outputs_of
from towline_daemon.live.present import Present
from towline_daemon.live.sentences import Leg
from towline_daemon.live.store import Store
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import SECOND, iso
from towline_processing.survey import Survey
from towline_processing.watch_log import fixes
from towline_processing.watch_log.fixes import Fix


class Recorders:
    """`due` is the time by our steady clock at which `make_due_fixes` has to be called next.

    `may_record` says whether an object's position may be written down. `line_changed` is called with the time
    at which a line starts or stops, so that its settings are in force before anything is sent.
    """

    def __init__(
        self,
        survey: Survey,
        navigator: Navigator,
        lines: Lines,
        store: Store,
        publish: Callable[[str, dict[str, Any]], None],
        may_record: Callable[[str], bool],
        line_changed: Callable[[int, float], None],
    ) -> None:
        self._survey, self._navigator, self._lines, self._store = survey, navigator, lines, store
        self._publish, self._may_record, self._line_changed = publish, may_record, line_changed
        self.present = Present(navigator)
        self.outputs = outputs_of(survey)
        self.book = FixBook(fixes.folder_of(survey))
        self._line = lines.running and dict(lines.running)
        self._fixer: Fixer | None = None
        self._not_before: int | None = 0
        self._expected: int | None = None
        self.due = math.inf
        self._choose_fixer()

    def reconfigure(self, survey: Survey) -> None:
        earlier = {output.port for output in self.outputs}
        self._survey, self.outputs = survey, outputs_of(survey, self.outputs)
        for port in earlier - {output.port for output in self.outputs}:
            port.close()
        self._choose_fixer()

    @property
    def _object(self) -> str:
        return self._survey.fixes.object or self._survey.live.steer

    def _planned(self, name: str | None) -> PlannedLine | None:
        line = self._lines.planned.get(name or "")
        return line if line and len(set(line.points)) > 1 else None

    def _choose_fixer(self) -> None:
        """The same one goes on for as long as the line and its settings stay the same."""
        settings, line, old = msgspec.structs.replace(self._survey.fixes, object=self._object), self._line, self._fixer
        if line is None or not (settings.distance or settings.interval):
            self._fixer = None
        elif settings.distance and line["bearing"] is None and self._planned(line["name"]):
            self._fixer = None  # it is not yet known from which end the distances count
        else:
            planned, is_reversed = self._planned(line["name"]), bool(line["reversed"])
            run = Run(line["id"], line["name"], planned, is_reversed, self._lines.is_automatic)
            if old and (old.settings, old.run.id, old.run.planned) == (settings, run.id, planned):
                old.run = run
            else:
                self._fixer = Fixer(settings, run, self.present.tracks[self._object], self.book.last)
        self._expect()

    def close(self) -> None:
        for output in self.outputs:
            output.port.close()
        self.book.close()

    def move(self, now: float, steady: float) -> None:
        """The navigator has new positions, which held at the time `steady`."""
        self.present.move(steady)
        if self._fixer:
            self._make(self._fixer.move(self.present.metres_per_unit, self._not_before), now)

    def lose_position(self) -> None:
        self.present.lose_position()
        self._expect()

    def follow_line(self, now: float, utc: int, *, is_by_hand: bool) -> None:
        """Call this whenever a line may have started or stopped."""
        old, running = self._line, self._lines.running
        has_changed = (old and old["id"]) != (running and running["id"])
        has_new_bearing = (old and old["bearing"]) != (running and running["bearing"])
        utc = self.present.utc(now) or utc
        if old and has_changed:
            self._announce("at_line_end", utc, now)
        self._line = running and dict(running)
        if has_changed or is_by_hand:
            self._line_changed(utc, now)
        if has_changed or is_by_hand or has_new_bearing:
            self._choose_fixer()
        if running and has_changed:
            self._announce("at_line_start", utc, now)
            # An automatic line may start only with the position after its first fix, which is then made at once.
            self._not_before = None if self._starts_with_a_fix and not is_by_hand else utc
            if self._fixer and now <= self._navigator.believed_until:
                self._make(self._fixer.move(self.present.metres_per_unit, self._not_before), now)
        self._expect()

    @property
    def _starts_with_a_fix(self) -> bool:
        return bool(self._survey.fixes.distance) and self._object == self._survey.live.steer

    def _expect(self) -> None:
        self._expected = self._fixer.next_time if self._fixer else self._start_of_line()
        self.due = math.inf if self._expected is None else self.present.steady(self._expected)
        if self.due > self._navigator.believed_until:
            self.due = math.inf

    def _start_of_line(self) -> int | None:
        """An automatic line with fixes starts as its first is due, and does not wait for the next position."""
        if not self._starts_with_a_fix or len(places := self.present.tracks[self._object].places) < 2:
            return None
        seconds = self._lines.seconds_to_automatic_start()
        return None if seconds is None else places[-1].utc + round(seconds * SECOND)

    def make_due_fixes(self, now: float) -> None:
        while self._expected is not None and self.due <= now <= self._navigator.believed_until:
            if self._fixer:
                self._make([self._fixer.take(self._expected)], now)
            else:
                self._lines.start(self._expected, self._lines.state()["name"], "automatic")
                self.follow_line(now, self._expected, is_by_hand=False)
            self._expect()
        if self.due <= now:  # the next position is overdue, and decides what was passed
            self.due = math.inf

    def _make(self, due_fixes: Iterable[Due], now: float) -> None:
        for due in due_fixes:
            assert self._fixer
            run, place, name = self._fixer.run, due.place, self._object
            along = None if due.along is None else round(due.along, 3)
            self._announce("at_fix", place.utc, now, fix=due.number, along=along)
            late = round(max(now - self.present.steady(place.utc), 0.0), 3)
            where = (round(place.latitude, 9), round(place.longitude, 9), round(place.east, 3), round(place.north, 3))
            facts = due.number, iso(place.utc), run.name, run.id, name, self._fixer.spacing, due.step, along, late
            self.book.add(Fix(*facts, *where) if self._may_record(name) else Fix(*facts))
            self._publish("fix/", msgspec.structs.asdict(self.book.last))  # type: ignore[arg-type]
            if missed := due.missed:
                numbers = f"{missed[0]} to {missed[-1]}" if len(missed) > 1 else str(missed[0])
                text = f"{numbers}: there was no believed position at the time"
                self._store.note(
                    place.utc, "fixes missed", run.name, text, value=len(missed), details={"line": run.name}
                )

    def mark(self, utc: int, now: float, comment: str) -> None:
        self._announce("at_mark", self.present.utc(now) or utc, now, comment=comment)

    def _announce(self, key: str, utc: int, now: float, **more: Any) -> None:
        for output in self.outputs:
            if output.has(key):
                output.announce(key, self.present.at(output.settings.object, utc, now), self._fields() | more)

    def _fields(self) -> dict[str, Any]:
        guidance, last = self._lines.state(), self.book.last
        is_guided = self._line is None or guidance["name"] == self._line["name"]
        of_line = {key: guidance[key] for key in ("along", "off") if is_guided}
        return {"fix": last and last.number, "line": self._line and self._line["name"], **of_line}

    def send_positions(self, now: float, utc: int, places: dict[str, dict[str, Any]]) -> None:
        """`places` are as they go on the bus."""
        for output in self.outputs:
            if output.is_due(now):
                situation = self.present.of_position(output.settings.object, places, self.present.utc(now) or utc)
                if {"XTE", "APB"} & set(output.settings.sentences):
                    situation.leg = self._leg()
                output.send(now, situation, self._fields() if output.has("text") else {})

    def _leg(self) -> Leg | None:
        line, live = self._lines.state(), self._survey.live
        if (planned := self._planned(line["name"])) is None or line["off"] is None:
            return None
        steered = self._navigator.positions[live.steer]
        place = steered["GpsE"], steered["GpsN"]
        return autopilot.leg_of(line, planned, place, self.present.convergence(), live.corridor)

    def problems(self) -> dict[str, str | None]:
        """By the address of each output."""
        return {output.settings.to: output.port.problem for output in self.outputs}

    def state(self) -> dict[str, Any]:
        """The fields of `state/`."""
        settings, last = self._survey.fixes, self.book.last
        ports = {output.settings.to: output.port for output in self.outputs}
        return {
            "fixes": {
                "distance": settings.distance,
                "interval": settings.interval,
                "last": last and msgspec.structs.asdict(last),
            },
            "outputs": [
                {"to": to, "problem": port.problem, "unsent_bytes": port.dropped} for to, port in ports.items()
            ],
        }
