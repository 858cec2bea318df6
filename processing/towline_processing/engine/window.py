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
from towline_processing.engine.stream_index import IndexedStream, LogFile, Piece, read_index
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
        self._survey, self._folder, self._index = survey, index.parent, read_index(index)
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
        return self._index_entry(stream).contents

    def log(self, stream: Stream) -> logs.Log:
        if stream.name not in self._logs:
            reading = self.readings[stream.name] = Reading(stream.name, self._start, self._end, self.pieces(stream))
            indexed = self._index_entry(stream)
            if problem := indexed.error or (all(file.error for file in indexed.files) and indexed.files[0].error):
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
        return digest(self._latencies(stream), self._index_entry(stream).error, chosen)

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

    def _index_entry(self, stream: Stream) -> IndexedStream:
        return self._index.streams.get(stream.name) or IndexedStream([], f"stream {stream.name!r} holds only pulses")

    def _pieces_to_read(self, stream: Stream) -> dict[str, tuple[list[tuple[LogFile, Piece]], Piece]]:
        """For each message, the pieces to read, and one that shows its columns."""
        slack = self._slack(stream)
        start, end = self._start - slack, self._end + slack
        by_message: dict[str, list[tuple[LogFile, Piece]]] = {}
        for file in self._index_entry(stream).files:
            for piece in file.pieces:
                by_message.setdefault(piece.message, []).append((file, piece))
        chosen = {}
        for message, every in by_message.items():
            spans = [piece.span for _, piece in every if piece.span]
            first, last = start, end
            if every[0][1].is_held:  # a cable length may have been sent long before, and holds if it is the same after
                first = max((min(span[1], start) for span in spans if span[0] < start), default=start)
                last = min((max(span[0], end) for span in spans if span[1] > end), default=end)
            near = [each for each in every if (span := each[1].span) and span[0] <= last and span[1] >= first]
            chosen[message] = (
                near if spans else every[:1],
                min((piece for _, piece in every), key=lambda each: each.size),
            )
        return chosen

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
            keep[rows[0] : rows[-1]] = True
        return table if keep.all() else table.take(keep)
