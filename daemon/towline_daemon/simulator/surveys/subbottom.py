"""A survey with a pole-mounted chirp profiler, in a swell and on a rising tide, over layers and a buried pipe."""

import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from towline_daemon.simulator import outputs
from towline_daemon.simulator.profiler import Profiler
from towline_daemon.simulator.scenario import Scenario, parallel_lines
from towline_daemon.simulator.voyage import Voyage
from towline_formats import csv_table, rawlog, segy
from towline_formats.files.writing import replacing
from towline_formats.table import TIME, Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.survey import Offset

SCENARIO = replace(Scenario(), plan=parallel_lines(2, 300, 60), turn_radius=30.0, run_in=40.0, cable=20.0)
POLE = Offset(forward=2.0, starboard=4.0, up=-2.0)
PING = 0.131  # seconds
_START = 1_772_359_200 * SECOND  # 10:00 on 1 March 2026
_SETTINGS = f"""
[[stream]]
name = "tide"
port = "ports/tide"

[[point]]
name = "pole"
offset = {{ forward = {POLE.forward}, starboard = {POLE.starboard}, up = {POLE.up} }}

[[recording]]
name = "chirp"
files = "chirp"
object = "pole"
chain = "standard"

[[chain]]
name = "standard"
steps = [
    {{ step = "bandpass", low = 1000, high = 10000 }},
    {{ step = "seabed" }},
    {{ step = "heave" }},
    {{ step = "tide", stream = "tide" }},
    {{ step = "filter", across = [1, 2, 1] }},
    {{ step = "gain", method = "exp", coefficients = [0, 0.003, 0], start = "seabed" }},
    {{ step = "fill", bottom = "seabed - 1" }},
    {{ step = "pipe", file = "pipe.txt", radius = 0.4, cover = 1.44 }},
    {{ step = "depth", water = 1500, sediment = 1560 }},
]
"""


def tide(seconds: Array) -> Array:
    return np.asarray(1.1 + 0.9 * np.sin(2 * np.pi * seconds / 44_712))


def record(voyage: Voyage, seconds: Array, start: int, profiler: Profiler, seed: int = 1) -> tuple[segy.Segy, Table]:
    """What the profiler writes, with the antenna's position and whole seconds in its headers; and the truth.

    The truth has the transducer's place, its `Motion` and `Tide` in metres, and for the top of each layer its `Time`
    in ms and its `Depth` below the datum.
    """
    grid, ground = Projection(voyage.scenario.crs), profiler.ground
    place, up = voyage.on_board(POLE, seconds)
    motion = up - POLE.up + voyage.heave(seconds)
    height = POLE.up + motion + tide(seconds)
    instants = (start + np.rint(seconds * SECOND).astype(np.int64)).view(TIME)
    latitude, longitude = voyage.geographic(voyage.on_board(voyage.scenario.antenna, seconds)[0])
    position = segy.coordinate_fields(longitude, latitude, units=segy.Units.ARC_SECONDS, scalar=-1000)
    traces = segy.new(
        profiler.traces(place, height, seed),
        profiler.interval,
        segy.time_fields(instants) | position,
        notes="Chirp profiler simulated by Towline",
    )
    truth = Table({"GpsTime": instants})
    truth["GpsE"], truth["GpsN"] = grid.to_grid(*voyage.geographic(place))
    truth["Motion"], truth["Tide"] = motion, tide(seconds)
    truth["Time"], truth["Depth"] = ground.times(place, height).T, ground.tops(place).T
    truth["PipeTime"] = ground.pipe_times(place, height)
    return traces, truth


def write_survey(folder: Path, scenario: Scenario = SCENARIO) -> Path:
    voyage, profiler = Voyage(scenario), Profiler()
    path = outputs.write_survey(folder, voyage, _START)
    for number, (line, (begins, ends)) in enumerate(zip(scenario.plan, voyage.lines, strict=True)):
        seconds = np.arange(begins, ends, PING)
        traces, truth = record(voyage, seconds, _START, profiler, scenario.seed + number)
        segy.write(folder / "chirp" / f"{line.name}.sgy", traces)
        with replacing(folder / f"truth-{line.name}.csv") as file:
            csv_table.write(truth, file)

    grid, ground = Projection(scenario.crs), profiler.ground
    track = voyage.on_board(POLE, np.arange(voyage.duration))[0]
    across, along = (np.arange(each.min() - 20, each.max() + 20) for each in (track.real, track.imag))
    soundings = (across[:, None] + 1j * along).ravel()
    pipe = grid.to_grid(*voyage.geographic(np.array(ground.pipe)))
    texts = {
        "multibeam.xyz": _rows(*grid.to_grid(*voyage.geographic(soundings)), ground.tops(soundings)[0]),
        "pipe.txt": _rows(*pipe),
        f"logs/tide/{rawlog.file_stem(_START)}.log": _gauge_log(voyage, next(folder.glob("logs/pps/*.log"))),
        path.name: path.read_text(encoding="utf-8") + _SETTINGS,
    }
    for name, text in texts.items():
        with replacing(folder / name) as file:
            file.write(text.encode())
    return path


def _rows(*columns: Array) -> str:
    return "".join(" ".join(f"{value:.3f}" for value in row) + "\n" for row in zip(*columns, strict=True))


def _gauge_log(voyage: Voyage, other_log: Path) -> str:
    """As if logged in the same run as `other_log`, whose clock journal then serves it too."""
    run = json.loads(other_log.read_bytes().splitlines()[1].removeprefix(b"# stream"))["run"]
    records = [rawlog.header({"name": "tide", "run": run})]
    for second in range(0, int(voyage.duration) + 20, 20):
        clock = time.strftime("%H:%M:%S,%m-%d-%Y", time.gmtime(_START // SECOND + second))
        message = f"%{clock},{tide(np.array(second)):+06.2f},13.03V,00017&\r\n".encode()
        pc_time = _START + round(voyage.pc_clock(float(second)) * SECOND)
        records.append(rawlog.record(pc_time, _START + second * SECOND, "P", message))
    return b"".join(records).decode()
