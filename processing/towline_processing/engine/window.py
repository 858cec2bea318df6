"""The streams of a stretch of time, from the store."""

from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np

from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_formats.times import SECOND
from towline_processing.engine.digests import digest, tables_digest
from towline_processing.engine.stream_index import IndexedStream, LogFile, Piece, StoredStream, stored_streams
from towline_processing.judge.marks import without_idle_marks
from towline_processing.qc import Edit
from towline_processing.streams import cleaning
from towline_processing.streams.reading import Latencies, as_used, latencies
from towline_processing.streams.sources import Contents
from towline_processing.survey import Stream, Survey


class Reading(msgspec.Struct):
    """That a stream was read from `start` to `end`, with digests of the pieces, their rows, and their edits."""

    stream: str
    start: int
    end: int
    pieces: str
    rows: str = ""
    stamps: tuple[int, int] = (0, 0)
    treatment: str = ""


class Window:
    """A source for `Streams`. It notes its `readings`, and the log `files` that they came from.

    Unless it `is_noted`, the readings lack their digests, which take time.
    """

    def __init__(
        self, survey: Survey, index: Path, start: int, end: int, input: Callable[[Path], Path], is_noted: bool = True
    ) -> None:
        self._is_noted = is_noted
        self._survey, self._folder, self._streams = survey, index.parent, stored_streams(index)
        self._start, self._end, self._input = start, end, input
        self._logs: dict[str, logs.Log] = {}
        self._known_latencies: dict[str, Latencies] = {}
        self.readings: dict[str, Reading] = {}
        self.files: dict[str, tuple[str, LogFile]] = {}

    @property
    def warnings(self) -> list[str]:
        """The readers' warnings are about whole files, and are given once for the survey."""
        return []

    def input(self, path: Path) -> Path:
        return self._input(path)

    def contents(self, stream: Stream) -> Contents:
        return self._stored(stream).contents

    def log(self, stream: Stream) -> logs.Log:
        if stream.name not in self._logs:
            reading = self.readings[stream.name] = Reading(stream.name, self._start, self._end, self.pieces(stream))
            if problem := self._stored(stream).problem:
                raise InputError(problem)
            tables = {message: self._table(stream, *each) for message, each in self._pieces_to_read(stream).items()}
            tables = {message: without_idle_marks(table) for message, table in tables.items()}
            if self._is_noted:
                self._complete(reading, tables)
            self._logs[stream.name] = logs.Log(tables, [])
        return self._logs[stream.name]

    def _complete(self, reading: Reading, tables: dict[str, Table]) -> None:
        stamps = np.concatenate([np.zeros(0, "M8[ns]"), *(each["CompTime"] for each in tables.values())])
        if len(stamps := stamps[~np.isnat(stamps)].view(np.int64)):
            reading.stamps = int(stamps.min()), int(stamps.max())
        reading.rows, reading.treatment = tables_digest(tables), self.treatment(reading)

    def pieces(self, stream: Stream) -> str:
        """While this digest stays the same, so do the rows."""
        chosen = [
            (piece.file, piece.side_files) for near, _ in self._pieces_to_read(stream).values() for _, piece in near
        ]
        return digest(self._latencies(stream), self._stored(stream).error, chosen)

    def treatment(self, reading: Reading) -> str:
        """Of the picked edits that apply."""
        return digest(self.edits(reading))

    def edits(self, reading: Reading) -> list[Edit]:
        spans = {"CompTime": reading.stamps, "GpsTime": (reading.start, reading.end)}
        edits = cleaning.edits_of(self._survey, reading.stream)
        return [each for each in edits if (span := spans.get(each.clock)) is None or span[0] <= each.time <= span[1]]

    def _latencies(self, stream: Stream) -> Latencies:
        if stream.name not in self._known_latencies:
            self._known_latencies[stream.name] = latencies(self._survey, stream)
        return self._known_latencies[stream.name]

    def _slack(self, stream: Stream) -> int:
        return round(max(abs(seconds) for _, seconds in self._latencies(stream)) * SECOND)

    def _stored(self, stream: Stream) -> StoredStream:
        if stream.name not in self._streams:
            return StoredStream(IndexedStream([], f"stream {stream.name!r} holds only pulses"))
        return self._streams[stream.name]

    def _pieces_to_read(self, stream: Stream) -> dict[str, tuple[list[tuple[LogFile, Piece]], Piece]]:
        """For each message, the pieces to read, and one that shows its columns."""
        slack, messages = self._slack(stream), self._stored(stream).messages
        start, end = self._start - slack, self._end + slack
        return {message: (pieces.near(start, end), pieces.sample) for message, pieces in messages.items()}

    def _table(self, stream: Stream, near: list[tuple[LogFile, Piece]], sample: Piece) -> Table:
        parts, slack = [], self._slack(stream)
        for file, piece in near:
            rows = None if piece.is_held or not piece.span else piece.rows(self._start - slack, self._end + slack)
            table = as_used([piece.read(self._folder, None, rows)], self._latencies(stream))
            if len(table := self._cut(table, piece.is_held) if piece.span else table.take(slice(1))):
                parts.append(table)
                self.files[file.path] = stream.name, file
        if not parts:
            return as_used([sample.read(self._folder, None, slice(0, 0))])
        return self._cut(Table.concat(parts), True) if sample.is_held and len(parts) > 1 else Table.concat(parts)

    def _cut(self, table: Table, with_neighbours: bool) -> Table:
        instants, timed = table["GpsTime"].view(np.int64), ~np.isnat(table["GpsTime"])
        start, end = self._start, self._end
        if with_neighbours:
            start = instants[timed & (instants < start)].max(initial=-1)
            end = instants[instants > end].min(initial=np.iinfo(np.int64).max)
        keep = (instants >= start) & (instants <= end)
        # A message with a wild time stays in its place among the others, for time QC to mend.
        if len(rows := np.flatnonzero(keep)) and rows[-1] - rows[0] < 1.1 * len(rows):
            return table.take(slice(rows[0], rows[-1] + 1))
        return table.take(keep)
