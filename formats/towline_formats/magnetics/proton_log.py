"""The log of a research ship's proton magnetometer, such as the Hakuho Maru's, with navigation in its last field."""

import os
import re
from pathlib import Path

import numpy as np

from towline_formats import column_map
from towline_formats.column_map import MappedColumn
from towline_formats.magnetics import _text
from towline_formats.table import Table

__all__ = ["read"]

_LAYOUT = column_map.ColumnMap(
    {"MagAbsT": 2, "Degrees": MappedColumn([22, 24], text=True), "Minutes": [23, 25]}, date=0, time=1, separator=", "
)


def read(path: str | os.PathLike[str], *, encoding: str | None = None) -> Table:
    """Reads `GpsTime`, `MagAbsT` and the ship's `GpsLat` and `GpsLon`. The other fields have no published meaning."""
    found = column_map.read(Path(path), _LAYOUT, encoding=encoding or _text.FALLBACK_ENCODING)
    table = found.select(["GpsTime", "MagAbsT"])
    for axis, (name, sides, most) in enumerate((("GpsLat", "NS", 90), ("GpsLon", "EW", 180))):
        cells, minutes = found["Degrees"][:, axis].tolist(), found["Minutes"][:, axis]
        parts = [re.fullmatch(rf"([{sides}])([0-9]{{1,3}})", cell.upper()) for cell in cells]
        sizes = np.array([int(part[2]) if part else np.nan for part in parts]) + minutes / 60
        signs = np.array([-1 if part and part[1] == sides[1] else 1 for part in parts])
        table[name] = np.where((minutes >= 0) & (minutes < 60) & (sizes <= most), signs * sizes, np.nan)
    return table
