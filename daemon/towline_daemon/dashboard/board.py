"""What the dashboard knows, from the loggers and from `towline live`. Each part has an age."""

import math
import time
from collections import defaultdict, deque
from functools import partial
from typing import Any

from towline_daemon.bus.bodies import MAX_STREAMS
from towline_daemon.dashboard import naming
from towline_daemon.dashboard.history.recent import RecentTrack
from towline_daemon.dashboard.position_sources import source_of
from towline_daemon.dashboard.ships import Ships
from towline_daemon.dashboard.values import Values
from towline_formats import rawlog
from towline_formats.columns import Column, describe
from towline_formats.messages.choosing import Choice
from towline_formats.messages.layouts import Layout
from towline_formats.times import SECOND, parse_iso
from towline_processing.derived.recipes import MESSAGE, recipes_of
from towline_processing.streams import senders
from towline_processing.survey import Stream, Survey

_MOST_OBJECTS = 256
_RAW_LINES = 60
_SHOWN = 300  # bytes of a message
_USUAL_CHARTS = (
    "line.off",
    ".MagAbsT",
    ".Depth",
    ".Altitude",
    ".CableLen",
    ".EchoDepth",
    ".MotionHeave",
    ".GpsHeading",
    ".GpsSpeed",
    ".TrueWindSpeed",
)

_SAME_CLOCK, _WRONG_CLOCK = 3.0, 600.0  # seconds


class Board:
    def __init__(self, survey: Survey, loggers: list[str]) -> None:
        self._survey = survey
        self.loggers: dict[str, tuple[float, dict[str, Any] | None]] = dict.fromkeys(loggers, (-math.inf, None))
        self.live: tuple[float, dict[str, Any] | None] = -math.inf, None
        self.line: dict[str, Any] | None = None
        self.positions: dict[str, tuple[float, dict[str, Any]]] = {}
        self.tracks: dict[str, RecentTrack] = defaultdict(RecentTrack)
        self.columns = Values()
        self.ships = Ships()
        self.first_heard = math.inf  # UTC
        self._utc_ahead = time.time() - time.monotonic()
        self._layouts: dict[str, dict[str, Layout]] = {}
        self._like_sensors = naming.like_sensors(survey)
        self.unlogged: set[str] = set()  # the sources of columns that no other program should store
        self._raw: dict[str, deque[tuple[float, dict[str, Any]]]] = defaultdict(lambda: deque(maxlen=_RAW_LINES))

    def reconfigure(self, survey: Survey, loggers: list[str]) -> None:
        self._survey, self._layouts, self._like_sensors = survey, {}, naming.like_sensors(survey)
        self.columns.describe_again()
        self.loggers = {address: self.loggers.get(address, (-math.inf, None)) for address in loggers}
        for name in self.positions.keys() - set(survey.objects):
            del self.positions[name]
            self.tracks.pop(name, None)

    def receive(self, address: str, topic: str, body: dict[str, Any], now: float) -> None:
        match topic.partition("/")[0]:
            case "raw" if body["stream"] in self._raw or len(self._raw) < MAX_STREAMS:
                self._raw[body["stream"]].append((now, body))
            case "value" if body["message"] not in naming.OF_OTHER_SHIPS:
                self._hear_values(body, now)
            case "value" if body["message"] == "AIS":
                self.ships.hear(body["values"], now)
            case "status":
                self.loggers[address] = now, body
                if address == next(name for name, (heard, _) in self.loggers.items() if now - heard < _SAME_CLOCK):
                    self._set_clock(parse_iso(body["clock"]["utc"]) / SECOND - now)
            case "state":
                self.live, self.line = (now, body), body["line"]
            case "line":
                self.line = body
                self.columns.hear("line", "", {"off": body["off"]}, lambda _: naming.OFF_LINE, self.utc(now), now)
            case "position" if body["object"] in self.tracks or len(self.tracks) < _MOST_OBJECTS:
                self._hear_position(body, now)

    def _set_clock(self, ahead: float) -> None:
        if abs(ahead - self._utc_ahead) > _WRONG_CLOCK:
            self.first_heard = math.inf
        self._utc_ahead = ahead

    def utc(self, now: float | None = None) -> float:
        """Seconds since 1970 by the first logger that is heard, which is the time of charts and tracks."""
        return (time.monotonic() if now is None else now) + self._utc_ahead

    @property
    def ahead_of_fixes(self) -> float:
        """Seconds by which `utc` is ahead of the time of `towline live`; 0 unless the logger has a time of its own."""
        heard, state = self.live
        ahead = self.utc(heard) - parse_iso(state["utc"]) / SECOND if state else 0.0
        return ahead if abs(ahead) >= _SAME_CLOCK else 0.0

    def _time_of(self, values: dict[str, Any], arrival: float, latency: float = 0.0) -> float:
        """A replay, or a logger without GNSS time, has a time of its own. Then only the arrival can be used."""
        stated = parse_iso(values["GpsTime"]) / SECOND if values.get("GpsTime") else arrival
        moment = stated if abs(stated - arrival) < _SAME_CLOCK + abs(latency) else arrival
        self.first_heard = min(self.first_heard, moment)
        return moment

    def _stream(self, name: str) -> Stream:
        return next((stream for stream in self._survey.streams if stream.name == name), None) or Stream(name)

    def _describe(self, source: str, message: str, is_of_a_sentence: bool, name: str) -> Column | None:
        survey = self._survey
        if message == MESSAGE and (recipe := recipes_of(survey).get(source)):
            return next((column for column in recipe.columns if column.name == name), None)
        if source not in self._layouts and len(self._layouts) < MAX_STREAMS:
            self._layouts[source] = Choice(survey.messages, self._stream(source).decoded_as(survey.messages)).layouts
        layout = self._layouts.get(source, {}).get(message)
        column = layout.describe(name) if layout else describe(name)
        return column if naming.is_a_value(column, is_of_a_sentence and layout is not None) else None

    def _hear_values(self, body: dict[str, Any], now: float) -> None:
        stream, message, values = body["stream"], body["message"], body["values"]
        moment = self._time_of(values, parse_iso(body["utc"]) / SECOND, self._stream(stream).latency)
        described = partial(self._describe, stream, message, "Talker" in values)
        values = {name: value for name, value in values.items() if not naming.is_repeat_of_status(message, name)}
        sources = [stream]
        if (stream, message) in self._like_sensors:
            sources.append(naming.of_sender(stream, message))
        names = {key: values[key] for key in senders.NAMED_BY if values.get(key) is not None}
        if sender := senders.origin_of(message, names).sender:
            sources.append(naming.of_sender(stream, sender))
        for source in sources:
            self.columns.hear(source, message, values, described, moment, now)
        self._note_logged(stream, body)

    def _hear_position(self, body: dict[str, Any], now: float) -> None:
        name, values = body["object"], body["values"]
        source, moment = naming.of_object(name), self._time_of(values, self.utc(now))
        if body["valid"]:
            heading = math.nan if values.get("Head") is None else float(values["Head"])
            self.tracks[name].add(moment, float(values["GpsLat"]), float(values["GpsLon"]), heading)
            self._note_logged(source, body)
            self.positions[name] = now, body
            self.columns.hear(source, "", {key: values.get(key) for key in naming.OF_A_POSITION}, describe, moment, now)
        else:
            self.tracks[name].add_break(moment)
            if name in self.positions:
                self.positions[name][1]["valid"] = False

    def _note_logged(self, source: str, body: dict[str, Any]) -> None:
        if body.get("logged", True):
            self.unlogged.discard(source)
        elif len(self.unlogged) < MAX_STREAMS + _MOST_OBJECTS:
            self.unlogged.add(source)

    def snapshot(self, now: float) -> dict[str, Any]:
        def age(heard: float) -> float | None:
            return round(now - heard, 2) if math.isfinite(heard) else None

        streams = {}
        for heard, status in self.loggers.values():
            if not status:
                continue
            for name, stream in status["streams"].items():
                when, raw = self._raw[name][-1] if self._raw.get(name) else (None, {"data": stream["last"] or ""})
                told = None if stream["age"] is None else stream["age"] + now - heard
                facts = {key: stream[key] for key in ("state", "rate", "problem")}
                streams[name] = facts | {
                    "age": told if when is None else age(when),
                    "last": rawlog.printable(raw["data"][:_SHOWN]),
                    "logger_age": age(heard),
                    "switch": stream.get("switch", "logged"),
                }
        loggers: list[dict[str, Any]] = []
        for address, (heard, status) in self.loggers.items():
            loggers.append({"address": address, "age": age(heard)})
            if status:
                loggers[-1] |= {key: status[key] for key in ("host", "clock", "disks", "switches") if key in status}
        return {
            "loggers": loggers,
            "streams": streams,
            "live": {"age": age(self.live[0]), **(self.live[1] or {}), "line": self.line},
            "positions": {
                name: {
                    "age": age(heard),
                    "valid": body["valid"],
                    "source": source_of(self._survey, body),
                    **body["values"],
                }
                for name, (heard, body) in self.positions.items()
            },
        }

    def raw_lines(self, stream: str) -> list[str]:
        """Of one stream, or with `*` of all."""
        chosen = [each for name, lines in self._raw.items() if stream in ("*", name) for each in lines]
        latest = (body for _, body in sorted(chosen, key=lambda each: each[0])[-_RAW_LINES:])
        return [
            f"{body['utc'][11:23]} {body['quality']} {body['stream']}  {rawlog.printable(body['data'][:_SHOWN])}"
            for body in latest
        ]

    def default_charts(self, keys: list[str]) -> list[str]:
        if self._survey.dashboard.charts:
            return self._survey.dashboard.charts
        receivers = self._survey.vessel.positions if self._survey.vessel else []
        # A USBL's stream has the ship and every beacon in turn, so a body's own depth is shown in its place.
        depths = [f"@{body.name}.Depth" for body in self._survey.towed if body.is_free]
        mixed = ("@", *(f"{name}." for name in self._survey.beacons if name not in receivers))
        measured = [key for key in depths if key in keys]
        measured += [key for key in keys if not key.startswith(mixed)]
        found = (next((key for key in measured if key.removesuffix("_0").endswith(end)), None) for end in _USUAL_CHARTS)
        return [key for key in found if key][:4]

    def current_values(self, now: float) -> list[dict[str, Any]]:
        """Where a stream has several senders, each has its own values."""
        told_apart = {
            (each.source.partition("[")[0], each.name) for each in self.columns.values() if "[" in each.source
        }
        return [each.shown(now) for each in self.columns.values() if (each.source, each.name) not in told_apart]
