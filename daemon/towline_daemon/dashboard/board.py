"""What the dashboard knows, from the loggers and from `towline live`. Each part has an age."""

import math
from collections import defaultdict, deque
from dataclasses import replace
from typing import Any

from towline_daemon.bus.bodies import MAX_STREAMS
from towline_daemon.dashboard.history import Column, Track
from towline_formats import rawlog
from towline_formats.columns import REGISTRY, Interpolation, describe
from towline_processing.survey import Survey

_MOST_COLUMNS = 400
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


_OF_OTHERS = ("AIS", "VDM", "VDO")  # each message is of another ship


def _shown(values: dict[str, Any]) -> dict[str, Any]:
    """Without the fields that only pynmea2 has named: they have no units, and come by the dozen."""
    if "Talker" in values and any(map(str.islower, values)):
        return {name: value for name, value in values.items() if name in REGISTRY or "_Xdr" in name}
    return values


class Board:
    def __init__(self, survey: Survey, loggers: list[str]) -> None:
        self._survey = survey
        self.loggers: dict[str, tuple[float, dict[str, Any] | None]] = dict.fromkeys(loggers, (-math.inf, None))
        self.live: tuple[float, dict[str, Any] | None] = -math.inf, None
        self.line: dict[str, Any] | None = None
        self.positions: dict[str, tuple[float, dict[str, Any]]] = {}
        self.tracks: dict[str, Track] = defaultdict(Track)
        self.columns: dict[str, Column] = {}
        self.unlogged: set[str] = set()  # the sources of columns that no other program should store
        self._raw: dict[str, deque[tuple[float, dict[str, Any]]]] = defaultdict(lambda: deque(maxlen=_RAW_LINES))

    def receive(self, address: str, topic: str, body: dict[str, Any], now: float) -> None:
        match topic.partition("/")[0]:
            case "raw" if body["stream"] in self._raw or len(self._raw) < MAX_STREAMS:
                self._raw[body["stream"]].append((now, body))
            case "value" if body["message"] not in _OF_OTHERS:
                self._remember(body["stream"], _shown(body["values"]), now)
                self._note_logged(body["stream"], body)
            case "status":
                self.loggers[address] = now, body
            case "state":
                self.live, self.line = (now, body), body["line"]
            case "line":
                self.line = body
                self._remember("line", {"off": body["off"]}, now)
            case "position" if body["object"] in self.tracks or len(self.tracks) < _MOST_OBJECTS:
                name, values = body["object"], body["values"]
                self.tracks[name].add((values["GpsE"], values["GpsN"]) if body["valid"] else None)
                if body["valid"]:
                    self._note_logged(f"@{name}", body)
                    self.positions[name] = now, body
                    self._remember(f"@{name}", {key: values.get(key) for key in ("GpsSpeed", "Layback", "Depth")}, now)
                elif name in self.positions:
                    self.positions[name][1]["valid"] = False

    def _note_logged(self, source: str, body: dict[str, Any]) -> None:
        if body.get("logged", True):
            self.unlogged.discard(source)
        elif len(self.unlogged) < MAX_STREAMS + _MOST_OBJECTS:
            self.unlogged.add(source)

    def _remember(self, source: str, values: dict[str, Any], now: float) -> None:
        for name, value in values.items():
            channels = (
                {f"{name}_{n}": each for n, each in enumerate(value)} if isinstance(value, list) else {name: value}
            )
            for title, each in channels.items():
                if type(each) is float:
                    key = f"{source}.{title}"
                    if key in self.columns or len(self.columns) < _MOST_COLUMNS:
                        (self.columns.get(key) or self.columns.setdefault(key, Column())).add(each, now)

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
        return {
            "loggers": [
                {
                    "address": address,
                    "age": age(heard),
                    **(
                        {key: status[key] for key in ("host", "clock", "disks", "switches") if key in status}
                        if status
                        else {}
                    ),
                }
                for address, (heard, status) in self.loggers.items()
            ],
            "streams": streams,
            "live": {"age": age(self.live[0]), **(self.live[1] or {}), "line": self.line},
            "positions": {
                name: {"age": age(heard), "valid": body["valid"], **body["values"]}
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

    def default_charts(self) -> list[str]:
        if self._survey.dashboard.charts:
            return self._survey.dashboard.charts
        receivers = self._survey.vessel.positions if self._survey.vessel else []
        # A USBL's stream has the ship and every beacon in turn, so a body's own depth is shown in its place.
        depths = [f"@{body.name}.Depth" for body in self._survey.towed if body.is_free]
        mixed = ("@", *(f"{name}." for name in self._survey.beacons if name not in receivers))
        measured = [key for key in depths if key in self.columns]
        measured += [key for key in self.columns if not key.startswith(mixed)]
        found = (next((key for key in measured if key.removesuffix("_0").endswith(end)), None) for end in _USUAL_CHARTS)
        return [key for key in found if key][:4]

    def chart(self, key: str, seconds: float, now: float) -> dict[str, Any]:
        column, entry = self.columns.get(key), describe(key.rpartition(".")[2].rstrip("0123456789").rstrip("_"))
        source, _, name = key.rpartition(".")
        if derived := (self.live[1] or {}).get("derived", {}).get(source):
            turning: Interpolation = "circular" if name in derived["circular"] else "linear"
            entry = replace(entry, unit=derived["units"].get(name, ""), interpolation=turning)
        return {
            "key": key,
            "unit": "m" if key == "line.off" else entry.unit,
            "downwards": entry.name.endswith("Depth"),
            "circular": entry.interpolation == "circular",
            "latest": column and column.latest,
            "age": column and round(now - column.heard, 1),
            "points": column.points(seconds, now) if column else [],
        }
