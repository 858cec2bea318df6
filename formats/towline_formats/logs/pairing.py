"""Rules that need more than one message of a log."""

import numpy as np

from towline_formats.logs.dating import RECORD
from towline_formats.table import Array, Table

ORDER = "_order"
"""The column that orders messages across types."""


SEAPATH_QUALITIES = {
    "MotionRoll": "AttitudeQuality",
    "MotionPitch": "AttitudeQuality",
    "GpsHeading": "HeadingQuality",
    "MotionHeave": "HeightQuality",
}


def add_seapath_quality(attitude: Table, quality: Table | None) -> None:
    """PSXN,23 has no quality of its own: it takes the latest PSXN,20's, and what that calls invalid is NaN."""
    for name in ("PositionQuality", "HeightQuality", "HeadingQuality", "AttitudeQuality"):
        values = np.full(len(attitude), np.nan)
        if quality is not None:
            values = np.append(np.nan, quality[name])[np.searchsorted(quality[ORDER], attitude[ORDER])]
        attitude[name] = values
    for column, name in SEAPATH_QUALITIES.items():
        attitude[column] = np.where(attitude[name] == 2, np.nan, attitude[column])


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
