"""What the watch recorded: alarms, event marks, lines and typed-in values. `towline live` is its only writer."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from towline_formats.errors import InputError
from towline_formats.times import parse_iso
from towline_processing.survey import Survey

if TYPE_CHECKING:
    from sqlite_utils import Database

VERSION = 1
LIVE_LINES = "live-lines.txt"
"""Where lines from the watch go if the operator's line log cannot take them. Processing reads both."""

_TABLES: dict[str, dict[str, type]] = {
    "alarms": {
        "rule": str,
        "subject": str,
        "severity": str,
        "text": str,
        "raised": str,
        "acknowledged": str,
        "cleared": str,
    },
    "events": {"utc": str, "comment": str, "line": str, "GpsLat": float, "GpsLon": float, "GpsE": float, "GpsN": float},
    "lines": {"name": str, "start": str, "end": str, "bearing": float, "reversed": int, "logged": int},
    "entries": {"utc": str, "object": str, "column": str, "value": float},
}


def _checked(path: Path, connection: sqlite3.Connection) -> "Database":
    from sqlite_utils import Database  # it loads pandas, which a worker needs only if there was a watch

    if (found := connection.execute("pragma user_version").fetchone()[0]) > VERSION:
        raise InputError(f"{path}: format {found} needs a later Towline")
    return Database(connection)


def open_for_writing(path: Path) -> "Database":
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        database = _checked(path, sqlite3.connect(path, check_same_thread=False))
        for name, columns in _TABLES.items():
            database.table(name).create({"id": int, **columns}, pk="id", if_not_exists=True)
        database.execute(f"pragma user_version = {VERSION}")
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: cannot be opened: {error}") from None
    return database


def rows(survey: Survey, table: str) -> list[dict[str, Any]]:
    """All of one table, oldest first; none if there was no live watch."""
    path = survey.resolve(survey.live.database)
    if not path.exists():
        return []
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as connection:
            return list(_checked(path, connection).table(table).rows_where(order_by="id"))
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def entries(survey: Survey, body: str, column: str) -> list[tuple[int, float | None]]:
    """When a value was typed in for a body, and what; None hands back to the sensor."""
    own = (row for row in rows(survey, "entries") if (row["object"], row["column"]) == (body, column))
    return sorted(((parse_iso(row["utc"]), row["value"]) for row in own), key=lambda entry: entry[0])
