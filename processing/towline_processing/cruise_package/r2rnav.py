"""R2R's three navigation products: every fix, one a minute, and enough of those to draw the track."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from towline_formats.table import Array, Table
from towline_formats.times import MINUTE
from towline_processing.angles import signed_angle
from towline_processing.cruise_package.fixes import QUALITY
from towline_processing.thinning import corner_rows

_FORMAT = "http://get.rvdata.us/format/100002/format-r2rnav.txt"
_PLACE = ("Datetime [UTC]", "Longitude [deg]", "Latitude [deg]")
_QUALITY = (
    "GPS quality indicator",
    "Number of GPS satellites",
    "Horizontal dilution of precision",
    "GPS antenna height above/below mean sea level [m]",
)
_WAY = ("Instantaneous Speed-over-ground [m/s]", "Instantaneous Course-over-ground [deg. clockwise from North]")
_CONTROL_TOLERANCE = 0.001  # degrees
_MOST_DECIMALS = 10


class Counts(NamedTuple):
    good: int
    bad: int


def write(hours: Iterable[Table], folder: Path, cruise: str) -> Counts:
    """Only the fix of each minute is kept in memory."""
    folder.mkdir(parents=True, exist_ok=True)
    good = bad = 0
    minute_places: list[str] = []
    with (
        _begin(folder / f"{cruise}_bestres.r2rnav", (*_PLACE, *_QUALITY, *_WAY)) as bestres,
        _begin(folder / f"{cruise}_1min.r2rnav", (*_PLACE, *_WAY)) as each_minute,
    ):
        for fixes in hours:
            places, ways = _places(fixes), _ways(fixes)
            qualities = _joined(*(_numbers(fixes[name], ".10g") for name in QUALITY))
            bestres.writelines(
                f"{'' if is_good else '#'}{place}\t{quality}\t{way}\n"
                for is_good, place, quality, way in zip(fixes["IsGood"].tolist(), places, qualities, ways, strict=True)
            )
            rows = np.flatnonzero(fixes["IsGood"])
            for row in rows[np.unique(fixes["GpsTime"].view(np.int64)[rows] // MINUTE, return_index=True)[1]]:
                each_minute.write(f"{places[row]}\t{ways[row]}\n")
                minute_places.append(places[row])
            good, bad = good + len(rows), bad + len(fixes) - len(rows)
    with _begin(folder / f"{cruise}_control.r2rnav", _PLACE) as control:
        track = np.array([place.split("\t")[1:] for place in minute_places], float).reshape(-1, 2)
        control.writelines(f"{minute_places[row]}\n" for row in _corners(track[:, 0], track[:, 1]))
    return Counts(good, bad)


def _begin(path: Path, titles: Iterable[str]) -> TextIO:
    file = path.open("w", encoding="ascii", newline="\n")
    file.write("// " + "\t".join(titles) + "\n")
    file.write(f"// More detailed information may be found here: {_FORMAT}\n")
    file.write(f"// Creation date: {time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())}\n")
    return file


def _numbers(values: Array, form: str) -> list[str]:
    return [format(value, form).replace("nan", "NAN") for value in values.tolist()]


def _joined(*columns: list[str]) -> list[str]:
    return ["\t".join(cells) for cells in zip(*columns, strict=True)]


def _places(fixes: Table) -> list[str]:
    decimals = _decimals(np.concatenate([fixes["GpsLat"], fixes["GpsLon"]]))
    longitude = signed_angle(np.round(fixes["GpsLon"], decimals))
    times = np.datetime_as_string(fixes["SentTime"], "ms", "UTC").tolist()
    return _joined(times, _numbers(longitude, f"z.{decimals}f"), _numbers(fixes["GpsLat"], f"z.{decimals}f"))


def _decimals(degrees: Array) -> int:
    """R2R keeps a receiver's precision with two decimals more than its minutes of arc have."""
    minutes = 60 * degrees[np.isfinite(degrees)]
    for decimals in range(6, _MOST_DECIMALS):
        steps = minutes * 10.0 ** (decimals - 2)
        if (np.abs(steps - np.rint(steps)) < 1e-3).all():
            return decimals
    return _MOST_DECIMALS


def _ways(fixes: Table) -> list[str]:
    return _joined(_numbers(fixes["Speed"], ".2f"), _numbers(np.round(fixes["Course"], 3) % 360, ".3f"))


def _corners(longitude: Array, latitude: Array) -> Array:
    return corner_rows(np.unwrap(longitude, period=360), latitude, _CONTROL_TOLERANCE)
