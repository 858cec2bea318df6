"""Applies the fix quality that a table has beside its positions, as the decoders do for a message."""

import re
from pathlib import Path

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import warn
from towline_formats.messages import status
from towline_formats.table import Array, Table

# The receiver's position, and those that a logger worked out from it.
_POSITION = re.compile(r"(Tp|Tb)?Gps(Lat|Lon|E|N)|INT_(ShiftLat|ShiftLon|LatMag|LonMag)")


def apply(table: Table, path: Path) -> None:
    """Void positions become NaN, with a warning. If any was not measured, a `QMask` flags it."""
    positions = [name for name in table if _POSITION.fullmatch(name) and table[name].dtype.kind == "f"]
    stated = {name: table[name] for name in status.STATUS_COLUMNS if name in table and _is_usable(name, table[name])}
    if not positions or not stated:
        return
    void, not_measured = status.of_named_columns(stated)
    had_position = np.zeros(len(table), bool)
    for name in positions:
        had_position[void] |= np.isfinite(table[name][void]).any(axis=tuple(range(1, table[name].ndim)))
        table[name][void] = np.nan
    if count := np.count_nonzero(had_position):
        warn(f"{path}: {count} of {len(table)} positions are left empty, since the receiver says that it had no fix")
    if not_measured.any():
        flags = np.nan_to_num(table["QMask"]) if "QMask" in table else np.zeros(len(table))
        table["QMask"] = flags.astype(np.uint32) | np.where(not_measured, np.uint32(Flag.NOT_MEASURED), np.uint32(0))


def _is_usable(name: str, values: Array) -> bool:
    return values.ndim == 1 and (values.dtype.kind == "f") == (name == "GpsFixQuality")
