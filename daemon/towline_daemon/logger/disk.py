"""One folder of log files. Everything here can block, so only a writer's threads call it."""

import errno
import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from towline_daemon.diagnostics import log
from towline_formats import rawlog

_BEYOND_REPAIR = (errno.EIO, errno.ESTALE, errno.ENODEV, errno.EROFS)


@dataclass(frozen=True, eq=False)
class FileSpec:
    """A file to be written. `name` gives its name at each attempt; a `shared` one is appended to if it exists."""

    folder: str
    name: Callable[[int], str]
    header: bytes = b""
    shared: bool = False


def _create(folder: Path, spec: FileSpec) -> tuple[Path, int]:
    folder.mkdir(parents=True, exist_ok=True)
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | (0 if spec.shared else os.O_EXCL)
    for attempt in range(10**6):
        with suppress(FileExistsError):
            return (path := folder / spec.name(attempt)), os.open(path, flags, 0o666)
    raise FileExistsError(errno.EEXIST, "every name is taken")


class _OpenFile:
    def __init__(self, root: Path, spec: FileSpec) -> None:
        try:
            self.path, self.fd = _create(root / spec.folder, spec)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            # Waiting for this one folder would hold up every stream.
            self.path, self.fd = _create(root / f"{rawlog.RESCUED}{spec.folder}", spec)
            log.error("%s: %s, so its records go to %s", root / spec.folder, error.strerror, self.path.parent)
        self.spec = spec
        self.digest = hashlib.sha256()
        self.unwritten = spec.header
        self.size = 0
        self.is_new = self.is_dirty = True
        self.has_failed = False

    def drain(self) -> None:
        """After a full disk the rest goes on from the very byte, so no line is torn."""
        while self.unwritten:
            try:
                count = os.write(self.fd, self.unwritten)
            except OSError as error:
                self.has_failed = error.errno in _BEYOND_REPAIR and self.size > 0
                raise
            self.size += count
            self.digest.update(self.unwritten[:count])
            self.unwritten = self.unwritten[count:]
            self.is_dirty = True


def _sync_folder(path: Path) -> None:
    with suppress(OSError):
        fd = os.open(path, os.O_RDONLY)
        try:
            os.fsync(fd)
        finally:
            os.close(fd)


class Folder:
    """`write` and `close` belong to one thread, and `sync` to another: a slow sync must not hold up writing."""

    def __init__(self, root: Path, checksums: bool) -> None:
        self.root, self._checksums = root, checksums
        self._open: dict[str, _OpenFile] = {}
        self._finished: list[_OpenFile] = []
        self._syncing = threading.Lock()

    @property
    def paths(self) -> dict[str, Path]:
        return {folder: file.path for folder, file in list(self._open.items())}

    def write(self, spec: FileSpec, data: bytes) -> None:
        """Raises OSError if none of the data could be taken. What is taken but not written waits for `drain`."""
        if spec.folder in self._open and self._open[spec.folder].spec is not spec:
            self.close(spec.folder)
        if spec.folder not in self._open:
            self._open[spec.folder] = _OpenFile(self.root, spec)
        file = self._usable(spec.folder)
        file.drain()
        file.unwritten = data
        with suppress(OSError):
            file.drain()

    def drain(self) -> None:
        for folder in [folder for folder, file in self._open.items() if file.unwritten]:
            self._usable(folder).drain()

    def abandon(self) -> list[tuple[FileSpec, bytes]]:
        """Give up the open files. Returns what they could not take."""
        files, self._open = list(self._open.values()), {}
        self._finished += files
        return [(file.spec, file.unwritten.removeprefix(file.spec.header)) for file in files]

    def close(self, folder: str) -> None:
        if folder in self._open:
            self._usable(folder).drain()
            self._finished.append(self._open.pop(folder))

    def _usable(self, folder: str) -> _OpenFile:
        """The open file; or a new one, if it was deleted or its disk has failed."""
        file = self._open[folder]
        if file.has_failed or os.fstat(file.fd).st_nlink == 0:
            self._open[folder] = _OpenFile(self.root, file.spec)
            self._open[folder].unwritten += file.unwritten.removeprefix(file.spec.header)
            file.has_failed = True
            self._finished.append(file)
        return self._open[folder]

    def sync(self) -> None:
        """Make what was written safe from a power cut, and seal the files that are complete."""
        with self._syncing:
            finished = list(self._finished)
            for file in [*self._open.copy().values(), *finished]:
                if file.is_dirty and not file.has_failed:
                    file.is_dirty = False
                    os.fdatasync(file.fd)
                if file.is_new:
                    file.is_new = False
                    _sync_folder(file.path.parent)
                    _sync_folder(self.root)
            for file in finished:
                if self._checksums and not file.has_failed:
                    self._add_checksum(file)
                self._finished.remove(file)
                with suppress(OSError):
                    os.close(file.fd)

    def _add_checksum(self, file: _OpenFile) -> None:
        with (self.root / rawlog.CHECKSUMS).open("ab+") as manifest:
            is_torn = manifest.tell() > 0 and os.pread(manifest.fileno(), 1, manifest.tell() - 1) != b"\n"
            manifest.write(
                b"\n" * is_torn + f"{file.digest.hexdigest()}  {file.path.relative_to(self.root)}\n".encode()
            )
            manifest.flush()
            os.fdatasync(manifest.fileno())
