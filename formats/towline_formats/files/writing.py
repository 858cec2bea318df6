"""Writing files so that an interruption leaves nothing half-written under a final name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from towline_formats.errors import unwritable


def sync_folder(path: Path) -> None:
    """So that a power cut does not take a new file's name. Windows cannot open a folder."""
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete.

    `durable` waits for the disk, so that a power cut spares it too. That is for people's work, which cannot be redone.
    """
    with replacing_by_name(path) as partial, partial.open("wb") as file:
        yield file
        if durable:
            file.flush()
            os.fsync(file.fileno())
    if durable:
        sync_folder(path.parent)


@contextmanager
def replacing_by_name(path: Path) -> Iterator[Path]:
    """As `replacing`, for a library that opens the file itself."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def append_lines(path: Path, lines: bytes, title: bytes = b"") -> None:
    """Returns once they are on the disk. An empty file first gets the `title`."""
    try:
        with path.open("ab+") as file:
            file.seek(max(file.tell() - 1, 0))
            # A torn line stays as it is, and must not spoil the next.
            opening = {b"": title, b"\n": b""}.get(file.read(1), b"\n")
            file.write(opening + lines)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise unwritable(path, error) from None
