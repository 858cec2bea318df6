"""The coordinates catalogue: every so many positions of P1/90 files, for a report."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.maps.polyline import thinned_rows
from towline_formats.p190.encoding import sexagesimal
from towline_formats.p190.reader import P190
from towline_formats.table import Table
from towline_formats.text.cells import name_cell

# Programs that read Ge0MLib's catalogue expect its spelling of northing.
_TITLES = ("FileName", "PointNum", "Date", "Time", "Latitude", "Longitude", "Easting", "Nosting", "WaterDepth")
_NUMBERS = {"GpsE": "08.1f", "GpsN": "09.1f", "WaterDepth": "06.2f"}


def write_catalogue(
    path: str | os.PathLike[str],
    contents: Iterable[P190],
    *,
    heading: str = "",
    step: int = 1,
    encoding: str = "cp1252",
) -> None:
    """Writes the coordinates catalogue. For each file: the heading, titles, every `step`-th position with the last, and
    an empty line.
    """
    lines = []
    for content in contents:
        positions = content.positions.take(thinned_rows(len(content.positions), step))
        lines += [name_cell(heading) if heading else "", "\t".join(_TITLES)]
        lines += ["\t".join([name_cell(content.name), *_cells(positions, row)]) for row in range(len(positions))]
        lines.append("")
    try:
        data = "".join(line + "\r\n" for line in lines).encode(encoding)
    except LookupError:
        raise InputError(f"{path}: there is no encoding called {encoding!r}") from None
    except UnicodeEncodeError as error:
        lacking = error.object[error.start : error.end]
        raise InputError(f"{path}: {encoding} cannot hold {lacking!r}; give another encoding, such as utf-8") from None
    with replacing(Path(path)) as file:
        file.write(data)


def _cells(positions: Table, row: int) -> list[str]:
    def value(name: str) -> float:
        return float(positions[name][row]) if name in positions else np.nan

    def number(name: str, layout: str) -> str:
        return "" if np.isnan(value(name)) else format(value(name), layout)

    def angle(name: str, sides: str) -> str:
        if np.isnan(value(name)):
            return ""
        packed = sexagesimal(value(name), sides, 3)
        return f"{packed[:-9]}°{packed[-9:-7]}'{packed[-7:-1]}\"{packed[-1]}"

    date = time = ""
    if "GpsTime" in positions and not np.isnat(instant := positions["GpsTime"][row]):
        date, time = str(instant + np.timedelta64(5, "ms"))[:22].replace("-", "/").split("T")
    place = [angle("GpsLat", "NS"), angle("GpsLon", "EW"), *(number(*each) for each in _NUMBERS.items())]
    return [number("PointNum", ".0f"), date, time, *place]
