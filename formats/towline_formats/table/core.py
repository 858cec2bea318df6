"""The class `Table`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.columns import Column, describe
from towline_formats.errors import suggestion
from towline_formats.table import display, pandas_frames
from towline_formats.table.arrays import TEXT, TIME, Array, blanks
from towline_formats.table.notes import Contents, notes_for_frame

if TYPE_CHECKING:
    import pandas
    import polars
    import xarray


class Table:
    """Columns are numpy arrays of shape (rows,), or (rows, channels) for several like sensors.

    Constants hold for the whole table, such as the CRS, and are never mistaken for samples. `definitions`
    describes columns that the registry does not know.

    A name in brackets gives that column. A mask, indices, a slice or a list of names gives a table. Iterating gives
    the names.

    >>> table = Table({"Depth": [4.0, 5.0, 6.0]}, constants={"Message": "SeaSpy"})
    >>> len(table), table[table["Depth"] > 4]["Depth"], table.describe("Depth").unit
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
        """The names of the columns, in order."""
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    @overload
    def __getitem__(self, key: str) -> Array: ...

    @overload
    def __getitem__(self, key: slice | Array | list[Any] | tuple[Any, ...] | range) -> "Table": ...

    def __getitem__(self, key: Any) -> "Array | Table":
        if isinstance(key, str):
            if key not in self._columns:
                raise KeyError(f"no column {key!r}: {suggestion(key, self._columns)}")
            return self._columns[key]
        if isinstance(key, slice):
            return self.take(key)
        index = np.asarray(key)
        if index.ndim == 0 and key in self._columns:
            return self._columns[key]
        if index.ndim == 0:
            raise KeyError(f"no column {key!r}: give a name, or for rows a list or a slice, such as table[[0]]")
        if index.ndim > 1:
            raise IndexError(f"rows are chosen by one dimension, not by {index.shape}; for channels, use .any(axis=1)")
        if index.dtype.kind in "UTO" and len(index) and all(isinstance(name, str) for name in key):
            return self.select(map(str, key))
        return self.take(index)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        array = np.asarray(values)
        if array.ndim not in (1, 2):
            raise ValueError(f"column {name!r} must have shape (rows,) or (rows, channels), not {array.shape}")
        if len(array) != len(next(iter(self._columns.values()), array)):
            raise ValueError(f"column {name!r} has {len(array)} rows, but the table has {len(self)}")
        self._columns[name] = array.astype(TIME, copy=False) if array.dtype.kind == "M" else array

    def __delitem__(self, name: str) -> None:
        del self._columns[name]

    def __repr__(self) -> str:
        return display.as_text(self._contents(), len(self))

    def _repr_html_(self) -> str:
        return display.as_html(self._contents(), len(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """What `pandas.DataFrame(table)` asks for."""
        return pandas_frames.as_records(self._contents())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """What `polars.DataFrame(table)` asks for."""
        return self.to_polars().__arrow_c_stream__(requested_schema)

    def _contents(self) -> Contents:
        return Contents(self._columns, self.constants, self.definitions)

    def items(self) -> Iterable[tuple[str, Array]]:
        """Each name with its column."""
        return self._columns.items()

    def describe(self, name: str) -> Column:
        """Unit, meaning and interpolation of a column."""
        return self.definitions.get(name) or describe(name)

    def take(self, rows: ArrayLike | slice) -> "Table":
        """The rows chosen by a mask, indices or a slice."""
        index = rows if isinstance(rows, slice) else np.asarray(rows)
        if isinstance(index, np.ndarray) and index.shape == (0,) and index.dtype != bool:
            index = slice(0)  # numpy takes an empty list for floats
        if not isinstance(index, slice) and index.ndim != 1:
            return Table({name: values[index] for name, values in self.items()}, self.constants, self.definitions)
        return self._with_columns({name: values[index] for name, values in self.items()})

    def select(self, names: Iterable[str]) -> "Table":
        """Only these columns, which are shared and not copied."""
        return self._with_columns({name: self[name] for name in names})

    def _with_columns(self, columns: dict[str, Array]) -> "Table":
        """For columns that come from this table, and so need no checks."""
        table = Table(None, self.constants, self.definitions)
        table._columns = columns
        return table

    def to_polars(self) -> "polars.DataFrame":
        """A copy, in which a column with channels is a `polars.Array`. Its `attrs["units"]` has the units.

        polars drops `attrs` from every frame that it makes of this one: see `from_polars`.
        """
        from towline_formats.table import polars_frames  # polars is slow to load

        return polars_frames.to_frame(self._contents())

    def to_pandas(self) -> "pandas.DataFrame":
        """A copy, in which channels are `Name_0`, `Name_1`... Its `attrs["units"]` has the units."""
        return pandas_frames.to_frame(self._contents())

    def to_xarray(self) -> "xarray.Dataset":
        """A copy with the dimensions `row` and `channel`. Each variable has its `units` and `long_name`.

        If columns differ in their number of channels, the dimensions are `channel_2`, `channel_3` and so on.
        """
        return pandas_frames.to_dataset(self._contents())

    @staticmethod
    def from_polars(frame: "polars.DataFrame", *, like: "Table | None" = None) -> "Table":
        """The way back from `to_polars`. For a frame that was changed, `like` gives the constants and units."""
        from towline_formats.table import polars_frames

        return Table(*polars_frames.from_frame(frame, _notes_of(like)))

    @staticmethod
    def from_pandas(frame: "pandas.DataFrame", *, like: "Table | None" = None) -> "Table":
        """The way back from `to_pandas`. If the frame has lost its `attrs`, `like` gives channels, constants and units.

        An index with a name becomes a column.
        """
        return Table(*pandas_frames.from_frame(frame, _notes_of(like)))

    @staticmethod
    def from_xarray(dataset: "xarray.Dataset", *, like: "Table | None" = None) -> "Table":
        """The way back from `to_xarray`. If the dataset has lost its `attrs`, `like` gives constants and units.

        A variable that does not run along the rows becomes a constant.
        """
        return Table(*pandas_frames.from_dataset(dataset, _notes_of(like)))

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
        return Table({name: _concatenated_column(parts, name) for name in names}, constants, definitions)


def _notes_of(table: Table | None) -> str | None:
    return None if table is None else notes_for_frame(table._contents())


def _concatenated_column(parts: list[Table], name: str) -> Array:
    found = [part[name] for part in parts if name in part]
    if len(parts) == 1:
        return found[0]
    if len(found) == len(parts) and len({(values.shape[1:], values.dtype.kind) for values in found}) == 1:
        return np.concatenate(found)
    kinds = {values.dtype.kind for values in found}
    dtype = TEXT if kinds & {"U", "T"} else np.result_type(*found)
    channels = max(values.shape[1] if values.ndim == 2 else 0 for values in found)
    joined = blanks((sum(map(len, parts)), max(channels, 1)), dtype)
    row = 0
    for part in parts:
        if name in part:
            values = part[name] if part[name].ndim == 2 else part[name][:, None]
            joined[row : row + len(part), : values.shape[1]] = values
        row += len(part)
    return joined if channels else joined[:, 0]
