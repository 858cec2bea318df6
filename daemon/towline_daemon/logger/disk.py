"""One folder of log files. Everything here can block, so only a writer's threads call it."""

import errno
import os
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from towline_daemon.diagnostics import Throttle, log
from towline_daemon.logger.log_file import FileSpec, LogFile
from towline_formats import rawlog
from towline_formats.files.writing import sync_folder

_VANISHED = "was deleted, moved or emptied while it was open"


def _sync_data(fd: int) -> None:
    """The simulator writes logs on Windows and macOS too, which have no `fdatasync`."""
    getattr(os, "fdatasync", os.fsync)(fd)


def _append_line(path: Path, line: bytes) -> None:
    """All of it, or none."""
    with path.open("ab+", buffering=0) as file:
        size = file.tell()
        file.seek(max(size - 1, 0))
        if file.read(1) not in (b"", b"\n"):  # a power cut tore the last line
            line = b"\n" + line
        try:
            while line:
                line = line[file.write(line) :]
        except OSError:
            file.truncate(size)
            raise
        _sync_data(file.fileno())


class Folder:
    """`write` and `close` belong to one thread, and `sync` to another: a slow sync must not hold up writing.

    `lost` counts the records of files that vanished. `last_loss` has the time of the latest such file, and its story.
    """

    def __init__(self, root: Path, checksums: bool) -> None:
        self.root, self._checksums = root, checksums
        self.lost = 0
        self.last_loss: tuple[float, str] | None = None
        self._open: dict[str, LogFile] = {}
        self._asked_for: dict[str, FileSpec] = {}  # an open file may be a sequel of this
        self._finished: list[LogFile] = []
        self._syncing = threading.Lock()
        self._throttle = Throttle()

    @property
    def paths(self) -> dict[str, Path]:
        return {folder: file.path for folder, file in list(self._open.items())}

    def write(self, spec: FileSpec, entries: list[bytes]) -> None:
        """Raises OSError if none of the entries could be taken. What is taken but not written waits for `drain`."""
        if self._asked_for.get(spec.folder) is not spec:
            self.close(spec.folder)
        if spec.folder not in self._open:
            self._open[spec.folder], self._asked_for[spec.folder] = LogFile(self.root, spec), spec
        file = self._drain_file(spec.folder)
        file.waiting += entries
        try:  # noqa: SIM105 (`suppress` is slow, and this is done for every write)
            file.drain()
        except OSError:
            pass

    def drain(self) -> None:
        for folder in [folder for folder, file in self._open.items() if file.has_unwritten]:
            self._drain_file(folder)

    def replace_vanished(self) -> None:
        """Writing notices a deleted file too, but its stream may be silent."""
        for folder in list(self._open):
            self._drain_file(folder)

    def abandon(self) -> list[tuple[FileSpec, list[bytes]]]:
        """Give up the open files. Returns what they could not take."""
        files, self._open = self._open, {}
        unwritten = [(self._asked_for[folder], file.hand_over()) for folder, file in files.items()]
        self._finished += files.values()
        return unwritten

    def close(self, folder: str) -> None:
        if folder in self._open:
            # As the last line, a `partial` note would count, though its message is whole in the next file.
            if (file := self._drain_file(folder)).ends_in_partial:
                file.waiting.append(rawlog.note("end", {}))
                self._drain_file(folder)
            self._finished.append(self._open.pop(folder))

    def _drain_file(self, folder: str) -> LogFile:
        """The open file, with all written. It is a new one if the last is full, has failed or has vanished."""
        while True:
            file = self._open[folder]
            if file.has_vanished():
                file = self._replace_vanished(folder)
            elif file.is_full or file.has_failed:
                file = self._replace_unwritable(folder)
            try:
                file.drain()
            except OSError:
                if not file.is_full:
                    raise
            else:
                return file

    def _replace_unwritable(self, folder: str) -> LogFile:
        reason = "is as large as a file can be here" if self._open[folder].is_full else "has failed"
        file = self._replace(folder, b"")
        self._throttle.warn(f"{file.path.parent}: the log {reason}, and goes on in {file.path.name}", reason)
        return file

    def _replace_vanished(self, folder: str) -> LogFile:
        old, note = self._open[folder], b""
        if old.tally.records:
            since, until = map(rawlog.utc_of, old.tally.ends)
            facts = {"from": since, "to": until, "messages": old.tally.records}
            note = rawlog.note("gap", facts | {"cause": f"{old.path.name} {_VANISHED}"})
        old.has_failed = True  # so it is neither cut nor given a checksum
        file = self._replace(folder, note)
        self.lost += old.tally.records
        self.last_loss = time.monotonic(), f"{old.path} {_VANISHED}"
        log.error("%s %s; the log goes on in %s", old.path, _VANISHED, file.path.name)
        return file

    def _replace(self, folder: str, notes: bytes) -> LogFile:
        old = self._open[folder]
        file = self._open[folder] = LogFile(self.root, old.sequel(notes))
        file.waiting = old.hand_over()
        self._finished.append(old)
        return file

    def sync(self) -> None:
        """Make what was written safe from a power cut, and seal the files that are complete."""
        with self._syncing:
            finished = list(self._finished)
            for file in [*self._open.copy().values(), *finished]:
                if file.is_dirty and not file.has_failed:
                    file.is_dirty = False
                    _sync_data(file.fd)
                if file.is_new:
                    file.is_new = False
                    sync_folder(file.path.parent)
                    sync_folder(self.root)
            for file in finished:
                if self._checksums and not file.has_failed:
                    self._add_checksum(file)
                self._finished.remove(file)
                with suppress(OSError):
                    os.close(file.fd)

    def _add_checksum(self, file: LogFile) -> None:
        """The list of checksums can reach a size limit too, and then goes on in `SHA256SUMS.2`."""
        line = f"{file.digest.hexdigest()}  {file.path.relative_to(self.root).as_posix()}\n".encode()
        for number in count(1):
            manifest = self.root / (rawlog.CHECKSUMS if number == 1 else f"{rawlog.CHECKSUMS}.{number}")
            try:
                _append_line(manifest, line)
            except OSError as error:
                if error.errno != errno.EFBIG or not manifest.stat().st_size:
                    raise
            else:
                return
