"""The orders that set a mode or a switch, and the change that each makes."""

from collections.abc import Sequence
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from towline_daemon.refusals import as_action
from towline_formats.switch_record import Change, State, Switch
from towline_formats.times import iso
from towline_processing.survey import Survey
from towline_processing.switching import transitions

_Name = Annotated[str, Meta(max_length=100)]


class _Order(msgspec.Struct, tag_field="action", forbid_unknown_fields=True, kw_only=True):
    by: Annotated[str, Meta(max_length=200)]


class SetMode(_Order, tag="mode"):
    name: _Name


class SetSwitch(_Order, tag="switch"):
    streams: Annotated[list[_Name], Meta(min_length=1)]
    to: Switch


class SetZones(_Order, tag="zones"):
    """From `towline live`: all the zones that the vessel is in."""

    inside: list[_Name]


class FollowFile(_Order):
    """The survey file may have changed what a mode means."""


Order = SetMode | SetSwitch | SetZones


def parse(fields: Any) -> Order:
    return as_action(fields, Order)  # type: ignore[no-any-return]


def state_after(changes: Sequence[Change]) -> State:
    return changes[-1].new if changes else State()


def change_by(order: Order | FollowFile, survey: Survey, changes: Sequence[Change], utc: int) -> Change | None:
    """What the order adds to these `changes`. None if all is as it asks already."""
    old = state_after(changes)
    match order:
        case SetMode(name=name):
            new, cause = transitions.with_mode(survey, old, name), f"mode {name}"
        case SetSwitch(streams=streams, to=to):
            new, cause = transitions.with_switch(survey, old, streams, to), f"switch {' '.join(streams)} {to}"
        case SetZones(inside=inside):
            new = transitions.with_zones(survey, old, inside)
            cause = transitions.crossings(old, new)
        case FollowFile():
            new, cause = transitions.settled(survey, old), "its streams or modes were changed"
    if new == old:
        return None
    return Change(changes[-1].number + 1 if changes else 1, iso(utc), order.by, cause, old, new)


def summary(survey: Survey, changes: Sequence[Change]) -> dict[str, Any]:
    """The `switches` of the logger's status."""
    state, last = state_after(changes), changes[-1] if changes else None
    return {
        "mode": state.mode,
        "modes": [mode.name for mode in survey.modes],
        "zones": [zone.name for zone in survey.zones],
        "inside": state.inside,
        "zone": state.zone,
        "streams": {stream.name: state.of(stream.name) for stream in survey.streams if stream.port},
        "by_hand": sorted(state.lowered | state.raised),
        "last": last and {"number": last.number, "utc": last.utc, "by": last.by, "cause": last.cause},
        "problem": transitions.lost_mode(survey, state),
    }
