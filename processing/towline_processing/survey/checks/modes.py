"""The checks of `[[mode]]` and `[[zone]]`."""

from collections.abc import Iterator

from towline_formats.switch_record import SWITCHES
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, as_list, bad_names, unknown_names
from towline_processing.survey.sections.modes import Zone


def problems(survey: Survey) -> Iterator[Problem]:
    yield from bad_names("mode", (mode.name for mode in survey.modes))
    yield from bad_names("zone", (zone.name for zone in survey.zones))
    for index, mode in enumerate(survey.modes):
        for switch in SWITCHES:
            names = as_list(getattr(mode, switch))
            yield from unknown_names(("mode", index, switch), names, "stream", survey.stream_names)
            for name in names:
                if mode.switch_of(name) != switch:
                    yield ("mode", index, switch), f"{name!r} is also under `{mode.switch_of(name)}`"
    for index, zone in enumerate(survey.zones):
        yield from ((("zone", index, *key), cause) for key, cause in _zone(survey, zone))


def _zone(survey: Survey, zone: Zone) -> Iterator[Problem]:
    modes = {mode.name: mode for mode in survey.modes}
    if not (zone.enter or zone.leave):
        yield (), "name a mode as `enter`, as `leave`, or both"
    if bool(zone.polygon) == bool(zone.file):
        yield (), "give either a `polygon` or a `file`"
    if zone.holes and not zone.polygon:
        yield ("holes",), "they need a `polygon`; a file has its own"
    if zone.select and not zone.file:
        yield ("select",), "this needs a `file`"
    if survey.vessel is None or survey.bus is None:
        yield (), "a zone needs [bus], and `position` under [vessel], since `towline live` follows the vessel"
        return
    for key, name in (("enter", zone.enter), ("leave", zone.leave)):
        yield from unknown_names((key,), name, "mode", list(modes))
        if name in modes and all(modes[name].switch_of(each) == "off" for each in survey.vessel.positions):
            yield (key,), f"the mode {name!r} switches off every receiver, so no border would be seen again; watch one"
