"""A simulated survey, written into a folder at once. It needs no pty, so it works on Windows too."""

import heapq
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from towline_daemon.logger.recorder import RawMessage, Recorder
from towline_daemon.logger.storage import Storage
from towline_daemon.simulator.instruments import Instrument, instruments_of
from towline_daemon.simulator.scenario import Scenario
from towline_daemon.simulator.sensor_errors import EXACT
from towline_daemon.simulator.voyage import Voyage
from towline_formats import csv_table, line_log
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.maps import line_plan
from towline_formats.times import SECOND
from towline_processing import survey
from towline_processing.survey import Offset

Listen = Callable[[survey.Survey, Recorder, list[RawMessage]], None]


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is not an empty folder, and simulated data must not mix with other data")


def _deviations(scenario: Scenario) -> str:
    current = round(math.hypot(*scenario.current), 3)
    stated = msgspec.structs.asdict(scenario.deviations or msgspec.structs.replace(EXACT, current=current))
    keys = ("heading", "attitude", "cable", "cable_percent", "depth", "offset", "current")
    return "[deviations]  # of the simulated sensors\n" + "\n".join(f"{key} = {stated[key]}" for key in keys)


def write_survey_file(folder: Path, voyage: Voyage, bus: str, more_settings: str = "") -> Path:
    require_empty(folder)
    scenario = voyage.scenario

    def metres(offset: Offset) -> str:
        return f"{{ forward = {offset.forward}, starboard = {offset.starboard}, up = {offset.up} }}"

    antenna, tow_point = (
        voyage.errors.measured(each, n) for n, each in enumerate((scenario.antenna, scenario.tow_point))
    )
    placed = {"gps2": f"\noffset = {metres(scenario.second_antenna)}"} if scenario.second_antenna else {}
    receivers = '["gps", "gps2"]' if scenario.second_antenna else '"gps"'
    vessel = f'[vessel]\nposition = {receivers}\nheading = "gyro"\nattitude = "mru"\nantenna = {metres(antenna)}'
    sections = [
        '# A survey simulated by Towline. truth.csv has the true positions and times.\n[log]\ndir = "logs"',
        f"[bus]\naddress = {json.dumps(bus)}",
        '[clock]\nsource = "gps"\npps = "pps"',
        *(
            f'[[stream]]\nname = "{each.name}"\nport = "ports/{each.name}"\nbaud = {each.baud}'
            + placed.get(each.name, "")
            for each in instruments_of(scenario)
        ),
        f'[project]\nname = "Simulated survey"\ncrs = {json.dumps(scenario.crs)}\n'
        'plan = "plan.txt"\nlines = "lines.txt"',
        _deviations(scenario),
        f'{vessel}\nspeed_log = "log"' if scenario.speed_log else vessel,
        f'[[towed]]\nname = "fish"\ntow_point = {metres(tow_point)}\ncable = "cable"\ndepth = "mag"'
        + ('\nusbl = "usbl"' if scenario.usbl else ""),
        more_settings,
    ]
    with replacing(folder / "survey.toml") as file:
        file.write("\n\n".join(sections).rstrip().encode() + b"\n")
    line_plan.write(folder / "plan.txt", list(scenario.plan))
    return folder / "survey.toml"


def write_truth(folder: Path, voyage: Voyage, start: int, line_log_name: str = "lines.txt") -> None:
    lines = []
    for number, (planned, (begins, ends)) in enumerate(zip(voyage.scenario.plan, voyage.lines, strict=True), 1):
        east, north = np.subtract(planned.points[-1], planned.points[0])
        bearing = math.degrees(math.atan2(east, north)) % 360
        lines.append(
            SurveyLine(planned.name, start + math.ceil(begins) * SECOND, start + int(ends) * SECOND, bearing, number)
        )
    line_log.write(folder / line_log_name, [replace(line, end=max(line.start, line.end)) for line in lines])
    with replacing(folder / "truth.csv") as file:
        csv_table.write(voyage.truth(start), file)


def write_survey(folder: Path, voyage: Voyage, start: int, listen: Listen | None = None) -> Path:
    """Write the logs that the logger would, through its own clock and files. Returns the survey file.

    `start` is UTC in nanoseconds, on a whole second. `listen` hears what the logger would publish.
    """
    path = write_survey_file(folder, voyage, "tcp://127.0.0.1:5570")
    write_truth(folder, voyage, start)
    settings = survey.load(path)
    elapsed = round(voyage.pc_clock(0.0) * SECOND)
    storage = Storage(msgspec.structs.replace(settings, log=msgspec.structs.replace(settings.log, buffer_mb=1e5)))
    recorder: Recorder = Recorder(
        settings,
        storage,
        lambda: (elapsed, start + elapsed),
        (lambda bodies: listen(settings, recorder, bodies)) if listen else None,
    )
    for stream in settings.streams:
        recorder.set_stream(stream)

    def named(instrument: Instrument) -> Iterator[tuple[float, str, bytes]]:
        return ((seconds, instrument.name, message) for seconds, message in instrument.messages(voyage, start))

    for seconds, name, message in heapq.merge(*map(named, instruments_of(voyage.scenario))):
        elapsed = round(voyage.pc_clock(seconds) * SECOND)
        recorder.record([(name, message, (elapsed, start + elapsed, 0))])
    recorder.record([], is_last=True)
    if not storage.close():
        raise InputError(f"{folder}: the logs could not be written")
    return path
