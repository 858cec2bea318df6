"""`[[chain]]`: what is done to sub-bottom sections; and `[[subbottom]]`: the maps that are made from them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta

from towline_formats.errors import InputError
from towline_processing.recordings.settings import one_for_each_recording
from towline_processing.subbottom.steps import Step, Velocity, step_from
from towline_processing.survey.sections.base import Length, Positive, Problem, Section, bad_names, unknown_names
from towline_processing.survey.subjects import SectionKey, Subject

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Chain(Section, frozen=True):
    """`steps` are checked by `step_from`, whose messages can name the step and what it takes."""

    name: str
    steps: list[dict[str, Any]]

    @property
    def parsed(self) -> list[Step]:
        return [step_from(each) for each in self.steps]


class MapOptions(Section, frozen=True, kw_only=True):
    """How the lines of a survey are compared and mapped. Lengths are metres, and velocities m/s."""

    water: Velocity = 1500.0
    sediment: Velocity = 1600.0
    max_mistie: Length = 0.5
    position_error: Length = 2.0
    adjust: bool = False
    isopachs: list[tuple[str, str]] = []
    cell: Annotated[float, Meta(ge=0.01, le=1e5)] | None = None
    blanking: Positive | None = None
    contours: Positive | None = None
    title: str | None = None


class Subbottom(MapOptions, frozen=True):
    recording: str
    nav_smooth: Annotated[float, Meta(ge=0, le=600)] | None = None


def subbottoms_of(survey: "Survey") -> list[Subbottom]:
    """A `Survey` that a program built itself has no such section."""
    return getattr(survey, "subbottoms", [])


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from bad_names("chain", (chain.name for chain in survey.chains))
    for index, recording in enumerate(survey.recordings):
        yield from unknown_names(
            ("recording", index, "chain"), recording.chain, "[[chain]]", [each.name for each in survey.chains]
        )
    named = (each.recording for each in subbottoms_of(survey))
    chained = [each.name for each in survey.recordings if each.chain]
    yield from one_for_each_recording("subbottom", named, "[[recording]] with a `chain` and the name", chained)
    for index, chain in enumerate(survey.chains):
        key = ("chain", index, "steps")
        for settings in chain.steps:
            try:
                step = step_from(settings)
            except InputError as error:
                yield key, str(error)
                continue
            yield from unknown_names(key, getattr(step, "stream", None), "stream", survey.stream_names)


SUBJECT = Subject(
    "towline_processing.subbottom.stage:ChainStage",
    [SectionKey("chain", list[Chain], "chains"), SectionKey("subbottom", list[Subbottom], "subbottoms")],
    problems,
    after=["recordings"],
    folders=["sections", "subbottom"],
)
