"""The survey's receivers before the judge: their fixes, with what the other sensors said at those times."""

from collections.abc import Iterator

import numpy as np

from towline_formats.elementwise import Values
from towline_formats.table import Array, Table
from towline_processing.judge.evidence import UNKNOWN, Fix
from towline_processing.judge.verdicts import Judge
from towline_processing.navigation import fix_error, lever_arms, roles
from towline_processing.navigation.fix_error import has_own_time
from towline_processing.navigation.sensors import Readings, best
from towline_processing.one_or_many import Columns, Rows, full, new_flags, where, zero_for_nan
from towline_processing.survey.deviations import deviation_of
from towline_processing.survey.overrides import overridden
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Offset

_WITHOUT_OWN_TIME = 3.0  # metres that a ship makes in the half second by which such a fix may be out


def receivers_of(survey: Survey) -> list[str]:
    """The streams that position the vessel on any line."""
    changing = (overridden(survey, [each]) for each in survey.overrides if "position" in each.vessel)
    return list(dict.fromkeys(name for each in (survey, *changing) if each.vessel for name in each.vessel.positions))


def antenna_of(survey: Survey, stream: str) -> Offset:
    return survey.stream(stream).offset or survey.require(survey.vessel, "[vessel]").antenna


def judge_of(survey: Survey, receivers: list[str], most_doubts: int | None = None) -> Judge:
    masts = {name: antenna_of(survey, name).up for name in receivers}
    return Judge(survey.judge, masts, survey.qc.position_difference, most_doubts)


def arrivals(fixes: Table) -> Array:
    """In a log without stamps, a fix is taken to arrive at its own time."""
    if "RecvTime" not in fixes:
        return fixes["GpsTime"].view(np.int64)
    return np.where(np.isnat(fixes["RecvTime"]), fixes["GpsTime"], fixes["RecvTime"]).view(np.int64)


def bare_evidence(fixes: Table, deviation: float | None = None) -> Table:
    """The fields of `Fix` as columns, from the fixes alone."""
    return Table(_times(fixes) | _of_the_fixes_alone(fixes, deviation))


def evidence_of(survey: Survey, stream: str, fixes: Table, sensors: Readings, receivers: list[str]) -> Table:
    """With heading, attitude and speed log, as far as the judge has any use for them."""
    is_timed = fixes["HasOwnTime"] if "HasOwnTime" in fixes else has_own_time(fixes, survey.stream(stream).latency)
    return Table(_times(fixes) | evidence_but_times(survey, stream, fixes, is_timed, sensors, receivers))


def _times(fixes: Table) -> Columns:
    return {"arrival": arrivals(fixes), "own": fixes["GpsTime"].view(np.int64)}


def _of_the_fixes_alone(fixes: Rows, deviation: float | None) -> Columns:
    at = fixes["GpsTime"]
    return {
        "latitude": fixes["GpsLat"],
        "longitude": fixes["GpsLon"],
        "deviation": fix_error.by_quality(fixes) if deviation is None else full(at, deviation),
        "flags": fixes["QMask"] if "QMask" in fixes else full(at, np.uint32(0)),
        "clock": fixes["TimeQuality"] if "TimeQuality" in fixes else full(at, "U"),
        "heading": full(at, np.nan),
        "lever": full(at, 0j),
        "water": full(at, UNKNOWN),
    }


def evidence_but_times(
    survey: Survey, stream: str, fixes: Rows, is_timed: Values, sensors: Readings, receivers: list[str]
) -> Columns:
    """The fields of `Fix` without `arrival` and `own`, for one fix or many."""
    vessel, at = survey.require(survey.vessel, "[vessel]"), fixes["GpsTime"]
    evidence = _of_the_fixes_alone(fixes, deviation_of(survey, stream, "position"))
    evidence["deviation"] = np.hypot(evidence["deviation"], where(is_timed, 0.0, _WITHOUT_OWN_TIME))
    if len(receivers) == 1 and not vessel.speed_log:
        return evidence
    unused = new_flags(full(at, np.uint32(0)))
    heading = best(survey, sensors, vessel.heading or vessel.positions, roles.HEADING, at, unused)["GpsHeading"]
    evidence["heading"] = heading
    if vessel.speed_log:
        speed = best(survey, sensors, vessel.speed_log, roles.WATER_SPEED, at, unused)
        on_board = speed["WaterSpeed"] + 1j * zero_for_nan(speed["WaterSpeedAcross"])
        evidence["water"] = np.multiply(on_board, np.exp(1j * np.radians(heading)))
    antenna = antenna_of(survey, stream)
    if len({antenna_of(survey, name) for name in receivers}) > 1 and (vessel.heading or np.isfinite(heading).any()):
        tilt = best(survey, sensors, vessel.attitude, roles.ATTITUDE, at, unused)
        pitch, roll = (zero_for_nan(tilt[name]) for name in ("MotionPitch", "MotionRoll"))
        north, east, _ = lever_arms.rotate(lever_arms.between(antenna, Offset()), heading, pitch, roll)
        evidence["lever"] = north + 1j * east
    return evidence


def as_fixes(evidence: Table, rows: slice = slice(None)) -> Iterator[Fix]:
    return map(Fix, *(evidence[name][rows].tolist() for name in Fix._fields))
