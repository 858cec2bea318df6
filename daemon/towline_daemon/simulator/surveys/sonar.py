"""A profiler on a pole, a towed side-scan and a magnetometer behind it, with two mistakes in the survey file.

The antenna's offset has the wrong sign, and nobody has entered the motion sensor's roll bias.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from towline_daemon.simulator import outputs
from towline_daemon.simulator.profiler import Ground, Profiler
from towline_daemon.simulator.scenario import Scenario, parallel_lines
from towline_daemon.simulator.surveys import subbottom
from towline_daemon.simulator.voyage import Voyage, tow_on_chain
from towline_formats import csv_table, jsf, segy, xtf
from towline_formats.files.writing import replacing
from towline_formats.table import TIME, Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.survey import Offset

SCENARIO = replace(Scenario(), plan=parallel_lines(2, 150, 70), turn_radius=35.0, run_in=200.0, cable=35.0, swell=0.5)
ROLL_BIAS = 3.0
TETHER = 10.0
_START = 1_772_359_200 * SECOND  # 10:00 on 1 March 2026
_PING, _RANGE, _SAMPLES, _SOUND_SPEED = 0.2, 45.0, 600, 1500.0
_CONTAINER, _CONTAINER_SIZE = 33 + 45j, 2.5 + 6j  # on the voyage's plane, between the lines
_SETTINGS = f"""
[[towed]]
name = "mag"
behind = "fish"
cable = {TETHER}
depth = "mag"

[[point]]
name = "pole"
offset = {{ forward = {subbottom.POLE.forward}, starboard = {subbottom.POLE.starboard}, up = {subbottom.POLE.up} }}

[[clean]]
stream = "mru"
column = "MotionRoll"
bias = 0.0

[[recording]]
name = "profiler"
files = "sbp"
object = "pole"

[[recording]]
name = "xtf"
files = "sss/*.xtf"
object = "fish"
exports = ["p190", "catalogue"]

[[recording]]
name = "jsf"
files = "sss/*.jsf"
object = "fish"

[[magnetometer]]
name = "mag"
on = "mag"
"""


class _Train(Voyage):
    """The magnetometer floats level behind the side-scan."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        step = 0.1
        seconds = np.arange(0, self.duration + step, step)
        ahead = self.fish(seconds)
        flow = complex(ahead[10] - ahead[0]) / (10 * step)
        self.magnetometer = CubicSpline(seconds, tow_on_chain(ahead, np.full(len(seconds), TETHER), flow, step))

    def total_field(self, seconds: Array) -> Array:
        """A regional slope, and the container as a vertical dipole."""
        place = self.magnetometer(seconds)
        drop = Ground().tops(np.array([_CONTAINER]))[0] - self.fish_depth(seconds)
        distance = np.hypot(np.abs(place - _CONTAINER), drop)
        return np.asarray(50_000 + 0.003 * place.imag + 4e5 * (3 * (drop / distance) ** 2 - 1) / distance**3)


class _AsSensed(_Train):
    """The same voyage, but for the roll that the motion sensor reports."""

    def __init__(self, true: _Train) -> None:
        vars(self).update(vars(true))
        self._true = true

    def roll(self, seconds: Array) -> Array:
        return self._true.roll(seconds) + ROLL_BIAS

    def on_board(self, offset: Offset, seconds: Array) -> tuple[Array, Array]:
        return self._true.on_board(offset, seconds)


def _instants(seconds: Array) -> Array:
    return np.asarray((_START + np.rint(seconds * SECOND).astype(np.int64)).view(TIME))


def _echoes(place: Array, sideways: Array, altitude: Array, random: np.random.Generator) -> Array:
    """One side's samples from near to far: rippled sand with speckle, and the container with its shadow."""
    slant = (np.arange(_SAMPLES) + 0.5) * _RANGE / _SAMPLES
    across = np.sqrt(np.maximum(slant**2 - altitude[:, None] ** 2, 0))
    spot = place[:, None] + sideways[:, None] * across
    strength = 1 + 0.3 * np.sin(2 * np.pi * (spot.real + 0.6 * spot.imag) / 5)
    off = spot - _CONTAINER
    is_hit = (np.abs(off.real) < _CONTAINER_SIZE.real / 2) & (np.abs(off.imag) < _CONTAINER_SIZE.imag / 2)
    last_hit = np.maximum.accumulate(np.where(is_hit, across, 0), axis=1)
    strength = np.where(is_hit, 4, np.where(across < 1.2 * last_hit, 0, strength))
    level = (
        np.where(slant >= altitude[:, None], strength * (altitude[:, None] / slant) ** 0.7, 0) + 0.03 + (slant < 0.4)
    )
    return np.minimum(2000 * level * random.rayleigh(1, level.shape), 65_535).astype(np.uint16)


def _record_side_scan(stem: Path, voyage: _Train, seconds: Array, random: np.random.Generator) -> None:
    """As topside software does: with the antenna's position, and a layback that someone typed in."""
    place, depth = voyage.fish(seconds), voyage.fish_depth(seconds)
    ahead = voyage.fish(seconds + 0.5) - voyage.fish(seconds - 0.5)
    altitude = Ground().tops(place)[0] - depth
    port, starboard = (_echoes(place, side * ahead / np.abs(ahead), altitude, random) for side in (1j, -1j))
    latitude, longitude = voyage.geographic(voyage.on_board(voyage.scenario.antenna, seconds)[0])
    pings = Table(
        {
            "GpsTime": _instants(seconds),
            "GpsLat": latitude,
            "GpsLon": longitude,
            "Heading": voyage.course(seconds),
            "MotionPitch": 2 * np.sin(seconds / 3),
            "MotionRoll": np.sin(seconds / 2),
            "Depth": depth,
            "Altitude": altitude + random.normal(0, 0.1, len(seconds)),
            "Layback": np.full(len(seconds), 50.0),
            "SampleInterval": np.full(len(seconds), 2 * _RANGE / _SOUND_SPEED / _SAMPLES),
        }
    )
    motion = pings.select(["GpsTime", "MotionPitch", "MotionRoll"])
    xtf.create(stem.with_suffix(".xtf"), pings, [port[:, ::-1], starboard], _RANGE, attitude=motion)
    sides = [
        jsf.Messages(80, pings, {"HSubsystem": 20, "HChannelMulti": n}, each)
        for n, each in enumerate((port, starboard))
    ]
    cable = Table({"GpsTime": pings["GpsTime"], "CableLen": voyage.cable(seconds)})
    jsf.create(
        stem.with_suffix(".jsf"),
        [*sides, jsf.Messages(2020, motion), jsf.Messages(2100, cable.take(slice(0, None, 5)))],
    )


def _truth(voyage: _Train) -> Table:
    seconds = np.arange(int(voyage.duration * 10)) / 10
    truth, grid = voyage.truth(_START, seconds), Projection(voyage.scenario.crs)
    for prefix, place in (("Pole", voyage.on_board(subbottom.POLE, seconds)[0]), ("Mag", voyage.magnetometer(seconds))):
        truth[f"{prefix}GpsE"], truth[f"{prefix}GpsN"] = grid.to_grid(*voyage.geographic(place))
    truth["TbAltitude"] = Ground().tops(voyage.fish(seconds))[0] - voyage.fish_depth(seconds)
    return truth


def write_survey(folder: Path, scenario: Scenario = SCENARIO) -> Path:
    voyage, random = _Train(scenario), np.random.default_rng(scenario.seed)
    path = outputs.write_survey(folder, _AsSensed(voyage), _START)
    for line, (begins, ends) in zip(scenario.plan, voyage.lines, strict=True):
        traces, _ = subbottom.record(voyage, np.arange(begins, ends, subbottom.PING), _START, Profiler(60, 700))
        segy.write(folder / "sbp" / f"{line.name}.sgy", traces)
        _record_side_scan(folder / "sss" / line.name, voyage, np.arange(np.ceil(begins), ends, _PING), random)
    with replacing(folder / "truth.csv") as file:
        csv_table.write(_truth(voyage), file)
    right, wrong = (f"antenna = {{ forward = {sign * scenario.antenna.forward}," for sign in (1, -1))
    settings = path.read_text(encoding="utf-8").replace(right, wrong) + _SETTINGS
    with replacing(path) as file:
        file.write(settings.encode())
    return path
