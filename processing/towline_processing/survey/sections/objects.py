"""`[vessel]`, `[[point]]` and `[[towed]]`: all that gets a position."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from towline_formats.errors import suggestion
from towline_processing.survey.sections.base import (
    Degrees,
    Length,
    Metres,
    Names,
    Offset,
    Problem,
    RecordType,
    Section,
    as_list,
    bad_names,
    unknown_names,
)

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

SonarRange = Annotated[float, Meta(gt=0, le=20_000)]


class Vessel(Section, frozen=True):
    """Each sensor is a stream, or a list of them: the primary, and then its fallbacks."""

    position: Names
    name: str = ""
    heading: Names = []
    attitude: Names = []
    water_depth: Names = []
    antenna: Offset = Offset()
    speed_log: Names = []
    sonar_range: SonarRange | None = None

    @property
    def positions(self) -> list[str]:
        return as_list(self.position)


class Point(Section, frozen=True):
    name: str
    offset: Offset
    record: RecordType = "Z"
    sonar_range: SonarRange | None = None


class Flow(Section, frozen=True):
    speed: Annotated[float, Meta(ge=0, le=10)]
    towards: Degrees


class Towed(Section, frozen=True):
    """Without a `cable` it is free, like an ROV, and the fixes of `usbl` alone place it."""

    name: str
    cable: Length | Names | None = None
    tow_point: Offset = Offset()
    behind: str | None = None
    depth: Metres | Names = []
    altitude: Names = []
    cable_factor: Annotated[float, Meta(ge=0.1, le=2)] = 1.0
    feather: bool = False
    current: Flow | str | None = None
    usbl: str | None = None
    transponder: str | int | None = None
    record: RecordType = "Z"
    heading: Names = []
    sonar_range: SonarRange | None = None

    @property
    def is_free(self) -> bool:
        return self.cable is None


_OF_A_CABLE = ("tow_point", "behind", "cable_factor", "feather", "current")


def problems(survey: "Survey") -> Iterator[Problem]:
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
