"""Ge0MLib's operations on tables of fields, beyond `Table.take`, `select` and `concat`. Each gives a new table."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, suggestion
from towline_formats.maps import Polyline
from towline_formats.table import Array, Table, blanks
from towline_formats.table.arrays import TEXT

__all__ = ["combine", "delete_rows", "fetch", "fold", "insert_rows", "polylines", "set_rows", "split"]


def require(table: Table, *names: str) -> None:
    """Refuses a table that lacks any of the columns."""
    for name in names:
        if name not in table:
            raise InputError(f"the table has no column {name!r}; {suggestion(name, table)}")


def require_positive(**arguments: float | None) -> None:
    """Refuses an argument that is given, and is not a finite number above 0."""
    for name, value in arguments.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"`{name}` must be above 0, not {value!r}")


def require_times(table: Table) -> None:
    """Refuses a table whose `GpsTime` is not datetimes in order, without a missing one."""
    require(table, "GpsTime")
    if (instants := table["GpsTime"]).dtype.kind != "M":
        raise InputError(f"GpsTime must hold datetimes, not {instants.dtype}")
    if (missing := np.isnat(instants)).any():
        raise InputError(f"row {missing.argmax()} has no GpsTime")
    if (backwards := instants[1:] < instants[:-1]).any():
        raise InputError(f"GpsTime goes back at row {backwards.argmax() + 1}; sort the table by it")


def set_rows(table: Table, rows: ArrayLike | slice, values: Mapping[str, Any] | None = None) -> Table:
    """The chosen rows get `values`, by column. Without `values` they are made blank in every column."""
    chosen, result = _row_numbers(table, rows), table.select(table.names)
    if values is None:
        values = {name: blanks(1, column.dtype) for name, column in table.items()}
    require(table, *values)
    for name, value in values.items():
        column = table[name]
        if column.dtype.kind == "U":  # fixed width would cut a longer text
            column = column.astype(TEXT)
        try:
            column = (
                column.astype(np.result_type(column, value if np.isscalar(value) else np.asarray(value)))
                if column.dtype.kind in "iub"
                else column.copy()
            )
            column[chosen] = value
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"column {name!r} cannot hold {value!r}") from None
        result[name] = column
    return result


def delete_rows(table: Table, rows: ArrayLike | slice) -> Table:
    """The table without the chosen rows."""
    keep = np.ones(len(table), bool)
    keep[_row_numbers(table, rows)] = False
    return table.take(keep)


def insert_rows(table: Table, before: int, rows: Table | Mapping[str, Any] | None = None) -> Table:
    """A table, or one row of values, put before a row. Columns that it lacks are blank."""
    if not 0 <= before <= len(table):
        raise InputError(f"cannot insert before row {before} of a table of {len(table)} rows")
    if not isinstance(rows, Table):
        blank = Table({name: blanks((1, *column.shape[1:]), column.dtype) for name, column in table.items()})
        rows = set_rows(blank, [0], rows or {})
    result = Table.concat([table.take(slice(before)), rows, table.take(slice(before, None))])
    result.constants = dict(table.constants)
    return result


def combine(first: Table, second: Table) -> Table:
    """The columns and constants of both. Where they share a name, the second wins."""
    if first.names and second.names and len(first) != len(second):
        raise InputError(f"tables of {len(first)} and {len(second)} rows cannot be combined; interpolate one first")
    columns = dict(first.items()) | dict(second.items())
    return Table(columns, first.constants | second.constants, first.definitions | second.definitions)


def split(table: Table, key: str) -> dict[Any, Table]:
    """A table for each value of a column, in order of first appearance. Each keeps the constants."""
    require(table, key)
    if table[key].ndim != 1:
        raise InputError(f"column {key!r} has several channels, so it cannot be a key")
    values, first, group = np.unique(table[key], return_index=True, return_inverse=True)
    rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    keys = list(values) if values.dtype.kind == "M" else values.tolist()
    return {keys[each]: table.take(rows[each]) for each in np.argsort(first)}


def fold(
    table: Table, channels: int, *, order: Literal["interleaved", "blocks"] = "interleaved", collapse: bool = False
) -> Table:
    """Rows of several like sensors as channels. They take turns (1 2 1 2), or come in blocks (1 1 2 2).

    With `collapse`, a column whose channels are all alike keeps one.

    >>> fold(Table({"Fix": [1, 1, 2, 2], "Depth": [5, 6, 7, 8]}), 2, collapse=True)["Depth"].tolist()
    [[5, 6], [7, 8]]
    """
    if order not in ("interleaved", "blocks"):
        raise InputError(f"the order {order!r} is not known; {suggestion(order, ('interleaved', 'blocks'))}")
    if channels < 1 or len(table) % channels:
        raise InputError(f"{len(table)} rows cannot be folded into {channels} channels")
    result = Table({}, table.constants, table.definitions)
    for name, column in table.items():
        if column.ndim == 2:
            raise InputError(f"column {name!r} has channels already")
        folded = column.reshape(-1, channels) if order == "interleaved" else column.reshape(channels, -1).T
        same = folded == folded[:, :1]
        if column.dtype.kind in "fM":
            same |= np.isnan(folded) & np.isnan(folded[:, :1])
        result[name] = folded[:, 0] if collapse and same.all() else folded
    return result


def fetch(source: Mapping[str, Any] | Table, dotted_name: str) -> Any:
    """A column or constant from nested tables, by a name such as `Mag.DepthRaw`."""
    found: Any = source
    for part in dotted_name.split("."):
        if isinstance(found, Table):
            found = found.constants | dict(found.items())
        if not isinstance(found, Mapping) or part not in found:
            choices = found if isinstance(found, Mapping) else ()
            raise InputError(f"{dotted_name}: there is no {part!r}; {suggestion(part, choices)}")
        found = found[part]
    return found


def polylines(tables: Iterable[Table], *, prefix: str = "", names: Iterable[str] | None = None) -> list[Polyline]:
    """Tracks as polylines: `GpsE`, `GpsN`, `GpsKP` and any `GpsZ`, from the columns with that `prefix`.

    Names default to 0001, 0002 and so on, and KP to the point's number from 1.
    """
    tracks = list(tables)
    labels = [f"{number + 1:04d}" for number in range(len(tracks))] if names is None else list(names)
    if len(labels) != len(tracks):
        raise InputError(f"there are {len(labels)} names for {len(tracks)} polylines")
    lines = []
    for track, label in zip(tracks, labels, strict=True):
        require(track, f"{prefix}GpsE", f"{prefix}GpsN")
        line = Table(
            {name: track[prefix + name] for name in ("GpsE", "GpsN", "GpsKP", "GpsZ") if prefix + name in track}
        )
        if "GpsKP" not in line:
            line["GpsKP"] = np.arange(1.0, len(line) + 1)
        lines.append(Polyline(label, line))
    return lines


def _row_numbers(table: Table, rows: ArrayLike | slice) -> Array:
    try:
        return np.arange(len(table))[
            rows if isinstance(rows, slice) else np.asarray(rows, None if np.size(rows) else int)
        ]
    except IndexError as error:
        raise InputError(f"the rows do not fit a table of {len(table)}: {error}") from None


def valued_columns(table: Table) -> list[str]:
    """The columns of numbers that hold any value."""
    return [name for name, values in table.items() if values.dtype.kind == "f" and not np.isnan(values).all()]


def labelled(table: Table, **labels: str) -> Table:
    """Its columns, after one for each label that has the same text in every row."""
    return Table({name: np.full(len(table), text) for name, text in labels.items()} | dict(table.items()))
