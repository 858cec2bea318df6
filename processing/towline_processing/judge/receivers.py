"""The survey's receivers before the judge: their fixes, with what the other sensors said at those times."""

from collections.abc import Iterator

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.judge.evidence import UNKNOWN, Fix
from towline_processing.judge.verdicts import Judge
from towline_processing.navigation import fix_error, lever_arms, roles
from towline_processing.navigation.sensors import Readings, best
from towline_processing.survey.overrides import overridden
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Offset
from towline_processing.survey.sections.deviations import deviation_of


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
    count = len(fixes)
    return Table(
        {
            "arrival": arrivals(fixes),
            "own": fixes["GpsTime"].view(np.int64),
            "latitude": fixes["GpsLat"],
            "longitude": fixes["GpsLon"],
            "deviation": fix_error.by_quality(fixes) if deviation is None else np.full(count, deviation),
            "flags": fixes["QMask"] if "QMask" in fixes else np.zeros(count, np.uint32),
            "clock": fixes["TimeQuality"] if "TimeQuality" in fixes else np.full(count, "U"),
            "heading": np.full(count, np.nan),
            "lever": np.zeros(count, complex),
            "water": np.full(count, UNKNOWN),
        }
    )


def evidence_of(survey: Survey, stream: str, fixes: Table, sensors: Readings, receivers: list[str]) -> Table:
    """With heading, attitude and speed log, as far as the judge has any use for them."""
    vessel, at = survey.require(survey.vessel, "[vessel]"), fixes["GpsTime"]
    evidence, unused = bare_evidence(fixes, deviation_of(survey, stream, "position")), np.zeros(len(at), np.uint32)
    if len(receivers) == 1 and not vessel.speed_log:
        return evidence
    heading = best(survey, sensors, vessel.heading or vessel.positions, roles.HEADING, at, unused)["GpsHeading"]
    evidence["heading"] = heading
    if vessel.speed_log:
        speed = best(survey, sensors, vessel.speed_log, roles.WATER_SPEED, at, unused)
        on_board = speed["WaterSpeed"] + 1j * np.nan_to_num(speed["WaterSpeedAcross"])
        evidence["water"] = on_board * np.exp(1j * np.radians(heading))
    antenna = antenna_of(survey, stream)
    if len({antenna_of(survey, name) for name in receivers}) > 1 and (vessel.heading or np.isfinite(heading).any()):
        tilt = best(survey, sensors, vessel.attitude, roles.ATTITUDE, at, unused)
        pitch, roll = (np.nan_to_num(tilt[name]) for name in ("MotionPitch", "MotionRoll"))
        north, east, _ = lever_arms.rotate(lever_arms.between(antenna, Offset()), heading, pitch, roll)
        evidence["lever"] = north + 1j * east
    return evidence


def as_fixes(evidence: Table, rows: slice = slice(None)) -> Iterator[Fix]:
    return map(Fix, *(evidence[name][rows].tolist() for name in Fix._fields))
