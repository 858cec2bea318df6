"""Commands for the watch, while `towline live` runs on this computer."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from towline.commands.arguments import SurveyPath
from towline.console import print_table, say
from towline_formats.errors import InputError


class LineAction(StrEnum):
    start = "start"
    stop = "stop"
    select = "select"
    automatic = "automatic"
    manual = "manual"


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
) -> None:
    """Start, stop or select a line.

    `select` chooses the next line to steer for. With `automatic`, lines start and stop as their ends are passed, until
    `manual`.
    """
    if action in (LineAction.automatic, LineAction.manual):
        _ask(survey, "act", action="automatic", on=action is LineAction.automatic)
        say(f"Lines are now {action}.")
        return
    state = _ask(survey, "act", action=action.value, **({} if action is LineAction.stop else {"name": name}))["line"]
    if action is LineAction.select:
        say(f"The next line is {state['selected'] or 'the nearest one'}.")
    else:
        say(f"Line {state['name']} is running." if state["running"] else "No line is running.")


def mark(
    survey: SurveyPath, comment: Annotated[list[str] | None, typer.Argument(help="What happened.")] = None
) -> None:
    """Mark an event, with its time and position."""
    event = _ask(survey, "act", action="mark", comment=" ".join(comment or ()))["events"][-1]
    say(f"Mark {event['id']} at {event['utc'][:19]}.")


def cable(
    survey: SurveyPath,
    body: Annotated[str, typer.Argument(help="A towed body.", show_default=False)],
    metres: Annotated[float | None, typer.Argument(help="Leave it out to go back to the survey file's.")] = None,
    depth: Annotated[bool, typer.Option("--depth", help="Set the body's depth instead.")] = False,
) -> None:
    """Type in the cable that is out, or a body's depth.

    It holds in place of the sensor, live and in processing, until it is withdrawn.
    """
    from towline_daemon.live.orders import MOST_METRES

    if metres is not None and not 0 <= metres <= MOST_METRES:
        raise InputError(f"give from 0 to {MOST_METRES} metres, not {metres:g}")
    _ask(survey, "act", action="enter", object=body, column="Depth" if depth else "CableLen", value=metres)
    say("The survey file's value applies again." if metres is None else f"Set to {metres:g} m.")


def believe(
    survey: SurveyPath,
    stream: Annotated[str, typer.Argument(help="One of the vessel's receivers.", show_default=False)],
) -> None:
    """Use a doubted receiver again, once you have checked that it is right.

    Its later fixes are judged against the present one. A mark records this.
    """
    _ask(survey, "act", action="believe", stream=stream)
    say(f"{stream} is believed from here on. Processing will judge for itself, unless [judge] says otherwise.")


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
        [*((row[key] or "")[:19] for key in times), *(row[key] for key in ("severity", "rule", "subject", "text"))]
        for row in rows
    ]
    if rows:
        print_table((*map(str.title, times), "Severity", "Rule", "Subject", "Text"), cells)
    else:
        say("No alarms.")


def events(survey: SurveyPath) -> None:
    """Print the watch's log as CSV: marks, lines, alarms and typed-in values, in time order.

    It needs no running service.
    """
    from towline_formats import csv_table
    from towline_processing.survey import load
    from towline_processing.watch_log.timeline import timeline

    csv_table.write(timeline(load(survey)), sys.stdout.buffer)
    sys.stdout.flush()
