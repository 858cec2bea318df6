"""Reads the logger's files as they grow, from any place in them, with all streams in the order of their stamps."""

import gzip
import heapq
import os
import re
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import BufferedIOBase
from pathlib import Path
from typing import Any, NamedTuple

from towline_daemon.diagnostics import Throttle
from towline_formats import rawlog
from towline_formats.files.written_order import stream_note
from towline_formats.times import SECOND, parse_iso

_STAMP = rb"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z)"
_RECORD = re.compile(rb"%b %b ([%b]) (.*)\n" % (_STAMP, _STAMP, rawlog.QUALITIES.encode()))
_LONGEST_LINE = 1 << 16
_SETTLES_IN = SECOND // 2  # by then every stream's records of a moment are in their files


class Place(NamedTuple):
    """The end of a record within one run of the logger. A later record's place compares as greater."""

    part: int
    file: str
    offset: int


Places = dict[str, Place]
"""By `stream/run`."""

BEGINNING = Place(0, "", 0)


class Record(NamedTuple):
    """`raw` is as on the bus. `key` is for `Places`."""

    pc_time: int
    key: str
    place: Place
    raw: dict[str, Any]


class _File(NamedTuple):
    """`name` is without `.gz`, so that a place holds when its file is compressed."""

    part: int
    name: str
    run: str
    path: Path


class Follower:
    """Records from before `start`, a UTC, are passed over."""

    def __init__(self, folder: Path, streams: Sequence[str], places: Places, start: int) -> None:
        self._folder, self._streams, self._places, self._start = folder, streams, dict(places), start
        self._start_name = rawlog.file_stem(start)
        self._files: dict[tuple[Path, str], _File] = {}
        self._read_to_end: dict[Path, int] = {}
        self._throttle = Throttle()

    def new_records(self, *, to_the_end: bool = False) -> Iterator[Record]:
        """All since the last call, which must have been run to its end. The very newest wait for the next call."""
        horizon = 2**63 if to_the_end else time.time_ns() - _SETTLES_IN
        streams = [self._of_stream(name, horizon) for name in self._streams]
        return heapq.merge(*streams, key=lambda record: record.pc_time)

    def _of_stream(self, stream: str, horizon: int) -> Iterator[Record]:
        try:
            # The files are listed first: once the next one is there, the one before it is complete.
            for run, files in self._runs(stream).items():
                for record in self._of_run(stream, run, files):
                    # A stamp far ahead is from before the PC clock was set back, and is not worth waiting for.
                    if horizon < record.pc_time < time.time_ns() + _SETTLES_IN:
                        return
                    self._places[record.key] = record.place
                    yield record
        except OSError as error:
            self._throttle.warn(f"{error.filename or stream}: cannot be read, and is tried again: {error.strerror}")

    def _runs(self, stream: str) -> dict[str, list[_File]]:
        """Oldest first, and each with its files in the order in which they were written."""
        files: list[_File] = []
        for folder in (self._folder / stream, self._folder / f"{rawlog.RESCUED}{stream}"):
            with suppress(FileNotFoundError, NotADirectoryError):
                names = os.listdir(folder)  # noqa: PTH208 - a month's paths would be made anew each second
                files += filter(
                    None, (self._files.get((folder, name)) or self._look_at(folder, name) for name in names)
                )
        runs: dict[str, list[_File]] = {}
        for file in sorted(files):
            runs.setdefault(file.run, []).append(file)
        return dict(sorted(runs.items(), key=lambda each: each[1][-1].name))

    def _look_at(self, folder: Path, name: str) -> _File | None:
        path, plain_name = folder / name, name.removesuffix(".gz")
        if not plain_name.endswith(".log") or name.startswith("."):
            return None
        if not (note := stream_note(path)):
            with path.open("rb") as file:  # if that is why, this says so
                if file.read(_LONGEST_LINE).count(b"\n") > 1:
                    self._throttle.warn(f"{path}: has no header of a Towline log, and is not sent")
            return None
        part = note["part"] if isinstance(note.get("part"), int) else 0
        run = str(note.get("run", plain_name))  # a converted log has none, and may be added at any time
        self._files[folder, name] = _File(part, plain_name, run, path)
        return self._files[folder, name]

    def _of_run(self, stream: str, run: str, files: list[_File]) -> Iterator[Record]:
        key = f"{stream}/{run}"
        part_before = self._places.get(key, BEGINNING).part
        for file, following in zip(files, [*files[1:], None], strict=True):
            if file[:2] < (place := self._places.get(key, BEGINNING))[:2]:
                continue
            if following and file.name < following.name < self._start_name:
                continue
            if 0 < part_before < file.part - 1 and file.path not in self._read_to_end:
                self._throttle.warn(f"{file.path}: the logs before it are gone, and were not sent")
            part_before = file.part
            path = file.path if file.path.exists() else file.path.with_name(f"{file.name}.gz")
            if (size := path.stat().st_size) != self._read_to_end.get(file.path):
                for offset, pc_time, raw in self._records_in(path, place.offset if file[:2] == place[:2] else 0):
                    yield Record(pc_time, key, Place(file.part, file.name, offset), raw | {"stream": stream})
                self._read_to_end[file.path] = size

    def _records_in(self, path: Path, offset: int) -> Iterator[tuple[int, int, dict[str, Any]]]:
        is_late = False
        for end, text in self._lines(path, offset):
            if text.startswith(b"#"):
                is_late = text.startswith(rawlog.LATE)
                continue
            try:
                pc_time, utc, raw = _parsed(text)
            except ValueError:
                self._throttle.warn(f"{path}: the line before byte {end} is damaged, and is not sent", str(path))
                continue
            if utc >= self._start:
                yield end, pc_time, raw | {"late": is_late}
            is_late = False

    def _lines(self, path: Path, offset: int) -> Iterator[tuple[int, bytes]]:
        """Each whole line, with the offset of its end."""
        file: BufferedIOBase
        try:
            with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
                file.seek(offset)
                while (text := file.readline(_LONGEST_LINE)).endswith(b"\n") or len(text) == _LONGEST_LINE:
                    offset += len(text)
                    yield offset, text
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            self._throttle.warn(f"{path}: the rest is not sent, because the gzip data are damaged ({error})")


def _parsed(text: bytes) -> tuple[int, int, dict[str, Any]]:
    """PC time, UTC, and the message. A whole record may follow the NULs that a power cut leaves."""
    if not (found := _RECORD.fullmatch(text.rpartition(b"\0")[2])):
        raise ValueError("not a record")
    pc, utc, quality = (each.decode() for each in found.groups()[:3])
    raw = {"pc": pc, "utc": utc, "quality": quality, "data": rawlog.unescape(found[4]).decode("latin-1")}
    return parse_iso(pc), parse_iso(utc), raw
