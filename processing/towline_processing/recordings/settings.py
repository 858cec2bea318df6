"""`[[recording]]`: SEG-Y, XTF or JSF files, and the object whose navigation they take."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from msgspec.structs import force_setattr

from towline_processing.survey.sections.base import Names, Positive, Problem, Seconds, Section, bad_names, unknown_names
from towline_processing.survey.subjects import SectionKey, Subject

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class FileOptions(Section, frozen=True, kw_only=True):
    """How files are read, and how navigation is written into their copies. None leaves it to each file.

    `clock_offset` is the seconds to add to a file's stamps to get UTC. `coordinates` is what the copies hold: the
    project's grid, or latitude and longitude on WGS 84. The rest is for SEG-Y alone.
    """

    clock_offset: Seconds = 0.0
    coordinates: Literal["grid", "geographic"] | None = None
    points: tuple[Literal["Source", "Group", "cdp"], ...] = ()
    kp: str | None = None
    milliseconds: str | None = None
    units: Literal[1, 2, 3, 4, 255] | None = None
    scalar: Literal[-10000, -1000, -100, -10, -1, 1, 10, 100, 1000, 10000] | None = None
    sample_format: Literal[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16] | None = None
    byte_order: Literal["big", "little"] | None = None


class Recording(FileOptions, frozen=True):
    name: str
    files: Names
    object: str = "vessel"
    chain: str | None = None
    interval: Positive | None = None
    exports: list[str] = []

    def __post_init__(self) -> None:
        force_setattr(self, "exports", [name.lower() for name in self.exports])


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from bad_names("recording", (each.name for each in survey.recordings))
    for index, each in enumerate(survey.recordings):
        if not each.files:
            yield ("recording", index, "files"), "name a folder, files or a wildcard"
        yield from unknown_names(("recording", index, "object"), each.object, "object", survey.objects)


def one_for_each_recording(section: str, named: Iterable[str], what: str, choices: Sequence[str]) -> Iterator[Problem]:
    """Of the tables of a `[[section]]`, those whose `recording` is not among the choices or has a table already."""
    taken = set()
    for index, name in enumerate(named):
        key = (section, index, "recording")
        yield from unknown_names(key, name, what, choices)
        if name in taken:
            yield key, f"{name!r} has a [[{section}]] already"
        taken.add(name)


SUBJECT = Subject(
    "towline_processing.recordings.stage:RecordingsStage",
    [SectionKey("recording", list[Recording], "recordings")],
    problems,
    folders=["recordings"],
)
