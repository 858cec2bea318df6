"""Reads and summarises the files of a `table_format`."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from towline_formats.errors import InputError, gathering
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options, TableReader
from towline_formats.table import TIME, Table

if TYPE_CHECKING:
    from towline_formats.maps import Polyline

Declared: TypeAlias = tuple[str, str, TableReader]
"""The names of the format and of its message, and its reader."""

_COUNTED = re.compile(r": (\d+) rows? (?:left out|with a gap), ([^:]+)")


def _table_of(declared: Declared, path: Path, wanted: str | None, options: Options) -> Table:
    name, message, reader = declared
    if wanted and wanted.lower() != message.lower():
        raise InputError(f"{path}: it is {name}, whose only message is {message}")
    table = reader(path, options)
    if not isinstance(table, Table) or "GpsTime" not in table or table["GpsTime"].dtype != TIME:
        raise TypeError("its reader must give a Table with a column GpsTime of datetime64")
    late = (options.get("utc_offset") or 0) * 3600 + (options.get("latency") or 0)
    table["GpsTime"] = table["GpsTime"] - np.timedelta64(round(late * 1e6), "us")
    return table


def read(declared: Declared, paths: list[Path], wanted: str | None, options: Options) -> Table:
    return Table.concat(_table_of(declared, path, wanted, options) for path in paths)


def messages(declared: Declared, path: Path, options: Options) -> tuple[dict[str, Table], list[str]]:
    _, message, _ = declared
    doubts: list[str] = []
    with gathering(doubts):
        table = _table_of(declared, path, None, options)
    if "QMask" not in table:
        table["QMask"] = np.zeros(len(table), np.uint32)
    table.constants["Message"] = message
    return {message: table}, doubts


def summary(declared: Declared, path: Path, options: Options) -> dict[str, Any]:
    tables, doubts = messages(declared, path, options)
    ((message, table),) = tables.items()
    facts: dict[str, Any] = {"records": len(table), "messages": {message: len(table)}}
    if "Code" in table.constants:
        facts["station"] = f"{table.constants['Code']} {table.constants.get('Station', '')}".strip()
    return facts | coverage([table]) | {"rejects": rejects_in(doubts), "warnings": doubts}


def rejects_in(doubts: list[str]) -> dict[str, int]:
    """The rows that a column map has warned of, by cause."""
    rejects = Counter[str]()
    for found in filter(None, map(_COUNTED.search, doubts)):
        rejects[found[2]] += int(found[1])
    return dict(rejects)


def tracks(
    declared: Declared, paths: list[Path], wanted: str | None, geographic: bool, options: Options
) -> list["Polyline"]:
    from towline_formats.maps import Polyline  # it loads pyproj

    return [Polyline(path.stem, _table_of(declared, path, wanted, options)) for path in paths]
