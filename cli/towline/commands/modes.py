"""Commands that say which streams are logged. They work whether or not the logger runs."""

import getpass
import os
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline import completion
from towline.commands.arguments import SurveyPath
from towline.console import print_table, say, warn

if TYPE_CHECKING:
    from towline_processing.survey import Survey


class SwitchChoice(StrEnum):
    logged = "logged"
    watched = "watched"
    off = "off"


def _person() -> str:
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        name = f"user {os.getuid()}"
    return f"{name[:100].encode(errors='backslashreplace').decode()} on the command line"


def mode_line(switches: dict[str, Any]) -> str:
    parts = [f"Mode {switches['mode']}" if switches["mode"] else "No mode is set"]
    if switches["inside"]:
        parts.append(f"inside {', '.join(switches['inside'])}")
    if last := switches["last"]:
        parts.append(f"last change {last['utc'][:19]}: {last['cause']}, by {last['by']}")
    return "; ".join(parts)


def _show(survey: "Survey", switches: dict[str, Any], is_running: bool) -> None:
    from towline_daemon.control import Endpoint
    from towline_processing.survey.clock_streams import clock_streams

    say(mode_line(switches))
    rows = []
    for name, switch in switches["streams"].items():
        remarks = ["set by hand"] if name in switches["by_hand"] else []
        if switch != "logged" and name in clock_streams(survey):
            remarks.append("still read for the clock")
        rows.append((name, switch, ", ".join(remarks)))
    print_table(("Stream", "Switch", ""), rows)
    if not is_running:
        say("No logger is running for this survey. It will start like this.")
    if switches["problem"]:
        warn(switches["problem"])
    receivers = survey.vessel.positions if survey.vessel else []
    if survey.zones and all(switches["streams"].get(name) == "off" for name in receivers):
        warn("every receiver is off, so no zone can switch anything")
    elif survey.zones and is_running and not Endpoint.of_live(survey.resolve(survey.live.database)).is_served():
        warn("`towline live` is not running, so no zone can switch anything")


def mode(
    survey: SurveyPath,
    name: Annotated[
        str | None,
        typer.Argument(help="A [[mode]] of the survey file. Leave it out to look.", autocompletion=completion.modes),
    ] = None,
) -> None:
    """Set a mode such as port or transit, or show what is being logged.

    It ends all single switches. `towline events` lists the changes.
    """
    from towline_daemon.switches import client, orders
    from towline_processing.survey import load

    settings = load(survey)
    if name is None:
        _show(settings, *client.present(settings))
    else:
        _show(settings, *client.give(settings, orders.SetMode(name, by=_person())))


def switch(
    survey: SurveyPath,
    streams: Annotated[
        list[str],
        typer.Argument(metavar="STREAM...", help="One or more.", show_default=False, autocompletion=completion.streams),
    ],
    to: Annotated[SwitchChoice, typer.Argument(metavar="logged|watched|off", show_default=False)],
) -> None:
    """Switch streams to logged, watched or off.

    A watched stream is shown live, but not written. The port of a stream that is off is closed.
    """
    from towline_daemon.switches import client, orders
    from towline_processing.survey import load

    settings = load(survey)
    order = orders.parse({"action": "switch", "streams": streams, "to": to.value, "by": _person()})
    _show(settings, *client.give(settings, order))
