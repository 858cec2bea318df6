"""The logs of a stretch of time that moves forwards. Only the pieces of files that it touches are in memory."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from towline_daemon.dashboard.history.log_index import LogIndex
from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_formats.table.arrays import as_slice
from towline_processing.streams.reading import as_used, decode, latencies
from towline_processing.survey import Stream, Survey
from towline_processing.survey.sections.base import as_list


class _OpenLog:
    def __init__(self, pieces: Iterator[logs.Log]) -> None:
        self._pieces = pieces
        self._reached = -1
        self.tables: list[tuple[str, Table]] = []

    def read_to(self, end: int, keep_from: int) -> None:
        self.tables = [each for each in self.tables if _stamps(each[1]).max() >= keep_from]
        while self._reached < end and (piece := next(self._pieces, None)):
            tables = [each for each in piece.tables.items() if len(each[1])]
            self._reached = max((int(_stamps(table)[-1]) for _, table in tables), default=self._reached)
            self.tables += [each for each in tables if _stamps(each[1]).max() >= keep_from]


def _stamps(table: Table) -> np.ndarray:
    return table["RecvTime"].view(np.int64)


class LogWindow:
    """`problem` names a file that could not be read."""

    def __init__(self, survey: Survey, index: LogIndex) -> None:
        self._survey, self._index = survey, index
        self._open: dict[str, dict[Path, _OpenLog]] = defaultdict(dict)
        cables = (body.cable for body in survey.towed if isinstance(body.cable, str | list))
        self._counters = {name for names in cables for name in as_list(names)}
        self.problem: str | None = None

    def messages(self, name: str, start: int, end: int) -> dict[str, Table]:
        """Those that arrived between two times. A cable counter's last length holds, however old it is."""
        stream = self._survey.stream(name) if name in self._survey.stream_names else Stream(name)
        is_counter = name in self._counters
        paths = self._index.last_file_before(name, start) if is_counter else []
        paths += self._index.files(name, start, end)
        opened = self._open[name]
        opened = self._open[name] = {
            path: opened.get(path) or _OpenLog(decode(self._survey, stream, path)) for path in paths
        }
        parts = defaultdict(list)
        for log in opened.values():
            try:
                log.read_to(end, 0 if is_counter else start)
            except InputError as error:
                self.problem = str(error)
            for message, table in log.tables:
                parts[message].append(_between(table, start, end))
        tables = {message: as_used(each, latencies(self._survey, stream)) for message, each in parts.items()}
        return {message: table for message, table in tables.items() if len(table)}


def _between(table: Table, start: int, end: int) -> Table:
    stamps = _stamps(table)
    if table.constants.get("SentOnChange"):
        start = stamps[stamps < start].max(initial=-1)
    return table.take(as_slice((stamps >= start) & (stamps < end)))
