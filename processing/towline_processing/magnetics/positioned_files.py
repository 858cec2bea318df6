"""Files of readings that have their own positions: how each is read, and where in the world it lies."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from towline_formats.column_map import ColumnMap, suggesting
from towline_formats.column_map.reader import read_table
from towline_formats.column_map.settings import listed, spelt_out
from towline_formats.column_map.suggesting import DUMMIES, Suggestion
from towline_formats.errors import InputError, suggestion
from towline_formats.kinds import kind_of, own
from towline_formats.table import Table
from towline_processing.magnetics import sensors
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.survey.sections.project import Project

_WITH_OWN_READER = (own.MAGLOG, own.MARINE_MAGNETICS, own.PROTON)
_MEANINGS = {
    "MagAbsT": "total field",
    "MagResidual": "anomaly",
    "GpsLat": "latitude",
    "GpsLon": "longitude",
    "GpsE": "easting",
    "GpsN": "northing",
    "LineName": "line",
    "LineKind": "line or tie",
    "MagSensor": "sensor",
    "MagValid": "validity",
    "MagPrecSignal": "signal strength",
    "Depth": "depth",
    "Altitude": "height above the ground or seabed",
    "Elevation": "height above sea level",
}


class Advice(NamedTuple):
    """How the user names the field's column, and those of the positions."""

    field: str
    positions: str


IN_THE_SURVEY_FILE = Advice("`field` under [[magnetometer]]", "a `map` under [[magnetometer]]")


def has_own_reader(path: Path) -> bool:
    return kind_of(path) in _WITH_OWN_READER


def recognise(
    path: Path,
    advice: Advice,
    *,
    encoding: str | None,
    field: str | None,
    date: datetime.date | None,
    named: Mapping[str, str] | None = None,
) -> tuple[ColumnMap, Suggestion]:
    """A map that has the field and the positions, or else an InputError that says how to name them."""
    allowed = [name for name in _MEANINGS if name not in ("MagAbsT", "MagResidual")]
    for name in named or ():
        if name not in allowed:
            raise InputError(f"no column can be named as {name!r}; {suggestion(name, allowed)}")
    found = suggesting.suggest(path, encoding=encoding, field=field, named=named, first_day=date)
    titles = ", ".join(each.title for each in found.table.columns)
    if len(found.fields) > 1:
        choices = f"{', '.join(found.fields[:-1])} or {found.fields[-1]}"
        raise InputError(f"{path}: the field could be {choices}; choose one with {advice.field}")
    if not found.fields or not found.map:
        raise InputError(f"{path}: no title is known as a magnetic field; name one of {titles} with {advice.field}")
    if not any(found.map.columns.keys() >= set(pair) for pair in sensors.OWN_POSITIONS):
        raise InputError(f"{path}: no titles are known as positions; name two of {titles} with {advice.positions}")
    return found.map, found


def in_words(layout: ColumnMap) -> str:
    """Which column was taken for what."""
    taken = [
        f"{entry.column}{f' in {entry.unit}' if entry.unit else ''} as {_MEANINGS.get(name, name)}"
        for name, entry in spelt_out(layout).items()
    ]
    taken += [f"{place} as {key}" for key in ("date", "time") for place in listed(getattr(layout, key))]
    return ", ".join(taken)


def read(path: Path, magnetometer: Magnetometer, project: Project, head_only: bool = False) -> tuple[Table, list[str]]:
    """The file's readings with their dummy values made missing, and remarks."""
    layout, remarks = magnetometer.map, list[str]()
    if layout is None and (kind := kind_of(path)) in _WITH_OWN_READER:
        assert kind and kind.messages
        tables, remarks = kind.messages(path, {"encoding": project.encoding})
        return Table.concat(tables.values()), remarks
    if layout is None:
        layout, found = recognise(
            path, IN_THE_SURVEY_FILE, encoding=project.encoding, field=magnetometer.field, date=magnetometer.date
        )
        remarks = [f"{path.name}: {text}" for text in (f"taken are {in_words(layout)}", *found.remarks)]
    layout = msgspec.structs.replace(layout, missing=[*layout.missing, *DUMMIES])
    table = read_table(
        path, layout, layout.encoding or project.encoding, layout.date_order or project.date_order, head_only
    )
    _blank_unusable(table)
    return table, remarks


def _blank_unusable(table: Table) -> None:
    """Loggers write 0, 0 until they have a fix. Near a grid's origin that may be a true place."""
    for first, second in sensors.OWN_POSITIONS:
        if first in table and second in table:
            is_zero = (table[first] == 0) & (table[second] == 0)
            if first != "GpsE" or sensors.median(np.abs(table[first]) + np.abs(table[second])) > 1e5:
                table[first][is_zero] = table[second][is_zero] = np.nan
    for name in ("MagAbsT", "MagResidual"):
        if name in table and "MagValid" in table:
            table[name][table["MagValid"] == 0] = np.nan
