"""Trace headers as columns. Raw headers are uint8 arrays of shape (traces, bytes)."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, suggestion
from towline_formats.segy.fields import (
    EXTENSION_BYTES,
    EXTENSION_FIELDS,
    TRACE_FIELDS,
    TRACE_HEADER_BYTES,
    Field,
    fitted,
)
from towline_formats.table import Array, Table

Columns: TypeAlias = Table | Mapping[str, ArrayLike]
_ROWS_IN_CACHE = 4096


def known_fields(has_extension: bool) -> Mapping[str, Field]:
    return TRACE_FIELDS | EXTENSION_FIELDS if has_extension else TRACE_FIELDS


def chosen_fields(names: Iterable[str], has_extension: bool) -> dict[str, Field]:
    known, names = known_fields(has_extension), list(names)
    if (unknown := next((name for name in names if name not in known), None)) is not None:
        raise InputError(f"there is no trace header field {unknown!r}: {suggestion(unknown, known)}")
    return {name: known[name] for name in names}


def blank_table(fields: Mapping[str, Field], traces: int) -> Table:
    """Whole numbers are int64, so that arithmetic on them cannot overflow unseen."""
    rows = zip(fields.items(), np.zeros((len(fields), traces), np.int64), strict=True)
    return Table({name: row.view(field.kind) if field.size == 8 else row for (name, field), row in rows})


def fill(blank: Table, raw: Array, fields: Mapping[str, Field], order: str) -> None:
    for first in range(0, len(raw), _ROWS_IN_CACHE):
        part = raw[first : first + _ROWS_IN_CACHE]
        in_use = np.bitwise_or.reduce(part.view(np.uint64)).tobytes()  # most fields of most files are 0 throughout
        for name, field in fields.items():
            if any(in_use[field.span]):
                blank[name][first : first + len(part)] = part[:, field.span].view(order + field.kind)[:, 0]


def all_columns(raw: Array, has_extension: bool, order: str) -> Table:
    fields = known_fields(has_extension)
    fill(table := blank_table(fields, len(raw)), raw, fields, order)
    if raw.shape[1] > TRACE_HEADER_BYTES:
        table[EXTENSION_BYTES] = raw[:, TRACE_HEADER_BYTES:].copy()
    return table


def to_bytes(headers: Table, order: str, first_trace: int = 0) -> Array:
    """Absent fields are 0, and columns that are no field are left out."""
    extension = headers[EXTENSION_BYTES] if EXTENSION_BYTES in headers else np.empty((len(headers), 0), np.uint8)
    raw = np.zeros((len(headers), TRACE_HEADER_BYTES + extension.shape[1]), np.uint8)
    raw[:, TRACE_HEADER_BYTES:] = extension
    for name, field in known_fields(extension.shape[1] > 0).items():
        if name in headers:
            values = per_trace(name, headers[name], len(raw))
            raw[:, field.span].view(order + field.kind)[:, 0] = fitted(name, field, values, order, first_trace)
    return raw


def per_trace(name: str, values: ArrayLike, traces: int) -> Array:
    """One value stands for all traces."""
    array = np.asarray(values)
    if array.shape not in ((), (traces,)):
        raise InputError(f"{name} needs one value or {traces}, one for each trace, and has shape {array.shape}")
    return np.broadcast_to(array, (traces,))
