"""Short simulated surveys with faults, and how their positions compare with the truth, processed and live."""

import warnings
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np
from scipy.stats import halfnorm

from support import ns
from towline_daemon.live.engine import Engine
from towline_daemon.simulator import Scenario, Voyage, write_survey
from towline_daemon.simulator.faults import Fault
from towline_daemon.simulator.scenario import SECOND_ANTENNA, parallel_lines
from towline_formats.columns import Flag
from towline_formats.table import Table
from towline_formats.times import parse_iso
from towline_processing import survey
from towline_processing.navigation.solution import solve
from towline_processing.process import process
from towline_processing.streams import Streams
from towline_processing.survey.sections.deviations import Deviations

START = ns("2026-03-01T10:00:00")
SHORT = Scenario(plan=parallel_lines(2, 200, 80), turn_radius=40, run_in=200, cable=40)
"""Its lines are sailed from 80 to 160 s and from 370 to 450 s."""
HARMLESS = Flag.FALLBACK_SENSOR | Flag.USBL_AIDED | Flag.NO_USBL
"""A row with no other flag passes for good."""


class Watch:
    """The live engine, on what the logger's own recorder publishes."""

    def __init__(self, change=lambda settings: settings):
        self.engine, self._change = None, change
        self.alarms, self.positions = [], {"vessel": [], "fish": []}

    def _publish(self, topic, body):
        if topic == "alarm/":
            self.alarms.append(dict(body))
        elif topic.startswith("position/"):
            self.positions[body["object"]].append(body)

    def listen(self, settings, recorder, bodies):
        for body in map(msgspec.structs.asdict, bodies):
            now = parse_iso(body["pc"]) / 1e9
            self.engine = self.engine or Engine(self._change(settings), self._publish, ["logger"], now)
            self.engine.receive("logger", f"raw/{body['stream']}/", body, now)
            if body["stream"] == "cable":
                ports = {stream.name: {"state": "open"} for stream in settings.streams}
                status = {"host": "pc", "clock": recorder.timekeeper.status(), "streams": ports, "disks": []}
                self.engine.receive("logger", "status/", status, now)
                self.engine.tick(now)

    def track(self, name):
        rows = [body["values"] for body in self.positions[name] if body["valid"]]
        table = Table({column: [row[column] for row in rows] for column in ("GpsE", "GpsN", "Err95", "QMask")})
        table["GpsTime"] = np.array([row["GpsTime"][:-1] for row in rows], "datetime64[ns]")
        return table

    @property
    def raised(self):
        return {(alarm["rule"], alarm["subject"]) for alarm in self.alarms}


class Misses(NamedTuple):
    """Of the rows that have a position."""

    seconds: np.ndarray
    metres: np.ndarray
    err95: np.ndarray
    flags: np.ndarray

    def where(self, rows):
        return Misses(*(each[rows] for each in self))

    @property
    def unflagged(self):
        return self.where(self.flags | int(HARMLESS) == HARMLESS)

    @property
    def worst(self):
        """The largest miss of an unflagged row, in units of its Err95."""
        good = self.unflagged
        return float((good.metres / good.err95).max(initial=0))


class Trial:
    def __init__(self, folder, scenario=SHORT, watch=None, **changes):
        self.voyage, self.watch = Voyage(replace(scenario, **changes)), watch
        self.path = write_survey(folder, self.voyage, START, watch and watch.listen)
        if watch:
            watch.engine.store.close()

    def process(self, more="", whole=False):
        """`whole` makes one line of the survey, turns and all."""
        text = self.path.read_text().replace('lines = "lines.txt"', "") if whole else self.path.read_text()
        path = self.path.with_name("changed.toml")
        path.write_text(f"{text}\n{more}")
        with warnings.catch_warnings(action="ignore"):
            return process(survey.load(path), jobs=1)

    def misses(self, track, name):
        track = track.take(np.isfinite(track["GpsE"]))
        seconds = (track["GpsTime"].view(np.int64) - START) / 1e9
        truth, prefix = (
            self.voyage.truth(START, np.clip(seconds, 0, self.voyage.duration)),
            "Tb" if name == "fish" else "",
        )
        metres = np.hypot(*(track[axis] - truth[prefix + axis] for axis in ("GpsE", "GpsN")))
        return Misses(seconds, metres, track["Err95"], track["QMask"])


def random_fault(rng):
    """One that the manual says can be seen, and the sensors that it takes."""
    start = round(rng.uniform(40, 420), 1)
    end, bearing = start + round(10 ** rng.uniform(-0.3, 2.7), 1), rng.uniform(0, 360)
    kind = rng.choice(["time", "time", "jump", "jump", "jump", "freeze", "simulated", "no fix", "drift", "drift"])
    sensors = {"second_antenna": SECOND_ANTENNA if rng.random() < 0.3 else None, "speed_log": rng.random() < 0.3}
    stream, size = "gps", 0.0
    if kind == "time":
        size = round(10 ** rng.uniform(0, 4)) * rng.choice([-1, 1])
        if -20 <= size < 0:  # until the run is 15 minutes old this may be a cold start, unless it ends
            end = min(end, 435)
    elif kind == "jump":
        size = 10 ** rng.uniform(1, 5)
    elif kind == "freeze":
        end = max(end, start + 4)
    elif kind == "drift":
        size, stream = 10 ** rng.uniform(-1.5, 0.3), rng.choice(["gps", "gps2"])
        end, sensors["second_antenna"] = max(end, start + 2 / size), SECOND_ANTENNA
    return Fault(str(stream), str(kind), start, end, float(size), bearing), sensors


def error_ratios(folder, count, live=False):
    """Each miss over its Err95, by situation. Sensors, offsets and the current are out by the default deviations.

    Every other survey has a USBL, with an outage of a minute. The currents cover their distribution evenly.
    """
    found, stated = defaultdict(list), Deviations()
    quantiles = halfnorm.ppf((np.arange(count // 2) + 0.5) / (count // 2)) * (-1) ** np.arange(count // 2)
    for seed in range(count):
        rng, has_usbl = np.random.default_rng(seed), seed % 2 == 1
        current, lost = (stated.current * quantiles[seed // 2], rng.normal(0, stated.current)), rng.uniform(90, 330)
        world = {"seed": seed, "deviations": stated, "current": current, "usbl": has_usbl}
        faults = (Fault("usbl", "no reply", lost, lost + 60),)
        trial = Trial(folder / str(seed), watch=Watch() if live else None, faults=faults, **world)
        settings = survey.load(trial.path)
        tracks = {} if live else solve(settings, Streams(settings)).objects
        for name in ("vessel", "fish"):
            misses = trial.misses(trial.watch.track(name) if live else tracks[name], name)
            seconds, ratio = misses.seconds, misses.metres / misses.err95
            if name == "fish" and has_usbl:
                is_lost = (seconds > lost) & (seconds < lost + 60)
                situations = {"in a USBL outage": is_lost, "with USBL": ~is_lost & (seconds > 10)}
            else:
                on_line = np.any([(seconds >= start) & (seconds <= end) for start, end in trial.voyage.lines], axis=0)
                situations = {"on lines": on_line, "in turns": (seconds > 240) & (seconds < 345)}
            for situation, rows in situations.items():
                found[f"{name} {situation}"] += ratio[rows].tolist()
    return {name: np.array(each) for name, each in sorted(found.items())}
