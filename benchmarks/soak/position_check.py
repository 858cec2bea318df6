"""Whether each wrong position is flagged, and most good ones are not."""

from typing import NamedTuple

import numpy as np

FALLBACK_SENSOR = 1 << 20
"""The only flag here that does not warn against a position."""
UNSEEN = 8.0
"""Metres: the smallest drift that `docs/judging.md` promises to find between stand-alone receivers."""
LEAST_USABLE = 0.9


class Verdict(NamedTuple):
    """`worst` is in metres beyond Err95. `wrong` has the second and the miss of each that is over `UNSEEN` beyond."""

    unflagged: int
    within_err95: float
    worst: float
    wrong: np.ndarray
    usable: float

    @property
    def passes(self):
        return not len(self.wrong) and self.within_err95 >= 0.95 and self.usable >= LEAST_USABLE


def compare(rows, truth, fix_at, sound_seconds):
    """Rows of seconds, easting, northing, Err95 and flags, against the true place at `fix_at` in each second.

    `usable` is the share of the `sound_seconds`, at which nothing was amiss, that have an unflagged position.
    """
    seconds, east, north, err95, flags = rows.T
    is_unflagged = np.isfinite(east) & (flags.astype(int) & ~FALLBACK_SENSOR == 0)
    seconds, places, err95 = seconds[is_unflagged], (east + 1j * north)[is_unflagged], err95[is_unflagged]
    metres = np.abs(places - np.interp(seconds, np.arange(len(truth)) + fix_at, truth))
    beyond = metres - np.nan_to_num(err95)
    return Verdict(
        unflagged=len(seconds),
        within_err95=np.count_nonzero(beyond <= 0) / max(len(beyond), 1),
        worst=beyond.max(initial=0),
        wrong=np.column_stack((seconds, metres))[beyond > UNSEEN],
        usable=np.isin(sound_seconds, np.round(seconds - fix_at)).mean(),
    )


def spells(wrong):
    """Wrong positions that are under a minute apart, together: first and last second, count, and largest miss."""
    wrong = wrong[np.argsort(wrong[:, 0])]
    parts = np.split(wrong, np.flatnonzero(np.diff(wrong[:, 0]) > 60) + 1)
    return [(part[0, 0], part[-1, 0], len(part), part[:, 1].max()) for part in parts if len(part)]
