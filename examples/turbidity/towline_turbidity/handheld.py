"""Reads the track of a handheld receiver: a title, then a row of UTC, latitude and longitude for each fix."""

from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Table


def read(path: Path, options: object) -> Table:
    times, latitudes, longitudes = [], [], []
    for number, row in enumerate(path.read_text(encoding="latin-1").splitlines(), 1):
        if row.startswith("#") or not row.strip():
            continue
        try:
            time, latitude, longitude = row.split()
            times.append(np.datetime64(time, "ns"))
            latitudes.append(float(latitude))
            longitudes.append(float(longitude))
        except ValueError:
            raise InputError(f"{path}: line {number}: it is not a time, a latitude and a longitude") from None
    return Table({"GpsTime": np.array(times, "M8[ns]"), "GpsLat": np.array(latitudes), "GpsLon": np.array(longitudes)})
