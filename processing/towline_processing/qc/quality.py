"""What instruments say about their own values."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.messages import status
from towline_formats.table import Array, Table
from towline_processing.qc.draft import Draft, raw

Limits = tuple[float | None, float | None]

_POSITION = ("GpsLat", "GpsLon", "GpsE", "GpsN", "GpsAltSea")
_ATTITUDE = ("MotionRoll", "MotionPitch", "MotionHeave")
_USBL = (*status.USBL_POSITION, "UsblX", "UsblY")


def _is_any_of(*codes: float | str) -> Callable[[Array], Array]:
    return lambda values: np.logical_or.reduce([values == code for code in codes])


def _has_only_bad_letters(modes: Array) -> Array:
    """GNS has a letter for each constellation."""
    others = np.strings.strip(modes, status.VOID_LETTERS + status.NOT_MEASURED_LETTERS)
    return np.asarray((modes != "") & (others == ""))


# A quality column: when it means bad, and the columns that it speaks for.
_RULES: dict[str, tuple[Callable[[Array], Array], tuple[str, ...]]] = {
    "GpsFixQuality": (lambda quality: np.logical_or(*status.of_named_columns({"GpsFixQuality": quality})), _POSITION),
    "GpsStatus": (_has_only_bad_letters, _POSITION),
    "GpsMode": (_has_only_bad_letters, _POSITION),
    "VtgPosInd": (_has_only_bad_letters, ("GpsCourseT", "GpsCourseM", "GpsSpeed", "GpsSpeedKnots")),
    "HeadingMode": (_has_only_bad_letters, ("GpsHeading",)),
    "MotionF": (lambda letters: (letters == "?") | np.strings.islower(letters), _ATTITUDE),
    "PositionQuality": (_is_any_of(2), _POSITION),
    "HeightQuality": (_is_any_of(2), ("GpsAltSea", "MotionHeave")),
    "HeadingQuality": (_is_any_of(2), ("GpsHeading",)),
    "AttitudeQuality": (_is_any_of(2), ("MotionRoll", "MotionPitch")),
    "UsblStatus": (_is_any_of("V"), _USBL),
    "UsblFilter": (_is_any_of("P"), _USBL),
    "FlagsMGWP": (lambda warnings: warnings > 0, ("MagAbsT",)),
}
_SPEAKS_FOR = {name: columns for name, (_, columns) in _RULES.items()} | {
    **dict.fromkeys(("GpsSatNum", "GpsHorizDilution", "GpsDgpsUpdate", "GpsErrMajor", "GnssQuality"), _POSITION),
    **dict.fromkeys(("MagPrecSignal", "SignalQuality"), ("MagAbsT",)),
    **dict.fromkeys(("RollErr", "PitchErr"), _ATTITUDE),
    "MotionStatus": (*_ATTITUDE, "GpsHeading"),
    "HeadingErr": ("GpsHeading",),
    "UsblAccuracy": _USBL,
}


def flag_quality(table: Table, limits: Mapping[str, Limits] | None = None, *, max_gap: float | None = None) -> Table:
    """Flags and refills the values that the instrument marked as bad.

    `limits` adds the lowest and highest good value of any column, with None for no limit. A limit on a quality
    figure, as in `{"GpsHorizDilution": (None, 2.5)}`, rejects what it describes; any other rejects its own column.
    """
    draft = Draft(table)
    verdicts = [(name, is_bad(raw(table, name))) for name, (is_bad, _) in _RULES.items() if name in table]
    for name, (lowest, highest) in (limits or {}).items():
        lowest, highest = -np.inf if lowest is None else lowest, np.inf if highest is None else highest
        if not lowest <= highest:
            raise InputError(f"{name}: its lowest good value, {lowest:g}, is above its highest, {highest:g}")
        verdicts.append((name, (draft.numbers(name) < lowest) | (draft.numbers(name) > highest)))
    bad = {
        name: np.zeros(table[name].shape, bool) for name in table if f"{name}QMask" in table and f"{name}Raw" in table
    }
    for name, verdict in verdicts:
        for column in _SPEAKS_FOR.get(name, (name,)):
            if column in table and verdict.any():
                found = bad.setdefault(column, np.zeros(table[column].shape, bool))
                found.T[...] |= verdict.any(axis=1) if verdict.ndim == 2 and verdict.shape != found.shape else verdict.T
    for column, where in bad.items():
        draft.mark(column, Flag.BAD_QUALITY, where)
        draft.set(column, MaxGap=max_gap)
    return draft.finished()


def bad_columns(values: Mapping[str, Any], limits: Mapping[str, tuple[float, float]]) -> dict[str, Array]:
    """As `flag_quality`, for one message: the columns to reject, with a verdict for all channels or for each."""
    verdicts = [(name, is_bad(np.atleast_1d(values[name]))) for name, (is_bad, _) in _RULES.items() if name in values]
    for name in limits.keys() & values.keys():
        numbers = np.atleast_1d(values[name])
        if numbers.dtype.kind in "fiu":
            verdicts.append((name, (numbers < limits[name][0]) | (numbers > limits[name][1])))
    bad: dict[str, Array] = {}
    for name, verdict in verdicts:
        for column in _SPEAKS_FOR.get(name, (name,)) if verdict.any() else ():
            if column in values:
                is_by_channel = len(verdict) == np.size(values[column])
                bad[column] = bad.get(column, np.False_) | (verdict if is_by_channel else np.ones(1, bool))
    return bad
