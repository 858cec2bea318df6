"""Where records go: the log folder, its copy, and any mirrors in other loggers' formats."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from towline_daemon.diagnostics import Throttle
from towline_daemon.logger.log_file import FileSpec
from towline_daemon.logger.writer import Writer
from towline_formats import rawlog
from towline_formats.text import foreign_logs
from towline_formats.times import DAY, MILLISECOND, MINUTE, SECOND
from towline_processing.survey import Survey
from towline_processing.survey.sections.logger import Mirror

_MINUTES = {"hour": 60, "day": 1440, "never": 0}
_FINISH_WITHIN = 10.0


def _openrvdas_name(stream: str, first_utc: int, utc: int) -> str:
    """The day's file. Those that follow a full one are asked for a second later each, and get numbers."""
    name = foreign_logs.openrvdas_name(stream, first_utc)
    return name if utc == first_utc else f"{name}.{(utc - first_utc) // SECOND:03d}"


def _glog_utc(first_utc: int, record: bytes) -> int:
    """A record has only the milliseconds of its day, between the delimiter and a comma."""
    return first_utc // DAY * DAY + int(record[: record.index(b",", 8)][-8:]) * MILLISECOND


class Storage:
    def __init__(self, survey: Survey) -> None:
        settings = survey.log
        limits = (
            round(settings.buffer_mb * 1e6),
            None if settings.reserve_mb is None else round(settings.reserve_mb * 1e6),
        )
        self.native = [Writer(survey.resolve(each), *limits) for each in (settings.dir, settings.copy) if each]
        self.mirrors = [(each, Writer(survey.resolve(each.dir), *limits, is_native=False)) for each in settings.mirrors]
        self.writers = self.native + [writer for _, writer in self.mirrors]
        self._essential = self.native[:1]
        self._unfinished: list[Writer] = []
        self.period = (settings.roll if isinstance(settings.roll, int) else _MINUTES[settings.roll]) * MINUTE
        self.largest = (settings.roll_mb or float("inf")) * 1e6

    def interval(self, utc: int) -> tuple[int, int]:
        """The stretch of UTC that shares a file with this instant. Periods count from each midnight."""
        if not self.period:
            return -(2**63), 2**63
        start = utc - utc % DAY % self.period
        return start, min(start + self.period, (utc // DAY + 1) * DAY)

    def close(self) -> bool:
        """Blocks. Returns whether the log folder got everything."""
        for writer in self.writers:
            writer.stop()
        deadline = time.monotonic() + _FINISH_WITHIN
        failed = [writer for writer in self.writers if not writer.join(max(0.1, deadline - time.monotonic()))]
        self._unfinished = [writer for writer in failed if writer in self._essential]
        return not self._unfinished

    def adopt(self, closed: "Storage") -> None:
        """Take over the records that an earlier storage could not write."""
        heirs = [writer.successor(self.native[0].root) for writer in closed._unfinished]
        self._essential += heirs
        self.writers += heirs


class StreamLog:
    """Decides which file each record of one stream belongs in. It never touches the disk.

    `count` numbers the stream's messages, and `unlogged` of them were only watched. While paused, it takes no note.
    """

    def __init__(self, storage: Storage, folder: str, settings: Mapping[str, Any], suffix: str = ".log") -> None:
        self._storage, self._folder, self._suffix = storage, folder, suffix
        self.settings = settings
        self.count = self.unlogged = 0
        self.is_paused = False
        self._spec: FileSpec | None = None
        self._start = self._end = self._size = self._parts = 0
        self._notes: list[bytes] = []
        self._mirror_files: dict[Writer, tuple[int, FileSpec]] = {}
        self._throttle = Throttle()

    def append(self, utc: int, line: bytes, message: bytes) -> None:
        if self._spec is None or utc >= self._end or self._size >= self._storage.largest:
            self._begin(utc)
        elif utc < self._start - 2 * SECOND:  # time stepped back: the file goes on, to the next boundary
            self._start, self._end = self._storage.interval(utc)
        assert self._spec
        self.count += 1
        self._size += len(line)
        for writer in self._storage.native:
            writer.put(self._spec, line, utc, len(message))
        if self._storage.mirrors and self._suffix == ".log":
            for mirror, writer in self._storage.mirrors:
                self._mirror(mirror, writer, utc, message)

    def note(self, line: bytes, *, opens_file: int | None = None) -> None:
        """A silent port makes no file, so its notes wait for a record, unless `opens_file` gives their UTC."""
        if self.is_paused:
            return
        if self._spec is None and opens_file is not None:
            self._begin(opens_file)
        if self._spec is None:
            self._notes = [*self._notes[-19:], line]
            return
        self._size += len(line)
        for writer in self._storage.native:
            writer.put(self._spec, line, 0, 0)

    def skip(self) -> None:
        """Number a message that is not written. A file's records are numbered in a row, so the open one ends."""
        self.roll()
        self.count += 1
        self.unlogged += 1

    def roll(self, storage: Storage | None = None) -> None:
        """Close the files. The next record starts new ones, in `storage` if that is given."""
        if self._spec:
            for writer in self._storage.native:
                writer.finish(self._spec)
        for writer, (_, spec) in self._mirror_files.items():
            writer.finish(spec)
        self._spec, self._mirror_files, self._storage = None, {}, storage or self._storage

    def _begin(self, utc: int) -> None:
        self._parts += 1
        settings, notes = {**self.settings, "part": self._parts, "first": self.count + 1}, b"".join(self._notes)
        if self.unlogged:
            settings["unlogged"] = self.unlogged
        self._spec = FileSpec(self._folder, lambda named: rawlog.file_stem(named) + self._suffix, utc, settings, notes)
        self._start, self._end = self._storage.interval(utc)
        self._size, self._notes = len(rawlog.header(settings) + notes), []

    def _mirror(self, mirror: Mirror, writer: Writer, utc: int, message: bytes) -> None:
        if mirror.format == "glog":
            record = foreign_logs.glog_record(utc, message, mirror.delimiter.encode())
            stretch = max(self._storage.interval(utc)[0], utc // DAY * DAY)
            if record is None:
                writer.lost += 1
                self._throttle.warn(f"{writer.root}: a message of {self._folder} holds the delimiter, and is left out")
        else:
            record, stretch = foreign_logs.openrvdas_record(utc, message), utc // DAY * DAY
        if record is None:
            return
        if writer not in self._mirror_files or self._mirror_files[writer][0] != stretch:
            if mirror.format == "glog":
                spec = FileSpec(self._folder, foreign_logs.glog_name, utc, utc_of=partial(_glog_utc, utc))
            else:
                spec = FileSpec(self._folder, partial(_openrvdas_name, self._folder, utc), utc, shared=True)
            self._mirror_files[writer] = stretch, spec
        writer.put(self._mirror_files[writer][1], record, utc, len(message))
