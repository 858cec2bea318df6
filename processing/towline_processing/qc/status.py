"""Keeps a heading, attitude, course or USBL fix out of navigation if its own instrument doubts it."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.messages import catalogue, status
from towline_formats.table import Table
from towline_processing.survey import Survey


def without_doubted_values(table: Table, *, overruled: bool = False) -> Table:
    """The doubted values are NaN, and their rows count as rejected. If the user has `overruled` that, none is."""
    row = dict(table.items())
    columns = catalogue.withheld(table.constants.get("Message", ""), row)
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


def unclear_status(table: Table, stream: str, survey: Survey) -> list[str]:
    """A warning if PASHR's status changes: one of its values means a fault, but makers differ in which."""
    if table.constants.get("Message") != "PASHR" or "MotionStatus" not in table:
        return []
    is_decided = any((step.stream, step.column) == (stream, "MotionStatus") for step in survey.cleaning)
    if is_decided or not ((table["MotionStatus"] == 0).any() and (table["MotionStatus"] == 1).any()):
        return []
    return [
        f"stream {stream!r}: the status in PASHR is sometimes 0 and sometimes 1, and all values are used. To reject "
        'the bad ones, add a [[clean]] with column = "MotionStatus" and min = 1 for Applanix, or max = 0 for SBG'
    ]
