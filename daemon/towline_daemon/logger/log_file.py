"""One open file of a log folder. Everything here can block, so only a writer's threads call it."""

import errno
import hashlib
import os
from bisect import bisect_right
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import log
from towline_formats import rawlog
from towline_formats.times import SECOND, parse_iso

_BEYOND_REPAIR = (errno.EIO, errno.ESTALE, errno.ENODEV, errno.EROFS)
_NOTE_MARK = ord("#")


@dataclass(frozen=True, eq=False)
class FileSpec:
    """A file to be written. `name` gives its name for a UTC; a `shared` one is appended to if it exists.

    A Towline log has `settings` for its header, and `notes` that follow it. Another format may have `utc_of`, which
    gives the UTC of one of its records.
    """

    folder: str
    name: Callable[[int], str]
    utc: int
    settings: Mapping[str, Any] | None = None
    notes: bytes = b""
    shared: bool = False
    utc_of: Callable[[bytes], int] | None = None


@dataclass
class Tally:
    """The records that a file has taken, with the first and the last, and those that its `gap` notes stand for."""

    records: int = 0
    lost: int = 0
    ends: list[bytes] = field(default_factory=list)

    def add(self, entries: list[bytes]) -> None:
        self.add_records([entry for entry in entries if rawlog.is_record(entry)])
        notes = filter(None, map(rawlog.parse_note, entries))
        self.lost += sum(rawlog.numbers_skipped(facts) for kind, facts in notes if kind == "gap")

    def add_records(self, records: list[bytes]) -> None:
        if records:
            self.records += len(records)
            self.ends = [self.ends[0] if self.ends else records[0], records[-1]]


def _create(folder: Path, spec: FileSpec) -> tuple[Path, int, int]:
    """Path, descriptor, and the UTC of the first name that is free."""
    folder.mkdir(parents=True, exist_ok=True)
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | (0 if spec.shared else os.O_EXCL)
    flags |= getattr(os, "O_BINARY", 0)  # Windows would turn LF into CR LF
    for utc in range(spec.utc, spec.utc + 10**6 * SECOND, SECOND):
        with suppress(FileExistsError):
            return (path := folder / spec.name(utc)), os.open(path, flags, 0o666), utc
    raise FileExistsError(errno.EEXIST, "every name is taken")


class LogFile:
    """Takes entries: records or notes that must each lie whole in one file. `waiting` has those not yet written."""

    def __init__(self, root: Path, spec: FileSpec) -> None:
        try:
            self.path, self.fd, self._named_utc = _create(root / spec.folder, spec)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            # Waiting for this one folder would hold up every stream.
            self.path, self.fd, self._named_utc = _create(root / f"{rawlog.RESCUED}{spec.folder}", spec)
            log.error("%s: %s, so its records go to %s", root / spec.folder, error.strerror, self.path.parent)
        self.spec = spec
        self.digest = hashlib.sha256()
        self.tally = Tally()
        self.waiting: list[bytes] = []
        self.is_new = self.is_dirty = True
        self.has_failed = self.is_full = False
        self._path_as_bytes = os.fsencode(self.path)
        found = self.path.stat()
        self._identity, self._size = (found.st_dev, found.st_ino), found.st_size
        self._is_size_shown = False  # some network disks show a file's size only once it is closed
        self._header = b"" if spec.settings is None else rawlog.header(spec.settings) + spec.notes
        self._has_entries = self._size > 0
        self._torn = 0  # bytes of the header or the first waiting entry that are written already
        self._partials: list[bytes] = []  # `partial` notes that end the file, and are not yet in the digest

    @property
    def has_unwritten(self) -> bool:
        return bool(self._header or self.waiting)

    @property
    def ends_in_partial(self) -> bool:
        return bool(self._partials)

    def drain(self) -> None:
        """After a full disk the rest goes on from the very byte, so no line is torn."""
        while self._header:
            self._write(self._header)
            if self._torn == len(self._header):
                self.digest.update(self._header)
                self._header, self._torn = b"", 0
                self._is_size_shown = os.fstat(self.fd).st_size == self._size
        while self.waiting:
            self._write(data := b"".join(self.waiting))
            written, self.waiting = self.waiting, []
            if self._torn < len(data):
                whole = bisect_right(list(accumulate(map(len, written))), self._torn)
                written, self.waiting = written[:whole], written[whole:]
                data = b"".join(written)
            self._torn -= len(data)
            if written:
                self._tally_and_digest(written, data)

    def _write(self, data: bytes) -> None:
        try:
            written = os.write(self.fd, data[self._torn :])
        except OSError as error:
            # If nothing went in, another file would do no better.
            self.has_failed = error.errno in _BEYOND_REPAIR and self._size > 0
            self.is_full = error.errno == errno.EFBIG and self._has_entries
            raise
        self._torn += written
        self._size += written
        self.is_dirty = True

    def _tally_and_digest(self, written: list[bytes], data: bytes) -> None:
        """`data` is the entries joined."""
        self._has_entries = True
        if self.spec.settings is None:
            self.digest.update(data)
        elif not self._partials and _NOTE_MARK not in data:  # the usual write, which has no note
            self.tally.add_records(written)
            self.digest.update(data)
        else:
            self.tally.add(written)
            settled = len(written)
            while settled and rawlog.is_partial(written[settled - 1]):
                settled -= 1
            if settled:
                self.digest.update(b"".join(self._partials + written[:settled]))
                self._partials = []
            self._partials += written[settled:]

    def has_vanished(self) -> bool:
        """Whether someone has deleted, moved, replaced or emptied it."""
        try:
            found = os.stat(self._path_as_bytes)  # noqa: PTH116 (a Path is slow, and this is done for every write)
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError:  # the descriptor may work though the folder cannot be searched
            return False
        return (found.st_dev, found.st_ino) != self._identity or (self._is_size_shown and found.st_size < self._size)

    def hand_over(self) -> list[bytes]:
        """Give up writing. Returns the entries for the next file, and cuts off what would double them."""
        unfinished = self._torn + sum(map(len, self._partials))
        if unfinished and not self.has_failed:
            try:
                os.ftruncate(self.fd, os.fstat(self.fd).st_size - unfinished)
                self.is_dirty = True
            except OSError:
                self.has_failed = True
        return self.waiting

    def sequel(self, notes: bytes) -> FileSpec:
        """The file that goes on where this one ends. Its name sorts after this one's."""
        spec, settings, utc = self.spec, self.spec.settings, self._named_utc + SECOND
        if settings is not None:
            settings = {**settings, "first": settings["first"] + self.tally.records + self.tally.lost}
            if record := next(filter(rawlog.is_record, self.waiting + self.tally.ends[1:]), None):
                utc = max(utc, parse_iso(rawlog.utc_of(record)))
        elif spec.utc_of and self.waiting:
            utc = max(utc, spec.utc_of(self.waiting[0]))
        elif spec.shared and not self.is_full:
            utc = self._named_utc
        return replace(spec, utc=utc, settings=settings, notes=notes)
