"""Rules that need more than one message of a log."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.logs.dating import RECORD
from towline_formats.messages.status import FLAGS
from towline_formats.table import Array, Table

ORDER = "_order"
"""The column that orders messages across types."""


SEAPATH_QUALITIES = {
    "MotionRoll": "AttitudeQuality",
    "MotionPitch": "AttitudeQuality",
    "GpsHeading": "HeadingQuality",
    "MotionHeave": "HeightQuality",
}
SEAPATH_FIXES = ("GGA", "GNS", "RMC", "GLL")
_QUALITY_LASTS = 300  # records, in case the unit stops sending its quality


def add_seapath_quality(attitude: Table, quality: Table | None) -> None:
    """PSXN,23 has no quality of its own: it takes the latest PSXN,20's, and what that calls invalid is NaN."""
    for name in ("PositionQuality", "HeightQuality", "HeadingQuality", "AttitudeQuality"):
        values = np.full(len(attitude), np.nan)
        if quality is not None:
            values = np.append(np.nan, quality[name])[np.searchsorted(quality[ORDER], attitude[ORDER])]
        attitude[name] = values
    for column, name in SEAPATH_QUALITIES.items():
        attitude[column] = np.where(attitude[name] == 2, np.nan, attitude[column])


def flag_seapath_fixes(tables: dict[str, Table], devices: Array | None) -> None:
    """While PSXN,20 calls the position invalid, the fixes of the same device are only the unit's estimate."""
    quality = tables.get("PSXN20")
    if quality is None or "PositionQuality" not in quality or not (invalid := quality["PositionQuality"] == 2).any():
        return
    for fixes in (tables[name] for name in SEAPATH_FIXES if name in tables and FLAGS in tables[name]):
        latest = np.searchsorted(quality[ORDER], fixes[ORDER]) - 1
        doubted = (latest >= 0) & invalid[latest] & (fixes[RECORD] - quality[RECORD][latest] < _QUALITY_LASTS)
        if devices is not None:
            doubted &= devices[fixes[RECORD]] == devices[quality[RECORD][latest]]
        fixes[FLAGS] = fixes[FLAGS] | doubted * np.uint32(Flag.NOT_MEASURED)


def pair_mkii(lengths: Table, speeds: Table | None) -> tuple[Table, Array]:
    """Each length with the speed that follows it. Also returns the records of those left without a partner."""
    if speeds is None:
        speeds = Table({ORDER: lengths[ORDER][:0], RECORD: lengths[RECORD][:0], "CableSpd": np.zeros(0)})
    following = np.searchsorted(speeds[ORDER], lengths[ORDER])
    paired = (following < len(speeds)) & np.append(np.diff(following) > 0, True)[: len(lengths)]
    pairs = lengths.take(paired)
    pairs["CableSpd"] = speeds["CableSpd"][following[paired]]
    return pairs, np.concatenate([lengths[RECORD][~paired], np.delete(speeds[RECORD], following[paired])])


def last_of_equal_times(table: Table, stamp: Array) -> tuple[Table, Array]:
    """Of messages with the same stamp, the last. Also returns the records of the others."""
    own = stamp[table[RECORD]].view("datetime64[ns]")
    repeated = np.append(own[1:] == own[:-1], False)[: len(table)]
    return table.take(~repeated), table[RECORD][repeated]
