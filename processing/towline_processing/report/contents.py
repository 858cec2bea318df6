"""What a report holds: the survey's lines, each with its verdict, and all that is not of one line."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.report.charts import Chart
from towline_processing.report.overlays import Overlay
from towline_processing.report.section import Figure, Section
from towline_processing.report.tracks import LineData, Stretch, Track

PASS, FAIL, INCOMPLETE, OUTDATED, WAITING = "Pass", "Fail", "Incomplete", "Out of date", "Not processed"
OUTDATED_WHY = "it was made with other settings, logs or code; process it again"
_SHARED = 0.1  # of the shorter of a file and a line, for the file to belong to the line


@dataclass
class Line:
    """`title` tells repeated runs apart. `lacks` are from other steps, such as a data file that could not be read."""

    name: str
    span: tuple[int, int] | None
    folder: str = ""
    error: str | None = None
    state: str = ""
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)
    title: str = ""
    number: int = 0

    @property
    def _data(self) -> list[LineData]:
        return [each.of_line for each in self.sections if each.of_line]

    @property
    def tracks(self) -> list[Track]:
        return [track for each in self._data for track in each.tracks if track.content]

    @property
    def length(self) -> float:
        return max((each.length for each in self._data), default=0.0)

    @cached_property
    def stretches(self) -> list[Stretch]:
        found = sorted((stretch for each in self._data for stretch in each.stretches), key=lambda each: each.start)
        return [self._with_place(each) if math.isnan(each.east) and self.tracks else each for each in found]

    def _with_place(self, stretch: Stretch) -> Stretch:
        """A gap in a sensor's data lies where the line's last object was then, which is the towed one."""
        seconds, east, north = self.tracks[-1].points.T[:3]
        east, north = (float(np.interp(stretch.start / SECOND, seconds, each)) for each in (east, north))
        return replace(stretch, east=east, north=north)

    @property
    def charts(self) -> list[Chart]:
        return [chart for each in self.sections for chart in each.charts if chart.series]

    @property
    def figures(self) -> list[Figure]:
        return [figure for each in self.sections for figure in each.figures]

    @cached_property
    def reasons(self) -> list[str]:
        """Why it does not pass."""
        texts = [self.error] if self.error else []
        if self.state:
            texts.append(OUTDATED_WHY if self.state == OUTDATED else "it waits for a run that includes it")
        return list(dict.fromkeys(texts + shortfalls(self.sections) + self.lacks))

    @cached_property
    def verdict(self) -> str:
        """Empty if nothing is missing and no limit is set."""
        if self.error or self.state:
            return FAIL if self.error else self.state
        if any(each.limit is not None for each in self.figures):
            return FAIL if self.reasons else PASS
        return INCOMPLETE if self.reasons else ""


class File(NamedTuple):
    """`note` is the stream of a log, or what is wrong with a deliverable."""

    name: str
    size: int
    sha256: str
    note: str = ""


@dataclass
class Report:
    """`errors` and `unfinished` are of steps that are not lines, and `setup` says how the survey was set up."""

    name: str
    date: str
    projection: Projection | None
    lines: list[Line]
    sections: list[Section]
    errors: list[str]
    unfinished: list[str]
    warnings: list[str]
    setup: list[Section]
    overlays: list[Overlay]
    inputs: list[File]
    deliverables: list[File]

    def __post_init__(self) -> None:
        runs, seen = Counter(line.name for line in self.lines), Counter[str]()
        self._named: dict[str, list[Line]] = {}
        for number, line in enumerate(self.lines):
            line.number = number
        for line in sorted(self.lines, key=lambda line: line.span or (0, 0)):
            seen[line.name] += 1
            line.title = f"{line.name} (run {seen[line.name]})" if runs[line.name] > 1 else line.name
            self._named.setdefault(line.name, []).append(line)

    @property
    def problems(self) -> list[str]:
        """What keeps the survey from passing, apart from its lines."""
        return self.errors + shortfalls(self.sections) + self.unfinished

    @property
    def verdict(self) -> str:
        verdicts = {line.verdict for line in self.lines}
        if FAIL in verdicts or self.errors or any(each.fails for part in self.sections for each in part.figures):
            return FAIL
        if verdicts - {PASS, ""} or self.problems:
            return INCOMPLETE
        return PASS if verdicts == {PASS} else ""

    def line_at(self, name: str, x: float) -> Line | None:
        """The run of this name that has this place on its charts, or else any line of that time."""
        for line in self._named.get(name, ()):
            if line.span is None or _is_within(line.span, x):
                return line
        return next((line for line in self.lines if line.span and _is_within(line.span, x)), None)


def _is_within(span: tuple[int, int], seconds: float) -> bool:
    return span[0] / SECOND - 0.001 <= seconds <= span[1] / SECOND + 0.001


def measured(figure: Figure) -> str:
    return "not measured" if math.isnan(figure.value) else figure.amount


def limit_of(figure: Figure) -> str:
    return "" if figure.limit is None else f"{figure.limit:g} {figure.unit}".rstrip()


def shortfalls(sections: Sequence[Section]) -> list[str]:
    texts = [text for section in sections for text in section.lacks]
    failing = (figure for section in sections for figure in section.figures if figure.fails)
    return texts + [f"{figure.name} {measured(figure)}, limit {limit_of(figure)}" for figure in failing]


def lines_of(data: LineData, lines: Sequence[Line]) -> list[Line]:
    """Those that something without tracks of its own belongs to."""
    if exact := [line for line in lines if line.span == data.span and line.name == data.name]:
        return exact
    if data.span:
        start, end = data.span
        spans = ((line, *line.span) for line in lines if line.span)
        shared = [
            line
            for line, first, last in spans
            if min(end, last) - max(start, first) >= _SHARED * min(end - start, last - first)
        ]
        if named := [line for line in shared if line.name == data.name and not line.folder]:
            return named
        if shared := [line for line in shared if line.folder]:
            return shared
    return [line for line in lines if line.name == data.name and not line.folder]
