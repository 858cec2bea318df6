"""Which way a PASHR's heave is positive, from how it goes with the height of a GNSS antenna."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_processing.interpolation import interpolate
from towline_processing.navigation import lever_arms
from towline_processing.survey import Offset, Stream

_STEP = np.timedelta64(2, "s")  # a change over this time shows swell, and little of tide or GNSS drift
_LONGEST_GAP = 1.0
_FEWEST_STEPS, _MOST_STEPS = 15, 3600
_LEAST_CORRELATION = 0.5
_LEAST_SCORE = 4.0  # standard deviations from what chance gives
_LAGS = (*range(-20, 0), *range(1, 21))  # seconds; they include GPS time sent as UTC


class Heights(NamedTuple):
    """Fixes with `GpsAltSea`, and the place on board that they refer to."""

    fixes: Table
    antenna: Offset


def correlation(attitude: Table, sensor: Stream, heights: Heights) -> float | None:
    """Between the changes of heave and of GNSS height: near 1 if heave is up. None if the data cannot tell."""
    start, end, rise = _height_changes(attitude, sensor, heights)

    def heave_changes(lag: int) -> Array:
        shift = np.timedelta64(lag, "s")
        before, after = (interpolate(attitude, "MotionHeave", at + shift, _LONGEST_GAP) for at in (start, end))
        return np.asarray(after - before)

    if len(rise) < _FEWEST_STEPS:
        return None
    found, gain, count = _fit(heave_changes(0), rise)
    if abs(found) < _LEAST_CORRELATION or not 0.5 < abs(gain) < 2:
        return None
    if math.atanh(min(abs(found), 0.999)) * math.sqrt(count - 3) < _LEAST_SCORE:
        return None
    # Half a wave of difference between the two clocks would turn the sign round.
    if any(abs(_fit(heave_changes(lag), rise)[0]) > abs(found) + 0.05 for lag in _LAGS):
        return None
    return found


def _height_changes(attitude: Table, sensor: Stream, heights: Heights) -> tuple[Array, Array, Array]:
    """Start and end of steps that do not overlap, and how far GNSS says that the sensor rose in each."""
    fixes = heights.fixes
    usable = np.isfinite(fixes["GpsAltSea"]) & ~np.isnat(fixes["GpsTime"]) & (fixes["QMask"] & Flag.NOT_MEASURED == 0)
    fixes = fixes.select(("GpsTime", "GpsAltSea")).take(usable)
    fixes = fixes.take(
        np.unique(fixes["GpsTime"].view(np.int64) // (_STEP // np.timedelta64(1, "ns")), return_index=True)[1]
    )
    at = fixes["GpsTime"]
    pitch, roll = (interpolate(attitude, name, at, _LONGEST_GAP) for name in ("MotionPitch", "MotionRoll"))
    arm = lever_arms.between(sensor.offset or Offset(), heights.antenna)
    tilted = lever_arms.rotate(arm, 0, *lever_arms.unmounted(pitch, roll, sensor.mounting))
    rise = np.diff(fixes["GpsAltSea"] - tilted[2])
    steps = np.flatnonzero(np.isfinite(rise) & (np.diff(at) < 3 * _STEP))
    if len(steps):  # a receiver's height jumps when its kind of solution changes
        steps = steps[np.abs(rise[steps]) <= 5 * np.quantile(np.abs(rise[steps]), 0.75)]
    steps = steps[:: len(steps) // _MOST_STEPS + 1]
    return at[steps], at[steps + 1], rise[steps]


def _fit(heave: Array, rise: Array) -> tuple[float, float, int]:
    """The correlation, the metres of rise for each of heave, and the number of pairs."""
    known = np.isfinite(heave)
    if known.sum() < _FEWEST_STEPS:
        return 0.0, 0.0, 0
    (of_heave, shared), (_, of_rise) = np.cov(heave[known], rise[known])
    if min(of_heave, of_rise) < 1e-8:
        return 0.0, 0.0, 0
    return float(shared / math.sqrt(of_heave * of_rise)), float(shared / of_heave), int(known.sum())


def is_unsettled(attitude: Table, sensor: Stream) -> bool:
    """Whether this is a PASHR with a heave whose sign the survey file does not give."""
    if attitude.constants.get("Message") != "PASHR" or sensor.states_heave or "HeaveSent" in attitude.constants:
        return False
    return "MotionHeave" in attitude and bool((np.abs(attitude["MotionHeave"]) > 0).any())


def settled(attitude: Table, sensor: Stream, receivers: Iterable[Heights]) -> tuple[Table, str]:
    """With its heave turned up if the first receiver that can tell shows it to be down, and a warning."""
    told = (correlation(attitude, sensor, heights) for heights in receivers)
    found = next((each for each in told if each is not None), None)
    result = attitude.select(attitude.names)
    if found is None:
        result.constants["HeaveSent"] = "up"
        return result, warning(sensor, "GNSS height does not show which this is, so it is taken as up")
    way = result.constants["HeaveSent"] = "up" if found > 0 else "down"
    if way == "down":
        result["MotionHeave"] = -attitude["MotionHeave"]
    strength = min(math.floor(abs(found) * 10), 9) / 10  # rounded down, so that most lines give the same warning
    evidence = f"It goes {'with' if found > 0 else 'against'} GNSS height (correlation over {strength:g})"
    return result, warning(sensor, f"{evidence}, so it is taken as {way}", f'heave = "{way}"')


def warning(sensor: Stream, finding: str, setting: str = '`heave` to "up" or "down"') -> str:
    return (
        f"stream {sensor.name!r} has no `heave` setting, and makers differ: PASHR heave is down on SBG units, "
        f"but up in their WASSP output; check Applanix, NovAtel and OxTS in the manual. {finding}. Set {setting}"
    )
