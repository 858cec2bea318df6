"""What `process` returns, and what a `Store` holds."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_processing.engine.records import STORE, Action, Input, Record, Stored
from towline_processing.report.section import Figure

__all__ = ["Action", "Figure", "Input", "LineResult", "Result", "StepResult"]


class StepResult:
    """A line, a data file, the map layers, or the work across lines. Its tables are read when they are asked for."""

    def __init__(self, _output: Path, _record: Record) -> None:
        self._record, self._stored = _record, Stored(_output / STORE, _record)

    @property
    def error(self) -> str | None:
        """Why it failed, if it did."""
        return self._record.error

    @property
    def is_current(self) -> bool:
        """False if the last run found it out of date but left it, or was stopped while redoing it."""
        return self._record.is_current

    @property
    def warnings(self) -> list[str]:
        """What was missing, rejected or assumed."""
        return self._record.notes + self._record.warnings

    @property
    def names(self) -> list[str]:
        """The names of its tables."""
        return self._stored.names

    @property
    def rows(self) -> dict[str, int]:
        """The length of each table."""
        return dict(self._record.tables)

    def table(self, name: str) -> Table:
        """One of its tables, such as `vessel` or `gps.GGA`."""
        return self._stored.table(name)

    @property
    def figures(self) -> list[Figure]:
        """What the report has measured."""
        return self._record.figures

    @property
    def log(self) -> list[Action]:
        """What was done, in order."""
        return self._record.log

    @property
    def inputs(self) -> list[Input]:
        """The files that it was made from."""
        return self._record.inputs

    @property
    def fingerprint(self) -> str:
        """A digest of its tables: one version of Towline gives the same for the same values."""
        return self._record.fingerprint


class LineResult(StepResult):
    """A line: `line` has its name and times, `folder` its exports, and `is_redone` says if this run made it."""

    def __init__(self, _output: Path, _record: Record, _is_redone: bool = False) -> None:
        super().__init__(_output, _record)
        assert _record.line
        self.line: SurveyLine = _record.line
        self.folder, self.is_redone = _output / _record.name, _is_redone

    @cached_property
    def objects(self) -> dict[str, Table]:
        """The track of `vessel`, each point and each towed body."""
        return {name: self.table(name) for name in self._record.objects}


@dataclass
class Result:
    """A run of `process`. `errors` are those of data files and of the work across lines; a line has its own."""

    output: Path
    lines: list[LineResult]
    warnings: list[str]
    errors: list[str]
