"""Reading and summarising a file of any supported format, detected from its content."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import logs, p190, times
from towline_formats.errors import InputError, InputWarning
from towline_formats.logs.detect import Paths, expand
from towline_formats.table import Table


def _is_p190(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return p190.recognises(file.read(2048))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _read_p190(path: Path, options: dict[str, Any]) -> p190.P190:
    return p190.read(path, date.year if (date := options.get("date")) else None)


def read(paths: Paths, message: str | None = None, **options: Any) -> Table:
    """A row per message or P1/90 position. Keywords are those of `logs.Options`."""
    files = expand(paths)
    positional = [path for path in files if _is_p190(path)]
    if not positional:
        return logs.read(files, message, **options)
    if len(positional) < len(files):
        raise InputError(f"{positional[0]}: P1/90 files and logs cannot be read into one table")
    contents = [_read_p190(path, options) for path in files]
    for warning in (warning for content in contents for warning in content.warnings):
        warnings.warn(warning, InputWarning, stacklevel=2)
    return Table.concat(content.positions for content in contents)


def summary(path: Path, **options: Any) -> dict[str, Any]:
    """Format, counts, time span, extent and rejects by cause, as plain data."""
    if _is_p190(path):
        content = _read_p190(path, options)
        instants = content.positions["GpsTime"][~np.isnat(content.positions["GpsTime"])].view(np.int64)
        return {
            "file": str(path),
            "format": "P1/90",
            "records": content.counts.total() + len(content.damaged),
            "messages": dict(content.counts),
            **_span((int(instants.min()), int(instants.max())) if len(instants) else None),
            "extent": _extent([content.positions]),
            "rejects": {"damaged": len(content.damaged)} if content.damaged else {},
            "warnings": content.warnings,
        }
    log = logs.load([path], **options)
    if len(log.files) > 1:
        raise InputError(f"{path}: is not one file")
    (report,) = log.files
    return {
        "file": str(report.path),
        "format": report.format + " (gzip)" * report.compressed,
        "records": report.records,
        "messages": dict(report.messages.most_common()),
        "sentences": dict(report.sentences.most_common()),
        **({"devices": report.devices} if report.devices else {}),
        **_span(report.span),
        "extent": _extent(log.tables.values()),
        "rejects": dict(report.rejects.most_common()),
        "warnings": report.warnings,
    }


def _span(span: tuple[int, int] | None) -> dict[str, str | None]:
    return {"start": span and times.iso(span[0]), "end": span and times.iso(span[1])}


def _extent(tables: Iterable[Table]) -> dict[str, list[float]]:
    extent: dict[str, list[float]] = {}
    for table in tables:
        for name in ("GpsLat", "GpsLon", "GpsE", "GpsN"):
            if name in table and len(known := table[name][~np.isnan(table[name])]):
                limits = [round(float(known.min()), 8), round(float(known.max()), 8), *extent.get(name, ())]
                extent[name] = [min(limits), max(limits)]
    return extent
