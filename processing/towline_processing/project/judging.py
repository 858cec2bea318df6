"""Judges the receivers' fixes in the store, and keeps the verdicts beside them."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from towline_formats import __version__
from towline_formats.errors import InputError
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import Table
from towline_formats.times import HOUR, MINUTE
from towline_processing.judge import hindsight, marks
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.receivers import arrivals, receivers_of
from towline_processing.navigation import roles
from towline_processing.project import row_file
from towline_processing.project.digests import digest, size_of, tables_digest
from towline_processing.project.stream_index import Piece, StreamIndex, spans_of
from towline_processing.project.window import Window
from towline_processing.project.workers import Died, Workers
from towline_processing.streams import Streams, cleaning, judging
from towline_processing.streams.choice import best_of
from towline_processing.streams.reading import as_used
from towline_processing.survey import Stream, Survey

_TIMES = ("RecvTime", "GpsTime", "QMask", OWN_TIME)


def judging_digest(survey: Survey, index: StreamIndex) -> str:
    """Of all that the verdicts can depend on."""
    settings: list[Any] = [
        survey.judge,
        survey.deviations,
        survey.qc.position_difference,
        survey.vessel,
        survey.streams,
    ]
    settings += [receivers_of(survey), survey.cleaning, cleaning.all_edits(survey), survey.project]
    return digest(__version__, index.timing, settings)


def judge(survey: Survey, index: Path, workers: Workers) -> StreamIndex:
    """The index of the unjudged logs, with its `doubts` and its pieces' `verdicts`."""
    ((_, judged),) = workers.run("Judging fixes", _Job.run, [_Job(survey, index)], 0)
    if isinstance(judged, Died):
        raise InputError(f"{survey.path}: judging the fixes: {judged}")
    return judged


@dataclass
class _Job:
    survey: Survey
    index: Path

    def run(self) -> StreamIndex:
        survey = self.survey
        index = msgspec.json.decode(self.index.read_bytes(), type=StreamIndex)
        receivers = {name: index.streams[name] for name in receivers_of(survey) if name in index.streams}
        pieces = {
            name: [each for each in stream.pieces if roles.POSITION.sources(each.valued)]
            for name, stream in receivers.items()
        }
        hours = {
            piece.file: hindsight.hours_of(arrivals(self._read(name, piece, _TIMES)))
            for name, each in pieces.items()
            for piece in each
        }

        @lru_cache(maxsize=16)
        def table(name: str, number: int) -> Table:
            return self._read(name, pieces[name][number])

        def arrived(stream: Stream, start: int, end: int) -> dict[str, Table]:
            parts: dict[str, list[Table]] = {}
            for number, piece in enumerate(pieces.get(stream.name, ())):
                if any(start // HOUR <= hour <= end // HOUR for hour in hours[piece.file]):
                    whole = table(stream.name, number)
                    instants = arrivals(whole)
                    parts.setdefault(piece.message, []).append(whole.take((instants >= start) & (instants < end)))
            return {message: Table.concat(each) for message, each in parts.items()}

        def around(start: int, end: int) -> Streams:
            window = Window(survey, self.index, start - MINUTE, end + MINUTE, Path, is_noted=False)
            return Streams(survey, window, (start, end))

        index.doubts = judging.doubts_of(survey, (hour for each in hours.values() for hour in each), arrived, around)
        for name, stream in receivers.items():
            counts = stream.contents.counts
            best = best_of({piece.message: counts[piece.message] for piece in pieces[name]})
            if doubts := [each for each in index.doubts if each.stream == name]:
                for piece in stream.pieces:
                    self._mark(survey.stream(name), piece, piece.message == best, doubts)
        return index

    def _read(self, stream: str, piece: Piece, columns: tuple[str, ...] | None = None) -> Table:
        return as_used([piece.read(self.index.parent, columns)], self.survey.stream(stream).latency)

    def _mark(self, stream: Stream, piece: Piece, is_best: bool, doubts: list[Doubt]) -> None:
        table = self._read(stream.name, piece, (*_TIMES, "GpsLat", "GpsLon", "GpsE", "GpsN"))
        if (marked := judging.marked(table, stream, is_best, doubts)) is table:
            return
        verdicts = marked.select(marks.MARKS)
        # The store's times are without the stream's latency, which may differ from line to line.
        is_moved = ~np.isnat(verdicts["GpsTimeRaw"])
        verdicts["GpsTime"] = np.where(is_moved, verdicts["GpsTime"], piece.read(self.index.parent, _TIMES)["GpsTime"])
        piece.verdicts = f"{stream.name}/{digest(row_file.VERSION, tables_digest({'': verdicts}))}.verdicts"
        piece.spans_as_sent, piece.spans = piece.spans, spans_of(verdicts)
        if not size_of(self.index.parent / piece.verdicts):
            row_file.write(self.index.parent / piece.verdicts, verdicts)
