"""The watch's log as one list in time order, for people and spreadsheets."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from towline_formats.columns import PLACE
from towline_formats.errors import warn
from towline_formats.switch_record import Change
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.times import NO_TIME, SECOND, iso, parse_iso
from towline_processing import switching
from towline_processing.survey import Survey
from towline_processing.watch_log import record, runs
from towline_processing.watch_log.tables import FIRST_SETTINGS, Key, Row

STRUCK = "struck "
"""Before the name of an event that was struck out, so that a program which looks for `mark` passes over it."""

_FIELDS_IN_WORDS = {"utc": "time", "comment": "text"}


class Event(NamedTuple):
    """`row` is the one of the watch's record that it comes from. If that can be corrected, `of` says what it is."""

    utc: str
    kind: str
    row: Row
    subject: str | None = None
    text: str | None = None
    value: float | None = None
    of: str | None = None

    @property
    def name(self) -> str:
        return STRUCK + self.kind if self.row.get("struck") else self.kind

    @property
    def remark(self) -> str:
        row, remarks = self.row, []
        if self.of == "mark" and row["GpsE"] is None:
            remarks.append(f"no position: {row['no_position']}" if row["no_position"] else "no position")
        if row.get("entered") and abs(parse_iso(row["entered"]) - parse_iso(self.utc)) >= SECOND:
            remarks.append(f"entered {_to_the_second(row['entered'])}")
        if row.get("revision") and not row["struck"]:
            remarks.append("corrected")
        return "; ".join(remarks)

    def as_fields(self) -> dict[str, Any]:
        """As `/api/log` gives it."""
        fields = {"utc": self.utc, "event": self.name, "id": self.row["id"], "subject": self.subject, "text": self.text}
        fields |= {name: self.row.get(name) for name in ("line", "rule", "severity", "author", "status", *PLACE)}
        fields["kind"] = self.row["kind"] if self.of == "mark" else None
        return fields | {
            "value": self.value,
            "remark": self.remark,
            "of": self.of,
            "row": self.row if self.of else None,
        }

    def has(self, words: Iterable[str]) -> bool:
        """Whether each of these words, in lower case, is in it somewhere."""
        fields = self.as_fields() | {"utc": _to_the_second(self.utc), "row": None, "of": None, **dict.fromkeys(PLACE)}
        text = " ".join(str(each) for each in fields.values() if each is not None).casefold()
        return all(word in text for word in words)


def _to_the_second(utc: str) -> str:
    return utc[:19].replace("T", " ")


def _of_mark(row: Row) -> Iterator[Event]:
    yield Event(row["utc"], "mark", row, text=row["comment"], of="mark")


def _of_line(row: Row) -> Iterator[Event]:
    row = row | {"line": row["name"], "status": runs.status(row)}
    yield Event(row["start"], "line start", row, row["name"], value=row["bearing"], of="line")
    if row["end"]:
        row = row | {"author": row["stopped_by"]}
        yield Event(row["end"], "line end", row, row["name"], row["comment"], of="line")


def _of_alarm(row: Row) -> Iterator[Event]:
    for step in ("raised", "acknowledged", "cleared"):
        if row[step]:
            yield Event(row[step], f"alarm {step}", row, row["subject"], row["text"])


def _of_entry(row: Row) -> Iterator[Event]:
    kind = "value withdrawn" if row["value"] is None else "value typed"
    yield Event(row["utc"], kind, row, row["object"], row["column"], row["value"], of="value")


def _of_correction(row: Row) -> Iterator[Event]:
    old, new = row["old"], row["new"]
    if "struck" in new:
        what = "struck out" if new["struck"] else "restored"
    else:
        what = ", ".join(
            f"{_FIELDS_IN_WORDS.get(name, name)} from {_shown(name, old[name])} to {_shown(name, new[name])}"
            for name in new
        )
    text = f"{what}: {row['reason']}" if row["reason"] else what
    yield Event(row["utc"], "correction", row, f"{row['of']} {row['row']}", text)


def _shown(field: str, value: Any) -> str:
    if value is None:
        return '"complete"' if field == "status" else "none"
    if field in ("utc", "start", "end"):
        return _to_the_second(value)
    if field == "status":
        return f'"{runs.IN_WORDS.get(value, value)}"'
    return f"{value:g} m" if field == "value" else f'"{value}"'


def _of_note(row: Row) -> Iterator[Event]:
    if row["kind"] != FIRST_SETTINGS:  # nothing happened then
        yield Event(row["utc"], row["kind"], (row["details"] or {}) | row, row["subject"], row["text"], row["value"])


def _of_change(change: Change) -> Iterator[Event]:
    old, new, row, why = (
        change.old,
        change.new,
        {"id": change.number, "author": change.by},
        f"{change.cause}, by {change.by}",
    )
    for kind, before, after in (("zone left", new, old), ("zone entered", old, new)):
        yield from (Event(change.utc, kind, row, zone, why) for zone in after.inside if zone not in before.inside)
    if old.mode != new.mode:
        yield Event(
            change.utc, "mode", row, new.mode, f"from {old.mode or 'no mode'} to {new.mode or 'no mode'}: {why}"
        )
    for stream, before_switch, switch in change.switched:
        yield Event(change.utc, "switch", row, stream, f"from {before_switch} to {switch}: {why}")


_EVENTS_OF: dict[str, Callable[[Row], Iterator[Event]]] = {
    "lines": _of_line,
    "events": _of_mark,
    "entries": _of_entry,
    "alarms": _of_alarm,
    "notes": _of_note,
    "corrections": _of_correction,
}


def events_of(rows: Mapping[Key, Row], changes: Iterable[Change]) -> list[Event]:
    """In time order. `changes` are those of modes and switches."""
    tables = record.by_table(rows)
    tables["events"] = runs.with_present_lines(tables["events"], tables["lines"])
    events = [event for table, of_row in _EVENTS_OF.items() for row in tables[table] for event in of_row(row)]
    events += [event for change in changes for event in _of_change(change)]
    return sorted(events, key=_instant)


def matching(
    events: Iterable[Event], search: str = "", kinds: Iterable[str] = (), start: int = NO_TIME, end: int | None = None
) -> Iterator[Event]:
    """Those that hold every word of `search`, and whose name begins with one of the `kinds`."""
    words, beginnings = search.casefold().split(), tuple(kind.casefold() for kind in kinds) or ("",)
    first, last = "" if start == NO_TIME else iso(start), None if end is None else iso(end)
    for event in events:
        is_in_time = first <= event.utc and (last is None or event.utc < last)
        is_of_kind = event.kind.startswith(beginnings) or event.name.startswith(beginnings)
        if is_in_time and is_of_kind and (not words or event.has(words)):
            yield event


def all_events(survey: Survey) -> list[Event]:
    """None if there was no live watch. Warns of anything that is lost."""
    found = record.read(survey.resolve(survey.live.database))
    warn(*found.warnings)
    return events_of(found.rows, switching.changes(survey))


def timeline(survey: Survey) -> Table:
    """A row for each thing that happened."""
    return as_table(all_events(survey))


def _instant(event: Event) -> int:
    return parse_iso(event.utc)


def as_table(events: list[Event]) -> Table:
    def texts(values: list[str | None]) -> Array:
        return np.array([value or "" for value in values], TEXT)

    def numbers(values: list[float | None]) -> Array:
        return np.array([math.nan if value is None else value for value in values], float)

    extras = [_positions_and_readings(each.row) if each.of == "mark" else {} for each in events]
    extra_names = dict.fromkeys(name for each in extras for name in each)
    return Table(
        {
            "GpsTime": np.array([_instant(each) for each in events], np.int64).view(TIME),
            "Event": texts([each.name for each in events]),
            "Id": np.array([each.row["id"] for each in events], np.int64),
            "Subject": texts([each.subject for each in events]),
            "Text": texts([each.text for each in events]),
            "Value": numbers([each.value for each in events]),
            **{key.title(): texts([each.row.get(key) for each in events]) for key in ("line", "rule", "severity")},
            **{name: numbers([each.row.get(name) for each in events]) for name in PLACE},
            "Kind": texts([each.row["kind"] if each.of == "mark" else None for each in events]),
            **{key.title(): texts([each.row.get(key) for each in events]) for key in ("author", "status")},
            "Remark": texts([each.remark for each in events]),
            **{name: numbers([each.get(name) for each in extras]) for name in extra_names},
        }
    )


def _positions_and_readings(mark: Row) -> dict[str, float | None]:
    places = mark["positions"] or {}
    columns = {f"@{name}.{column}": value for name, place in places.items() for column, value in place.items()}
    return {column_title(name): value for name, value in (columns | (mark["readings"] or {})).items()}


def column_title(name: str) -> str:
    """Of a mark's value. A spreadsheet would take a title that starts with @ for a formula."""
    return ":".join(name[1:].rsplit(".", 1)) if name.startswith("@") else name
