"""Keeps a heading, attitude, course or USBL fix out of navigation if its own instrument doubts it."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.messages import status
from towline_formats.table import Table


def without_doubted_values(table: Table, *, overruled: bool = False) -> Table:
    """The doubted values are NaN, and their rows count as rejected. If the user has `overruled` that, none is."""
    row = dict(table.items())
    columns = status.withheld(table.constants.get("Message", ""), row)
    if not columns:
        return table
    result, rejected = table.select(table.names), np.uint32(Flag.BAD_QUALITY)
    if overruled:
        result["QMask"] = table["QMask"] & ~rejected
        return result
    for name, values in columns.items():
        result[name] = values
    result["QMask"] = table["QMask"] | status.is_doubted(row) * rejected
    return result
