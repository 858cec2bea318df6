"""The checks of `[vessel]`, `[[point]]` and `[[towed]]`."""

from collections.abc import Iterator

from towline_formats.errors import suggestion
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Offset, Problem, bad_names, unknown_names
from towline_processing.survey.sections.objects import Towed

_OF_A_CABLE = ("tow_point", "behind", "cable_factor", "feather", "current")


def problems(survey: Survey) -> Iterator[Problem]:
    points = [point.name for point in survey.points]
    yield from bad_names("point", points, ("vessel",))
    yield from bad_names("towed", [body.name for body in survey.towed], ("vessel", *map(str.lower, points)))
    for key in ("position", "heading", "attitude", "water_depth", "speed_log") if survey.vessel else ():
        yield from unknown_names(("vessel", key), getattr(survey.vessel, key), "stream", survey.stream_names)
    if survey.vessel and not survey.vessel.positions:
        yield ("vessel", "position"), "name at least one stream"
    for index, body in enumerate(survey.towed):
        for key in ("cable", "depth", "altitude", "usbl", "heading"):
            yield from unknown_names(("towed", index, key), getattr(body, key), "stream", survey.stream_names)
        yield from ((("towed", index, key), cause) for key, cause in _keys_of_the_other_kind(body))
        ahead = [each.name for each in survey.towed[:index]]
        if body.behind and body.behind not in ahead:
            yield (
                ("towed", index, "behind"),
                f"name a towed body that stands above this one; {suggestion(body.behind, ahead)}",
            )
        if body.behind and body.tow_point != Offset():
            yield ("towed", index, "tow_point"), "a body behind another is towed from that one"
        if body.usbl and body.feather:
            yield ("towed", index, "feather"), "it cannot go with `usbl`, whose fixes show the feather"
        if body.cable == []:
            yield ("towed", index, "cable"), "give metres, or name at least one stream"


def _keys_of_the_other_kind(body: Towed) -> Iterator[tuple[str, str]]:
    if not body.is_free:
        if body.heading:
            yield "heading", "it is for a body without `cable`; a towed one points along its cable"
    elif not body.usbl:
        yield "name", "this needs the key `cable`; or, for a body without one, `usbl` with the stream of its fixes"
    else:
        plain = Towed(body.name)
        for key in (key for key in _OF_A_CABLE if getattr(body, key) != getattr(plain, key)):
            yield key, "it needs `cable`; without that, the fixes alone place the body"
