"""Reading and summarising a file of any supported format, detected from its content."""

from pathlib import Path
from typing import Any

from towline_formats import logs, times
from towline_formats.errors import InputError, gathering
from towline_formats.files.paths import Paths, expand
from towline_formats.kinds import common_kind, kind_of
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import FileFormat
from towline_formats.kinds.own import SEGY, TITLED_TABLE
from towline_formats.logs.loading import pieces
from towline_formats.logs.not_logs import require_log
from towline_formats.recognition.segy import EXTENSIONS
from towline_formats.table import Table
from towline_formats.text import workbook

__all__ = ["read", "summary"]

_SMALL_FILE = 1 << 20  # bytes


def read(paths: Paths, message: str | None = None, **options: Any) -> Table:
    """What `towline read` prints: a row per message, P1/90 position, trace or ping. Keywords are as in `logs.read`.

    In P1/90, `message` is a record's letter, and R gives a row per receiver group. For SEG-Y, `sample_format` and
    `byte_order` override what the file says.
    """
    files = expand(paths)
    if kind := common_kind(files) or _named_segy(files[0], options) or _titled(files[0], message, options):
        return kind.read(files, message, options)
    for path in files:
        require_log(path, [message] if message else None, _for_logs(options))
    return logs.read(files, message, **_for_logs(options))


def summary(path: Path | str, **options: Any) -> dict[str, Any]:
    """Format, counts, time span, extent and rejects by cause, as plain data."""
    path = Path(path)
    if kind := kind_of(path) or _named_segy(path, options) or _titled(path, None, options):
        return {"file": str(path), "format": kind.name, **kind.summary(path, options)}
    require_log(path, None, _for_logs(options))
    log = logs.load([path], **_for_logs(options))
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
        **_start_and_end(report.span),
        "extent": coverage(log.tables.values())["extent"],
        "rejects": dict(report.rejects.most_common()),
        **({"lost_fields": dict(report.lost_fields.most_common())} if report.lost_fields else {}),
        "warnings": report.warnings,
    }


def _named_segy(path: Path, options: dict[str, Any]) -> FileFormat | None:
    """SEG-Y with an impossible format code may not be recognised. The option and the file's name then tell."""
    return SEGY if options.get("sample_format") and path.suffix.lower() in EXTENSIONS else None


def _titled(path: Path, message: str | None, options: dict[str, Any]) -> FileFormat | None:
    """A table with titles, unless it is asked for as a log or most of its rows are messages."""
    if not path.is_file() or message or options.get("instrument") or options.get("stamp"):
        return None
    # The quicker question comes first. Looking for titles loads polars, which takes longer than decoding a small log.
    questions = [_has_titles, _has_few_messages]
    if path.stat().st_size < _SMALL_FILE:
        questions.reverse()
    try:
        with gathering([]):
            return TITLED_TABLE if all(question(path, options) for question in questions) else None
    except InputError:
        return None


def _has_titles(path: Path, options: dict[str, Any]) -> bool:
    from towline_formats.column_map.preview import preview

    try:
        preview(path, options.get("encoding"))
    except InputError:
        return False
    return True


def _has_few_messages(path: Path, options: dict[str, Any]) -> bool:
    if workbook.recognises(path):
        return True
    (report,) = next(pieces(path, None, **_for_logs(options))).files
    return report.messages.total() * 2 < report.records


def _for_logs(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key not in ("sample_format", "byte_order")}


def _start_and_end(span: tuple[int, int] | None) -> dict[str, str | None]:
    return {"start": span and times.iso(span[0]), "end": span and times.iso(span[1])}
