"""Tables to pandas and xarray, and back. Those two are an extra, so each is imported only when it is called for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from towline_formats.table.arrays import TIME, Array, by_channel
from towline_formats.table.notes import KEY, Contents, channels_in, kinds_in, notes_for_frame, restored

if TYPE_CHECKING:
    import pandas
    import xarray

_ROW, _CHANNEL = "row", "channel"


@contextmanager
def _naming_the_extra(library: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        advice = "it comes with Towline's extra `notebook`: pip install 'towline[notebook]'"
        raise ImportError(f"{library} cannot be imported ({error}); {advice}", name=library) from error


def _flat_columns(table: Contents) -> dict[str, Array]:
    flat: dict[str, Array] = {}
    for name, values in table.columns.items():
        for title, channel in by_channel(str(name), _native(values)).items():
            if title in flat:
                raise ValueError(f"{title!r} is the name of both a column and a channel of another; rename one")
            flat[title] = channel
    return flat


def _native(values: Array) -> Array:
    """pandas takes neither numpy's text of any length nor the other byte order."""
    if values.dtype.kind == "T":
        return values.astype(object)
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def to_frame(table: Contents) -> "pandas.DataFrame":
    with _naming_the_extra("pandas"):
        import pandas
    frame = pandas.DataFrame(_flat_columns(table))
    units = {title: unit for name, unit in table.units().items() for title in by_channel(name, table.columns[name])}
    frame.attrs = {"units": units, KEY: notes_for_frame(table)}
    return frame


def from_frame(frame: "pandas.DataFrame", notes: str | None) -> Contents:
    notes, units = notes or frame.attrs.get(KEY), dict(frame.attrs.get("units", {}))
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(drop=all(name in frame for name in frame.index.names))
    if not frame.columns.is_unique:
        raise ValueError(f"the frame has more than one column called {frame.columns[frame.columns.duplicated()][0]!r}")
    flat = {str(title): _array_of(series) for title, series in frame.items()}
    owners: dict[str, str] = {}
    for name, count in channels_in(notes).items():
        titles = [f"{name}_{number}" for number in range(count)]
        if name not in flat and all(title in flat for title in titles):
            owners |= dict.fromkeys(titles, name)
    columns = {}
    for title, values in flat.items():
        if title not in owners:
            columns[title] = values
        elif (name := owners[title]) not in columns:
            columns[name] = np.column_stack([flat[each] for each, owner in owners.items() if owner == name])
    return restored(columns, notes, {owners.get(title, title): unit for title, unit in units.items()})


def _array_of(series: "pandas.Series") -> Array:
    """With Towline's missing values: NaN, NaT and empty text."""
    if series.dtype.kind == "M":  # one with a zone becomes UTC
        return np.array(series.to_numpy(TIME))
    if series.dtype.kind in "biu" and series.hasnans:
        return np.array(series.to_numpy(float, na_value=np.nan))
    values = np.array(series.to_numpy())
    if values.dtype.kind == "O" and all(isinstance(each, str) for each in series.dropna()):
        values[series.isna().to_numpy()] = ""
    return values


def as_records(table: Contents) -> Array:
    """A dataclass for each row.

    `pandas.DataFrame(thing)` asks for an array, and finds the names of columns in no other kind of array. It would
    also take them from a dict, but a table that became one would mislead every program that tests for a dict.
    """
    flat = _flat_columns(table)
    fields = {"__annotations__": dict.fromkeys(flat, Any), "__doc__": "A row of a table."}
    # No method is generated, since the name of a column need not be one that Python allows.
    record: type[Any] = dataclass(init=False, repr=False, eq=False)(type("Row", (), fields))
    # Python's own values are much the quicker, where they lose nothing.
    columns = [each.tolist() if each.dtype.kind == "U" or each.dtype == np.float64 else each for each in flat.values()]
    records = []
    for values in zip(*columns, strict=True):
        records.append(record())
        vars(records[-1]).update(zip(flat, values, strict=True))
    return np.array(records, object)


def to_dataset(table: Contents) -> "xarray.Dataset":
    with _naming_the_extra("xarray"):
        import xarray
    counts = {values.shape[1] for values in table.columns.values() if values.ndim == 2}
    variables = {}
    for name, values in table.columns.items():
        dimensions = [_ROW]
        if values.ndim == 2:
            dimensions.append(_CHANNEL if len(counts) == 1 else f"{_CHANNEL}_{values.shape[1]}")
        column = table.describe(name)
        described = {"long_name": column.meaning}
        if values.dtype.kind not in "Mm":  # xarray gives times their units itself, when it writes a file
            described["units"] = column.unit
        attrs = {key: text for key, text in described.items() if text}
        variables[name] = xarray.Variable(dimensions, _native(values).copy(), attrs)
    simple = {key: value for key, value in table.constants.items() if type(value) in (str, int, float)}
    dataset = xarray.Dataset(variables, attrs=simple | {KEY: notes_for_frame(table)})
    return dataset.set_coords("GpsTime") if "GpsTime" in variables else dataset


def from_dataset(dataset: "xarray.Dataset", notes: str | None) -> Contents:
    notes = notes or dataset.attrs.get(KEY)
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    rows = _row_dimension(dataset)
    earlier = [name for name in kinds_in(notes) if name in variables]
    columns, constants = {}, {key: value for key, value in dataset.attrs.items() if key != KEY}
    for name in dict.fromkeys([*earlier, *variables]):
        if rows in variables[name].dims:
            columns[name] = np.array(variables[name].transpose(rows, ...).values)
        else:
            constants[name] = variables[name].values[()]
    units = {name: variable.attrs["units"] for name, variable in variables.items() if "units" in variable.attrs}
    table = restored(columns, notes, units)
    table.constants.update(constants)
    return table


def _row_dimension(dataset: "xarray.Dataset") -> Any:
    """`row`; or that of `GpsTime`, which may have taken its place; or else the first."""
    if _ROW in dataset.sizes:
        return _ROW
    dimensions = dataset["GpsTime"].dims if "GpsTime" in dataset.variables else ()
    return next(iter(dimensions or dataset.sizes), None)
