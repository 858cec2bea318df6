"""Seismic recorder and gun logs for `towline read`, `info` and `convert`."""

from pathlib import Path
from typing import Any

from towline_formats.errors import InputError, warn
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options
from towline_formats.seismic_logs import SeismicLog, reader
from towline_formats.table import Table


def _load(path: Path, options: Options) -> SeismicLog:
    return reader.read(path, date=options.get("date"), encoding=options.get("encoding"))


def _table_of(path: Path, message: str | None, options: Options) -> Table:
    log = _load(path, options)
    if message:
        raise InputError(f"{path}: a {log.format} log has one kind of record, so there is no message to choose")
    warn(*log.warnings)
    return log.table


def read(paths: list[Path], message: str | None, options: Options) -> Table:
    return Table.concat(_table_of(path, message, options) for path in paths)


def summary(path: Path, options: Options) -> dict[str, Any]:
    log = _load(path, options)
    return {
        "records": len(log.table) + log.rejects.total(),
        "messages": {"shot": len(log.table)},
        **coverage([log.table]),
        "rejects": dict(log.rejects),
        "warnings": log.warnings,
    }


def messages(path: Path, options: Options) -> tuple[dict[str, Table], list[str]]:
    log = _load(path, options)
    return {log.format: log.table} if "GpsTime" in log.table else {}, log.warnings
