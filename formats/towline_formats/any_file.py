"""Reading and summarising a file of any supported format, detected from its content."""

from pathlib import Path
from typing import Any

from towline_formats import logs, p190, times
from towline_formats.errors import InputError, suggestion, unreadable, warn
from towline_formats.files.paths import Paths, expand
from towline_formats.kinds import common_kind, kind_of
from towline_formats.kinds.kind import coverage
from towline_formats.table import Table

__all__ = ["read", "summary"]


def is_p190(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return p190.recognises(file.read(2048))
    except OSError as error:
        raise unreadable(path, error) from None


def _read_p190(path: Path, options: dict[str, Any]) -> p190.P190:
    return p190.read(path, year=date.year if (date := options.get("date")) else None)


def read_p190(files: list[Path], **options: Any) -> list[p190.P190]:
    """Each file's content, with its doubts raised as warnings."""
    if other := next((path for path in files if not is_p190(path)), None):
        raise InputError(f"{other}: is not a P1/90 file")
    contents = [_read_p190(path, options) for path in files]
    for warning in (warning for content in contents for warning in content.warnings):
        warn(warning)
    return contents


def read(paths: Paths, message: str | None = None, **options: Any) -> Table:
    """What `towline read` prints: a row per message, P1/90 position, trace or ping. Keywords are as in `logs.read`.

    In P1/90, `message` is a record's letter, and R gives a row per receiver group.
    """
    files = expand(paths)
    if kind := common_kind(files):
        return Table.concat(kind.read(path, message, options) for path in files)
    positional = [path for path in files if is_p190(path)]
    if not positional:
        return logs.read(files, message, **options)
    if len(positional) < len(files):
        raise InputError(f"{positional[0]}: P1/90 files and logs cannot be read into one table")
    contents = read_p190(files, **options)
    letter = record_letter(contents, message, files[0])
    if letter == "R":
        return Table.concat(content.receivers for content in contents)
    positions = Table.concat(content.positions for content in contents)
    return positions.take(positions["RecordId"] == letter) if letter else positions


def record_letter(contents: list[p190.P190], message: str | None, path: Path) -> str | None:
    """The P1/90 record type that `--message` asks for, which the files must have."""
    letters = sorted({letter for content in contents for letter in content.counts} - {"H"})
    if message and message.upper() not in letters:
        raise InputError(f"{path}: it has no {message} records: {suggestion(message, letters)}")
    return message and message.upper()


def summary(path: Path | str, **options: Any) -> dict[str, Any]:
    """Format, counts, time span, extent and rejects by cause, as plain data."""
    path = Path(path)
    if kind := kind_of(path):
        return {"file": str(path), "format": kind.name, **kind.summary(path, options)}
    if is_p190(path):
        content = _read_p190(path, options)
        return {
            "file": str(path),
            "format": "P1/90",
            "records": content.counts.total() + len(content.damaged),
            "messages": dict(content.counts),
            "lines": [name for name in dict.fromkeys(content.positions["LineName"].tolist()) if name],
            **({"receivers": len(content.receivers)} if len(content.receivers) else {}),
            **coverage([content.positions]),
            "rejects": {"damaged": len(content.damaged)} if content.damaged else {},
            **({"damaged": [f"line {number}" for number in content.damaged]} if content.damaged else {}),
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
        "extent": coverage(log.tables.values())["extent"],
        "rejects": dict(report.rejects.most_common()),
        "warnings": report.warnings,
    }


def _span(span: tuple[int, int] | None) -> dict[str, str | None]:
    return {"start": span and times.iso(span[0]), "end": span and times.iso(span[1])}
