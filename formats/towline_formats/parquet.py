"""Tables as Parquet files that any reader opens.

Times are nanosecond timestamps in UTC, and a column with channels is a list of fixed size. The constants, and the
definitions of columns that the registry lacks, are JSON under the key `towline` of the file's metadata.
"""

import json
import os
from pathlib import Path

import numpy as np
import polars as pl

from towline_formats.errors import InputError, unreadable
from towline_formats.files.writing import replacing
from towline_formats.table import TIME, Array, Table
from towline_formats.table.storage import notes_of, text_runs, with_notes

__all__ = ["read", "write"]

VERSION = 1
_KEY = "towline"
_UTC = pl.Datetime("ns", "UTC")


def write(path: str | os.PathLike[str], table: Table) -> None:
    """Writes a table with its constants. The file appears under its name only once it is complete."""
    frame = pl.DataFrame({name: _series(values) for name, values in table.items()})
    metadata = {_KEY: notes_of(table, version=VERSION)}
    with replacing(Path(path)) as file:
        try:
            frame.write_parquet(file, compression="zstd", compression_level=1, statistics=False, metadata=metadata)
        except pl.exceptions.PolarsError as error:  # such as a full disk
            raise OSError(str(error)) from None


def read(path: str | os.PathLike[str]) -> Table:
    """Reads a table, whether or not Towline wrote it."""
    try:
        content = Path(path).read_bytes()
        notes = json.loads(pl.read_parquet_metadata(content).get(_KEY, "{}"))
        if notes.get("version", VERSION) > VERSION:
            raise InputError(f"{path}: format {notes['version']} needs a later Towline")
        frame = pl.read_parquet(content)
    except OSError as error:
        raise unreadable(path, error) from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"{path}: is damaged, or is not Parquet: {error}") from None
    return with_notes({each.name: _array(each) for each in frame}, notes)


def _series(values: Array) -> pl.Series:
    if values.ndim == 2:
        flat = _series(values.reshape(-1))
        return flat.reshape(values.shape) if values.size else pl.Series(dtype=pl.Array(flat.dtype, values.shape[1]))
    if values.dtype.kind == "M":
        has_gaps = np.isnat(values).any()  # polars looks for them slowly
        return pl.Series(values if has_gaps else values.view(np.int64)).cast(_UTC)
    if values.dtype.kind not in "UT":
        return pl.Series(values.astype(values.dtype.newbyteorder("="), copy=False))
    texts, runs = text_runs(values)
    series = pl.Series(texts, dtype=pl.String)
    return series.new_from_index(0, len(values)) if len(texts) == 1 else series.gather(runs)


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
