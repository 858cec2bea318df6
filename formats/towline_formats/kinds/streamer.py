"""Seismic recorder and gun logs for `towline read`, `info` and `convert`."""

import re
from pathlib import Path
from typing import Any

from towline_formats.errors import InputError, warn
from towline_formats.kinds.kind import FileKind, coverage
from towline_formats.seismic_logs import SeismicLog, reader
from towline_formats.table import Table

_TIME_WITHOUT_POINT = re.compile(r"^\$CUSTOM,\d{8},\d{8},", re.MULTILINE)


def _load(path: Path, options: dict[str, Any]) -> SeismicLog:
    return reader.read(path, date=options.get("date"), encoding=options.get("encoding"))


def _read(path: Path, message: str | None, options: dict[str, Any]) -> Table:
    log = _load(path, options)
    if message:
        raise InputError(f"{path}: a {log.format} log has one kind of record, so there is no message to choose")
    warn(*log.warnings)
    return log.table


def _summary(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    log = _load(path, options)
    return {
        "records": len(log.table) + log.rejects.total(),
        "messages": {"shot": len(log.table)},
        **coverage([log.table]),
        "rejects": dict(log.rejects),
        "warnings": log.warnings,
    }


def _messages(path: Path, options: dict[str, Any]) -> tuple[dict[str, Table], list[str]]:
    log = _load(path, options)
    return {log.format: log.table} if "GpsTime" in log.table else {}, log.warnings


def _kind(name: str) -> FileKind:
    def recognises(head: bytes, size: int) -> bool:
        # Without its zero bytes and marks, the ASCII in UTF-16 reads like any other.
        content = head.replace(b"\0", b"").decode("ascii", "ignore")
        # With a point in its time, $CUSTOM is a message like any other and may share a log with others.
        return reader.format_of(content) == name and (name != reader.FIXES or bool(_TIME_WITHOUT_POINT.search(content)))

    return FileKind(name, recognises, _read, _summary, _messages)


KINDS = tuple(map(_kind, (reader.GEOEEL, reader.FIXES, reader.MULTITRACE, reader.GUNLINK)))
