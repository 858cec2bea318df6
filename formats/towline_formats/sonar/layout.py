"""Binary records as columns, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array, Table

Row = tuple[int, str, str]
"""An offset, a numpy type, and the names of the fields of that type that follow one another from there."""


class Layout:
    """Little-endian fields without alignment. Bytes that no row names are left alone."""

    def __init__(self, size: int, *rows: Row, prefix: str = "", start: "Layout | None" = None) -> None:
        """With `start`, its fields come first."""
        self.size = size
        self.fields: dict[str, tuple[np.dtype[Any], int]] = dict(start.fields) if start else {}
        for offset, code, names in rows:
            dtype = np.dtype(code).newbyteorder("<")
            self.fields |= {prefix + name: (dtype, offset + n * dtype.itemsize) for n, name in enumerate(names.split())}
        formats, offsets = zip(*self.fields.values(), strict=True)
        self._dtype = np.dtype({"names": list(self.fields), "formats": formats, "offsets": offsets, "itemsize": size})

    def decode(self, raw: Array, lengths: Array | None = None) -> Table:
        """`raw` has a row of bytes per record. A field beyond its record's length is NaN."""
        records, table = raw.view(self._dtype)[:, 0], Table()
        shortest = self.size if lengths is None else lengths.min(initial=self.size)
        for name, (dtype, offset) in self.fields.items():
            values = _as_column(records[name])
            if lengths is not None and offset + dtype.itemsize > shortest and dtype.kind != "S":
                with np.errstate(invalid="ignore"):  # damage can spell a signalling NaN
                    values = values.astype(float)
                values[lengths < offset + dtype.itemsize] = np.nan
            table[name] = values
        return table

    def update(self, raw: Array, table: Table, lengths: Array | None = None) -> None:
        """Write into `raw` the values that differ from it."""
        records, before = raw.view(self._dtype)[:, 0], self.decode(raw, lengths)
        for name in (name for name in self.fields if name in table):
            old, new = before[name], table[name]
            differs = (old != new) & ~((old != old) & (new != new))
            if (rows := differs if differs.ndim == 1 else differs.any(axis=1)).any():
                records[name][rows] = _as_stored_type(name, new[rows], self.fields[name][0].base)

    def encode(self, count: int, values: Mapping[str, Any]) -> Array:
        """New records, from a value or a column for any of the fields. The rest is zero."""
        raw = np.zeros((count, self.size), np.uint8)
        records = raw.view(self._dtype)[:, 0]
        for name, value in values.items():
            if name not in self.fields:
                raise InputError(f"there is no field {name!r}: {suggestion(name, self.fields)}")
            records[name] = _as_stored_type(name, np.asarray(value), self.fields[name][0].base)
        return raw


def number(values: Array) -> Array:
    """A measurement in double precision, without the digits that widening makes up. Absurd ones are NaN."""
    with np.errstate(invalid="ignore"):
        plausible = np.where(np.abs(values) < 1e10, values, np.nan).astype(float)
    if values.dtype != np.float32:
        return plausible
    scale = 10.0 ** (6 - np.floor(np.log10(np.fmax(np.abs(plausible), 1e-9))))
    return np.asarray(np.rint(plausible * scale) / scale)


def _as_column(values: Array) -> Array:
    """Small integers would overflow in the first sum that is done with them."""
    if values.dtype.kind == "S":
        distinct, which = np.unique(values, return_inverse=True)
        return np.array([text.partition(b"\0")[0].decode("latin-1") for text in distinct.tolist()], "T")[which]
    if values.dtype.kind in "iu" and values.itemsize < 8:
        return values.astype(np.int32 if values.itemsize < 4 else np.int64)
    return values.copy()


def _as_stored_type(name: str, values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "S":
        texts = [str(text).encode("latin-1", "replace") for text in values.ravel().tolist()]
        if max(map(len, texts), default=0) > dtype.itemsize:
            raise InputError(f"{name} holds {dtype.itemsize} characters at most")
        return np.array(texts, dtype).reshape(values.shape)
    if dtype.kind == "f":
        return values
    limits, whole = np.iinfo(dtype), np.rint(values) if values.dtype.kind == "f" else values
    if (outside := ~((whole >= limits.min) & (whole <= limits.max))).any():
        raise InputError(
            f"{name} cannot hold {np.atleast_1d(whole[outside])[0]}: it runs from {limits.min} to {limits.max}"
        )
    return whole
