"""XTF and JSF for `towline read`, `info` and `convert`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import jsf, sonar, xtf
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.jsf.file import recognises as is_jsf
from towline_formats.jsf.layouts import SIDE_SCAN
from towline_formats.kinds.kind import Conversion, FileKind, coverage
from towline_formats.segy.detection import EXTENSIONS as SEGY_EXTENSIONS
from towline_formats.sonar import SonarFile
from towline_formats.sonar.layout import number
from towline_formats.table import Table
from towline_formats.xtf.file import recognises as is_xtf

_Opener = Callable[[Path], SonarFile]


def _beside(columns: Table, fields: Table) -> Table:
    """A stored field whose name a column has taken gets `Raw` after it, unless the two are the same."""
    for name, stored in fields.items():
        values = number(stored) if stored.dtype == np.float32 else stored
        if name not in columns or not np.array_equal(columns[name], values):
            columns[name + "Raw" * (name in columns)] = values
    return columns


def _read(open_file: _Opener, path: Path, message: str | None, options: dict[str, Any]) -> Table:
    """A row per ping; or per packet of the type with that number; or per embedded message of that name."""
    file = open_file(path)
    warn(*file.warnings)
    if message and message.isdecimal():
        kind = int(message)
        fields = file.table(kind)
        return _beside(Table({"GpsTime": file.packet_times()[file.packets["Type"] == kind]}), fields)
    if not message and len(pings := file.navigation()):
        table = _beside(pings, file._ping_fields())
        if file.FORMAT == "JSF" and SIDE_SCAN not in file.counts:  # message 80's heave follows the older columns
            return table.select([*(name for name in table if name != "MotionHeave"), "MotionHeave"])
        return table
    tables, remarks = sonar.messages(file, **options)
    warn(*remarks)
    if not message:
        warn(f"{path}: it has no pings" + f"; choose from {', '.join(tables)} with --message" * bool(tables))
        return file.navigation()
    if (name := next((name for name in tables if name.lower() == message.lower()), None)) is None:
        choices = [*tables, *(str(kind) for kind in file.counts if kind in file.LAYOUTS)]
        raise InputError(f"{path}: it has no {message} messages: {suggestion(message, choices)}")
    return tables[name]


def _summary(open_file: _Opener, path: Path, options: dict[str, Any]) -> dict[str, Any]:
    file = open_file(path)
    pings = file.navigation()
    streams, remarks = sonar.messages(file, **options)
    of_pings, of_all = coverage([pings]), coverage([pings, *streams.values()])
    return {
        "records": sum(file.counts.values()),
        "pings": len(pings),
        "packets": {str(kind): count for kind, count in file.counts.items()},
        "unknown": {str(kind): count for kind, count in file.unknown.items()},
        "channels": [
            f"{n} {channel.side} ({file.traces(n)['SampleCount'].max()} samples)"
            for n, channel in enumerate(file.channels)
        ],
        "messages": {name: len(table) for name, table in streams.items()},
        **{key: of_pings[key] or of_all[key] for key in of_pings},
        "rejects": file.rejects,
        "warnings": file.warnings + remarks,
    }


def _messages(open_file: _Opener, path: Path, options: dict[str, Any]) -> tuple[dict[str, Table], list[str]]:
    file = open_file(path)
    tables, remarks = sonar.messages(file, **options)
    return tables, file.warnings + remarks


def _copy(
    open_file: _Opener, inputs: list[Path], output: Path, claim: Callable[[Path], Path], _: dict[str, Any]
) -> None:
    if len(inputs) > 1:
        sonar.append(map(open_file, inputs), claim(output))
    else:
        open_file(inputs[0]).write(claim(output))


def _to_segy(
    open_file: _Opener, inputs: list[Path], output: Path, claim: Callable[[Path], Path], _: dict[str, Any]
) -> None:
    sonar.to_segy(map(open_file, inputs), claim(output))


def _kind(name: str, recognises: Callable[[bytes, int], bool], quiet: _Opener, read: _Opener) -> FileKind:
    conversions = {
        name.lower(): Conversion((f".{name.lower()}",), partial(_copy, read)),
        "segy": Conversion(SEGY_EXTENSIONS, partial(_to_segy, read)),
    }
    return FileKind(
        name, recognises, partial(_read, quiet), partial(_summary, quiet), partial(_messages, quiet), conversions
    )


KINDS = (_kind("XTF", is_xtf, xtf.Xtf, xtf.read), _kind("JSF", is_jsf, jsf.Jsf, jsf.read))
