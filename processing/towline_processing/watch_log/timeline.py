"""The watch's log as one list in time order, for people and spreadsheets."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from towline_formats.errors import warn
from towline_formats.switch_record import Change
from towline_formats.table import TIME, Array, Table
from towline_formats.times import NO_TIME, parse_iso
from towline_processing import switching
from towline_processing.survey import Survey
from towline_processing.watch_log import record
from towline_processing.watch_log.tables import Row

_PLACE = ("GpsLat", "GpsLon", "GpsE", "GpsN")


class Event(NamedTuple):
    """`row` is the one of the watch's record that it comes from."""

    utc: str
    kind: str
    row: Row
    subject: str | None = None
    text: str | None = None
    value: float | None = None


def _of_mark(row: Row) -> Iterator[Event]:
    yield Event(row["utc"], "mark", row, text=row["comment"])


def _of_line(row: Row) -> Iterator[Event]:
    row = row | {"line": row["name"]}
    yield Event(row["start"], "line start", row, row["name"], value=row["bearing"])
    if row["end"]:
        yield Event(row["end"], "line end", row, row["name"])


def _of_alarm(row: Row) -> Iterator[Event]:
    for step in ("raised", "acknowledged", "cleared"):
        if row[step]:
            yield Event(row[step], f"alarm {step}", row, row["subject"], row["text"])


def _of_entry(row: Row) -> Iterator[Event]:
    kind = "value withdrawn" if row["value"] is None else "value typed"
    yield Event(row["utc"], kind, row, row["object"], row["column"], row["value"])


def _of_note(row: Row) -> Iterator[Event]:
    yield Event(row["utc"], row["kind"], (row["details"] or {}) | row, row["subject"], row["text"], row["value"])


def _of_change(change: Change) -> Iterator[Event]:
    old, new, row, why = change.old, change.new, {"id": change.number}, f"{change.cause}, by {change.by}"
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
}


def timeline(survey: Survey) -> Table:
    """A row for each thing that happened; none if there was no live watch. Warns of anything that is lost."""
    found = record.read(survey.resolve(survey.live.database))
    warn(*found.warnings)
    events = [
        event
        for table, events_of in _EVENTS_OF.items()
        for key in sorted(key for key in found.rows if key[0] == table)
        for event in events_of(found.rows[key])
    ]
    events += [event for change in switching.changes(survey) for event in _of_change(change)]
    timed = sorted(((_instant(event), event) for event in events), key=lambda each: each[0])
    return _as_table([instant for instant, _ in timed], [event for _, event in timed])


def _instant(event: Event) -> int:
    """The record checks only a row's first time, and a person may have added the row."""
    try:
        return parse_iso(event.utc)
    except ValueError:
        warn(f"the watch's record: {event.kind} {event.row['id']} has the time {event.utc!r}, which is not valid")
        return NO_TIME


def _as_table(instants: list[int], events: list[Event]) -> Table:
    def texts(values: list[str | None]) -> Array:
        return np.array([value or "" for value in values], np.dtypes.StringDType())

    def numbers(values: list[float | None]) -> Array:
        return np.array([math.nan if value is None else value for value in values], float)

    return Table(
        {
            "GpsTime": np.array(instants, np.int64).view(TIME),
            "Event": texts([each.kind for each in events]),
            "Id": np.array([each.row["id"] for each in events], np.int64),
            "Subject": texts([each.subject for each in events]),
            "Text": texts([each.text for each in events]),
            "Value": numbers([each.value for each in events]),
            **{key.title(): texts([each.row.get(key) for each in events]) for key in ("line", "rule", "severity")},
            **{name: numbers([each.row.get(name) for each in events]) for name in _PLACE},
        }
    )
