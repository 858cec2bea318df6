"""Readings as a client sends them: a lawn-mower survey over buried dipoles, whose field is worked out here."""

import numpy as np
import polars as pl
from pyproj import Transformer

CRS = "EPSG:32631"
EAST, NORTH = 500_000.0, 6_200_000.0
TOTAL = 50_400.0
INCLINATION, DECLINATION = np.radians([70.0, 1.5])
START = np.datetime64("2026-03-01T10:00:00", "ms")


def dipole_anomaly(east, north, source, below, moment):
    """nT of an induced moment in A m², which lies `below` metres under the sensor."""
    along = np.cos(INCLINATION) * np.sin(DECLINATION), np.cos(INCLINATION) * np.cos(DECLINATION), np.sin(INCLINATION)
    offsets = east - source[0], north - source[1], -below
    distance = np.sqrt(sum(each**2 for each in offsets))
    cosine = sum(each * part for each, part in zip(offsets, along, strict=True)) / distance
    return 100 * moment * (3 * cosine**2 - 1) / distance**3


def readings(sources, lines=4, length=100.0, step=0.5, spacing=4.0, below=4.0, moment=20.0):
    """Lines run north and south in turn, at ten readings a second. `sources` are metres from the first reading."""
    along = np.arange(0, length, step)
    number = np.repeat(np.arange(lines), len(along))
    east = number * spacing
    north = np.concatenate([along[::-1] if line % 2 else along for line in range(lines)])
    anomaly = np.random.default_rng(1).normal(0, 0.05, len(east))
    for source in sources:
        near = slice(*np.searchsorted(east, [source[0] - 100, source[0] + 100]))
        anomaly[near] += dipole_anomaly(east[near], north[near], source, below, moment)
    longitude, latitude = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform(east + EAST, north + NORTH)
    instants = pl.Series(START + np.arange(len(east)) * 100 + number * 60_000)
    return pl.DataFrame(
        {
            "Line": 10 + 10 * number,
            "Date": instants.dt.strftime("%Y/%m/%d"),
            "Time": instants.dt.strftime("%H:%M:%S%.3f"),
            "Easting": east + EAST,
            "Northing": north + NORTH,
            "Latitude": latitude.round(9),
            "Longitude": longitude.round(9),
            "TMI": (TOTAL + anomaly).round(3),
            "Anomaly": anomaly.round(3),
        }
    )
