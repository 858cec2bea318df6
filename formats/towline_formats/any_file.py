"""Reading and summarising a file of any supported format, detected from its content."""

from pathlib import Path
from typing import Any

from towline_formats import logs, times
from towline_formats.errors import InputError
from towline_formats.files.paths import Paths, expand
from towline_formats.kinds import common_kind, kind_of
from towline_formats.kinds.coverage import coverage
from towline_formats.table import Table

__all__ = ["read", "summary"]


def read(paths: Paths, message: str | None = None, **options: Any) -> Table:
    """What `towline read` prints: a row per message, P1/90 position, trace or ping. Keywords are as in `logs.read`.

    In P1/90, `message` is a record's letter, and R gives a row per receiver group.
    """
    files = expand(paths)
    if kind := common_kind(files):
        return kind.read(files, message, options)
    return logs.read(files, message, **options)


def summary(path: Path | str, **options: Any) -> dict[str, Any]:
    """Format, counts, time span, extent and rejects by cause, as plain data."""
    path = Path(path)
    if kind := kind_of(path):
        return {"file": str(path), "format": kind.name, **kind.summary(path, options)}
    log = logs.load([path], **options)
    if len(log.files) > 1:
        raise InputError(f"{path}: is not one file")
    (report,) = log.files
    return {
        "file": str(report.path),
        "format": f"{report.format} (gzip)" if report.compressed else report.format,
        "records": report.records,
        "messages": dict(report.messages.most_common()),
        "sentences": dict(report.sentences.most_common()),
        **({"devices": report.devices} if report.devices else {}),
        **_span(report.span),
        "extent": coverage(log.tables.values())["extent"],
        "rejects": dict(report.rejects.most_common()),
        "warnings": report.warnings,
    }


def _span(span: tuple[int, int] | None) -> dict[str, str | None]:
    return {"start": span and times.iso(span[0]), "end": span and times.iso(span[1])}
