"""The tables of the watch's record, which the journal and the database share."""

import json
import math
from functools import lru_cache
from typing import Any, get_args

import msgspec

from towline_formats.columns import PLACE
from towline_formats.files.record_lines import LARGEST_COUNT
from towline_formats.times import parse_iso
from towline_processing.survey.sections.watch import LineStatus

Row = dict[str, Any]
Key = tuple[str, int]
"""A row's table and `id`."""


_FIRST_FORMAT: dict[str, dict[str, type]] = {
    "alarms": {
        "rule": str,
        "subject": str,
        "severity": str,
        "text": str,
        "raised": str,
        "acknowledged": str,
        "cleared": str,
    },
    "events": {"utc": str, "comment": str, "line": str, **dict.fromkeys(PLACE, float)},
    "lines": {"name": str, "start": str, "end": str, "bearing": float, "reversed": int, "logged": int},
    "entries": {"utc": str, "object": str, "column": str, "value": float},
}
_CORRECTABLE: dict[str, type] = {"author": str, "struck": str, "revision": int}
# A row may lack any of these columns, so a row of the first format is also one of the present format.
_OPTIONAL: dict[str, dict[str, type]] = {
    "alarms": {"recovered": str},
    "events": {
        "kind": str,
        "downtime": str,
        "entered": str,
        "no_position": str,
        "positions": dict,
        "readings": dict,
        **_CORRECTABLE,
    },
    "lines": {
        "status": str,
        "stopped_by": str,
        "comment": str,
        "metres": float,
        "first_share": float,
        "last_share": float,
        **_CORRECTABLE,
    },
    "entries": {"entered": str, **_CORRECTABLE},
    "corrections": {"utc": str, "author": str, "of": str, "row": int, "old": dict, "new": dict, "reason": str},
    "notes": {"utc": str, "kind": str, "subject": str, "text": str, "value": float, "author": str, "details": dict},
}
TABLES = {name: _FIRST_FORMAT.get(name, {}) | columns for name, columns in _OPTIONAL.items()}

_TIME_COLUMNS = {"alarms": "raised", "lines": "start"}
_FILLED_IN_LATER = {"acknowledged", "cleared", "recovered"}  # of an alarm
_FILLED_IN_LATER |= {
    "bearing",
    "reversed",
    "end",
    "logged",
    "status",
    "stopped_by",
    "metres",
    "last_share",
}  # of a line
_TIMES = {"utc", "start", "end", "entered", "raised", "acknowledged", "cleared", "recovered"}
# Kinds of note. The first settings are all those when the record began, and each later change is a setting.
HANDOVER, FIRST_SETTINGS, SETTING = "handover", "first settings", "setting"
_DETAILS = {FIRST_SETTINGS: dict[str, dict[str, str]], SETTING: dict[str, str | None]}
TABLE_OF = {"mark": "events", "line": "lines", "value": "entries"}
"""What can be corrected, by the word that people use for it."""


def as_stored(table: str, row: Row) -> Row:
    """The row as both files give it back. Raises ValueError if it is no row of that table."""
    try:
        whole = dict.fromkeys(_OPTIONAL[table]) | row
        stored = {name: _cell(whole[name], kind) for name, kind in ({"id": int} | TABLES[table]).items()}
        parse_iso(stored[_TIME_COLUMNS.get(table, "utc")] or "")
        _check_contents(table, stored)
    except (KeyError, TypeError, OverflowError, RecursionError, msgspec.ValidationError) as error:
        raise ValueError(f"a row of {table} is incomplete: {error}") from None
    if stored["id"] is None:
        raise ValueError(f"a row of {table} has no id")
    if not _makes_sense(table, stored):
        raise ValueError(f"a row of {table} is not valid")
    return stored


def _check_contents(table: str, row: Row) -> None:
    """Raises an error for a time or a nested value that those who use the row could not take."""
    for name in row.keys() & _TIMES:
        if row[name]:
            parse_iso(row[name])
    if table == "events":
        msgspec.convert(row.get("positions") or {}, dict[str, dict[str, float | None]])
        msgspec.convert(row.get("readings") or {}, dict[str, float | None])
    elif table == "notes" and (shape := _DETAILS.get(row["kind"])):
        msgspec.convert(row["details"] or {}, shape)
    elif table == "corrections":
        corrected = TABLE_OF[row["of"]]
        for cells in (row["old"] or {}, row["new"] or {}):
            for name in cells.keys() & TABLES[corrected].keys():
                msgspec.convert(cells[name], TABLES[corrected][name] | None)
            _check_contents(corrected, cells)


def _makes_sense(table: str, row: Row) -> bool:
    """A person may have added it to the journal."""
    if table == "corrections":
        return row["old"] is not None and row["new"] is not None and row["new"].keys() <= row["old"].keys()
    if table == "lines":
        return row["status"] in (None, *get_args(LineStatus))
    return table != "notes" or bool(row["subject"] if row["kind"] == SETTING else row["kind"])


def without_blanks(table: str, row: Row) -> Row:
    """Without the optional columns that are empty."""
    return {name: value for name, value in row.items() if value is not None or name not in _OPTIONAL[table]}


def _cell(value: Any, kind: type) -> Any:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if kind is str:
        return _shared_text(str(value))
    if kind is dict:  # the database has it as JSON text
        text = value if isinstance(value, str) else _cell(json.dumps(value, ensure_ascii=False), str)
        return dict(json.loads(text, parse_constant=lambda _: None))
    if kind is int and abs(int(value)) > LARGEST_COUNT:
        raise OverflowError("a number is too large")
    return kind(value)


@lru_cache(maxsize=1024)  # services hold every row for weeks, and most texts come again and again
def _shared_text(text: str) -> str:
    """A name from the file system may hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def is_later_state(row: Row, earlier: Row) -> bool:
    """Whether it is the same row, which has since been corrected, acknowledged, cleared, ended or logged."""
    if row.get("revision") != earlier.get("revision"):
        return bool((row["revision"] or 0) > (earlier["revision"] or 0))
    # In an older record an alarm's text followed its cause, and may say anything by then.
    changed = [name for name in row if row[name] != earlier[name] and name != "text"]
    return bool(changed) and all(name in _FILLED_IN_LATER and not earlier[name] for name in changed)
