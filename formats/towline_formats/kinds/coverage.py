"""The time and the area that a file covers."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from towline_formats import times
from towline_formats.columns import PLACE
from towline_formats.table import Table
from towline_formats.table.spans import span_of


def coverage(tables: Iterable[Table]) -> dict[str, Any]:
    """The `start`, `end` and `extent` of a summary. Longitudes run from west to east, across 180° too."""
    extent: dict[str, list[float]] = {}
    eastward: list[float] = []
    span: list[int] = []
    for table in tables:
        if "GpsTime" in table:
            span += span_of(table["GpsTime"]) or ()
        for name in PLACE:
            if name in table and len(known := table[name][~np.isnan(table[name])]):
                limits = [round(float(known.min()), 8), round(float(known.max()), 8), *extent.get(name, ())]
                extent[name] = [min(limits), max(limits)]
                if name == "GpsLon":
                    eastward += [float(np.min(known % 360)), float(np.max(known % 360))]
    if eastward and max(eastward) - min(eastward) < 180 < extent["GpsLon"][1] - extent["GpsLon"][0]:
        extent["GpsLon"] = [round(min(eastward), 8), round(max(eastward) - 360, 8)]
    start, end = (times.iso(min(span)), times.iso(max(span))) if span else (None, None)
    return {"start": start, "end": end, "extent": extent}
