"""Tables as CSV."""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from towline_formats.files.writing import replacing
from towline_formats.table import Array, Table
from towline_formats.table.arrays import by_channel, text_runs

if TYPE_CHECKING:
    import polars

__all__ = ["write"]

_DECIMALS = 10  # finer than any instrument, and coarse enough to hide binary rounding
_ROWS_AT_ONCE = 200_000
# A field of a sentence without a layout may be a number in some rows, and text in others.
_UNDECODED = re.compile(r"Field\d+\Z")


def write(table: Table, file: BinaryIO) -> None:
    """Times are ISO, missing values are empty, and channels are `Name_0`, `Name_1`...

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    import polars as pl  # it is slow to load, and a run with nothing to do needs none

    columns: dict[str, tuple[Array, bool]] = {}
    for name, values in table.items():
        channels = by_channel(name, values)
        columns |= {title: (each, table.describe(name).kind == "integer") for title, each in channels.items()}
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        frame = pl.DataFrame({title: _series(title, values[rows], whole) for title, (values, whole) in columns.items()})
        text = io.BytesIO()  # given the file itself, polars would pass by its buffer and word its errors otherwise
        frame.write_csv(text, include_header=first == 0, datetime_format="%Y-%m-%dT%H:%M:%S%.6fZ")
        file.write(text.getbuffer())


def save(path: Path, table: Table, *, durable: bool = False) -> None:
    """The file takes the place of an old one only when it is whole."""
    with replacing(path, durable=durable) as file:
        write(table, file)


def _series(title: str, values: Array, whole_numbers: bool) -> "polars.Series":
    import polars as pl

    from towline_formats.table.polars_frames import series_of

    if values.dtype.kind in "UT":
        texts, runs = text_runs(values)
        quoted = pl.Series([text or None for text in texts], dtype=pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")
        if _UNDECODED.match(title):
            quoted = quoted.str.replace(r"^'(-\d+(?:\.\d+)?)$", "$1")
        return quoted.gather(runs)
    if values.dtype.kind != "f":
        return series_of(values)
    size = np.abs(values)
    with np.errstate(over="ignore"):
        rounded = np.where((size >= 1e-6) & (size < 1e4), np.round(values, _DECIMALS), values)
    series = pl.Series(rounded + 0.0, nan_to_null=True)
    is_whole = whole_numbers and not ((np.floor(values) < values) | (size >= 2**53)).any()
    return series.cast(pl.Int64) if is_whole else series
