"""Tables to polars and back. A column with channels is an array of fixed size."""

import numpy as np
import polars as pl

from towline_formats.table.arrays import TIME, Array, text_runs
from towline_formats.table.notes import KEY, Contents, kinds_in, notes_for_frame, restored


def to_frame(table: Contents) -> pl.DataFrame:
    # polars would share the memory of a column, and does not expect it to change.
    frame = pl.DataFrame({name: series_of(values.copy()) for name, values in table.columns.items()})
    vars(frame)["attrs"] = {"units": table.units(), KEY: notes_for_frame(table)}  # polars has no place for them
    return frame


def from_frame(frame: pl.DataFrame, notes: str | None) -> Contents:
    attrs = getattr(frame, "attrs", {})
    frame = frame.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    notes = notes or attrs.get(KEY)
    kinds, columns = kinds_in(notes), {}
    for series in frame:
        if series.dtype == pl.String and kinds.get(series.name) == "T":  # text of fixed width would lose a last NUL
            columns[series.name] = series.fill_null("").to_numpy()
        else:
            columns[series.name] = array_of(series)
    return restored(columns, notes, attrs.get("units", {}))


def series_of(values: Array, zone: str | None = None) -> pl.Series:
    if values.ndim == 2:
        flat = series_of(values.reshape(-1), zone)
        return flat.reshape(values.shape) if values.size else pl.Series(dtype=pl.Array(flat.dtype, values.shape[1]))
    if values.dtype.kind == "M":
        if (gaps := np.isnat(values)).all():  # polars looks for them slowly
            return pl.Series(dtype=pl.Datetime("ns", zone)).clear(len(values))
        return pl.Series(values if gaps.any() else values.view(np.int64)).cast(pl.Datetime("ns", zone))
    if values.dtype.kind not in "UT":
        return pl.Series(values.astype(values.dtype.newbyteorder("="), copy=False))
    texts, runs = text_runs(values)
    series = pl.Series(texts, dtype=pl.String)
    return series.new_from_index(0, len(values)) if len(texts) == 1 else series.gather(runs)


def array_of(series: pl.Series) -> Array:
    if isinstance(series.dtype, pl.Array):
        flat = series.reshape((-1,)) if len(series) else pl.Series(dtype=series.dtype.inner)
        return array_of(flat).reshape(len(series), series.dtype.size)
    if series.dtype == pl.String:
        series = series.fill_null("")
        if len(series) and (series == series[0]).all():
            return np.full(len(series), series[0])
        runs = series.rle().struct.unnest()
        return np.repeat(np.array(runs["value"].to_list(), str), runs["len"].to_numpy())
    values = series.to_numpy(writable=True)
    return values.astype(TIME, copy=False) if values.dtype.kind == "M" else values
