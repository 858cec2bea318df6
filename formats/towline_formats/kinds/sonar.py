"""XTF and JSF for `towline read`, `info` and `convert`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import jsf, sonar, xtf
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.files.overwriting import Claim
from towline_formats.jsf.layouts import SIDE_SCAN
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options
from towline_formats.sonar import SonarFile
from towline_formats.sonar.layout import number
from towline_formats.table import Table

_OPEN_QUIETLY: dict[str, Callable[[Path], SonarFile]] = {"XTF": xtf.Xtf, "JSF": jsf.Jsf}
_OPEN_AND_WARN: dict[str, Callable[[Path], SonarFile]] = {"XTF": xtf.read, "JSF": jsf.read}


def _with_fields(columns: Table, fields: Table) -> Table:
    """A stored field whose name a column has taken gets `Raw` after it, unless the two are the same."""
    for name, stored in fields.items():
        values = number(stored) if stored.dtype == np.float32 else stored
        if name not in columns or not np.array_equal(columns[name], values):
            columns[f"{name}Raw" if name in columns else name] = values
    return columns


def _table_of(format_name: str, path: Path, message: str | None, options: Options) -> Table:
    """A row per ping; or per packet of the type with that number; or per embedded message of that name."""
    file = _OPEN_QUIETLY[format_name](path)
    warn(*file.warnings)
    if message and message.isdecimal():
        kind = int(message)
        fields = file.table(kind)
        return _with_fields(Table({"GpsTime": file.packet_times()[file.packets["Type"] == kind]}), fields)
    if not message and len(pings := file.navigation()):
        table = _with_fields(pings, file._ping_fields())
        if file.FORMAT == "JSF" and SIDE_SCAN not in file.counts:  # message 80's heave follows the older columns
            return table.select([*(name for name in table if name != "MotionHeave"), "MotionHeave"])
        return table
    tables, remarks = sonar.messages(file, **options)
    warn(*remarks)
    if not message:
        advice = f"; choose from {', '.join(tables)} with --message" if tables else ""
        warn(f"{path}: it has no pings{advice}")
        return file.navigation()
    if (name := next((name for name in tables if name.lower() == message.lower()), None)) is None:
        choices = [*tables, *(str(kind) for kind in file.counts if kind in file.LAYOUTS)]
        raise InputError(f"{path}: it has no {message} messages: {suggestion(message, choices)}")
    return tables[name]


def read(format_name: str, paths: list[Path], message: str | None, options: Options) -> Table:
    return Table.concat(_table_of(format_name, path, message, options) for path in paths)


def summary(format_name: str, path: Path, options: Options) -> dict[str, Any]:
    file = _OPEN_QUIETLY[format_name](path)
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


def messages(format_name: str, path: Path, options: Options) -> tuple[dict[str, Table], list[str]]:
    file = _OPEN_QUIETLY[format_name](path)
    tables, remarks = sonar.messages(file, **options)
    return tables, file.warnings + remarks


def copy(format_name: str, inputs: list[Path], output: Path, claim: Claim, _: Options) -> None:
    if len(inputs) > 1:
        sonar.append(map(_OPEN_AND_WARN[format_name], inputs), claim(output))
    else:
        _OPEN_AND_WARN[format_name](inputs[0]).write(claim(output))


def to_segy(format_name: str, inputs: list[Path], output: Path, claim: Claim, _: Options) -> None:
    sonar.to_segy(map(_OPEN_AND_WARN[format_name], inputs), claim(output))
