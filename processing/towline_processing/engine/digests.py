"""Telling whether settings, tables and files are still what they were."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import xxhash

from towline_formats.errors import unreadable
from towline_formats.table import Table
from towline_formats.table.arrays import text_runs

_ENCODER = msgspec.msgpack.Encoder(enc_hook=str, order="deterministic")
_LENGTH = 20


def digest(*settings: Any) -> str:
    return hashlib.sha256(_ENCODER.encode(settings)).hexdigest()[:_LENGTH]


def tables_digest(tables: Mapping[str, Table]) -> str:
    total = xxhash.xxh3_128()  # only Towline compares these, and SHA-256 would take a tenth of a line's time
    for name, table in sorted(tables.items()):
        for column, values in table.items() if len(table) else ():
            total.update(f"{name}.{column}{values.shape}".encode())
            if definition := table.definitions.get(column):  # a declared unit or interpolation is part of the values
                total.update(_ENCODER.encode(definition))
            if values.dtype.kind in "TU":  # the width of text depends on what it was read with
                texts, runs = text_runs(values)
                total.update(repr(texts).encode() + runs.tobytes() * (len(texts) > 1))
            else:
                total.update(np.ascontiguousarray(values).view(np.uint8).data)
    return total.hexdigest()[:_LENGTH]


class FileState(msgspec.Struct, frozen=True, array_like=True):
    """`sha256` is of the first `size` bytes, so it stays true of a log that grows."""

    size: int
    changed: tuple[int, int]
    sha256: str


def is_untouched(path: Path, state: FileState) -> bool:
    try:
        status = path.stat()
    except OSError:
        return False
    return (status.st_size, (status.st_mtime_ns, status.st_ctime_ns)) == (state.size, state.changed)


def state_of(path: Path, known: FileState | None = None) -> FileState:
    """The file is read only if it has been touched since its `known` state."""
    if known and is_untouched(path, known):
        return known
    try:
        status = path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return FileState(status.st_size, (status.st_mtime_ns, status.st_ctime_ns), checksum(path, status.st_size))


def checksum(path: Path, size: int) -> str:
    total = hashlib.sha256()
    try:
        with path.open("rb") as file:
            while size and (data := file.read(min(size, 1 << 20))):
                total.update(data)
                size -= len(data)
    except OSError as error:
        raise unreadable(path, error) from None
    return total.hexdigest()


def size_of(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None
