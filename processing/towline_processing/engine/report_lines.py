"""Sorts what the steps gave by line, so that each line's verdict knows of its data files too."""

from pathlib import Path

from msgspec.structs import replace

from towline_processing.engine.records import Record
from towline_processing.engine.steps import Step
from towline_processing.report.contents import OUTDATED, WAITING, Line, lines_of
from towline_processing.report.paths import Paths
from towline_processing.report.section import Section
from towline_processing.report.tracks import LineData


class Sorter:
    """`add` each step, and then `finish`. `others` are the sections that belong to no line.

    `unfinished` tells of the work that is outdated or was never done. `warnings_on_lines` are those of data files.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self.lines: list[Line] = []
        self.others: list[Section] = []
        self.unfinished: list[str] = []
        self.warnings_on_lines: set[str] = set()
        self._steps: list[tuple[Record, list[Section]]] = []
        self._files: dict[str, LineData] = {}

    def add(self, record: Record, sections: list[Section]) -> None:
        state = "" if record.is_current else OUTDATED
        if record.line:
            line = Line(record.line.name, (record.line.start, record.line.end), record.name, state=state)
            line.error, line.sections = record.error and self._paths.any(record.error), sections
            line.warnings = list(map(self._paths.any, record.warnings))
            self.lines.append(line)
            return
        rest = []
        for section in sections:
            if (data := section.of_line) and data.tracks:
                self.lines.append(Line(data.name, data.span, state=state, sections=[section]))
            else:
                rest.append(section)
        self._steps.append((record, rest))
        self._note_file(record, [each.of_line for each in sections if each.of_line])

    def finish(self, waiting: list[Step]) -> None:
        for step in waiting:
            if step.line:
                self.lines.append(Line(step.line.name, (step.line.start, step.line.end), step.name, state=WAITING))
            else:
                self._hold_back(step.kind, step.name, "has not been processed yet")
        for record, sections in self._steps:
            for section in sections:
                self._place(section if record.is_current else replace(section, title=f"{section.title} (outdated)"))
            if record.error or not record.is_current:
                self._hold_back(record.kind, record.name, "failed" if record.error else "is outdated")
            for line in self._lines_of_file(record.name):
                line.warnings += (warnings := list(map(self._paths.any, record.warnings)))
                self.warnings_on_lines.update(warnings)
        self.unfinished = list(dict.fromkeys(self.unfinished))

    def _note_file(self, record: Record, lines: list[LineData]) -> None:
        """A later step may take the same file, or the copy that this one wrote."""
        if record.kind.startswith("file ") and len(lines) == 1:
            for path in (record.name, *record.trace.written):
                self._files.setdefault(path, lines[0])

    def _lines_of_file(self, path: str) -> list[Line]:
        return lines_of(self._files[path], self.lines) if path in self._files else []

    def _place(self, section: Section) -> None:
        lines = lines_of(section.of_line, self.lines) if section.of_line else []
        if not lines:
            self.others.append(section)
        for line in lines:
            line.sections.append(section)
            if section.pictures:  # a file may cover many lines
                section = replace(section, text=f"{section.text} Its pictures are under line {line.name}.", pictures=[])

    def _hold_back(self, kind: str, name: str, what: str) -> None:
        """No line passes while a part of its deliverables is not there."""
        if kind == "stage":
            text, lines = f"the work across lines of {name} {what}", self.lines
        else:
            text, lines = f"{Path(name).name} {what}", self._lines_of_file(name)
        for line in lines:
            line.lacks.append(text)
        if what != "failed":  # errors are listed in full
            self.unfinished.append(text)
