"""Reads and summarises tables whose columns are known by their titles."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from towline_formats import column_map
from towline_formats.column_map import suggesting
from towline_formats.errors import InputError, gathering
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options
from towline_formats.kinds.one_table import rejects_in
from towline_formats.table import Table


def read_file(path: Path, options: Options) -> Table:
    """Every column: under Towline's name if it has one, and else under its title."""
    return _read(path, _suggest(path, options), options)


def read_timed_file(path: Path, options: Options) -> Table:
    """For a format that always has the time of each row."""
    if "GpsTime" not in (table := read_file(path, options)):
        raise InputError(f"{path}: its date and time cannot be found; the row of titles may be damaged")
    return table


def read(paths: list[Path], message: str | None, options: Options) -> Table:
    if message:
        raise InputError(f"{paths[0]}: it is a table, and has no message {message}")
    table = Table.concat(read_file(path, options) for path in paths)
    if "GpsTime" in table:
        table["GpsTime"] = table["GpsTime"] - np.timedelta64(round((options.get("utc_offset") or 0) * 3600e6), "us")
    return table


def summary(path: Path, options: Options) -> dict[str, Any]:
    doubts: list[str] = []
    with gathering(doubts):
        found = _suggest(path, options)
    facts: dict[str, Any] = {"records": 0, **coverage([])}
    try:
        with gathering(doubts):
            table = _read(path, found, options)
        facts = {"records": len(table), **coverage([table])}
        if "LineName" in table:
            facts["lines"] = len(set(table["LineName"].tolist()) - {""})
    except InputError as error:  # the titles and the map are what is needed to mend it
        doubts.append(str(error))
    doubts += [f"{path}: {remark}" for remark in found.remarks]
    if len(found.fields) > 1:
        doubts.append(f"{path}: the magnetic field could be {' or '.join(found.fields)}, so the map has none")
    keys = suggesting.as_toml(found.map) if found.map else {}
    return facts | {
        "columns": [each.title for each in found.table.columns],
        "map": "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }",
        "rejects": rejects_in(doubts),
        "warnings": list(dict.fromkeys(doubts)),
    }


def _suggest(path: Path, options: Options) -> suggesting.Suggestion:
    return suggesting.suggest(path, encoding=options.get("encoding"), first_day=options.get("date"))


def _read(path: Path, found: suggesting.Suggestion, options: Options) -> Table:
    if (layout := suggesting.with_every_column(found)) is None:
        raise InputError(f"{path}: none of its columns has values")
    if found.fields:
        layout = msgspec.structs.replace(layout, missing=suggesting.DUMMIES)
    return column_map.read(path, layout, encoding=options.get("encoding"))
