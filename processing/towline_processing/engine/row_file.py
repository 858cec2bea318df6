"""The store's own files of decoded logs: bare arrays, of which any rows are read at once.

Each decoded message is written once or twice and read several times. As Parquet, that took a quarter of a whole run.
A file is the length of a header, the header as JSON, and the columns' bytes.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np

from towline_formats.errors import InputError, unreadable
from towline_formats.files.writing import replacing
from towline_formats.table import Array, Table
from towline_formats.table.arrays import text_runs
from towline_formats.table.storage import notes_of, with_notes

VERSION = 1
"""Part of each file's name, so that files of another layout are made again rather than read."""
_LENGTH_BYTES = 8


class _Column(msgspec.Struct, omit_defaults=True):
    """A constant column has only its first row stored, and text only the number of each value among `texts`."""

    offset: int
    dtype: str
    channels: tuple[int, ...]
    is_constant: bool
    texts: list[str] | None = None


class _Header(msgspec.Struct):
    rows: int
    columns: dict[str, _Column]
    notes: str


def write(path: Path, table: Table) -> None:
    columns, stored, size = {}, list[tuple[int, Array]](), 0
    for name, values in table.items():
        texts = None
        if values.dtype.kind in "UT":
            texts, values = text_runs(values)
        bits = np.ascontiguousarray(values).view(f"u{values.itemsize}")
        is_constant = len(bits) > 1 and bits[0].tobytes() == bits[-1].tobytes() and bool((bits == bits[0]).all())
        bits = bits[:1] if is_constant else bits
        # GpsTime is RecvTime in most messages.
        offset = next((at for at, other in stored if values.dtype.kind == "M" and _are_equal(bits, other)), size)
        if offset == size:  # not found, or found and empty
            stored.append((size, bits))
            size += bits.nbytes
        columns[name] = _Column(offset, values.dtype.str, values.shape[1:], is_constant, texts)
    header = msgspec.json.encode(_Header(len(table), columns, notes_of(table)))
    with replacing(path) as file:
        file.write(len(header).to_bytes(_LENGTH_BYTES, "little") + header)
        file.writelines(bits.reshape(-1).data for _, bits in stored)


def _are_equal(first: Array, second: Array) -> bool:
    alike = (first.shape, first.dtype, first[-1:].tobytes()) == (second.shape, second.dtype, second[-1:].tobytes())
    return alike and np.array_equal(first, second)


def read(path: Path, wanted: Collection[str] | None = None, rows: slice | None = None, **given: Any) -> Table:
    """Those of the `wanted` columns that it has. A column that is `given` is not read, but takes its place."""
    try:
        with path.open("rb", buffering=0) as file:
            length = min(int.from_bytes(file.read(_LENGTH_BYTES), "little"), path.stat().st_size)
            header = msgspec.json.decode(file.read(length), type=_Header)
            span = range(header.rows)[rows or slice(None)]
            columns = {
                name: given[name] if name in given else _values(file, _LENGTH_BYTES + length, column, span)
                for name, column in header.columns.items()
                if wanted is None or name in wanted
            }
    except OSError as error:
        raise unreadable(path, error) from None
    except (msgspec.DecodeError, EOFError, IndexError, TypeError):
        raise InputError(f"{path}: is damaged; delete it, and it is made again from its log") from None
    return with_notes(columns | given, json.loads(header.notes))


def _values(file: BinaryIO, start: int, column: _Column, span: range) -> Array:
    first, count = (0, 1) if column.is_constant else (span.start, len(span))
    values = np.empty((count, *column.channels), column.dtype)
    file.seek(start + column.offset + first * values[:1].nbytes)
    if file.readinto(values.reshape(-1).view(np.uint8)) != values.nbytes:  # type: ignore[attr-defined]
        raise EOFError
    if column.texts is not None:
        values = np.array(column.texts, str)[values]
    return np.repeat(values, len(span), axis=0) if column.is_constant else values
