"""Tables as Parquet files that any reader opens.

Times are nanosecond timestamps in UTC, and a column with channels is a list of fixed size. The constants, and the
definitions of columns that the registry lacks, are JSON under the key `towline` of the file's metadata.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from towline_formats.columns import Column
from towline_formats.errors import InputError
from towline_formats.files import replacing
from towline_formats.table import TIME, Array, Table

VERSION = 1
ROWS_IN_A_GROUP = 8192
_KEY = "towline"
_UTC = pl.Datetime("ns", "UTC")


def write(path: str | os.PathLike[str], table: Table, in_groups: bool = False) -> None:
    """`in_groups` makes a larger file, of which some rows are read quickly."""
    notes = {
        "version": VERSION,
        "constants": table.constants,
        "definitions": {name: asdict(each) for name, each in table.definitions.items()},
    }
    frame = pl.DataFrame({name: _series(values) for name, values in table.items()})
    metadata = {_KEY: json.dumps(notes, default=_plain)}
    options: dict[str, Any] = {"compression": "zstd", "compression_level": 1}
    if in_groups:
        options = {"compression": "lz4", "row_group_size": ROWS_IN_A_GROUP}
    with replacing(Path(path)) as file:
        try:
            frame.write_parquet(file, statistics=False, metadata=metadata, **options)
        except pl.exceptions.PolarsError as error:  # such as a full disk
            raise OSError(str(error)) from None


def read(path: str | os.PathLike[str], columns: Sequence[str] | None = None, rows: slice | None = None) -> Table:
    """The whole table, or those of `columns` that it has."""
    try:
        content = Path(path).read_bytes()
        notes = json.loads(pl.read_parquet_metadata(content).get(_KEY, "{}"))
        if notes.get("version", VERSION) > VERSION:
            raise InputError(f"{path}: format {notes['version']} needs a later Towline")
        scan = pl.scan_parquet(content)
        scan = scan.select(pl.selectors.by_name(columns, require_all=False)) if columns else scan
        frame = (scan.slice(rows.start, rows.stop - rows.start) if rows else scan).collect(engine="in-memory")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"{path}: is damaged, or is not Parquet: {error}") from None
    definitions = {name: Column(**each) for name, each in notes.get("definitions", {}).items()}
    return Table({each.name: _array(each) for each in frame}, notes.get("constants"), definitions)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M" else str(value)


def _series(values: Array) -> pl.Series:
    if values.ndim == 2:
        flat = _series(values.reshape(-1))
        return flat.reshape(values.shape) if values.size else pl.Series(dtype=pl.Array(flat.dtype, values.shape[1]))
    if values.dtype.kind == "M":
        return pl.Series(values).cast(_UTC)
    if values.dtype.kind not in "UT":
        return pl.Series(values.astype(values.dtype.newbyteorder("="), copy=False))
    # Text such as a talker or a status comes in long runs, and only one of each run has to become a Python string.
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return pl.Series(values[starts].tolist(), dtype=pl.String).gather(np.cumsum(starts) - 1)


def _array(series: pl.Series) -> Array:
    if isinstance(series.dtype, pl.Array):
        flat = series.reshape((-1,)) if len(series) else pl.Series(dtype=series.dtype.inner)
        return _array(flat).reshape(len(series), series.dtype.size)
    if series.dtype == pl.String:
        if len(series) and (series == series[0]).all():
            return np.full(len(series), series[0] or "")
        runs = series.fill_null("").rle().struct.unnest()
        return np.repeat(np.array(runs["value"].to_list(), str), runs["len"].to_numpy())
    values = series.to_numpy(writable=True)
    return values.astype(TIME, copy=False) if values.dtype.kind == "M" else values
