"""Rules on the towed bodies."""

import math

from towline_daemon.live.qc.state import State, own_rule
from towline_daemon.rules import Findings
from towline_formats.columns import Flag
from towline_processing.survey.sections.base import as_list


@own_rule("warning", 3)
def cable(state: State) -> Findings:
    """The cable out is less than the body's depth, or the cable is slack."""
    for body in state.survey.towed:
        place = state.body(body.name)
        if place.get("QMask", 0) & Flag.CABLE_TOO_SHORT and place["Depth"] > 1:  # on deck it means nothing
            yield body.name, f"{place['CableLen']:.1f} m of cable cannot reach a depth of {place['Depth']:.1f} m"
        elif place.get("QMask", 0) & Flag.CABLE_SLACK and place["Depth"] > 1:
            yield body.name, "the cable is slack, or lately was, so layback cannot tell where the body is"


@own_rule("warning", 3)
def usbl(state: State) -> Findings:
    """USBL fixes lie further from the tow point than the cable, plus 3 % and 2 m; or no good one has come for 10 s."""
    for body in state.survey.towed:
        if state.navigator.receiver and (excess := state.navigator.usbl_excess(body.name)) > 0:
            yield body.name, f"the USBL range is {excess:.0f} m beyond the cable"
        elif (
            state.body(body.name).get("QMask", 0) & Flag.NO_USBL
            and (outage := state.navigator.usbl_outage(body.name)) > 10
        ):
            yield body.name, f"no good USBL fix for {outage:.0f} s, so the position is layback"


@own_rule("alarm", 1)
def seabed(state: State) -> Findings:
    """A body is less than `least_altitude` above the seabed, by its altimeter or by water depth minus its depth."""
    least = state.survey.qc.least_altitude
    for name, measures in state.measures.items():
        if (altitude := min((trace.value for trace in measures.fresh(state.now, "Altitude")), default=least)) < least:
            yield name, f"{altitude:.1f} m above the seabed"
    for body in state.survey.towed:
        place = state.body(body.name)
        clearance = state.body("vessel").get("WaterDepth", math.nan) - place.get("Depth", math.nan)
        is_measured = any(state.measures[name].fresh(state.now, "Altitude") for name in as_list(body.altitude))
        altitude = place.get("Altitude", math.inf) if body.altitude and not is_measured else math.inf
        if clearance < least and not body.is_free:  # an ROV is meant to reach the seabed
            yield body.name, f"the water under the vessel is only {clearance:.1f} m deeper than this body"
        elif altitude < least:
            yield body.name, f"{altitude:.1f} m above the seabed"
