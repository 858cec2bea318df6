"""Rules on how a line is sailed."""

import math

from towline_daemon.live.qc.state import State, own_rule
from towline_daemon.rules import Findings
from towline_formats.units import KNOT_IN_KMH


@own_rule("warning", 3)
def off_line(state: State) -> Findings:
    """The steered object is off the running line by more than `off_line` of `[tolerances]`, or else `corridor`."""
    line, limit = state.lines.state(), state.survey.tolerances.off_line
    if limit is None:
        limit = state.survey.live.corridor
    if line["running"] and line["off"] is not None and abs(line["off"]) > limit:
        side = "right" if line["off"] > 0 else "left"
        yield line["object"], f"{abs(line['off']):.1f} m {side} of line {line['name']}; the limit is {limit:g} m"


@own_rule("warning", 10)
def speed(state: State) -> Findings:
    """On a line, the vessel's speed over ground is under `least_knots` or over `most_knots`, if those are set."""
    if not state.lines.running:
        return
    qc, knots = state.survey.qc, state.body("vessel").get("GpsSpeed", math.nan) / KNOT_IN_KMH
    if qc.least_knots and knots < qc.least_knots:
        yield "vessel", f"too slow: {knots:.1f} kn, and the least is {qc.least_knots:g} kn"
    elif qc.most_knots and knots > qc.most_knots:
        yield "vessel", f"too fast: {knots:.1f} kn, and the most is {qc.most_knots:g} kn"
