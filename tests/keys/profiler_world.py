"""Twenty seconds of a sub-bottom profiler, over a seabed at 18 ms that heaves, and a layer 5 ms below it."""

import json

import numpy as np

from bridge import EAST, NORTH, text_of
from keys.seismic_files import stamps, write_log, write_places, write_rows, write_ship_log
from towline_formats import segy

PINGS = np.arange(10, 30, 0.5)
SECONDS = range(40)
DELAY, INTERVAL, SAMPLES = 10, 100, 200

SURVEY = """
[[stream]]
name = "gps"
files = "gps.log"
[project]
crs = "EPSG:32631"
[vessel]
position = "gps"
heading = "gps"
[[recording]]
name = "sbp"
files = "a.sgy"
"""
GAUGES = """
[[stream]]
name = "harbour"
files = "harbour.log"
[[stream]]
name = "headland"
files = "headland.log"
"""


def _echo(milliseconds):
    late = DELAY + np.arange(SAMPLES) * INTERVAL / 1000 - milliseconds[:, None]
    return np.exp(-((late / 0.3) ** 2)) * np.cos(2 * np.pi * 2.5 * late)


def _write_pings(path, seconds, **layout):
    seabed = 18 + 0.3 * np.sin(seconds * 2 * np.pi / 5)
    noise = np.random.default_rng(0).normal(0, 0.01, (len(seconds), SAMPLES))
    headers = stamps(seconds) | {
        "DelayRecordingTime": DELAY,
        "LagTimeB": seconds % 1 * 1000 + 100,
        "EnergySourcePoint": 500 + np.arange(len(seconds)),
    }
    for point, astern in (("Source", 3), ("Group", 8)):
        headers |= segy.coordinate_fields(EAST + 4, NORTH + 2 * seconds - astern, point, scalar=-100)
    segy.write(path, segy.new(_echo(seabed) + 0.6 * _echo(seabed + 5) + noise, INTERVAL, headers, **layout))


def _write_survey(folder, text):
    _write_pings(folder / "a.sgy", PINGS)
    (path := folder / "survey.toml").write_text(text)
    return path


def _chain(name, steps):
    tables = (", ".join(f"{key} = {json.dumps(value)}" for key, value in step.items()) for step in steps)
    return f'[[chain]]\nname = "{name}"\nsteps = [{", ".join(f"{{ {table} }}" for table in tables)}]\n'


def profiler(folder):
    """No chain is run. The receiver is silent for 8 s, which is more than `max_gap`."""
    write_ship_log(folder / "gps.log", [at for at in SECONDS if not 16 < at < 24])
    _write_pings(folder / "later.sgy", PINGS + 5)
    _write_pings(folder / "little.sgy", PINGS, byte_order="little")
    pole = '[[point]]\nname = "pole"\noffset = { starboard = 4.5 }\n'
    chains = _chain("quiet", [{"step": "bandpass", "high": 2000}]) + _chain("even", [{"step": "normalise"}])
    return _write_survey(folder, SURVEY + pole + chains)


def _write_files_for_steps(folder):
    """Two of each kind."""
    for number in (1, 2):
        for name, title in (("heave", "MotionHeave"), ("tide", "Tide")):
            rows = (f"{text_of(at)},{0.1 * number * np.sin(at):.3f}" for at in SECONDS)
            write_rows(folder / f"{name}{number}.csv", [f"GpsTime,{title}", *rows])
        write_rows(folder / f"picks{number}.csv", ["Horizon,Trace,TwoWayTime", "clay,0,22", f"clay,39,{22 + number}"])
        write_places(folder / f"pipe{number}.txt", [(-50, 35 + 5 * number), (50, 35 + 5 * number)])
    write_rows(folder / "corrections.csv", ["# towline pick edits 1", "seabed,draw,5,9,17,17,ms"])
    nodes = [(east, north) for east in range(-8, 9, 2) for north in range(10, 71, 2)]
    for name, level in (("depths1", 13.5), ("depths2", 14.0), ("heights", -13.5)):
        write_places(folder / f"{name}.xyz", [(east, north, level + north % 6 / 20) for east, north in nodes])


def _write_gauge(path, level):
    write_log(path, SECONDS[::10], lambda at: f"%{text_of(at)[11:19]},03-01-2026,{level:+06.2f},13.03V,00017&")


def profiler_with_chain(folder, steps):
    write_ship_log(folder / "gps.log", SECONDS)
    _write_files_for_steps(folder)
    has_gauges = any("stream" in step for step in steps)
    if has_gauges:
        _write_gauge(folder / "harbour.log", 0.2)
        _write_gauge(folder / "headland.log", 0.4)
    return _write_survey(folder, SURVEY + 'chain = "main"\n' + _chain("main", steps) + (GAUGES if has_gauges else ""))
