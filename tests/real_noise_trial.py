"""Dipoles added to real magnetic readings, and how many of them `towline process` finds."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl
import ppigrf
from pyproj import Transformer

from support import towline
from towline_formats.magnetics import proton_log

MOST_REMANENCE = np.radians(45)


class Readings(NamedTuple):
    """`table` has `Easting`, `Northing` and `TMI`. Dipoles lie `below` the sensor and up to `abeam`, in metres.

    One counts as found if a target is listed `within` so many metres of it.
    """

    table: pl.DataFrame
    crs: str
    date: datetime
    below: float
    abeam: float
    apart: float
    within: float


def hakuho(data):
    """One line of a ship's proton magnetometer, with a reading every 150 m. It cannot tell a source's side."""
    log, crs = proton_log.read(data / "magnetometer/hakuho_proton_20221202.dat"), "EPSG:32654"
    east, north = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(log["GpsLon"], log["GpsLat"])
    times = np.datetime_as_string(log["GpsTime"], "s")
    table = pl.DataFrame({"Line": 1, "Time": times, "Easting": east, "Northing": north, "TMI": log["MagAbsT"]})
    return Readings(table, crs, datetime(2022, 12, 2), below=300, abeam=150, apart=6000, within=600)


def wisconsin(data):
    """Airborne lines 830 m apart, with a reading every 500 m."""
    table = pl.read_csv(data / "magnetometer/wisconsin_airborne.csv", infer_schema_length=None)
    table = table.select("Line", "Date", "Time", "TMI", Easting="E_Nad83", Northing="N_Nad83", Radalt="Height")
    return Readings(table, "EPSG:3071", datetime(2021, 1, 25), below=800, abeam=415, apart=6000, within=800)


def with_dipoles(readings, peaks, seed):
    """The readings with as many dipoles as there is room for; their places, as east + 1j north; and their peaks.

    A peak is the most nT by which a dipole changes any reading. Each moment is within 45° of the Earth's field.
    """
    random, table = np.random.default_rng(seed), readings.table
    places, lines = table["Easting"].to_numpy() + 1j * table["Northing"].to_numpy(), table["Line"].to_numpy()
    sources = []
    for row in random.permutation(np.flatnonzero(lines[:-5] == lines[5:])) + 2:
        way = places[row + 1] - places[row]
        source = places[row] + way * random.random() + 1j * way / abs(way) * readings.abeam * random.uniform(-1, 1)
        if np.all(np.abs(np.array(sources) - source) > readings.apart):
            sources.append(source)
    sizes, earth, field = np.resize(peaks, len(sources)), _direction_of_the_field(readings), table["TMI"].to_numpy()
    for source, size in zip(sources, sizes, strict=True):
        aside = np.cross(earth, random.normal(size=3))
        moment = earth + np.tan(MOST_REMANENCE * random.random()) * aside / np.linalg.norm(aside)
        offsets = np.column_stack(
            [(places - source).real, (places - source).imag, np.full(len(places), readings.below)]
        )
        distances = np.linalg.norm(offsets, axis=1)
        anomaly = (3 * (offsets @ moment) * (offsets @ earth) / distances**2 - moment @ earth) / distances**3
        field = field + size * anomaly / np.abs(anomaly).max()
    return readings._replace(table=table.with_columns(TMI=field.round(2))), np.array(sources), sizes


def _direction_of_the_field(readings):
    """East, north and up."""
    middle = readings.table.select("Easting", "Northing").mean().row(0)
    longitude, latitude = Transformer.from_crs(readings.crs, "EPSG:4326", always_xy=True).transform(*middle)
    earth = np.ravel(ppigrf.igrf(longitude, latitude, 0, readings.date))
    return earth / np.linalg.norm(earth)


def targets_in(readings, folder, settings=""):
    """Their places, as east + 1j north."""
    readings.table.write_csv(folder / "site.csv")
    (folder / "survey.toml").write_text(
        f'[project]\ncrs = "{readings.crs}"\n[[magnetometer]]\nname = "mag"\nfiles = "site.csv"\n'
        f"[magnetics]\nall_maps = false\n{settings}"
    )
    towline("process", folder / "survey.toml")
    found = pl.read_csv(folder / "out/magnetics/targets.csv")
    return found["GpsE"].to_numpy().astype(float) + 1j * found["GpsN"].to_numpy().astype(float)


def distances_to_nearest(places, others):
    return np.abs(places[:, None] - others).min(axis=1, initial=np.inf)
