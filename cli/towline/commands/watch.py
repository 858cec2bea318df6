"""Commands for the watch, while `towline live` runs on this computer."""

import re
import sys
from datetime import timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from towline import completion
from towline.commands.acting import Author, Earlier, Yes, act
from towline.commands.arguments import SurveyPath
from towline.console import print_table, say
from towline_formats.errors import InputError
from towline_formats.times import SECOND, parse_iso


class LineAction(StrEnum):
    start = "start"
    stop = "stop"
    select = "select"
    automatic = "automatic"
    manual = "manual"
    abort = "abort"
    discard = "discard"


def _ask(survey: Path, request: str, **fields: object) -> dict[str, Any]:
    from towline_daemon.control import Endpoint
    from towline_processing.survey import load

    settings = load(survey)
    return Endpoint.of_live(settings.resolve(settings.live.database)).ask(request, fields)


def line(
    survey: SurveyPath,
    action: Annotated[LineAction, typer.Argument(help="What to do.", show_default=False)],
    name: Annotated[
        str | None, typer.Argument(help="For start and select; by default the plan's nearest line.")
    ] = None,
    at: Earlier = None,
    author: Author = None,
    yes: Yes = False,
) -> None:
    """Start, stop or select a line.

    `select` chooses the next line to steer for. With `automatic`, lines start and stop as their ends are passed, until
    `manual`. `abort` stops a line that is not complete, and `discard` strikes out a running one as a false start.
    """
    if at and action is not LineAction.start:
        raise InputError("--at is for `start`; `towline correct` changes a line's other times")
    match action:
        case LineAction.automatic | LineAction.manual:
            act(survey, "automatic", on=action is LineAction.automatic, author=author)
            say(f"Lines are now {action}.")
        case LineAction.select:
            selected = act(survey, "select", name=name, author=author)["line"]["selected"]
            say(f"The next line is {selected or 'the nearest one'}.")
        case LineAction.start:
            started = act(survey, "start", name=name, utc=at, author=author, ask=not yes)["entry"]
            say(f"Line {started['name']} is running.")
        case LineAction.stop | LineAction.abort:
            act(survey, "stop", status="aborted" if action is LineAction.abort else None, author=author)
            say("No line is running.")
        case LineAction.discard:
            if not (state := _ask(survey, "state"))["line"]["running"]:
                raise InputError("no line is running; `towline strike` strikes out a finished one")
            struck = act(survey, "strike", of="line", id=state["last_line"]["id"], reason="false start", author=author)
            say(f"Line {struck['entry']['name']} is discarded.")


def mark(
    survey: SurveyPath,
    comment: Annotated[list[str] | None, typer.Argument(help="What happened.")] = None,
    kind: Annotated[str | None, typer.Option(help="One of those under [watch].")] = None,
    at: Earlier = None,
    author: Author = None,
) -> None:
    """Mark an event, with its time and position."""
    event = act(survey, "mark", comment=" ".join(comment or ()), kind=kind, utc=at, author=author)["entry"]
    lack = f" It has no position: {event['no_position']}." if event["no_position"] else ""
    say(f"Mark {event['id']} at {event['utc'][:19]}.{lack}")


def cable(
    survey: SurveyPath,
    body: Annotated[str, typer.Argument(help="A towed body.", show_default=False, autocompletion=completion.bodies)],
    metres: Annotated[str | None, typer.Argument(help="Leave it out to go back to the survey file's.")] = None,
    depth: Annotated[bool, typer.Option("--depth", help="Set the body's depth instead.")] = False,
    at: Earlier = None,
    author: Author = None,
    yes: Yes = False,
) -> None:
    """Type in the cable that is out, or a body's depth.

    It holds in place of the sensor, live and in processing, until it is withdrawn.
    """
    fields: dict[str, Any] = {"object": body, "column": "Depth" if depth else "CableLen", "text": metres}
    if metres and re.fullmatch(r"\d+\.\d{3}", metres) and (yes or not sys.stdin.isatty()):
        fields |= {"text": None, "value": float(metres)}  # a program prints 120.000, and means no thousands
    value = act(survey, "enter", utc=at, author=author, ask=not yes, **fields)["entry"]["value"]
    say("The survey file's value applies again." if value is None else f"Set to {value:g} m.")


def believe(
    survey: SurveyPath,
    stream: Annotated[
        str,
        typer.Argument(help="One of the vessel's receivers.", show_default=False, autocompletion=completion.streams),
    ],
) -> None:
    """Use a doubted receiver again, once you have checked that it is right.

    Its later fixes are judged against the present one. A mark records this.
    """
    act(survey, "believe", stream=stream)
    say(f"{stream} is believed from here on. Processing will judge for itself, unless [judge] says otherwise.")


def _duration(alarm: dict[str, Any]) -> str:
    if not (end := alarm.get("recovered") or alarm["cleared"]):
        return ""
    return str(timedelta(seconds=round((parse_iso(end) - parse_iso(alarm["raised"])) / SECOND)))


def alarms(
    survey: SurveyPath,
    acknowledge: Annotated[bool, typer.Option("--acknowledge", help="Acknowledge them all.")] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Every alarm in the database; needs no running service.")
    ] = False,
) -> None:
    """List the active alarms."""
    from towline_processing import watch_log
    from towline_processing.survey import load

    state = _ask(survey, "act", action="acknowledge") if acknowledge else None
    rows = watch_log.rows(load(survey), "alarms") if history else (state or _ask(survey, "state"))["alarms"]
    times = ("raised", "acknowledged", "cleared")
    cells = [
        [
            *((row[key] or "")[:19] for key in times),
            _duration(row),
            *(row[key] for key in ("severity", "rule", "subject", "text")),
        ]
        for row in rows
    ]
    if rows:
        print_table((*map(str.title, times), "Lasted", "Severity", "Rule", "Subject", "Text"), cells)
    else:
        say("No alarms.")


def fixes(survey: SurveyPath) -> None:
    """Print the numbered fixes as CSV, with their online positions. It needs no running service."""
    from towline_formats import csv_table
    from towline_processing.survey import load
    from towline_processing.watch_log import fixes as fix_log

    csv_table.write(fix_log.as_table(list(fix_log.every(fix_log.folder_of(load(survey))))), sys.stdout.buffer)
    sys.stdout.flush()
