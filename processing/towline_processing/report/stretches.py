"""The gaps and flagged stretches of a line, with their causes in words."""

from collections.abc import Mapping

import numpy as np

from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.line_log import SurveyLine
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.interpolation import gap_limit
from towline_processing.report.tracks import Stretch, shortest_gap
from towline_processing.report.unlogged import Periods
from towline_processing.survey import Survey

HARMLESS = Flag.DATE_CORRECTED | Flag.LEAP_SECOND | Flag.KEPT | Flag.USBL_AIDED
SWITCHED_OFF = "the sensor was switched off"
ROWS_THAT = {
    Flag.NO_FIX: "have no fix",
    Flag.LATE_STAMP: "came while the logger had stalled",
    Flag.FALLBACK_SENSOR: "use a fallback sensor",
    Flag.NO_HEADING: "have no heading",
    Flag.NO_ATTITUDE: "have no attitude, and are taken as level",
    Flag.NO_TIDE: "have no tide, and so no corrected depth",
    Flag.NO_TOW_DATA: "have no cable length or depth",
    Flag.NO_USBL: "have no good USBL fix near, and are layback",
    Flag.CABLE_TOO_SHORT: "have less cable than depth, and are put under the tow point",
    Flag.LAYBACK_SETTLING: "come within three cable lengths of where the layback started",
    Flag.CABLE_SLACK: "follow a slack cable or going astern, so layback cannot tell where the body is",
}
_OF_SENSOR_QC = {
    Flag.TIME_STEP: "follow a step in the time",
    Flag.TIME_REPEATED: "repeat the time before",
    Flag.TIME_OFF_TREND: "have a time that is off the trend",
    Flag.POSITION_REPEATED: "repeat the position before",
    Flag.BAD_QUALITY: "use a value of bad quality",
    Flag.SPIKE: "use a value that replaces a spike",
    Flag.PICKED: "use a value that replaces one rejected by hand",
    Flag.POSSIBLY_CUT: "come from a message that may be cut short",
    Flag.BEYOND_CABLE: "have a USBL fix beyond the reach of the cable",
}
VESSEL_CAUSES = {
    Flag.NOT_MEASURED: "the receiver says that its position is estimated, typed in or simulated",
    Flag.WRONG_TIME: "the receiver's time is wrong",
    Flag.IMPOSSIBLE_MOVE: "the position jumped or froze",
    Flag.OFF_RECKONING: "the position moves against the heading and the speed log",
    Flag.RECEIVERS_DIFFER: "the receivers differ",
    Flag.STRUCK_OUT: "`doubt` under [judge] names the fixes",
    Flag.NO_FIX: "the receiver has no fix",
}
BODY_CAUSES = {DOUBTED: "its fixes, or the vessel's, are doubted", Flag.NO_FIX: "it has no good fixes"}
_TOWED_CAUSES = {Flag.NO_TOW_DATA: "there is no cable length or depth", Flag.NO_HEADING: "there is no heading"}
_NOTHING_LOGGED = "no fixes were logged"
_JOINED = 5 * SECOND  # flagged rows that are closer together make one stretch

# Within two of these bins the seabed may change by so many metres, by a share of the depth, and by a slope.
_SWING_BIN, _SWING_METRES, _SWING_SHARE, _SWING_SLOPE = 5 * SECOND, 5.0, 0.02, 2.0


def position_gaps(
    line: SurveyLine, name: str, track: Table, longest_step: float, switched: Periods, why: Mapping[Flag, str]
) -> list[Stretch]:
    """Each stretch without a position. A short one counts only if fixes were doubted in it."""
    instants, rows = track["GpsTime"].view(np.int64), np.flatnonzero(~np.isnan(track["GpsLat"]))
    edges, bounds = np.r_[line.start, instants[rows], line.end], np.r_[-1, rows, len(track)]
    is_long, gaps = np.diff(edges) > longest_step * SECOND, []
    is_fault = switched.steps(edges) > longest_step * SECOND
    for index in np.flatnonzero(is_long | (np.diff(bounds) > 1)).tolist():
        flags = int(np.bitwise_or.reduce(track["QMask"][bounds[index] + 1 : bounds[index + 1]]))
        if is_fault[index] or flags & DOUBTED:
            cause = ", and ".join(cause for flag, cause in why.items() if flags & flag)
            if not cause and bounds[index + 1] - bounds[index] == 1:
                cause = _NOTHING_LOGGED
        elif is_long[index]:
            cause = SWITCHED_OFF
        else:
            continue
        gaps.append(Stretch(name, True, int(edges[index]), int(edges[index + 1]), cause))
    return gaps


def object_gaps(
    line: SurveyLine, name: str, track: Table, longest_step: float, switched: Periods, of_vessel: list[Stretch]
) -> list[Stretch]:
    """Those of a body or point that are not the vessel's too."""
    shared = {(each.start, each.end) for each in of_vessel}
    gaps = position_gaps(line, name, track, longest_step, switched, _TOWED_CAUSES | BODY_CAUSES)
    return [each for each in gaps if (each.start, each.end) not in shared]


def flagged_stretches(name: str, track: Table, flags: Array) -> list[Stretch]:
    """Of the rows that have a position. `flags` has the bits to tell of."""
    flags, found = np.where(np.isfinite(track["GpsE"]), flags, 0), []
    present = Flag(int(np.bitwise_or.reduce(flags))) & ~HARMLESS
    for flag in present:
        words = (ROWS_THAT | _OF_SENSOR_QC).get(flag, f"are flagged {flag.name}")
        found += stretches_where(name, track["GpsTime"], flags & flag != 0, f"its positions {words}")
    return found


def stretches_where(name: str, instants: Array, is_in: Array, cause: str) -> list[Stretch]:
    at = instants.view(np.int64)[is_in]
    if not len(at):
        return []
    is_apart = np.diff(at) > _JOINED
    starts, ends = at[np.r_[True, is_apart]].tolist(), at[np.r_[is_apart, True]].tolist()
    return [Stretch(name, False, start, end, cause) for start, end in zip(starts, ends, strict=True)]


def depth_swings(vessel: Table, metres_per_unit: float) -> Array:
    """For each row, the metres by which the water depth swings there if no seabed can explain that, and otherwise 0."""
    if "WaterDepth" not in vessel or not len(vessel):
        return np.zeros(len(vessel))
    bins = vessel["GpsTime"].view(np.int64) // _SWING_BIN
    firsts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
    follows = np.r_[False, np.diff(bins[firsts]) == 1]

    def extremes(values: Array) -> tuple[Array, Array]:
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        before_low, before_high = (np.where(follows, np.roll(each, 1), np.nan) for each in (low, high))
        return np.fmin(low, before_low), np.fmax(high, before_high)

    shallowest, deepest = extremes(vessel["WaterDepth"].astype(float))
    sailed = np.hypot(*(np.subtract(*extremes(vessel[name])) for name in ("GpsE", "GpsN"))) * metres_per_unit
    allowed = _SWING_METRES + _SWING_SHARE * np.abs(shallowest) + _SWING_SLOPE * sailed
    swings = np.where(deepest - shallowest > allowed, deepest - shallowest, 0)
    return np.repeat(swings, np.diff(firsts, append=len(vessel)))


def missing_data(
    line: SurveyLine, subject: str, what: str, instants: Array, survey: Survey
) -> tuple[list[Stretch], list[str]]:
    """The gaps in a sensor's samples on a line, and what the line's verdict must say. `what` is such as "pings"."""
    at = np.sort(instants[~np.isnat(instants)])
    at = at[(at.view(np.int64) >= line.start) & (at.view(np.int64) <= line.end)]
    cause = f"it has no {what}"
    if not len(at):
        return [Stretch(subject, True, line.start, line.end, cause)], [f"{subject}: no {what} on this line"]
    edges, listed = np.r_[line.start, at.view(np.int64), line.end], shortest_gap(at)
    steps, limit = np.diff(edges) / SECOND, max(gap_limit(at, survey.project.max_gap), survey.tolerances.gap or 0)
    is_gap = steps > listed
    is_gap[[0, -1]] = steps[[0, -1]] > limit  # recording need not begin and end at the very second
    gaps = [Stretch(subject, True, int(edges[row]), int(edges[row + 1]), cause) for row in np.flatnonzero(is_gap)]
    lacks = [f"{subject}: no {what} for {steps.max():.1f} s, limit {limit:g} s"] if steps.max() > limit else []
    return gaps, lacks
