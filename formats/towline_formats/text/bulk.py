"""Columns of text cells as numbers and times. polars reads the plain ones, and `text` each other spelling once."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from towline_formats import text, times
from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_formats.text.dates import BEFORE_CLOCK, AmbiguousDate
from towline_formats.text.numbers import NOT_GIVEN

NumberReader = Callable[[str], float | None]


def each_once(cells: pl.Series, read: NumberReader) -> Array:
    """`read` of every cell, with NaN for None."""
    distinct = cells.unique(maintain_order=True)
    values = pl.Series([read(cell) for cell in distinct], dtype=pl.Float64, strict=False)
    return np.array(cells.replace_strict(distinct, values, return_dtype=pl.Float64).to_numpy() if len(cells) else [])


def numbers(cells: pl.Series, read: NumberReader, missing: Sequence[str | float] = ()) -> tuple[Array, Array]:
    """The values, and which cells are neither a number nor a mark for a missing one."""
    has_commas = cells.str.contains(",", literal=True).any()
    plain = cells.str.replace(",", ".", literal=True) if has_commas else cells
    values = plain.cast(pl.Float64, strict=False).to_numpy(writable=True)
    for mark in ".," if has_commas else ".":
        if read(f"1{mark}234") != 1.234:
            values[cells.str.contains(rf"^[-+]?\d{{1,3}}[{mark}]\d{{3}}$").to_numpy()] = np.nan
    others = np.flatnonzero(~np.isfinite(values))
    values[others] = each_once(rest := cells.gather(others), read)
    marks = [*NOT_GIVEN, *(mark.strip().lower() for mark in missing if isinstance(mark, str))]
    is_bad = np.zeros(len(cells), bool)
    is_bad[others] = np.isnan(values[others]) & ~rest.str.to_lowercase().is_in(marks).to_numpy()
    codes = [text.number(mark) if isinstance(mark, str) else mark for mark in missing]
    values[np.isin(values, [code for code in codes if code is not None])] = np.nan
    return values, is_bad


def split_stamps(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """`text.split_stamp` of every cell."""
    cell = pl.col("cell")
    cut = (cell.str.extract("^([^:]*):").str.len_chars().cast(pl.Int64) - 2).clip(0).fill_null(cell.str.len_chars())
    if (cells.str.len_bytes() == cells.str.len_chars()).all():  # `find` is quicker, but counts bytes
        cut = (cell.str.find(":", literal=True).cast(pl.Int64) - 2).clip(0).fill_null(cell.str.len_bytes())
    both = pl.DataFrame({"cell": cells}).select(
        date=cell.str.head(cut).str.strip_chars_end(BEFORE_CLOCK),
        clock=cell.str.slice(cut).str.strip_chars_start(BEFORE_CLOCK),
    )
    return both["date"], both["clock"]


def clocks(cells: pl.Series) -> tuple[Array, Array]:
    """Nanoseconds of the day, and those of the zone where the cell has one; else NaN."""
    bare = cells.str.strip_suffix("Z")
    is_plain = bare.str.contains(r"^[0-9]{2}:[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?$").to_numpy()
    hour, minute, second = (
        bare.str.slice(start, length).cast(pl.Float64, strict=False).to_numpy()
        for start, length in ((0, 2), (3, 2), (6, None))
    )
    of_day = np.rint(np.where(is_plain, second, 0) * times.SECOND) + hour * times.HOUR + minute * times.MINUTE
    zones = np.where(cells.str.ends_with("Z").to_numpy(), 0, np.nan)
    others = np.flatnonzero(~(is_plain & (hour < 24)))
    rest = cells.gather(others)
    found = {cell: text.clock(cell) or (None, None) for cell in rest.unique()}
    of_day[others], zones[others] = each_once(rest, lambda c: found[c][0]), each_once(rest, lambda c: found[c][1])
    return of_day, zones


def days(cells: pl.Series, order: text.DateOrder | None, line_numbers: Array, setting: str) -> Array:
    """Days since 1970, or NaN. `setting` is what would decide an ambiguous date."""
    dates = text.Dates(cells.unique(), order, setting)

    def day(cell: str) -> float | None:
        try:
            return dates.midnight(cell) // times.DAY
        except AmbiguousDate as error:
            raise InputError(f"line {line_numbers[(cells == cell).arg_max()]}: {error}") from None
        except InputError:
            return None

    return each_once(cells, day)
