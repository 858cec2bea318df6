"""Rules on the loggers, their clocks and disks, and the plug-ins."""

from towline_daemon.live.qc.state import LOGGER_LOST_AFTER, State, own_rule
from towline_daemon.rules import Findings
from towline_formats import plugins


@own_rule("alarm", 1)
def logger(state: State) -> Findings:
    """Nothing has come from a logger for 4 s."""
    for address, (heard, _) in state.loggers.items():
        if state.now - heard > LOGGER_LOST_AFTER:
            yield address, "the logger cannot be heard, so data may not be being recorded"


@own_rule("warning", 12)
def clock(state: State) -> Findings:
    """A logger's time quality is lower than it should be, or its pulses and time messages do not match."""
    names = {"N": "the pulses are not being used", "H": "in holdover", "U": "not synchronised"}
    for status in state.statuses():
        clock = status["clock"]
        if clock["best"] != "U" and clock["quality"] not in ("P", clock["best"]):
            yield status["host"], ": ".join(filter(None, (names[clock["quality"]], clock["problem"])))
        elif clock["problem"]:
            yield status["host"], clock["problem"]


@own_rule("alarm", 3)
def disk(state: State) -> Findings:
    """A log folder cannot be written or has under `disk_hours` left, or the watch's own files cannot be written."""
    for disk in (disk for status in state.statuses() for disk in status["disks"]):
        if disk["problem"]:
            yield disk["folder"], f"{disk['problem']}; {disk['lost']} messages lost"
        elif disk["hours_left"] is not None and disk["hours_left"] < state.survey.qc.disk_hours:
            yield disk["folder"], f"the disk will be full in {disk['hours_left']:g} hours"
    for problem in state.problems():
        yield "watch", problem


@own_rule("warning", 0)
def stall(state: State) -> Findings:
    """A logger stalled within the last 5 s, so some of its time stamps may be late."""
    for status in state.statuses():
        if (stall := status.get("stall")) and stall["age"] < 5:
            yield status["host"], f"the logger stalled for {stall['seconds']:.1f} s; late stamps are flagged"


@own_rule("alarm", 3)
def switch(state: State) -> Findings:
    """The record of [modes](modes.md) is damaged or cannot be written, or a zone's mode could not be set."""
    for status in state.statuses():
        if problem := status.get("switches", {}).get("problem"):
            yield status["host"], problem
    if state.zones.problem:
        yield "zones", f"a border has been crossed: {state.zones.problem}"


@own_rule("warning", 10)
def output(state: State) -> Findings:
    """An [output](outputs.md) cannot send: its port is absent or too slow, or no recorder is connected."""
    for address, problem in state.outputs().items():
        if problem:
            yield address, f"nothing is sent: {problem}"


@own_rule("warning", 0)
def plugin(state: State) -> Findings:
    """A plug-in could not be loaded or has failed, or a rule cannot do its check."""
    for number, problem in enumerate(plugins.problems(), 1):
        yield f"plug-in {number}", problem
    yield from state.rule_failures.items()
