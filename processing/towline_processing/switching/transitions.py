"""What a person's order, or the crossing of a border, does to the mode and the switches."""

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from towline_formats.errors import InputError, suggestion
from towline_formats.switch_record import SWITCHES, State, Switch
from towline_processing.survey import Survey
from towline_processing.survey.sections.modes import Mode, Zone


def _mode_named(survey: Survey, name: str | None) -> Mode | None:
    """Before any mode is chosen, everything is logged. None if the survey file no longer has the mode."""
    return Mode("") if name is None else next((mode for mode in survey.modes if mode.name == name), None)


def _ruling_zone(survey: Survey, inside: Collection[str]) -> Zone | None:
    return next((zone for zone in survey.zones if zone.enter and zone.name in inside), None)


def _switchable(survey: Survey) -> list[str]:
    return [stream.name for stream in survey.streams if stream.port]


def lost_mode(survey: Survey, state: State) -> str | None:
    """A warning, if the mode in force was renamed or taken out of the survey file."""
    if _mode_named(survey, state.mode):
        return None
    return f"the survey file no longer has the mode {state.mode!r}; its switches stay until another mode is set"


def settled(survey: Survey, state: State) -> State:
    """With each stream's switch worked out from the mode and from what people have switched."""
    mode, streams = _mode_named(survey, state.mode), {}
    for name in _switchable(survey):
        by_mode = mode.switch_of(name) if mode else state.of(name)
        switch = state.raised.get(name) or min(by_mode, state.lowered.get(name, "logged"), key=SWITCHES.index)
        if switch != "logged":
            streams[name] = switch
    return replace(state, streams=streams)


def with_mode(survey: Survey, state: State, name: str) -> State:
    """A person's choice. It holds inside a zone too, and ends all single switches."""
    if not survey.modes:
        raise InputError(f"{survey.path}: it has no [[mode]]; after you add one, run `towline reload`")
    if _mode_named(survey, name) is None:
        raise InputError(f"there is no mode {name!r}; {suggestion(name, [mode.name for mode in survey.modes])}")
    zone = _ruling_zone(survey, state.inside)
    chosen = State(
        mode=name,
        inside=state.inside,
        zone=zone.name if zone and zone.enter == name else None,
        earlier=state.earlier if zone or name == state.mode else state.mode,
    )
    return settled(survey, chosen)


def with_switch(survey: Survey, state: State, streams: Sequence[str], switch: Switch) -> State:
    """A person's switch for some streams."""
    mode, lowered, raised = _mode_named(survey, state.mode), dict(state.lowered), dict(state.raised)
    for name in streams:
        if name not in _switchable(survey):
            raise InputError(f"the logger has no stream {name!r}; {suggestion(name, _switchable(survey))}")
        if switch == state.of(name):
            continue
        lowered.pop(name, None)
        raised.pop(name, None)
        by_mode = mode.switch_of(name) if mode else state.of(name)
        if switch != by_mode:
            (lowered if SWITCHES.index(switch) < SWITCHES.index(by_mode) else raised)[name] = switch
    return settled(survey, replace(state, lowered=lowered, raised=raised))


def with_zones(survey: Survey, state: State, inside: Collection[str]) -> State:
    """The vessel is now in these zones, and in no other."""
    names = [zone.name for zone in survey.zones]
    for name in inside:
        if name not in names:
            raise InputError(f"the logger knows no zone {name!r}; run `towline reload`")
    before, now = _ruling_zone(survey, state.inside), _ruling_zone(survey, inside)
    left = (zone for zone in survey.zones if zone.name in state.inside and zone.name not in inside)
    leave = next((zone.leave for zone in left if zone.leave), None)
    new = replace(state, inside=[name for name in names if name in inside])
    if now:
        # Someone may have set the zone's mode ahead of the border. Then the one before that is the one to go back to.
        comes_from_outside = not (before or state.zone) and state.mode != now.enter
        new = replace(new, earlier=leave or (state.mode if comes_from_outside else state.earlier))
        if now != before:
            new = replace(new, mode=now.enter, zone=now.name, raised={})
    elif leave or state.zone:
        # A mode that has been taken out of the survey file cannot be gone back to.
        earlier = state.earlier if _mode_named(survey, state.earlier) else None
        new = replace(new, mode=leave or earlier, zone=None, earlier=None, raised={})
    return settled(survey, new)


def crossings(old: State, new: State) -> str:
    """In words, such as `left harbour, entered chile`."""
    left = [f"left {name}" for name in old.inside if name not in new.inside]
    return ", ".join(left + [f"entered {name}" for name in new.inside if name not in old.inside])
