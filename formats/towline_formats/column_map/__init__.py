"""Any table of text or xlsx, read through a map that says which of its columns is which of Towline's."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from towline_formats.column_map.settings import ColumnMap, MappedColumn
from towline_formats.text import DateOrder

if TYPE_CHECKING:
    from towline_formats.table import Table

__all__ = ["ColumnMap", "MappedColumn", "read"]


def read(
    path: str | os.PathLike[str],
    column_map: ColumnMap,
    *,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
) -> "Table":
    """The mapped columns in file order, after `GpsTime` in UTC if the map has a date or time.

    A cell that cannot be read is NaN, and a row without a time or of the wrong length is left out. An InputWarning
    for each cause gives the count and the lines. `encoding` and `date_order` apply where the map has none.
    """
    from towline_formats.column_map.reader import read_table  # the logger loads maps, and must not import numpy

    return read_table(Path(path), column_map, column_map.encoding or encoding, column_map.date_order or date_order)
