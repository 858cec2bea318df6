"""Commands for a logger that is running on this computer."""

import json
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline import completion
from towline.commands.arguments import SurveyPath
from towline.commands.modes import mode_line
from towline.console import print_table, say, warn
from towline_formats import rawlog
from towline_formats.errors import InputError, suggestion

if TYPE_CHECKING:
    from towline_daemon.control import Endpoint

_QUALITIES = {"P": "locked to pulses", "N": "time messages only", "H": "holdover", "U": "unsynchronised"}


def _logger_endpoint(survey: Path) -> "Endpoint":
    from towline_daemon.control import Endpoint
    from towline_processing.survey import load

    settings = None if survey.is_dir() else load(survey)
    return Endpoint.of_logger(settings.resolve(settings.log.dir) if settings else survey)


def _clock_line(clock: dict[str, Any]) -> str:
    parts = [f"Clock {clock['quality']}, {_QUALITIES[clock['quality']]}", f"UTC {clock['utc'][:19]}"]
    if clock["error"] is not None:
        parts += [f"within {clock['error'] * 1000:.3f} ms", f"from {clock['source']}"]
        parts += [f"PC {clock['pc_offset']:+.4f} s", f"drift {clock['drift_ppm']:+.1f} ppm"]
    if clock["message_delay"] is not None:
        parts.append(f"pulse to message {clock['message_delay']:.3f} s")
    return "; ".join(parts)


def status(survey: SurveyPath, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Show the clock, streams and disks of the running logger."""
    state = _logger_endpoint(survey).ask("status")
    if as_json:
        say(json.dumps(state, indent=2))
        return
    say(f"Run {state['run']}, up {state['uptime'] / 3600:.1f} h\n{_clock_line(state['clock'])}\n")
    switches = state.get("switches", {})  # a logger of an earlier release may still be running
    if switches.get("modes") or switches.get("last"):
        say(f"{mode_line(switches)}\n")
    rows = []
    for name, each in state["streams"].items():
        age = "" if each["age"] is None else f"{each['age']:.1f}"
        remark = each["problem"] if each["state"] == "closed" else rawlog.printable(each["last"] or "")[:60]
        condition = f"{each['state']}, watched" if each.get("switch") == "watched" else each["state"]
        rows.append((name, condition, each["messages"], f"{each['rate']:.1f}", age, remark or ""))
    print_table(("Stream", "State", "Messages", "Hz", "Age (s)", "Last"), rows)
    say("")
    for disk in state["disks"]:
        left = "" if disk["hours_left"] is None else f", enough for {disk['hours_left']:,.0f} h"
        say(f"{disk['folder']}: {disk['free_mb']} MB free{left}; {disk['lost']} messages lost")
    if stall := state.get("stall"):
        say(f"Stalls: {stall['count']}; the last for {stall['seconds']:.1f} s from {stall['from'][:19]}")
    problems = [("clock", state["clock"]["problem"]), *((disk["folder"], disk["problem"]) for disk in state["disks"])]
    problems.append(("switches", switches.get("problem")))
    warn(*(f"{where}: {problem}" for where, problem in problems if problem))


def tail(
    survey: SurveyPath,
    streams: Annotated[
        list[str] | None, typer.Argument(metavar="STREAM", help="By default all.", autocompletion=completion.streams)
    ] = None,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, metavar="N", help="Stop after this many messages.")
    ] = None,
) -> None:
    """Show messages as the running logger receives them."""
    known = _logger_endpoint(survey).ask("status")["streams"]
    for name in streams or ():
        if name not in known:
            raise InputError(f"the logger has no stream {name!r}; {suggestion(name, known)}")
    width = max(map(len, streams or known))
    latest: dict[str, int] = {}
    bodies = (
        body for body in _logger_endpoint(survey).listen("tail") if body and (not streams or body["stream"] in streams)
    )
    for body in islice(bodies, count):
        if skipped := body["seq"] - latest.get(body["stream"], body["seq"] - 1) - 1:
            warn(f"{body['stream']}: {skipped} messages were logged but not shown")
        latest[body["stream"]] = body["seq"]
        say(f"{body['utc']} {body['quality']} {body['stream']:{width}} {rawlog.printable(body['data'])}")


def roll(survey: SurveyPath) -> None:
    """Make the running logger close its files and start new ones."""
    _logger_endpoint(survey).ask("roll")
    say("Rolled.")


def reload(survey: SurveyPath) -> None:
    """Make the running logger, `towline live` and dashboard read their survey file again."""
    from towline_daemon.control import Endpoint
    from towline_processing.survey import load

    logger, others = _logger_endpoint(survey), {}
    if not survey.is_dir():
        settings = load(survey)
        others["towline live"] = Endpoint.of_live(settings.resolve(settings.live.database))
        others["the dashboard"] = Endpoint.of_dashboard(survey)
    running = {name: each for name, each in others.items() if each.is_served()}
    if logger.is_served() or not running:
        say(f"Reloaded: {', '.join(logger.ask('reload')['changes']) or 'nothing changed'}.")
    else:
        warn(logger.absent)
    refusals = []
    for name, endpoint in running.items():
        try:
            say(f"Reloaded {name}: {', '.join(endpoint.ask('reload')['changes']) or 'nothing changed'}.")
        except InputError as error:
            refusals.append(f"{name} keeps its old settings: {error}")
    if refusals:
        raise InputError("\n".join(refusals))
