"""The class `Table`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from towline_formats.columns import Column, describe
from towline_formats.errors import suggestion

Array: TypeAlias = NDArray[Any]
TIME = np.dtype("datetime64[ns]")


class Table:
    """Columns are numpy arrays of shape (rows,), or (rows, channels) for several like sensors.

    Constants hold for the whole table, such as the CRS, and are never mistaken for samples. `definitions`
    describes columns that the registry does not know.

    >>> table = Table({"Depth": [4.0, 5.0, 6.0]}, constants={"Message": "SeaSpy"})
    >>> len(table), table.take(table["Depth"] > 4)["Depth"], table.describe("Depth").unit
    (3, array([5., 6.]), 'm')
    """

    def __init__(
        self,
        columns: Mapping[str, ArrayLike] | None = None,
        constants: Mapping[str, Any] | None = None,
        definitions: Mapping[str, Column] | None = None,
    ) -> None:
        self._columns: dict[str, Array] = {}
        self.constants = dict(constants or {})
        self.definitions = dict(definitions or {})
        for name, values in (columns or {}).items():
            self[name] = values

    @property
    def names(self) -> list[str]:
        """Of the columns, in order."""
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            raise KeyError(f"no column {name!r}: {suggestion(str(name), self._columns)}")
        return self._columns[name]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        array = np.asarray(values)
        if array.ndim not in (1, 2):
            raise ValueError(f"column {name!r} must have shape (rows,) or (rows, channels), not {array.shape}")
        if self._columns and len(array) != len(self):
            raise ValueError(f"column {name!r} has {len(array)} rows, but the table has {len(self)}")
        self._columns[name] = array.astype(TIME, copy=False) if array.dtype.kind == "M" else array

    def __delitem__(self, name: str) -> None:
        del self._columns[name]

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self._columns)}>"

    def items(self) -> Iterable[tuple[str, Array]]:
        """Each name with its column, so `dict(table.items())` makes a polars or pandas frame."""
        return self._columns.items()

    def describe(self, name: str) -> Column:
        """Unit, meaning and interpolation of a column."""
        return self.definitions.get(name) or describe(name)

    def take(self, rows: ArrayLike | slice) -> "Table":
        """The rows chosen by a mask, indices or a slice."""
        index = rows if isinstance(rows, slice) else np.asarray(rows)
        return Table({name: values[index] for name, values in self.items()}, self.constants, self.definitions)

    def select(self, names: Iterable[str]) -> "Table":
        """Only these columns, which are shared and not copied."""
        return Table({name: self[name] for name in names}, self.constants, self.definitions)

    @staticmethod
    def concat(tables: Iterable["Table"]) -> "Table":
        """One table after another. Absent columns and channels are blank; constants stay where all agree."""
        parts = list(tables)
        if not parts:
            return Table()
        constants = {
            key: value
            for key, value in parts[0].constants.items()
            if all(np.array_equal(part.constants.get(key), value) for part in parts[1:])  # type: ignore[arg-type]
        }
        definitions = {name: entry for part in parts for name, entry in part.definitions.items()}
        names = dict.fromkeys(name for part in parts for name in part)
        return Table({name: _joined(parts, name) for name in names}, constants, definitions)


def blanks(shape: int | tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """An array of missing values: NaN, NaT or empty text. Integers are flags, and none is set."""
    if dtype.kind in "fM":
        return np.full(shape, np.nan if dtype.kind == "f" else np.datetime64("NaT"), dtype)
    return np.zeros(shape, dtype)


def _joined(parts: list[Table], name: str) -> Array:
    found = [part[name] for part in parts if name in part]
    if len(parts) == 1:
        return found[0]
    if len(found) == len(parts) and len({(values.shape[1:], values.dtype.kind) for values in found}) == 1:
        return np.concatenate(found)
    kinds = {values.dtype.kind for values in found}
    dtype = np.dtypes.StringDType() if kinds & {"U", "T"} else np.result_type(*found)
    channels = max(values.shape[1] if values.ndim == 2 else 0 for values in found)
    joined = blanks((sum(map(len, parts)), max(channels, 1)), dtype)
    row = 0
    for part in parts:
        if name in part:
            values = part[name] if part[name].ndim == 2 else part[name][:, None]
            joined[row : row + len(part), : values.shape[1]] = values
        row += len(part)
    return joined if channels else joined[:, 0]
