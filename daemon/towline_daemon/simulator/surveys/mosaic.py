"""A towed side-scan over five boxes, on opposite lines that overlap. It records through the turns too.

The operator changes the gain between lines. The files hold the fish's position once a second, as a USBL gives it. One
box is of steel, and the fish carries a magnetometer. objects.csv has the truth.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from towline_daemon.simulator import outputs
from towline_daemon.simulator.scenario import Scenario, parallel_lines
from towline_daemon.simulator.side_scan import Box, SideScan
from towline_daemon.simulator.voyage import Voyage
from towline_formats import csv_table, xtf
from towline_formats.files.writing import replacing
from towline_formats.sonar import contact_list
from towline_formats.table import TIME, Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection

SCENARIO = replace(
    Scenario(), plan=parallel_lines(3, 100, 50), turn_radius=25.0, run_in=80.0, cable=20.0, swell=0.3, speed=2.0
)
BOXES = (
    Box("container", 20 + 30j, 6.0, 2.4, 1.2),
    Box("crate", 28 + 70j, 2.0, 2.0, 0.8, 20.0),
    Box("block", 73 + 50j, 3.0, 1.5, 1.0, 90.0),
    Box("beam", -22 + 55j, 5.0, 1.2, 0.6, 30.0),
    Box("anchor", 112 + 10j, 2.5, 1.5, 0.6),
)
_STEEL = BOXES[-1]
_START = 1_772_359_200 * SECOND  # 10:00 on 1 March 2026
_PING, _FREQUENCY, _FIX_NOISE = 0.1, 400, 0.1
_GAINS = (4000, 6000, 3000)
_SETTINGS = """
[[magnetometer]]
name = "mag"
on = "fish"

[[recording]]
name = "sss"
files = "sss"
object = "fish"

[[sidescan]]
recording = "sss"
cell = 0.2
heading = "sensor"
contacts = "contacts.csv"
"""


def _seabed_depth(places: Array) -> Array:
    return np.asarray(11 + 0.008 * places.imag)


class _OverSteel(Voyage):
    def total_field(self, seconds: Array) -> Array:
        """A regional slope, and the steel box as a vertical dipole."""
        place = self.fish(seconds)
        drop = _seabed_depth(np.array(_STEEL.place)) - self.fish_depth(seconds)
        distance = np.hypot(np.abs(place - _STEEL.place), drop)
        return np.asarray(50_000 + 0.003 * place.imag + 3e4 * (3 * (drop / distance) ** 2 - 1) / distance**3)


def _record(
    path: Path, voyage: Voyage, seconds: Array, gain: float, random: np.random.Generator
) -> list[contact_list.Contact]:
    """Writes a file, and gives the boxes as an operator would pick them on it."""
    sonar, place = SideScan(boxes=BOXES), voyage.fish(seconds)
    ahead = voyage.fish(seconds + 0.5) - voyage.fish(seconds - 0.5)
    starboard = -1j * ahead / np.abs(ahead) * np.exp(1j * np.radians(np.sin(seconds / 2)))  # it yaws by a degree
    altitude = _seabed_depth(place) - voyage.fish_depth(seconds)
    sides = [gain * sonar.echoes(place, sign * starboard, altitude, random) for sign in (-1, 1)]
    whole, fix = np.unique(np.floor(seconds + 1e-6), return_inverse=True)
    fixes = voyage.fish(whole) + _FIX_NOISE * (random.normal(size=len(whole)) + 1j * random.normal(size=len(whole)))
    pings = Table({"GpsTime": (_START + np.rint(seconds * SECOND).astype(np.int64)).view(TIME)})
    pings["GpsLat"], pings["GpsLon"] = voyage.geographic(fixes[fix])
    pings["Heading"], pings["Depth"] = -np.angle(starboard, deg=True) % 360, voyage.fish_depth(seconds)
    samples = [np.minimum(each, 65_535).astype(np.uint16) for each in (sides[0][:, ::-1], sides[1])]
    xtf.create(path, pings, samples, sonar.range, channels=[{"CFrequency": _FREQUENCY}] * 2)

    picks = []
    for box in BOXES:
        abeam = (box.place - place) / starboard
        ping = int(np.abs(box.place - place).argmin())
        near = slice(max(ping - 30, 0), ping + 30)
        ping = near.start + int(np.abs(abeam.imag[near]).argmin())
        if abs(abeam.imag[ping]) < 0.5 and abs(abeam.real[ping]) < 0.8 * sonar.range:
            slant = round(float(np.hypot(abeam.real[ping], altitude[ping] - box.height)), 2)
            side = "starboard" if abeam.real[ping] > 0 else "port"
            picks.append(contact_list.Contact(box.name, path.name, 0, ping, side, slant))
    return picks


def _objects(voyage: Voyage) -> Table:
    table = Table({"Name": [box.name for box in BOXES]})
    places = voyage.geographic([box.place for box in BOXES])
    table["GpsE"], table["GpsN"] = Projection(voyage.scenario.crs).to_grid(*places)
    for name in ("Length", "Width", "Height"):
        table[name] = [getattr(box, name.lower()) for box in BOXES]
    return table


def write_survey(folder: Path, scenario: Scenario = SCENARIO) -> Path:
    voyage, random = _OverSteel(scenario), np.random.default_rng(scenario.seed)
    path = outputs.write_survey(folder, voyage, _START)
    starts = [round(begins) for begins, _ in voyage.lines]
    picks = []
    for line, gain, (begins, ends) in zip(
        scenario.plan, _GAINS, pairwise([*starts, int(voyage.duration) - 2]), strict=True
    ):
        seconds = np.arange(round(begins / _PING), round(ends / _PING)) * _PING
        picks += _record(folder / "sss" / f"{line.name}.xtf", voyage, seconds, gain, random)
    contact_list.write(folder / "contacts.csv", picks)
    with replacing(folder / "objects.csv") as file:
        csv_table.write(_objects(voyage), file)
    settings = path.read_text(encoding="utf-8") + _SETTINGS
    with replacing(path) as file:
        file.write(settings.encode())
    return path
