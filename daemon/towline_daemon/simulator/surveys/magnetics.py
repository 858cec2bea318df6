"""A search for buried iron with a transverse gradiometer of two G-882s, and a base station ashore."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from towline_daemon.simulator.instruments import instruments_of
from towline_daemon.simulator.magnetic_field import Body, Earth, quiet_day
from towline_daemon.simulator.scenario import Scenario, parallel_lines
from towline_daemon.simulator.voyage import Voyage
from towline_formats import csv_table, line_log
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.maps import line_plan
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Array, Table
from towline_formats.text.foreign_logs import openrvdas_name
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.survey import Offset

_RATE, _LAG = 10, 0.2  # readings a second, and seconds by which they come late
_CABLE, _DEPTH, _ALTITUDE = 40.0, 10.0, 3.5
_STARBOARD = (-0.75, 0.75)
_BIASES, _HEADING_ERRORS = (0.3, -0.4), (0.8, 0.5)  # nT; the second goes with the cosine of the heading
_APART = 20.0  # metres between bodies
_BASE_LEVEL = 50_200.0

_SURVEY = """\
# A gradiometer survey simulated by Towline. truth.csv has the bodies that were planted.
[log]
dir = "logs"

[[stream]]
name = "gps"

[[stream]]
name = "gyro"

[[stream]]
name = "mru"

[[stream]]
name = "tvg"

[project]
name = "Simulated gradiometer survey"
crs = "EPSG:32631"
plan = "plan.txt"
lines = "lines.txt"

[vessel]
position = "gps"
heading = "gyro"
attitude = "mru"
antenna = { forward = 2.0, starboard = -0.5, up = 6.0 }

[[towed]]
name = "frame"
tow_point = { forward = -8.0, starboard = 0.0, up = 2.0 }
cable = 40.0
depth = 10.0

[[magnetometer]]
name = "tvg"
on = "frame"
lag = 0.2

[[magnetometer.sensors]]
starboard = -0.75
serial = 882001
depth = { scale = 0.064255, bias = -2.55 }
altimeter = { scale = 0.01, bias = -1.55 }
heading_error = [[0, 0.8], [90, 0.0], [180, -0.8], [270, 0.0]]

[[magnetometer.sensors]]
starboard = 0.75
serial = 882002
depth = { scale = 0.064255, bias = -2.55 }
altimeter = { scale = 0.01, bias = -1.55 }
heading_error = [[0, 0.5], [90, 0.0], [180, -0.5], [270, 0.0]]

[magnetics]
base = "base/*"
"""


@dataclass(frozen=True)
class Search:
    """Lengths are in metres and fields in nT.

    peaks: for each body, the most that it changes any reading, in units of `noise`.
    remanence: the most degrees between a body's moment and the Earth's field.
    swell: the standard deviation of the waves' own field, as a share of `noise`.
    geology: its standard deviation. drift: likewise, of an error that each line has throughout.
    diurnal: the variation at seconds from the start; by default a made-up one, which goes into `base/`.
    """

    lines: int = 8
    length: float = 300.0
    spacing: float = 5.0
    ties: int = 2
    noise: float = 0.05
    peaks: tuple[float, ...] = (5, 6, 8, 12, 20, 50, 100, 300, 1000, 4000)
    remanence: float = 45.0
    swell: float = 0.4
    geology: float = 8.0
    drift: float = 0.5
    start: datetime = datetime(2026, 3, 1, 9)
    diurnal: Callable[[Array], Array] | None = None
    seed: int = 1


class _Tow(Voyage):
    """The frame flies at a nearly steady depth, on a cable that is made fast."""

    def cable(self, seconds: Array) -> Array:
        return np.full(len(seconds), _CABLE)

    def fish_depth(self, seconds: Array) -> Array:
        return np.asarray(_DEPTH + 0.25 * np.sin(seconds / 15) + 0.1 * np.sin(seconds / 4.3))


def _seabed(places: Array) -> Array:
    return np.asarray(_DEPTH + _ALTITUDE + 0.3 * np.sin(places.imag / 70))


def _voyage(search: Search) -> Voyage:
    plan = parallel_lines(search.lines, search.length, search.spacing)
    (west, south), width = plan[0].points[0], (search.lines - 1) * search.spacing
    for number in range(search.ties):
        north = south + search.length * (number + 0.5) / search.ties
        plan += (PlannedLine(f"T{number + 1:02d}", ((west - 30, north), (west + width + 30 + _CABLE, north))),)
    scenario = Scenario(plan, speed=2.0, turn_radius=30, run_in=160, swell=0.3, cable=_CABLE, seed=search.seed)
    return _Tow(replace(scenario, antenna=Offset(2.0, -0.5, 6.0), tow_point=Offset(-8.0, 0.0, 2.0)))


def _plant_targets(search: Search, earth: Earth, places: Array, depths: Array, rng: np.random.Generator) -> list[Body]:
    """Anywhere between the outer lines, from the seabed to 2 m down. `places` are the readings on the lines."""
    bodies: list[Body] = []
    # The frame trails the vessel, so only the middle of the block is covered from both directions.
    margin = _CABLE + 25
    for peak in search.peaks:
        for _ in range(1000):
            north = rng.uniform(margin, search.length - margin)
            row = np.flatnonzero(np.abs(places.imag - north) < 0.3)
            place = complex(places[row].real.min() + 0.75 + rng.uniform(0, (search.lines - 1) * search.spacing), north)
            if all(abs(place - other.place) >= _APART for other in bodies):
                break
        else:
            raise ValueError(f"{len(search.peaks)} bodies do not fit into the block")
        aside, tilt = np.cross(earth.direction, rng.normal(size=3)), np.radians(rng.uniform(0, search.remanence))
        direction = np.cos(tilt) * earth.direction + np.sin(tilt) * aside / np.linalg.norm(aside)
        body = Body(place, float(_seabed(np.array(place))) + rng.uniform(0, 2), direction)
        near = np.abs(places - place) < 30
        strongest = np.abs(body.field(places[near], depths[near]) @ earth.direction).max()
        bodies.append(replace(body, moment=direction * peak * search.noise / strongest))
    return bodies


def write_survey(folder: Path, search: Search | None = None) -> Path:
    """Writes logs, a base station's file, the line log and `truth.csv`. Returns the survey file."""
    search = search or Search()
    voyage, rng = _voyage(search), np.random.default_rng(search.seed)
    start = int(np.datetime64(search.start, "ns").astype(np.int64))
    lines = [(int(begins) + 1, int(ends)) for begins, ends in voyage.lines]
    seconds = np.concatenate([np.arange((first - 10) * _RATE, (last + 1) * _RATE) for first, last in lines]) / _RATE
    run = np.searchsorted([last + 1 for _, last in lines], seconds, "right")
    ahead = voyage.fish(seconds + 0.5) - voyage.fish(seconds - 0.5)
    ahead /= np.abs(ahead)
    places = voyage.fish(seconds)[:, None] - 1j * ahead[:, None] * np.array(_STARBOARD)
    depths = np.repeat(voyage.fish_depth(seconds)[:, None], len(_STARBOARD), axis=1)
    earth = Earth(voyage, search.start, search.geology, rng)
    on_lines = (run < search.lines) & (seconds >= np.array(lines)[run, 0])
    bodies = _plant_targets(search, earth, places[on_lines].ravel(), depths[on_lines].ravel(), rng)

    field = earth.total(places.ravel(), depths.ravel(), bodies).reshape(places.shape)
    field += np.array(_BIASES) + ahead.imag[:, None] * np.array(_HEADING_ERRORS)
    swell = search.swell * search.noise * voyage.heave(seconds) / voyage.heave(seconds).std()
    variation = (search.diurnal or _base_station(folder, search, voyage.duration))(seconds)
    field += (variation + swell + rng.normal(0, search.drift, len(lines))[run])[:, None]
    field += rng.normal(0, search.noise, field.shape)
    altitudes = _seabed(places) - depths
    _write_log(folder, "tvg", start, seconds + _LAG, _messages(field, depths, altitudes, rng))
    for instrument in instruments_of(voyage.scenario):
        if instrument.name in ("gps", "gyro", "mru"):
            sent = replace(instrument, rate=1, phase=0.0).messages(voyage, start)
            instants, messages = zip(*sent, strict=True)
            _write_log(folder, instrument.name, start, np.array(instants), messages)

    plan = voyage.scenario.plan
    line_plan.write(folder / "plan.txt", list(plan))
    log = [SurveyLine(each.name, *(start + at * SECOND for at in ends)) for each, ends in zip(plan, lines, strict=True)]
    line_log.write(folder / "lines.txt", log)
    with replacing(folder / "truth.csv") as file:
        csv_table.write(_truth(search, voyage, bodies), file)
    with replacing(folder / "survey.toml") as file:
        file.write(_SURVEY.encode())
    return folder / "survey.toml"


def _messages(field: Array, depths: Array, altitudes: Array, rng: np.random.Generator) -> list[bytes]:
    """Now and then a reading is a spike, or a sensor loses its signal for half a second."""
    signals = rng.normal(1200, 15, field.shape)
    field = field + (rng.random(field.shape) < 0.0005) * rng.choice([-1, 1], field.shape) * rng.uniform(
        2, 200, field.shape
    )
    for row, sensor in np.argwhere(rng.random(field.shape) < 0.0001):
        signals[row : row + 5, sensor] = 150
        field[row : row + 5, sensor] += rng.normal(0, 30, len(field[row : row + 5]))
    depth_counts = (depths + rng.normal(0, 0.03, field.shape) + 2.55) / 0.064255
    altitude_counts = (altitudes + rng.normal(0, 0.03, field.shape) + 1.55) / 0.01
    rows = np.stack([field, signals, depth_counts, altitude_counts], axis=2).reshape(len(field), -1)
    layout = b"$" + b",".join([b"%10.3f,%04.0f,%04.0f,%04.0f"] * field.shape[1]) + b"\r\n"
    return [layout % tuple(row) for row in rows.tolist()]


def _write_log(folder: Path, stream: str, start: int, seconds: Array, messages: Iterable[bytes]) -> None:
    """As OpenRVDAS would, on a PC that keeps UTC."""
    instants = (start + np.rint(seconds * SECOND).astype(np.int64)).view("datetime64[ns]")
    stamps = np.datetime_as_string(instants, "us", "UTC").astype(bytes).tolist()
    with replacing(folder / "logs" / stream / openrvdas_name(stream, start)) as file:
        file.writelines(b"%b %b\n" % (at, message.rstrip()) for at, message in zip(stamps, messages, strict=True))


def _base_station(folder: Path, search: Search, duration: float) -> Callable[[Array], Array]:
    """Writes its file in IAGA-2002, a value every ten seconds, and gives the variation."""

    def variation(seconds: Array) -> Array:
        return quiet_day(seconds + search.start.hour * 3600, np.random.default_rng(search.seed))

    seconds = np.arange(-600, duration + 600, 10).astype(int)
    instants = (np.datetime64(search.start, "s") + seconds).tolist()
    header = {"Format": "IAGA-2002", "Station Name": "Simulated base station", "IAGA Code": "SIM", "Reported": "XYZF"}
    rows = [f" {label:<23}{value:<45}|" for label, value in header.items()]
    rows.append("DATE       TIME         DOY     SIMX      SIMY      SIMZ      SIMF   |")
    for at, value in zip(instants, _BASE_LEVEL + variation(seconds), strict=True):
        rows.append(f"{at:%Y-%m-%d %H:%M:%S.000 %j}   {88_888:10.2f}{88_888:10.2f}{88_888:10.2f}{value:10.2f}")
    with replacing(folder / "base" / f"sim{search.start:%Y%m%d}.sec") as file:
        file.write("".join(row + "\n" for row in rows).encode())
    return variation


def _truth(search: Search, voyage: Voyage, bodies: list[Body]) -> Table:
    places, depths = np.array([body.place for body in bodies], complex), np.array([body.depth for body in bodies])
    moments = np.reshape([body.moment for body in bodies], (-1, 3))
    east, north = Projection(voyage.scenario.crs).to_grid(*voyage.geographic(places))
    return Table(
        {
            "GpsE": east,
            "GpsN": north,
            "Depth": depths,
            "BelowSensors": depths - _DEPTH,
            "MagBurial": depths - _seabed(places),
            "MagMoment": np.linalg.norm(moments, axis=1),
            "MagMomentDeclination": np.degrees(np.arctan2(moments[:, 0], moments[:, 1])) % 360,
            "MagMomentInclination": np.degrees(np.arctan2(-moments[:, 2], np.hypot(*moments[:, :2].T))),
            "Peak": np.array(search.peaks) * search.noise,
        }
    )
