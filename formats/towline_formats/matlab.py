"""A survey line as Ge0MLib's PR variable in a MATLAB file."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import mat_file
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.notations import to_day_and_second
from towline_formats.table import TIME, Array, Table
from towline_formats.text.cells import one_line
from towline_formats.text.names import unique

__all__ = ["write"]

_LONGEST_NAME = 63
_MOST_BYTES = 2**31  # of one variable, in this version of the format
_KEYWORDS = (
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent|return"
    "|spmd|switch|try|while"
)


def write(
    path: str | os.PathLike[str],
    line: SurveyLine,
    sensors: Mapping[str, Table],
    *,
    processing_log: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Saves a line as `PR{1}`, which holds `LLog` with the line's facts and `settings`, `ProcLog`, and a struct for
    each sensor.

    A column becomes a row vector, or a row for each channel. A time such as `GpsTime` becomes the day number `GpsDay`
    and the second of that day `GpsTime`. Names change only as far as MATLAB demands.
    """
    if sum(values.size * 8 for table in sensors.values() for _, values in table.items()) > _MOST_BYTES:
        raise InputError(f"{path}: line {line.name!r} is more than the 2 GB that a MATLAB variable can hold")
    ends = np.array([line.start, line.end]).astype(TIME)
    facts = {"LName": line.name, "LHead": line.bearing, "LNum": line.number, "GpsTime": ends}
    facts["CompTime"] = _on_pc_clock(ends, sensors.values())
    fields = [
        ("LLog", _struct([*facts.items(), *(settings or {}).items()])),
        ("ProcLog", "".join(one_line(entry) + "\n" for entry in processing_log)),
    ]
    for name, table in sensors.items():
        fields.append((name, _struct([*table.items(), *table.constants.items()])))
    with replacing(Path(path)) as file:
        mat_file.write(file, "PR", [_with_legal_names(fields)])


def _on_pc_clock(instants: Array, tables: Iterable[Table]) -> Array:
    """By the clock error of the nearest samples that have both times."""
    for table in tables:
        for utc in ("RecvTime", "GpsTime"):
            if "CompTime" in table and utc in table:
                errors = table["CompTime"] - table[utc]
                if len(known := np.flatnonzero(~np.isnat(errors))):
                    nearest = [known[abs(table[utc][known] - instant).argmin()] for instant in instants]
                    return np.asarray(instants + errors[nearest])
    return np.full(len(instants), np.datetime64("NaT"), TIME)


def _struct(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    fields: list[tuple[str, Any]] = []
    for name, value in items:
        if isinstance(value, np.ndarray | np.datetime64) and value.dtype.kind == "M":
            start, _, end = str(name).rpartition("Time") if "Time" in str(name) else (name, "", "")
            fields += zip(
                (f"{start}Day{end}", f"{start}Time{end}"), to_day_and_second(np.transpose(value)), strict=True
            )
        else:
            fields.append((str(name), _matlab_value(value)))
    return _with_legal_names(fields)


def _matlab_value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _struct(value.items())
    if isinstance(value, list | tuple):
        if all(isinstance(each, int | float) for each in value):
            return np.array(value, float)
        return [_matlab_value(each) for each in value]
    array = np.asarray(np.nan if value is None else value)
    if array.dtype.kind in "fiu":
        return array.T.astype(float)  # MATLAB's integers would round whatever is computed from them
    if array.dtype.kind in "bc":
        return array.T
    if not array.size:
        return ""
    return _characters(array) if array.ndim == 1 else _matlab_value(list(array.T)) if array.ndim else str(value)


def _characters(texts: Array) -> Array | list[str]:
    """A character matrix with a column for each text. Octave's holds only ASCII, so other texts become cells."""
    listed = [str(each) for each in texts.tolist()]
    if not all(map(str.isascii, listed)):
        return listed
    fixed = np.array(listed)
    width = max(fixed.itemsize // 4, 1)
    return np.strings.ljust(fixed, width).astype(f"U{width}").view("U1").reshape(len(texts), width).T


def _with_legal_names(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    struct: dict[str, Any] = {}
    for name, value in fields:
        legal = re.sub(rf"^(?![A-Za-z])|^(?=({_KEYWORDS})$)", "x", re.sub(r"\W", "_", name, flags=re.ASCII))
        struct[unique(legal, set(map(str.lower, struct)), _LONGEST_NAME)] = value
    return struct
