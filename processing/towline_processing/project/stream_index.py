"""What the store holds of each stream: its logs, decoded into pieces that can be found by their time."""

from collections import Counter
from functools import lru_cache
from pathlib import Path

import msgspec

from towline_formats import parquet
from towline_formats.table import Table
from towline_processing.project.digests import FileState
from towline_processing.streams.sources import Contents

FOLDER = "streams"


class Piece(msgspec.Struct):
    """One message type from part `number` of a log. `times` is a second file, which holds its re-timed columns."""

    message: str
    number: int
    file: str
    size: int
    valued: list[str]
    is_held: bool
    span: tuple[int, int] | None
    times: str | None = None

    def read(self, folder: Path, columns: tuple[str, ...] | None = None) -> Table:
        table = parquet.read(folder / self.file, columns)
        for name, values in parquet.read(folder / self.times).items() if self.times else ():
            table[name] = values
        return table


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


class IndexedStream(msgspec.Struct, dict=True):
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
    """`timing` is a digest of all that went into the re-timing, and `warnings` is what that had to say."""

    streams: dict[str, IndexedStream]
    timing: str = ""
    journals: dict[str, FileState] = {}
    warnings: list[str] = []


@lru_cache(maxsize=1)
def read_index(path: Path) -> StreamIndex:
    """An index file is named by its content, so a worker has to read it only once."""
    return msgspec.json.decode(path.read_bytes(), type=StreamIndex)
