"""How a kind of survey takes part in `towline process`.

A stage is a subclass of `Stage`, which a `survey.Subject` registers. The steps run in this order: `line` for each line;
then, stage after stage, `file` for each of its `files`, and `finish`. Lines and files run in parallel in other
processes, so a stage keeps nothing between steps but what it returns. An `InputError` fails that line or file alone.

A step runs again only if the code has changed, or something that it took through its `Work`. So it must read its
settings from `work.survey`, and every file that it reads or writes must go through `work.input` or `work.output`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from towline_formats.line_log import SurveyLine
from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.report.section import Section
from towline_processing.streams import Streams
from towline_processing.survey import Offset, Survey


@dataclass
class Outcome:
    """`tables` go into the store under names that are fit for files, such as `magnetics.fish`.

    `layers` go into the survey's GeoPackage, where those of one name from all steps become one.
    """

    tables: dict[str, Table] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    layers: list[MapLayer] = field(default_factory=list, kw_only=True)


class Work(Protocol):
    """The settings, data and files that a step can use. Times are nanoseconds of UTC."""

    @property
    def survey(self) -> Survey:
        """The settings, with the line's overrides in a line's step. The step depends on those that it reads."""

    @property
    def projection(self) -> Projection:
        """The project's grid."""

    @property
    def folder(self) -> Path:
        """The line's output folder in a line's step, and otherwise the survey's."""

    @property
    def short_name(self) -> str:
        """In a line's step, the line's name in at most 12 ASCII characters, as P1/90 has it. No other line has it."""

    @property
    def failed_files(self) -> "Sequence[FileJob]":
        """In `finish`, those of the stage's `files` that could not be processed."""

    def navigation(self, start: int, end: int) -> dict[str, Table]:
        """Each object's track, with a fix before and after for interpolation. It is empty where nothing was logged.

        A survey without a vessel has no objects.
        """

    def streams(self, start: int, end: int) -> Streams:
        """For Towline's own stages: what it returns is internal, and may change."""

    def readings(self, stream: str, column: str, start: int, end: int) -> Table:
        """The stream's message that has this column, in that time, re-timed and cleaned."""

    def result(self, stage: str) -> "Done | None":
        """What the `finish` of an earlier stage gave, or None if it did not run or failed. Name it in `after`."""

    def input(self, path: Path) -> Path:
        """Notes that the step depends on this file, or on its absence, and returns its path."""

    def inputs(self, patterns: str | Sequence[str]) -> list[Path]:
        """The files that a key of the survey file names (files, folders or wildcards), noted likewise."""

    def output(self, path: Path) -> Path:
        """Notes that the step writes this file, and returns its path. One that it no longer writes is removed."""


class FileJob(NamedTuple):
    """`group` is the stage's own word for where the file belongs, such as the name of its `[[recording]]`."""

    path: Path
    group: str = ""


class Done(Protocol):
    """A line or file that was processed without error."""

    @property
    def names(self) -> list[str]:
        """The names of its tables: for a line, its objects and whatever its stages returned."""

    def table(self, name: str) -> Table:
        """One of its tables, read from the store."""


class Stage:
    """A kind of survey's part in `towline process`. It overrides the methods that it needs."""

    def check(self, survey: Survey) -> list[str]:
        """For `towline check`: warnings about the files that the sections name, or an `InputError`."""
        return []

    def site(self, survey: Survey) -> tuple[float, float] | None:
        """A latitude and longitude among its data. In a survey without a vessel, it decides the datum shift."""
        return None

    def tows(self, survey: Survey) -> list[tuple[str, Offset, float, float]]:
        """What it tows beside `[[towed]]`, for the report's offsets: each one's name, tow point, length and depth."""
        return []

    def line(self, work: Work, line: SurveyLine, objects: dict[str, Table]) -> Outcome:
        """Processes one line. `objects` are its tracks, with a row for each fix."""
        return Outcome()

    def files(self, survey: Survey) -> list[FileJob]:
        """The data files to process, each an input of its step. It is called after the earlier stages finish."""
        return []

    def file(self, work: Work, job: FileJob) -> Outcome:
        """Processes one of the `files`."""
        return Outcome()

    def finish(self, work: Work, lines: list[tuple[SurveyLine, Done]], files: list[tuple[FileJob, Done]]) -> Outcome:
        """The work across all the lines and files that were processed without error."""
        return Outcome()
