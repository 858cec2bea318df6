"""The tables of the watch's record, which the journal and the database share."""

import math
from typing import Any

from towline_formats.times import parse_iso

Row = dict[str, Any]
Key = tuple[str, int]
"""A row's table and `id`."""

TABLES: dict[str, dict[str, type]] = {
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
_TIME_COLUMNS = {"alarms": "raised", "events": "utc", "lines": "start", "entries": "utc"}
_FILLED_IN_LATER = ("acknowledged", "cleared", "end", "logged")


def as_stored(table: str, row: Row) -> Row:
    """The row as both files give it back. Raises ValueError if it is no row of that table."""
    try:
        stored = {name: _cell(row[name], kind) for name, kind in ({"id": int} | TABLES[table]).items()}
        parse_iso(stored[_TIME_COLUMNS[table]] or "")
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"a row of {table} is incomplete: {error}") from None
    if stored["id"] is None:
        raise ValueError(f"a row of {table} has no id")
    return stored


def _cell(value: Any, kind: type) -> Any:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if kind is str:  # a name from the file system may hold bytes that are not UTF-8
        return str(value).encode(errors="backslashreplace").decode()
    return kind(value)


def is_later_state(row: Row, earlier: Row) -> bool:
    """Whether it is the same alarm or line, which has since been acknowledged, cleared, ended or logged."""
    # An alarm's text follows its cause, and may say anything by then.
    changed = [name for name in row if row[name] != earlier[name] and name != "text"]
    return bool(changed) and all(name in _FILLED_IN_LATER and not earlier[name] for name in changed)
