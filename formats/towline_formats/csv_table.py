"""Tables as CSV."""

from typing import BinaryIO

import numpy as np
import polars as pl

from towline_formats.table import Array, Table

_DECIMALS = 10  # finer than any instrument, and coarse enough to hide binary rounding
_ROWS_AT_ONCE = 200_000


def write(table: Table, file: BinaryIO) -> None:
    """Times are ISO, missing values are empty, and channels are `Name_0`, `Name_1`...

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    columns: dict[str, tuple[Array, bool]] = {}
    for name, values in table.items():
        channels = {name: values} if values.ndim == 1 else {f"{name}_{n}": each for n, each in enumerate(values.T)}
        columns |= {title: (each, table.describe(name).kind == "integer") for title, each in channels.items()}
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        frame = pl.DataFrame({title: _series(values[rows], whole) for title, (values, whole) in columns.items()})
        text = frame.write_csv(
            include_header=first == 0, datetime_format="%Y-%m-%dT%H:%M:%S%.6fZ", float_scientific=False
        )
        file.write(text.encode())


def _series(values: Array, whole_numbers: bool) -> pl.Series:
    if values.dtype.kind in "UT":
        text = pl.Series(values.tolist(), dtype=pl.String)
        return text.str.replace(r"^([=+\-@\t\r])", "'$1").replace("", None)
    if values.dtype.kind != "f":
        return pl.Series(values)
    small = np.abs(values) < 1e4
    rounded = np.where(small, np.round(np.where(small, values, 0), _DECIMALS), values)
    series = pl.Series(np.where(np.abs(values) < 1e-6, values, rounded) + 0.0, nan_to_null=True)
    known = values[~np.isnan(values)]
    return series.cast(pl.Int64) if whole_numbers and ((known % 1 == 0) & (abs(known) < 2**53)).all() else series
