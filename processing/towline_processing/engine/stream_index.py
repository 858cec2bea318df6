"""What the store holds of each stream: its logs, decoded into pieces that can be found by their time."""

from collections import Counter
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from towline_formats.table import Table
from towline_formats.times import NO_TIME
from towline_processing.engine import row_file
from towline_processing.engine.digests import FileState
from towline_processing.judge.ledger import Doubt
from towline_processing.streams.sources import Contents

FOLDER = "streams"
ROWS_IN_A_GROUP = 4096


class Piece(msgspec.Struct):
    """One message type from part `number` of a log. `times` is a second file, which holds its re-timed columns.

    `spans` has the least and the most GpsTime of each group of rows. If the judge doubts any of the rows, `verdicts`
    is a third file with the columns that it has marked, and `spans_as_sent` are from before that.
    """

    message: str
    number: int
    file: str
    size: int
    valued: list[str]
    is_held: bool
    spans: list[tuple[int, int] | None]
    times: str | None = None
    verdicts: str | None = None
    spans_as_sent: list[tuple[int, int] | None] = []

    @property
    def span(self) -> tuple[int, int] | None:
        known = list(filter(None, self.spans))
        return (min(known)[0], max(last for _, last in known)) if known else None

    def rows(self, start: int, end: int) -> slice:
        """Whole groups, among which are all the rows of that time."""
        groups = [number for number, span in enumerate(self.spans) if span and span[0] <= end and span[1] >= start]
        return slice(groups[0] * ROWS_IN_A_GROUP, (groups[-1] + 1) * ROWS_IN_A_GROUP) if groups else slice(0, 0)

    def read(self, folder: Path, columns: tuple[str, ...] | None = None, rows: slice | None = None) -> Table:
        newer = {
            name: each for file in self.side_files for name, each in row_file.read(folder / file, None, rows).items()
        }
        return row_file.read(folder / self.file, columns, rows, **newer)

    @property
    def side_files(self) -> list[str]:
        return [name for name in (self.times, self.verdicts) if name]

    def forget_verdicts(self) -> None:
        if self.verdicts:
            self.verdicts, self.spans, self.spans_as_sent = None, self.spans_as_sent, []


def spans_of(table: Table) -> list[tuple[int, int] | None]:
    instants, starts = table["GpsTime"], np.arange(0, len(table), ROWS_IN_A_GROUP)
    least, most = (each.reduceat(instants, starts).view(np.int64).tolist() for each in (np.fmin, np.fmax))
    return [None if first == NO_TIME else (first, last) for first, last in zip(least, most, strict=True)]


class LogFile(msgspec.Struct):
    """`reading` is a digest of how it was read."""

    path: str
    state: FileState
    reading: str
    pieces: list[Piece] = []
    messages: dict[str, int] = {}
    rejects: dict[str, int] = {}
    warnings: list[str] = []
    utc_offset: float | None = None
    error: str | None = None

    def parts(self) -> list[list[Piece]]:
        numbers = dict.fromkeys(piece.number for piece in self.pieces)
        return [[piece for piece in self.pieces if piece.number == number] for number in numbers]


class IndexedStream(msgspec.Struct):
    """`error` says why it has no logs."""

    files: list[LogFile]
    error: str | None = None

    @property
    def pieces(self) -> list[Piece]:
        return [piece for file in self.files for piece in file.pieces]

    @property
    def contents(self) -> Contents:
        contents = Contents(Counter(), {})
        for file in self.files:
            contents.counts.update(file.messages)
            for piece in file.pieces:
                contents.valued.setdefault(piece.message, set()).update(piece.valued)
        return contents


class StreamIndex(msgspec.Struct):
    """`timing` is a digest of the files that went into the re-timing, `timing_reads` has the settings that it read,
    and `warnings` is what it had to say. `judging` and `judging_reads` are the same for the judge's `doubts`.
    """

    streams: dict[str, IndexedStream]
    timing: str = ""
    journals: dict[str, FileState] = {}
    warnings: list[str] = []
    judging: str = ""
    doubts: list[Doubt] = []
    timing_reads: dict[str, str] = {}
    judging_reads: dict[str, str] = {}


@lru_cache(maxsize=1)
def read_index(path: Path) -> StreamIndex:
    """An index file is named by its content, so a worker has to read it only once."""
    return msgspec.json.decode(path.read_bytes(), type=StreamIndex)


class MessagePieces:
    """The pieces of one message, made quick to search by time. `sample` is a small one, to show its columns."""

    def __init__(self, every: list[tuple[LogFile, Piece]]) -> None:
        self._first = every[0]
        self._timed = [(file, piece) for file, piece in every if piece.span]
        self._starts, self._ends = np.array([piece.span for _, piece in self._timed], np.int64).reshape(-1, 2).T
        self.sample = min((piece for _, piece in every), key=lambda each: each.size)

    def near(self, start: int, end: int) -> list[tuple[LogFile, Piece]]:
        """Those that hold this time. Of a message without times, the first."""
        if not self._timed:
            return [self._first]
        if self._first[1].is_held:  # a cable length may have been sent long before, and holds if it is the same after
            if len(before := self._ends[self._starts < start]):
                start = min(int(before.max()), start)
            if len(after := self._starts[self._ends > end]):
                end = max(int(after.min()), end)
        return [self._timed[number] for number in np.flatnonzero((self._starts <= end) & (self._ends >= start))]


class StoredStream:
    """What every step asks about a stream of a saved index, worked out once."""

    def __init__(self, indexed: IndexedStream) -> None:
        self.error, self.contents = indexed.error, indexed.contents
        self.problem = indexed.error or _error_of_all(indexed.files)
        by_message: dict[str, list[tuple[LogFile, Piece]]] = {}
        for file in indexed.files:
            for piece in file.pieces:
                by_message.setdefault(piece.message, []).append((file, piece))
        self.messages = {message: MessagePieces(every) for message, every in by_message.items()}


def _error_of_all(files: list[LogFile]) -> str | None:
    return files[0].error if files and all(file.error for file in files) else None


@lru_cache(maxsize=1)
def stored_streams(path: Path) -> dict[str, StoredStream]:
    return {name: StoredStream(each) for name, each in read_index(path).streams.items()}
