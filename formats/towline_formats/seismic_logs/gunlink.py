"""The GunLink 2000 log. Its columns follow the gun array, so they are found by their titles."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from towline_formats.columns import Column
from towline_formats.errors import InputError
from towline_formats.recognition.seismic_logs import CLOCK
from towline_formats.seismic_logs import lines
from towline_formats.seismic_logs.lines import Doubts, Lines, Refused
from towline_formats.table import TIME, Table
from towline_formats.table.arrays import TEXT

MOST_COLUMNS = 1000
MOST_ARRAYS = 20
MOST_PADDING = 20
"""How many times a file's own cells its table may have, as every shot gets the columns of every array."""

_LINE_NAME = re.compile(r"Line:\s*(.*)", re.IGNORECASE)
_AIM_POINT = re.compile(rf"(\d{{4}})-(\d\d)-(\d\d)_({CLOCK})")
_GUN = re.compile(r"(.*[-_])?Gun_?\d+_?", re.IGNORECASE)
_SENSORS = {
    "AtmReff": re.compile(r"_?Atmospheric.*", re.IGNORECASE),
    "GunDepth": re.compile(r".*_DT_\d+_?", re.IGNORECASE),
    "GunPress": re.compile(r".*Manifold.*", re.IGNORECASE),
    "GunVol": re.compile(r"VOLUME", re.IGNORECASE),
}
_TIMING_UNITS_PER_MS = 10


@dataclass
class _Array:
    """The shots that were logged under one row of titles."""

    titles: list[str]
    rows: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    instants: list[int] = field(default_factory=list)
    values: list[list[float]] = field(default_factory=list)

    def place(self, title: str) -> int:
        return [each.upper() for each in self.titles].index(title)


def read_shots(numbered: Lines, doubts: Doubts) -> Table:
    """A file may hold several lines, each under its own name and titles."""
    arrays: dict[tuple[str, ...], _Array] = {}
    array, line_name, places = None, "", (0, 0)
    for number, line in numbered:
        cells = line.split()
        if named := _LINE_NAME.fullmatch(line):
            line_name = named[1]
        elif {"SHOTPOINT", "AIM_POINT_TIME"} <= set(line.upper().split()):
            array = arrays.setdefault(tuple(cells), _Array(cells))
            if len(cells) > MOST_COLUMNS or len(arrays) > MOST_ARRAYS:
                raise InputError(f"line {number}: at most {MOST_ARRAYS} gun arrays of {MOST_COLUMNS} columns are read")
            places = array.place("SHOTPOINT"), array.place("AIM_POINT_TIME")
        else:
            try:
                if not (array and len(cells) == len(array.titles) and (aim := _AIM_POINT.fullmatch(cells[places[1]]))):
                    raise Refused
                lines.count(cells[places[0]])
                array.instants.append(lines.instant(aim[1], aim[2], aim[3], aim[4]))
            except Refused as refusal:
                doubts.reject(number, refusal.cause)
                continue
            array.rows.append(number)
            array.names.append(line_name)
            array.values.append([_number_or_nan(cell) for cell in cells])
            if sum(map(math.isnan, array.values[-1])) > 1:  # the time is one
                doubts.remark(number, "kept with a reading that is not a number")
    used = [each for each in arrays.values() if each.rows]
    if not used:
        return Table()
    titles = dict.fromkeys(title for each in used for title in each.titles)
    shots, cell_count = sum(len(each.rows) for each in used), sum(len(each.rows) * len(each.titles) for each in used)
    if shots * len(titles) > MOST_PADDING * cell_count:
        raise InputError(f"its gun arrays have {len(titles)} titles, too unlike for one table; split it at a title row")
    guns = [title for title in titles if _GUN.fullmatch(title)]
    table = Table.concat(_table(each, guns) for each in used)
    return table.take(np.argsort([row for each in used for row in each.rows]))


def _number_or_nan(cell: str) -> float:
    try:
        return lines.value(cell)
    except Refused:
        return np.nan


def _table(array: _Array, guns: list[str]) -> Table:
    values = np.array(array.values)
    table = Table(
        {
            "LineName": np.array(array.names, TEXT),
            "Fix": values[:, array.place("SHOTPOINT")],
            "GpsTime": np.array(array.instants, np.int64).view(TIME),
        },
        {"Title": " ".join(array.titles)},
    )
    sensors: dict[str, list[int]] = {}
    for place, title in enumerate(array.titles):
        if title in guns:
            name = f"G{guns.index(title) + 1}Err"
            table[name] = values[:, place] / _TIMING_UNITS_PER_MS
            table.definitions[name] = Column(name, "ms", f"firing-time error of {title}", "step")
        elif title.upper() not in ("SHOTPOINT", "AIM_POINT_TIME"):
            known = next((name for name, pattern in _SENSORS.items() if pattern.fullmatch(title)), None)
            sensors.setdefault(known or "Gun" + re.sub(r"\W", "_", "_" + title.strip("_")), []).append(place)
    for name, places in sensors.items():
        table[name] = values[:, places if len(places) > 1 else places[0]]
    return table
