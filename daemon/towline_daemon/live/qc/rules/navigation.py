"""Rules on the receivers, the heading sensors and the positions that come from them."""

import math
from itertools import combinations

from towline_daemon.live.feed import Feed
from towline_daemon.live.qc.state import State, own_rule
from towline_daemon.rules import Findings
from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_processing.angles import signed_angle
from towline_processing.navigation import ownership, roles
from towline_processing.survey.sections.base import as_list

_FIRST_LETTER = ord("A")


def _only_foreign_position(feed: Feed) -> str | None:
    """The message with a copy or a target, if the stream has no other position."""
    if feed.candidates(roles.POSITION):
        return None
    latest = (each.samples[-1] for each in feed.series.values())
    return next((each.message for each in latest if roles.POSITION.sources(each.values)), None)


@own_rule("warning", 3)
def fix(state: State) -> Findings:
    """A receiver has no fix, too few satellites, a high HDOP, or a quality outside `fix_qualities`."""
    qc = state.survey.qc
    for name, feed in state.feeds.items():
        series, sources = next(feed.serving(roles.POSITION, state.now, 5), (None, {}))
        if name in state.navigator.receivers:
            if any(each.senders.are_mixed(state.now) for each in feed.candidates(roles.POSITION)):
                yield name, "it tells of several senders; name the vessel in `select`"
            elif other := _only_foreign_position(feed):
                yield name, f'it has no fix of its own; {other} serves only with messages = ["{other}"]'
        elif name in state.survey.beacons or (series and series.standing.kind is not ownership.Kind.FIX):
            continue  # no receiver's fixes
        if series is None:
            continue
        values = series.samples[-1].values
        quality = values.get("GpsFixQuality", math.nan)
        quality = quality if quality < _FIRST_LETTER else None  # GLL has a letter there
        if math.isnan(values[sources["GpsLat"]]):
            yield name, "no fix"
        elif quality is not None and (quality not in qc.fix_qualities if qc.fix_qualities else quality in (6, 7, 8)):
            yield name, f"fix quality is {quality:.0f}"
        elif values.get("GpsSatNum", math.inf) < qc.least_satellites:
            yield name, f"only {values['GpsSatNum']:.0f} satellites"
        elif values.get("GpsHorizDilution", 0) > qc.most_hdop:
            yield name, f"HDOP is {values['GpsHorizDilution']:g}"


@own_rule("alarm", 1)
def doubt(state: State) -> Findings:
    """The [judge](judging.md) doubts a receiver's fixes, so they are not used."""
    for name, verdict in state.navigator.court.verdicts(state.now):
        if verdict.flags:
            yield name, f"its fixes are not used: {verdict.cause}"


@own_rule("warning", 5)
def error(state: State) -> Findings:
    """`Err95` is over its tolerance for the vessel (on a line, for any object), or the judge has added over 1 m."""
    for name, verdict in state.navigator.court.verdicts(state.now):
        if verdict.error > 1 and not verdict.flags:
            yield name, verdict.cause
    limit = state.survey.tolerances.err95
    judged = state.survey.objects if state.is_on_line else ["vessel"]  # a turn always throws a body out
    for name in judged:
        if limit is not None and (error := state.body(name).get("Err95", math.nan)) > limit:
            yield name, f"the position may be {error:.1f} m out, against a tolerance of {limit:g} m"


@own_rule("warning", 5)
def receivers(state: State) -> Findings:
    """Two of the vessel's receivers put its reference point more than `position_difference` apart."""
    for name in state.navigator.receivers:
        if (distance := state.navigator.apart(name, state.now)) > state.survey.qc.position_difference:
            yield name, f"differs from {state.navigator.receiver} by {distance:.1f} m"


@own_rule("warning", 5)
def headings(state: State) -> Findings:
    """Two of the vessel's heading, position or attitude streams differ by more than `heading_difference`."""
    vessel = state.survey.vessel
    names = (
        [name for each in (vessel.heading, vessel.position, vessel.attitude) for name in as_list(each)]
        if vessel
        else []
    )
    latest = [
        each[0].samples[-1].at
        for name in names
        if (each := next(state.feeds[name].serving(roles.HEADING, state.now, 2), None))
    ]
    headings = {
        name: values["GpsHeading"] - state.survey.stream(name).mounting.heading
        for name in (names if len(latest) > 1 else ())
        if (values := state.navigator.value(name, roles.HEADING, min(latest), state.now))
    }
    for first, second in combinations(headings, 2):
        difference = abs(signed_angle(headings[first] - headings[second]))
        if difference > state.survey.qc.heading_difference:
            yield f"{first}+{second}", f"the headings differ by {difference:.1f}°"


def _lacks_by_a_switch(state: State, name: str, flags: int) -> bool:
    """Whether all the streams of a sensor that the object needs are off."""
    vessel, are_off = state.survey.vessel, state.switches.are_off
    if flags & Flag.NO_HEADING:
        return bool(vessel and are_off(as_list(vessel.heading)))
    bodies = {body.name: body for body in state.survey.towed}
    body = bodies.get(name)
    while body:
        needed = (body.usbl,) if body.is_free else (body.cable, body.depth)
        if any(are_off(as_list(each)) for each in needed if isinstance(each, str | list)):
            return True
        body = bodies.get(body.behind or "")
    return False


@own_rule("alarm", 3)
def position(state: State) -> Findings:
    """An object has no position, because the last value from one of its sensors is too old."""
    lacks = {Flag.NO_HEADING: "heading", Flag.NO_TOW_DATA: "cable length or depth"}
    lacks[Flag.NO_FIX | DOUBTED] = "position of the body that tows it"
    navigator = state.navigator
    if not navigator.receiver:
        if navigator.positions and not state.switches.are_off(navigator.receivers):
            cause = "are doubted" if navigator.court.flags(state.now) else "have stopped"
            yield "vessel", f"no position: the fixes {cause}"
        return
    free = [body.name for body in state.survey.towed if body.is_free]
    for name, place in navigator.positions.items():
        if math.isnan(place["GpsE"]) and name in free:
            why = navigator.beacons[name].why_unplaced(state.now)
            if why and not _lacks_by_a_switch(state, name, 0):
                yield name, f"no position: {why}"
        elif math.isnan(place["GpsE"]):
            lacking = next((text for flag, text in lacks.items() if place["QMask"] & flag), "course")
            if not _lacks_by_a_switch(state, name, place["QMask"]):
                yield name, f"no position: there is no {lacking}"
            if name == "vessel":  # all the others follow from this
                return


@own_rule("notice", 3)
def fallback(state: State) -> Findings:
    """A fallback sensor is in use."""
    using = [name for name in state.survey.objects if state.body(name).get("QMask", 0) & Flag.FALLBACK_SENSOR]
    if using:
        yield using[0], "a fallback sensor is in use"
