"""An observatory's plain table: year, month, day, hour, minute, second, X, Y, Z and the total field."""

import os
import re
from pathlib import Path

from towline_formats import column_map
from towline_formats.magnetics import _text
from towline_formats.table import Table

__all__ = ["read"]

_COLUMNS = {"MagX": 6, "MagY": 7, "MagZ": 8, "MagAbsT": 9}


def read(path: str | os.PathLike[str], *, encoding: str | None = None) -> Table:
    """Reads `GpsTime`, `MagX`, `MagY`, `MagZ` and `MagAbsT`. As in IAGA-2002, 99999 and 88888 are missing values."""
    path = Path(path)
    whole = _text.content(path, encoding)
    # With decimal points, blanks and commas may be mixed as separators.
    separator = ", " if all(re.search(each, whole[:5000]) for each in (r"\d\.\d", r"\d,", r"\d[ \t]+[-\d]")) else None
    layout = column_map.ColumnMap(
        dict(_COLUMNS), date=[0, 1, 2], time=[3, 4, 5], missing=[99_999, 99_999.99, 88_888], separator=separator
    )
    table = column_map.read(path, layout, encoding=encoding or _text.FALLBACK_ENCODING)
    _text.blank_cut_only_row(path, whole, table)
    return table
