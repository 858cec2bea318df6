"""IAGA-2002, in which geomagnetic observatories exchange their data."""

import os
import re
from pathlib import Path

import numpy as np

from towline_formats import column_map, text
from towline_formats.errors import InputError
from towline_formats.magnetics import _text
from towline_formats.recognition.magnetics import IAGA_TITLES
from towline_formats.table import Array, Table

__all__ = ["read"]

_ELEMENTS = "XYZFHDIEGUVW"
_ORTHOGONAL_SETS = ("XYZ", "HEZ", "UVW", "HZ")
_NOT_KNOWN = (88_888, 99_999)
_WORDS = {
    "source of data": "Source",
    "station name": "Station",
    "iaga code": "Code",
    "reported": "Reported",
    "sensor orientation": "Orientation",
    "digital sampling": "Sampling",
    "data interval type": "Interval",
    "data type": "DataType",
    "publication date": "Published",
}
_NUMBERS = {"geodetic latitude": "Latitude", "geodetic longitude": "Longitude", "elevation": "Elevation"}


def read(path: str | os.PathLike[str], *, encoding: str | None = None) -> Table:
    """Reads `GpsTime`, a column for each element (`MagH`, `MagD`...) and the total field `MagAbsT`.

    That is F, or in a file without any F, what the components give. The header is in the constants, with the
    `Longitude` between -180 and 180.
    """
    path = Path(path)
    whole = _text.content(path, encoding)
    titles = _text.title_line(path, whole, IAGA_TITLES, "IAGA-2002 (DATE TIME DOY)")
    header = _header(whole[: titles.start()])
    code, columns = str(header.get("Code", "")).upper(), {}
    for place, title in enumerate(titles[0].upper().replace("|", " ").split()[3:7], 3):
        element = title.removeprefix(code) if code and title.startswith(code) else title[3:] or title
        if len(element) == 1 and element in _ELEMENTS:
            columns[f"Mag{element}"] = place
    if not columns:
        line = whole.count("\n", 0, titles.end()) + 1
        raise InputError(f"{path}: line {line}: no title ends in one of the elements {_ELEMENTS}")
    layout = column_map.ColumnMap(dict(columns), date=0, time=1, separator=" ")
    table = column_map.read(path, layout, encoding=encoding or _text.FALLBACK_ENCODING)
    for name in columns:
        table[name][np.isin(np.floor(table[name]), _NOT_KNOWN)] = np.nan
    _text.blank_cut_only_row(path, whole, table)
    table["MagAbsT"] = _total(table)
    table.constants |= header
    return table


def _header(lines: str) -> dict[str, str | float]:
    header: dict[str, str | float] = {}
    for label, value in re.findall(rf"(?im)^ ?({'|'.join(_WORDS | _NUMBERS)})\b(.*)$", lines):
        label, value = label.lower(), value.strip(" \t|")
        if label in _WORDS:
            header[_WORDS[label]] = value
        elif label in _NUMBERS and (number := text.number(value)) is not None:
            header[_NUMBERS[label]] = round(number - 360, 12) if "longitude" in label and number > 180 else number
    return header


def _total(table: Table) -> Array:
    """Scalar and vector instruments stand on different piers, so one never fills the gaps of the other."""
    given = {name[3:]: values for name, values in table.items() if name != "GpsTime" and np.isfinite(values).any()}
    if "F" in given:
        return given["F"].copy()
    for axes in _ORTHOGONAL_SETS:
        if set(axes) <= set(given):
            return np.asarray(np.hypot.reduce([given[axis] for axis in axes]) - given.get("G", 0))
    if {"H", "I"} <= set(given):
        return np.asarray(given["H"] / np.cos(np.radians(given["I"] / 60)) - given.get("G", 0))
    return np.full(len(table), np.nan)
