"""What is kept of each step of `towline process`: a line, a file, or the work across them."""

from pathlib import Path
from typing import Any

import msgspec

from towline_formats import parquet
from towline_formats.errors import InputError, suggestion
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_formats.text.names import file_name
from towline_processing.engine.digests import FileState
from towline_processing.engine.window import Reading
from towline_processing.report.overlays import Overlay
from towline_processing.report.section import Figure, Section

STORE, REPORT_PART = "_store", "report.msgpack"


class Trace(msgspec.Struct):
    """All that a step depended on, mostly as digests, and all that it wrote.

    `settings` is of what it was given, `reads` has the survey's settings that it read, and `lines` is of all the lines,
    if it drew on those. `stages` is of the earlier stages' results that it asked for. `absent` are files that it looked
    for in vain. Only the first release wrote `outputs`.
    """

    settings: str
    files: dict[str, FileState] = {}
    listings: list[tuple[list[str], list[str]]] = []
    readings: list[Reading] = []
    solved: list[tuple[int, int, str]] = []
    borrowed: list[tuple[int, int, str]] = []
    outputs: dict[str, tuple[int, int]] = {}
    reads: dict[str, str] = {}
    lines: str = ""
    absent: list[str] = []
    written: dict[str, FileState] = {}
    stages: dict[str, str] = {}


class Input(msgspec.Struct, frozen=True):
    """A file that was read. `sha256` is of its first `size` bytes. `stream` is empty unless it is a log."""

    file: str
    size: int
    sha256: str
    stream: str = ""


class Action(msgspec.Struct, frozen=True):
    """An entry of the processing log."""

    name: str
    parameters: dict[str, Any]


class ReportPart(msgspec.Struct):
    sections: list[Section] = []
    overlays: list[Overlay] = []


class Record(msgspec.Struct):
    """`folder` holds its tables, within the store. `notes` are warnings that other steps may give as well.

    `tables` gives the rows of each. `fingerprint` is a digest of them all, and `tracks` of the objects' alone.
    `layers` is a digest of its map layers, if it has any.
    """

    kind: str
    name: str
    trace: Trace
    folder: str = ""
    line: SurveyLine | None = None
    error: str | None = None
    tables: dict[str, int] = {}
    objects: list[str] = []
    fingerprint: str = ""
    tracks: str = ""
    warnings: list[str] = []
    notes: list[str] = []
    figures: list[Figure] = []
    inputs: list[Input] = []
    log: list[Action] = []
    towline: str = ""
    processed: str = ""
    is_current: bool = True
    layers: str = ""

    def fail(self, cause: str) -> None:
        """Whatever it has stored so far is not to be read."""
        self.error, self.folder, self.tables, self.layers = cause, "", {}, ""


class Stored:
    """A step's tables in the store."""

    def __init__(self, store: Path, record: Record) -> None:
        self._folder, self.record = store / record.folder, record

    @property
    def title(self) -> str:
        return self.record.line.name if self.record.line else self.record.name

    @property
    def names(self) -> list[str]:
        return list(self.record.tables)

    def table(self, name: str) -> Table:
        if name not in self.record.tables:
            raise KeyError(f"{self.record.name} has no table {name!r}: {suggestion(name, self.names)}")
        if not self._folder.exists():
            raise InputError(f"{self._folder}: is gone; {self.record.name} may have been processed again since")
        return parquet.read(table_path(self._folder, name))

    def report_part(self) -> ReportPart:
        path = self._folder / REPORT_PART
        return msgspec.msgpack.decode(path.read_bytes(), type=ReportPart) if self.record.folder else ReportPart()


def table_path(folder: Path, name: str) -> Path:
    return folder / f"{file_name(name)}.parquet"
