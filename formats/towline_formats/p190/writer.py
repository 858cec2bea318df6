"""Writes P1/90 strictly: 80 columns and CR LF, with d.m.s. angles and decimal grid values."""

import math
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError
from towline_formats.files import replacing
from towline_formats.p190.records import POSITION_COLUMNS, RECORD_LENGTH, RECORD_TYPES, TEXT_COLUMNS, Header
from towline_formats.table import Table
from towline_formats.times import NO_TIME, SECOND


def write(path: str | os.PathLike[str], headers: Iterable[Header], positions: Table) -> None:
    """Each record's fields come from the table's columns or constants; absent and NaN ones stay blank.

    A value that does not fit its columns is refused, and the file is then not written.
    """
    path = Path(path)
    columns = [_cells(positions, name) for name in POSITION_COLUMNS]
    records = [_header(path, header) for header in headers]
    for row, cells in enumerate(zip(*columns, strict=True)):
        record = ""
        for (name, place), cell in zip(POSITION_COLUMNS.items(), cells, strict=True):
            width = place.stop - place.start
            if len(cell) > width or not (cell.isascii() and cell.isprintable()):
                raise InputError(f"{path}: position {row + 1}: {name} {cell!r} does not fit {width} ASCII columns")
            record = record.ljust(place.start) + (cell.ljust(width) if name in TEXT_COLUMNS else cell.rjust(width))
        if record[0] not in RECORD_TYPES:
            raise InputError(f"{path}: position {row + 1}: RecordId must be one of {RECORD_TYPES}")
        records.append(record)
    with replacing(path) as file:
        file.writelines(record.ljust(RECORD_LENGTH).encode() + b"\r\n" for record in records)


def _header(path: Path, header: Header) -> str:
    record = f"{header.type:5}{header.description:27}{header.data}"
    if len(record) > RECORD_LENGTH or not (record.isascii() and record.isprintable()):
        raise InputError(f"{path}: header {record!r} does not fit {RECORD_LENGTH} ASCII columns")
    return record


def _cells(positions: Table, name: str) -> list[str]:
    if name in positions:
        column = positions[name]
        values: list[Any] = (column.view(np.int64) if name == "GpsTime" else column).tolist()
    else:
        values = [positions.constants.get(name, math.nan)] * len(positions)
    return ["" if value != value else _cell(name, value) for value in values]


def _cell(name: str, value: Any) -> str:
    if name in TEXT_COLUMNS:
        return str(value)
    if name == "GpsTime":
        return "" if value == NO_TIME else time.strftime("%j%H%M%S", time.gmtime((value + SECOND // 2) // SECOND))
    if name in ("GpsLat", "GpsLon"):
        return sexagesimal(value, "NS" if name == "GpsLat" else "EW")
    return f"{value:.0f}" if name == "PointNum" else f"{value:z.1f}"


def sexagesimal(degrees: float, sides: str, decimals: int = 2) -> str:
    """Degrees, minutes, seconds and side. Rounding comes first, so the seconds are never 60.

    >>> sexagesimal(-17.99999999, "EW")
    '0180000.00W'
    """
    unit = 10**decimals
    minutes, seconds = divmod(round(abs(degrees) * 3600 * unit), 60 * unit)
    width = 2 if sides == "NS" else 3
    whole = f"{minutes // 60:0{width}d}{minutes % 60:02d}"
    return f"{whole}{seconds / unit:0{decimals + 3}.{decimals}f}{sides[degrees < 0]}"
