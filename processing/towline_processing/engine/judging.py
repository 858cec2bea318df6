"""Judges the receivers' fixes in the store, and keeps the verdicts beside them."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from towline_formats.errors import InputError
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import Array, Table
from towline_formats.times import HOUR, MINUTE, SECOND
from towline_processing.engine import row_file
from towline_processing.engine.digests import digest, size_of, tables_digest
from towline_processing.engine.stream_index import IndexedStream, Piece, StreamIndex, spans_of
from towline_processing.engine.window import Window
from towline_processing.engine.workers import Died, Workers
from towline_processing.judge import hindsight, marks
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.receivers import arrivals, receivers_of
from towline_processing.navigation import roles
from towline_processing.streams import Streams, judging
from towline_processing.streams.choice import best_of, candidates
from towline_processing.streams.reading import as_used
from towline_processing.survey import Stream, Survey
from towline_processing.survey.noting import noting, reads_of

_TIMES = ("RecvTime", "GpsTime", "QMask", OWN_TIME)


def judge(survey: Survey, index: Path, workers: Workers) -> StreamIndex:
    """The index of the unjudged logs, with its `doubts` and its pieces' `verdicts`."""
    ((_, judged),) = workers.run("Judging fixes", _Job.run, [_Job(noting(survey, {}), index, receivers_of(survey))], 0)
    if isinstance(judged, Died):
        raise InputError(f"{survey.path}: judging the fixes: {judged}")
    return judged


def fix_pieces(stream: Stream, indexed: IndexedStream, folder: Path) -> list[Piece]:
    """Those that have positions, of the messages that may serve as the stream's fixes."""
    samples = {piece.message: piece for piece in indexed.pieces}
    columns = {message: piece.read(folder, None, slice(0, 0)) for message, piece in samples.items()}
    serving = candidates(columns, roles.POSITION, stream)
    return [each for each in indexed.pieces if each.message in serving and roles.POSITION.sources(each.valued)]


@dataclass
class _Job:
    survey: Survey
    index: Path
    receivers: list[str]

    def run(self) -> StreamIndex:
        survey = self.survey
        index = msgspec.json.decode(self.index.read_bytes(), type=StreamIndex)
        receivers = {name: index.streams[name] for name in self.receivers if name in index.streams}
        pieces = {name: fix_pieces(survey.stream(name), each, self.index.parent) for name, each in receivers.items()}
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

        index.doubts = judging.doubts_of(
            survey, self.receivers, (hour for each in hours.values() for hour in each), arrived, around
        )
        for name, stream in receivers.items():
            counts = stream.contents.counts
            best = best_of({piece.message: counts[piece.message] for piece in pieces[name]})
            if doubts := [each for each in index.doubts if each.stream == name]:
                spans = np.array([(each.start - SECOND, each.end + SECOND) for each in doubts])
                for piece in stream.pieces:
                    self._mark(survey.stream(name), piece, piece.message == best, doubts, spans)
        index.judging_reads = reads_of(survey)
        return index

    def _read(self, stream: str, piece: Piece, columns: tuple[str, ...] | None = None) -> Table:
        latency = self.survey.stream(stream).latency  # the judge goes by the survey's own settings
        return as_used([piece.read(self.index.parent, columns)], [(0, latency)])

    def _mark(self, stream: Stream, piece: Piece, is_best: bool, doubts: list[Doubt], spans: Array) -> None:
        table = self._read(stream.name, piece, (*_TIMES, "GpsLat", "GpsLon", "GpsE", "GpsN"))
        near = np.flatnonzero((spans[:, 0] <= arrivals(table).max()) & (spans[:, 1] >= arrivals(table).min()))
        if (marked := judging.marked(table, stream, is_best, [doubts[each] for each in near])) is table:
            return
        verdicts = marked.select(marks.MARKS)
        # The store's times are without the stream's latency, which may differ from line to line.
        is_moved = ~np.isnat(verdicts["GpsTimeRaw"])
        verdicts["GpsTime"] = np.where(is_moved, verdicts["GpsTime"], piece.read(self.index.parent, _TIMES)["GpsTime"])
        piece.verdicts = f"{stream.name}/{digest(row_file.VERSION, tables_digest({'': verdicts}))}.verdicts"
        piece.spans_as_sent, piece.spans = piece.spans, spans_of(verdicts)
        if not size_of(self.index.parent / piece.verdicts):
            row_file.write(self.index.parent / piece.verdicts, verdicts)
