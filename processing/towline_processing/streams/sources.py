"""Where streams come from: the whole of their files, or a stretch of time from the store."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from towline_formats import logs
from towline_formats.table import Table
from towline_processing.clock.retiming import Retiming
from towline_processing.streams.reading import as_used, decode, files_if_any, files_of, latencies
from towline_processing.survey import Stream, Survey
from towline_processing.tables import valued_columns


class Contents(NamedTuple):
    """What a stream holds over the whole survey: how many of each message, and which of its columns have values."""

    counts: Counter[str]
    valued: dict[str, set[str]]


class Source(Protocol):
    @property
    def warnings(self) -> list[str]: ...

    def log(self, stream: Stream) -> logs.Log:
        """Re-timed, with a table for each message of the stream, even if none falls in the source's time."""

    def contents(self, stream: Stream) -> Contents: ...

    def input(self, path: Path) -> Path:
        """Is told of any other file that goes into the result."""


class WholeFiles:
    """Each stream is read and re-timed once, when first needed."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._logs: dict[str, logs.Log] = {}
        self._retiming = Retiming(survey, {each.name: files_if_any(survey, each) for each in survey.streams})

    @property
    def warnings(self) -> list[str]:
        return [text for log in self._logs.values() for text in log.warnings] + self._retiming.warnings

    def log(self, stream: Stream) -> logs.Log:
        if stream.name not in self._logs:
            parts: dict[str, list[Table]] = {}
            paths, reports = files_of(self._survey, stream), {}
            self._retiming.fit(stream, self._pieces)
            retime = self._retiming.follower(stream)
            for path in paths:
                for piece in decode(self._survey, stream, path):
                    reports[path] = piece.files[0]
                    if retime:
                        retime(path, list(piece.tables.values()))
                    for name, table in piece.tables.items():
                        parts.setdefault(name, []).append(table)
            tables = {name: as_used(each, latencies(self._survey, stream)) for name, each in parts.items()}
            self._logs[stream.name] = logs.Log(tables, list(reports.values()))
        return self._logs[stream.name]

    def contents(self, stream: Stream) -> Contents:
        log = self.log(stream)
        return Contents(log.messages, {name: set(valued_columns(table)) for name, table in log.tables.items()})

    def input(self, path: Path) -> Path:
        return path

    def _pieces(self, stream: Stream) -> Iterator[logs.Log]:
        return (piece for path in files_if_any(self._survey, stream) for piece in decode(self._survey, stream, path))
