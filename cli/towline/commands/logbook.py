"""Commands that read the watch's log and put it right. They need no running service."""

import json
import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.commands.acting import Author, Yes, act
from towline.commands.arguments import SurveyPath
from towline.console import say, warn
from towline_formats.errors import InputError

if TYPE_CHECKING:
    from towline_processing.watch_log.accounts import Books


class Entry(StrEnum):
    mark = "mark"
    line = "line"
    value = "value"


class Status(StrEnum):
    complete = "complete"
    aborted = "aborted"
    rerun = "rerun"
    accepted = "accepted"


What = Annotated[Entry, typer.Argument(help="A mark, a line or a typed-in value.", show_default=False)]
Number = Annotated[int | None, typer.Argument(help="Its Id in `towline events`; by default the latest.")]
Reason = Annotated[str, typer.Option(help="Why; it is kept in the log.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="For programs.")]


def events(
    survey: SurveyPath,
    search: Annotated[str, typer.Option(metavar="WORDS", help="Only rows with all these.", show_default=False)] = "",
    event: Annotated[
        list[str] | None, typer.Option(help="Only events that begin so, such as mark, line or alarm. Repeat for more.")
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="UTC, as 2026-03-01 or 2026-03-01T14:05.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Likewise.")] = None,
) -> None:
    """Print the watch's log as CSV: marks, lines, alarms, typed-in values and changes, in time order."""
    from towline_formats import csv_table, times
    from towline_processing.survey import load
    from towline_processing.watch_log import timeline, typed

    def instant(text: str) -> int:
        is_date = ":" not in text and sum(map(text.count, "-/.")) == 2
        return typed.day(text) if is_date else typed.instant(text, time.time_ns())

    start, end = instant(since) if since else times.NO_TIME, instant(until) if until else None
    found = timeline.matching(timeline.all_events(load(survey)), search, event or (), start, end)
    csv_table.write(timeline.as_table(list(found)), sys.stdout.buffer)
    sys.stdout.flush()


def correct(
    survey: SurveyPath,
    what: What,
    number: Number = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Of a mark or value: UTC, as 14:05:30.")] = None,
    text: Annotated[str | None, typer.Option(help="The comment of a mark or line.")] = None,
    kind: Annotated[str | None, typer.Option(help="Of a mark.")] = None,
    metres: Annotated[str | None, typer.Option(metavar="NUMBER", help="Of a value.")] = None,
    name: Annotated[str | None, typer.Option(help="Of a line.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Of a line.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Of a line.")] = None,
    status: Annotated[Status | None, typer.Option(help="Of a line.")] = None,
    reason: Reason = "",
    author: Author = None,
    yes: Yes = False,
) -> None:
    """Change a mark, a line or a typed-in value. The log keeps what it was, and processing follows."""
    changes: dict[str, Any] = {"utc": at, "comment": text, "kind": kind, "text": metres}
    changes |= {"name": name, "start": start, "end": end, "status": status and status.value}
    answer = act(survey, "correct", of=what.value, id=number, reason=reason, author=author, ask=not yes, **changes)
    say(f"{_named(what, answer['entry'])} is corrected.")


def strike(
    survey: SurveyPath,
    what: What,
    number: Number = None,
    reason: Reason = "",
    undo: Annotated[bool, typer.Option("--undo", help="Restore one that is struck out.")] = False,
    author: Author = None,
) -> None:
    """Strike out a mark, a line or a typed-in value. It stays in the log, and processing leaves it out."""
    answer = act(survey, "restore" if undo else "strike", of=what.value, id=number, reason=reason, author=author)
    say(f"{_named(what, answer['entry'])} is {'restored' if undo else 'struck out'}.")


def _named(what: Entry, row: dict[str, Any]) -> str:
    """Enough to see that it was the right one."""
    if what is Entry.value:
        about = f"{row['object']} {row['column']} " + ("withdrawn" if row["value"] is None else f"{row['value']:g} m")
    else:
        about = row["name"] if what is Entry.line else row["comment"] or row["kind"] or "no text"
    return f"{what.title()} {row['id']} ({about}, {(row.get('utc') or row['start'])[:19]})"


def daily(
    survey: SurveyPath,
    day: Annotated[str | None, typer.Argument(help="In UTC, as 2026-03-01; by default the latest.")] = None,
    as_json: Json = False,
) -> None:
    """Print the daily report: line kilometres, per cent done, downtime, alarms and marks."""
    from towline_processing.watch_log import typed

    _print(_books(survey).daily(typed.day(day) if day else None), as_json)


def handover(
    survey: SurveyPath,
    to: Annotated[str | None, typer.Option(metavar="NAME", help="Also log that this person takes over.")] = None,
    note: Annotated[str, typer.Option(help="For the next watch.", show_default=False)] = "",
    since: Annotated[str | None, typer.Option(metavar="TIME", help="By default the last handover.")] = None,
    author: Author = None,
    as_json: Json = False,
) -> None:
    """Print what happened in this shift and how things stand. With --to, which needs `towline live`, hand it over."""
    if note and not to:
        raise InputError("a --note needs --to, which says who takes over")
    account = _books(survey).handover(since)
    if to is not None:
        act(survey, "handover", to=to, comment=note, author=author)
    _print(account, as_json)
    if to and not as_json:
        say(f"\n{to} has the watch.")


def _books(path: Path) -> "Books":
    from towline_daemon.live.logbook import access
    from towline_processing import switching
    from towline_processing.survey import load
    from towline_processing.watch_log import record, timeline

    survey = load(path)
    found = record.read(survey.resolve(survey.live.database))
    warn(*found.warnings)
    return access.books(survey, found.rows, timeline.events_of(found.rows, switching.changes(survey)))


def _print(account: dict[str, Any], as_json: bool) -> None:
    from towline_processing.watch_log.accounts import as_text

    say(json.dumps(account, indent=1) if as_json else as_text(account).rstrip())
