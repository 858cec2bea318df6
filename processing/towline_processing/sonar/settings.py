"""`[[sidescan]]`: the mosaic, coverage and contacts of a recording."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from towline_processing.recordings.settings import one_for_each_recording
from towline_processing.survey.sections.base import Degrees, Length, Names, Positive, Problem, Section
from towline_processing.survey.subjects import SectionKey, Subject

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

FOLDER = "sonar"
_ATTRIBUTE = "sidescans"
Overlap = Literal["blend", "best", "brightest", "first", "last"]


class MapOptions(Section, frozen=True, kw_only=True):
    """How side-scan is put on the map. Lengths are metres, angles degrees, and `nav_smooth` seconds.

    Each is a key of `[[sidescan]]`, and the page on side-scan mosaics explains them.
    """

    cell: Annotated[float, Meta(ge=0.005, le=1000)] | None = None
    overlap: Overlap = "blend"
    range: Positive | None = None
    nadir: Annotated[float, Meta(ge=0, le=80)] = 30.0
    nav_smooth: Annotated[float, Meta(ge=0, le=600)] = 8.0
    heading: Literal["sensor", "course"] | None = None
    heading_offset: Degrees = 0.0
    layback: Length | None = None
    altitude: Literal["track", "file"] | Positive = "track"
    port: Literal["far-first", "near-first"] | None = None
    edits: str | None = None
    position_error: Length = 2.0
    heading_error: Annotated[float, Meta(ge=0, le=90)] = 3.0
    merge: Length | None = None
    near: Length = 10.0


class Sidescan(MapOptions, frozen=True):
    recording: str
    contacts: Names = []
    title: str | None = None


def sidescans_of(survey: "Survey") -> list[Sidescan]:
    """A `Survey` that a program built itself has no such section."""
    return list(getattr(survey, _ATTRIBUTE, ()))


def problems(survey: "Survey") -> Iterator[Problem]:
    named, recordings = (each.recording for each in sidescans_of(survey)), [each.name for each in survey.recordings]
    return one_for_each_recording("sidescan", named, "[[recording]]", recordings)


SUBJECT = Subject(
    "towline_processing.sonar.stage:SidescanStage",
    [SectionKey("sidescan", list[Sidescan], _ATTRIBUTE)],
    problems,
    after=["recordings", "magnetics"],
    folders=[FOLDER],
)
