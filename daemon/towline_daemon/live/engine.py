"""The live processors together. It has no socket and no clock, so tests can run an hour in seconds."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from towline_daemon.bus.bodies import MAX_STREAMS
from towline_daemon.diagnostics import log
from towline_daemon.live import orders
from towline_daemon.live.batches import Batches
from towline_daemon.live.cleaning import Cleaner
from towline_daemon.live.court import BELIEF_MARK
from towline_daemon.live.derived_values import DerivedValues
from towline_daemon.live.feed import Feed, Sample
from towline_daemon.live.judge_memory import JudgeMemory
from towline_daemon.live.lines import Lines
from towline_daemon.live.logbook.keeper import Logbook
from towline_daemon.live.motion import LoggerClock
from towline_daemon.live.navigator import Navigator, has_other_grid
from towline_daemon.live.position_outputs import PositionOutput
from towline_daemon.live.qc.alarms import AlarmBook
from towline_daemon.live.qc.measures import Measures
from towline_daemon.live.qc.rules.values import WatchedColumns
from towline_daemon.live.qc.state import State
from towline_daemon.live.recorders import Recorders
from towline_daemon.live.settings import Reloaded, Settings
from towline_daemon.live.store import Store
from towline_daemon.live.switches import Switches
from towline_daemon.live.zones import Zones
from towline_formats.columns import Flag, describe
from towline_formats.errors import InputError
from towline_formats.messages import Reject
from towline_formats.times import SECOND, iso, parse_iso
from towline_processing.navigation import heave_sign
from towline_processing.survey import Stream, Survey
from towline_processing.survey.sections.base import as_list

Publish = Callable[[str, dict[str, Any]], None]

_REPEAT_EVERY = 1.0
_FIRST_FIX_WITHIN = 5.0  # seconds
_SAME_TIME = 5 * SECOND


@lru_cache(maxsize=1024)
def _times_among(*columns: str) -> tuple[str, ...]:
    return tuple(name for name in columns if describe(name).kind == "time")


def _with_times_as_text(values: dict[str, Any]) -> dict[str, Any]:
    """Times as text. NaN becomes null when it is encoded."""
    result = values.copy()
    for name in _times_among(*values):
        if type(value := values[name]) is int:
            result[name] = iso(value)
    return result


class Engine:
    """`now` is any steady clock in seconds. `loggers` are the addresses that should be heard from."""

    def __init__(self, survey: Survey, publish: Publish, loggers: Iterable[str], now: float) -> None:
        self._survey, self._publish = survey, publish
        attitude = as_list(survey.vessel.attitude) if survey.vessel else []
        self._heave_unset = {name for name in attitude if not survey.stream(name).states_heave}
        self._feeds: dict[str, Feed] = {}
        self._measures: dict[str, Measures] = {}
        for stream in survey.streams:
            self._add_stream(stream, now)
        self.switches, self.zones = Switches(survey), Zones(survey)
        self._derived = DerivedValues(survey, publish)
        self.store = Store(survey.resolve(survey.live.database))
        self.navigator = Navigator(survey, self._feeds)
        self._judge_memory = JudgeMemory(survey.resolve(survey.live.database))
        self.navigator.court.earlier_judge = self._judge_memory.recall(self.navigator.court)
        self.lines = Lines(survey, self.store)
        self.alarms = AlarmBook(survey, self.store, now)
        self.settings, self._began = Settings(survey, self.store), now
        self.recorders = Recorders(
            survey, self.navigator, self.lines, self.store, publish, self._may_record, self._follow_settings
        )
        self._clocks: defaultdict[str, LoggerClock] = defaultdict(LoggerClock)
        heard: dict[str, tuple[float, dict[str, Any] | None]] = dict.fromkeys(loggers, (now, None))
        self._state = State(
            survey,
            self._feeds,
            self._measures,
            self.navigator,
            self.lines,
            heard,
            self._problems,
            self.switches,
            self.zones,
            now=now,
        )
        self._state.derived, self._state.outputs = self._derived.values, self.recorders.problems
        self.logbook = Logbook(self._state, self.store)
        self._numbers: dict[tuple[str, str], tuple[str, int]] = {}
        self._time_known: tuple[float, int] | None = None
        self._fix_known: tuple[float, int] | None = None
        self._repeated = -math.inf
        self.batches = Batches(self._receive_raw, now)
        self._reconfigure(now)

    @property
    def outputs(self) -> list[PositionOutput]:
        return self.recorders.outputs

    def close(self) -> None:
        self.recorders.close()
        self._judge_memory.close(self.navigator.court)
        self.store.close()

    def check_reload(self, file: Survey) -> None:
        """Raises `InputError` if it cannot be taken now."""
        old = self._survey
        if file.resolve(file.live.database).resolve() != old.resolve(old.live.database).resolve():
            raise InputError(f"{file.path}: live.database: restart `towline live` to change this")
        if self.lines.running and has_other_grid(old, file):
            raise InputError(f"{file.path}: project: the grid cannot change while a line runs; stop it first")

    def reload(self, reloaded: Reloaded, loggers: Iterable[str], now: float) -> None:
        """Takes the survey file anew. All that it has learnt stays: laybacks, doubts, lines, fixes and alarms."""
        self._record_first_settings(now)
        self.settings.use(reloaded.file)
        self.lines.reconfigure(self.settings.in_force, reloaded.plan)
        self.zones.reconfigure(reloaded.borders)
        self._state.loggers = {address: self._state.loggers.get(address, (now, None)) for address in loggers}
        self._reconfigure(now)
        self.settings.record(self.utc(now), "the survey file was reloaded")
        self._publish("state/", self.state(now))

    def _follow_settings(self, utc: int, now: float) -> None:
        """An override for a line holds while that runs, and on the way to it once it is selected."""
        if not self.settings.file.overrides:
            return
        line = self.lines.running["name"] if self.lines.running else self.lines.selected
        if cause := self.settings.follow(utc, line):
            self._reconfigure(now)
            if self.settings.is_recorded:
                self.settings.record(utc, cause)

    def _record_first_settings(self, now: float) -> None:
        """This waits a moment for a fix, which tells the time."""
        if not self.settings.is_recorded:
            self._follow_settings(self.utc(now), now)
            self.settings.record(self.utc(now), "found at the start of towline live")

    def _reconfigure(self, now: float) -> None:
        self.batches.release()
        old, survey = self._survey, self.settings.in_force
        self._survey = self._state.survey = survey
        self._watched, self._own_logger = WatchedColumns(survey), survey.bus and survey.bus_address
        for name in set(old.stream_names) - set(survey.stream_names):
            del self._feeds[name], self._measures[name]
        for stream in survey.streams:
            if stream.name not in self._feeds or not self._feeds[stream.name].decodes_as(stream, survey.messages):
                self._add_stream(stream, now)
            feed, steps = self._feeds[stream.name], [step for step in survey.cleaning if step.stream == stream.name]
            feed.stream, feed.clean = stream, Cleaner(steps) if steps else None
            feed.heeds_status = "status" not in survey.judge.off
        self.lines.reconfigure(survey, self.lines.plan)
        for part in (self.switches, self._derived, self.navigator, self.alarms, self.recorders):
            part.reconfigure(survey)
        self.batches.urgent = self.switches.navigation_streams

    def _may_record(self, name: str) -> bool:
        return not self.switches.places_by_watched(name, self.navigator.receiver)

    def _add_stream(self, stream: Stream, now: float) -> None:
        feed = Feed(stream, self._survey.messages, heeds_status="status" not in self._survey.judge.off)
        self._feeds[stream.name], self._measures[stream.name] = feed, Measures(now)

    def _problems(self) -> list[str]:
        return [problem for problem in (self.store.problem, self.lines.problem, self.recorders.book.problem) if problem]

    def utc(self, now: float) -> int:
        """By the fixes if there are any, since processing cuts lines by those; else by the logger's clock."""
        known = self._fix_known or self._time_known
        return known[1] + round((now - known[0]) * SECOND) if known else time.time_ns()

    def receive(self, logger: str, topic: str, body: dict[str, Any], now: float) -> None:
        """After all that waits in `batches`."""
        self.batches.release()
        if topic.startswith("raw/"):
            self._receive_raw(logger, body, now)
        elif topic == "status/":
            self._state.loggers[logger] = now, body
            self._time_known = now, parse_iso(body["clock"]["utc"])
            self._clocks[logger].hear(self._time_known[1], now)
            for name, stream in body["streams"].items():
                if name in self._feeds or self._adopt(name, now):
                    self._hear_switch(name, stream.get("switch", "logged"), now)
            if logger == self._own_logger and "switches" in body:
                self.zones.hear_logger(body["switches"])

    def _adopt(self, name: str, now: float) -> bool:
        """Another logger's stream, which needs no settings. False if there are too many."""
        if has_room := len(self._feeds) < MAX_STREAMS:
            self._add_stream(Stream(name), now)
        return has_room

    def _hear_switch(self, stream: str, switch: str, now: float) -> None:
        if self.switches.hear(stream, switch):  # the pause is no silence, and says nothing of the stream's rate
            old, new = self._measures[stream], Measures(now)
            self._measures[stream], new.rejected, new.missed = new, old.rejected, old.missed

    def _receive_raw(self, logger: str, raw: dict[str, Any], now: float) -> None:
        name = raw["stream"]
        if name not in self._feeds and not self._adopt(name, now):
            return
        if "logged" in raw or self.switches.watched or self.switches.off:
            self._hear_switch(name, "logged" if raw.get("logged", True) else "watched", now)
        feed, measures = self._feeds[name], self._measures[name]
        run, number = self._numbers.get((logger, name), ("", 0))
        if run == raw["run"] and raw["seq"] > number + 1:
            measures.missed += raw["seq"] - number - 1
        self._numbers[logger, name] = raw["run"], raw["seq"]
        measures.message(now)
        for piece in feed.decode(raw, now):
            if isinstance(piece, Reject):
                measures.reject(piece, now)
                continue
            if self.navigator.beacons:
                self.navigator.hear_of_bodies(name, piece)
            if (series := feed.series.get(piece.message)) and series.samples[-1] is piece:  # it was selected
                if name in self.navigator.receivers or name in self._heave_unset:
                    self._navigate(logger, name, piece, raw)
                measures.sample(piece, self._watched.of(feed, piece.message))
                self._derived.hear(name, piece, series.layout.constants, name not in self.switches.watched)
            about = {"stream": name, "run": raw["run"], "seq": raw["seq"], "utc": raw["utc"]}
            if name in self.switches.watched:
                about["logged"] = False
            about["message"], about["values"] = piece.message, _with_times_as_text(piece.values)
            self._publish(f"value/{name}/{piece.message}/", about)

    def _navigate(self, logger: str, stream: str, sample: Sample, raw: dict[str, Any]) -> None:
        navigator = self.navigator
        if sample.message == "PASHR" and stream in self._heave_unset and abs(sample.values.get("MotionHeave", 0)) > 0:
            self._heave_unset.remove(stream)
            log.warning("%s", heave_sign.warning(self._survey.stream(stream), "Live takes it as up"))
        if stream not in navigator.receivers:
            return
        if self.settings.file.overrides and ("GpsLat" in sample.values or "GpsE" in sample.values):
            expected, own = self.utc(sample.heard), sample.values["GpsTime"]
            is_wild = self._fix_known is not None and abs(own - expected) > _SAME_TIME
            self._follow_settings(expected if is_wild else own, sample.heard)
        if stream in navigator.receivers and navigator.fix(stream, sample):
            self._fix_known = sample.heard, sample.values["GpsTime"]
            self._clocks[logger].hear(sample.received, sample.heard)
            self.recorders.move(sample.heard, self._clocks[logger].steady(sample.at))
            places = self._publish_positions(sample.heard, {"stream": stream, "pc": raw["pc"]})
            self.zones.move(*navigator.antenna, navigator.court.latest_error(stream), sample.heard)
            steered = navigator.positions[self._survey.live.steer]
            if math.isnan(steered["GpsE"]) or navigator.projection is None:
                self.lines.lose_position()
            else:
                unit = navigator.projection.metres_per_unit
                self.lines.helm.move(navigator.positions["vessel"], navigator.projection)
                self.lines.move(steered["GpsTime"], steered["GpsE"], steered["GpsN"], unit)
            self.recorders.send_positions(sample.heard, sample.values["GpsTime"], places)
            self.recorders.follow_line(sample.heard, sample.values["GpsTime"], is_by_hand=False)
            self._publish("line/", self.lines.state())
            self._record_first_settings(sample.heard)
        elif navigator.believed_until == -math.inf:
            self.recorders.lose_position()

    def _publish_positions(self, now: float, origin: dict[str, Any]) -> dict[str, dict[str, Any]]:
        places = self.navigator.positions
        if self.navigator.receiver is None:
            expired = {"GpsTime": self.utc(now), "QMask": int(Flag.NO_FIX) | self.navigator.court.flags(now)}
            places = dict.fromkeys(self._survey.objects, expired)
            places |= self.navigator.free_positions(now, expired["GpsTime"])
        for name, place in reversed(places.items()):  # the towed bodies first: recorders are waiting for them
            is_valid = not math.isnan(place.get("GpsE", math.nan))
            body = {"object": name, "valid": is_valid, **origin, "values": _with_times_as_text(place)}
            if self.switches.rests_on_watched(name):
                body["logged"] = False
            self._publish(f"position/{name}/", body)
        return places

    def tick(self, now: float) -> None:
        """Call this a few times a second."""
        self.batches.release()
        for measures in self._measures.values():
            measures.take_in()
        if self.navigator.expire(now):
            self.lines.lose_position()
            self.zones.lose_position()
            self.recorders.lose_position()
            self._repeated = -math.inf
        self.recorders.make_due_fixes(now)
        self._follow_settings(self.utc(now), now)
        if now - self._began >= _FIRST_FIX_WITHIN:
            self._record_first_settings(now)
        self._derived.tick(now)
        self._state.now, self._state.utc = now, self.utc(now)
        self._state.is_on_line = self.lines.running is not None
        self.logbook.tick()
        self._judge_memory.keep(self.navigator.court, now)
        changed = self.alarms.judge(self._state)
        for alarm in changed:
            self._publish("alarm/", alarm)
        if changed or now - self._repeated >= _REPEAT_EVERY:
            self._repeated = now
            self.lines.write_log()
            self.recorders.book.retry()
            if self.store.problem:
                self.store.flushed()
            if self.navigator.receivers and self.navigator.receiver is None:
                places = self._publish_positions(now, {"stream": None, "pc": None})
                self.recorders.send_positions(now, self.utc(now), places)
            self._publish("state/", self.state(now))

    def state(self, now: float) -> dict[str, Any]:
        projection = self.navigator.projection
        return {
            "utc": iso(self.utc(now)),
            "crs": projection and projection.crs.name,
            "unit": projection.metres_per_unit if projection else 1.0,
            "line": self.lines.state(),
            "follows_zones": bool(self._survey.zones and self.navigator.receiver),
            "done": sorted(self.lines.done),
            "alarms": list(self.alarms.active.values()),
            "cleared": list(self.alarms.recent),
            **self.logbook.state(),
            "settings_changed": self.settings.changed,
            **self.recorders.state(),
            "derived": {name: each.state(now) for name, each in self._derived.values.items()},
            "streams": {
                name: {
                    "rejected": each.rejected,
                    "missed": each.missed,
                    "lost_fields": self._feeds[name].understanding.lost_fields,
                }
                for name, each in self._measures.items()
            },
        }

    def obey(self, order: orders.Order, now: float) -> dict[str, Any]:
        """Returns the new state, with the `entry` of the log that was made; or with a `question`, and nothing done."""
        self.batches.release()
        utc, entry = self.utc(now), None
        self._state.now = now
        if order.ask and (question := self.logbook.question(order, utc)):
            return self.state(now) | {"question": question}
        match order:
            case orders.Believe(stream):
                self.navigator.believe(stream)
                mark = orders.Mark(BELIEF_MARK.format(stream), author=self.logbook.author(order))
                self._publish("event/", entry := self.logbook.mark(mark, utc))
            case orders.Mark():
                self._publish("event/", entry := self.logbook.mark(order, utc))
                if entry["utc"] == iso(utc):  # a recorder would put a back-dated mark in the wrong place
                    self.recorders.mark(utc, now, order.comment or entry["kind"] or "")
            case orders.Acknowledge(number):
                for alarm in self.alarms.acknowledge(number, utc):
                    self._publish("alarm/", alarm)
            case _:
                entry = self.logbook.obey(order, utc)
        self.recorders.follow_line(now, utc, is_by_hand=True)
        self.recorders.make_due_fixes(now)
        self._publish("state/", state := self.state(now))
        return state | {"entry": entry}
