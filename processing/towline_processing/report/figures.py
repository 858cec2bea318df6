"""What is measured on a line, and whether that is within the survey's tolerances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.line_log import SurveyLine
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.switch_record import Stretch
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.interpolation import gap_limit
from towline_processing.judge.marks import span_text
from towline_processing.navigation.geometry import to_polyline
from towline_processing.report.section import Figure, Listing, Picture, Section
from towline_processing.report.unlogged import Periods, Unlogged
from towline_processing.survey import Survey

_HARMLESS = Flag.DATE_CORRECTED | Flag.LEAP_SECOND | Flag.KEPT | Flag.USBL_AIDED
_TOP_SPEED, _FIX_SCATTER = 25.0, 30.0  # m/s and metres that no survey vessel and no working receiver exceed
_UNDER_WAY, _MOST_CRAB = 1.5, 60  # m/s and degrees
_DOUBTS = {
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
_CAUSES = {
    Flag.NOT_MEASURED: "the receiver says that its position is estimated, typed in or simulated",
    Flag.WRONG_TIME: "the receiver's time is wrong",
    Flag.IMPOSSIBLE_MOVE: "the position jumped or froze",
    Flag.OFF_RECKONING: "the position moves against the heading and the speed log",
    Flag.RECEIVERS_DIFFER: "the receivers differ",
    Flag.STRUCK_OUT: "`doubt` under [judge] names the fixes",
    Flag.NO_FIX: "the receiver has no fix",
}
_CAUSES_FOR_A_BODY = {DOUBTED: "its fixes, or the vessel's, are doubted", Flag.NO_FIX: "it has no good fixes"}
_MOST_GAPS_LISTED = 10


@dataclass
class Assessment:
    """`off_line` is in metres, to the right of the plan's direction. `flags` counts rows by object and flag."""

    figures: list[Figure]
    off_line: dict[str, Array]
    flags: dict[tuple[str, str], int]

    def section(self, picture: Picture) -> Section:
        flags = Listing(["Object", "Flag", "Rows"], [[*key, str(count)] for key, count in self.flags.items()])
        return Section("Navigation", figures=self.figures, listings=[flags], pictures=[picture])


def assess(
    line: SurveyLine,
    objects: Mapping[str, Table],
    planned: PlannedLine | None,
    survey: Survey,
    metres_per_unit: float,
    stretches: Sequence[Stretch] = (),
) -> Assessment:
    limits, vessel = survey.tolerances, objects["vessel"]
    result, unlogged = Assessment([], {}, {}), Unlogged(survey, stretches)
    for name, track in objects.items():
        placed = track["GpsTime"].view(np.int64)[np.isfinite(track["GpsE"])]
        switched = unlogged.of_object(name)
        gap = switched.steps(np.concatenate([[line.start], placed, [line.end]])).max() / SECOND
        is_flagged = track["QMask"] & np.uint32(~int(_HARMLESS) & 0xFFFFFFFF) != 0
        flagged = 100 * np.mean(is_flagged & ~switched.holds(track["GpsTime"]))
        if switched.seconds:
            result.figures.append(Figure(f"{name}: sensors switched off", switched.seconds, "s"))
        result.figures += [
            Figure(f"{name}: longest gap", float(gap), "s", limits.gap),
            Figure(f"{name}: flagged", float(flagged), "%", limits.flagged),
        ]
        errors = track["Err95"][np.isfinite(track["Err95"])]
        result.figures += [
            Figure(f"{name}: Err95, median", float(np.median(errors)) if len(errors) else np.nan, "m"),
            Figure(f"{name}: Err95, most", float(errors.max()) if len(errors) else np.nan, "m", limits.err95),
        ]
        counts = {(name, str(flag.name)): int(np.count_nonzero(track["QMask"] & flag)) for flag in Flag}
        result.flags |= {key: count for key, count in counts.items() if count}
        known = np.zeros(0)
        if planned:
            off = to_polyline((track["GpsE"], track["GpsN"]), planned.polyline().points).distance * metres_per_unit
            result.off_line[name], known = off, off[np.isfinite(off)]
        limit = limits.off_line if name == survey.live.steer else None
        if len(known):
            result.figures += [
                Figure(f"{name}: off line, RMS", float(np.sqrt(np.mean(known**2))), "m"),
                Figure(f"{name}: off line, most", float(np.abs(known).max()), "m", limit),
            ]
        elif limit is not None:
            result.figures.append(Figure(f"{name}: off line, most", np.nan, "m", limit))
    unlocked = 100 * np.mean(vessel["TimeQuality"] != "P") if "TimeQuality" in vessel else 100
    result.figures.append(Figure("time not locked to pulses", float(unlocked), "%", limits.unlocked))
    return result


def _steps(latitude: Array, longitude: Array) -> Array:
    """From each point to the next, as metres north + 1j east."""
    return np.asarray(in_metres(np.diff(latitude), np.diff(longitude), np.cos(np.radians(latitude[1:]))))


def _wrong_heading(vessel: Table) -> list[str]:
    """A gyro that has stuck, or is mounted the wrong way round, still sends good messages."""
    rows = np.unique(vessel["GpsTime"].view(np.int64) // (20 * SECOND), return_index=True)[1]
    steps = _steps(vessel["GpsLat"][rows], vessel["GpsLon"][rows])
    is_under_way = np.abs(steps) > _UNDER_WAY * np.diff(vessel["GpsTime"][rows].view(np.int64)) / SECOND
    crab = np.angle(steps * np.exp(-1j * np.radians(vessel["GpsHeading"][rows[1:]])), deg=True)
    wrong, judged = np.count_nonzero(is_under_way & (np.abs(crab) > _MOST_CRAB)), np.count_nonzero(is_under_way)
    if wrong < max(3, judged / 4):
        return []
    return [f"the heading is over {_MOST_CRAB}° off the course for {wrong / judged:.0%} of the way; check its sensor"]


def _jumps(vessel: Table) -> list[str]:
    """A wild fix may have a good checksum and quality, and it drags each towed body with it."""
    placed = np.isfinite(vessel["GpsLat"])
    lat, lon, instants = (vessel[name][placed] for name in ("GpsLat", "GpsLon", "GpsTime"))
    metres = np.abs(_steps(lat, lon))
    seconds: Array = np.diff(instants.view(np.int64)) / SECOND
    is_jump = metres > _FIX_SCATTER + _TOP_SPEED * seconds
    if not is_jump.any():
        return []
    return [
        f"the vessel's position jumps by up to {metres[is_jump].max():.0f} m, first at "
        f"{str(instants[1:][is_jump][0])[:19]}; reject wild fixes with `despike` under [[clean]], or `towline pick`"
    ]


def _gaps(
    line: SurveyLine, vessel: Table, longest_step: float, switched: Periods, why: Mapping[Flag, str] = _CAUSES
) -> list[str]:
    """Each stretch without a position, with its cause. A short one counts only if fixes were doubted in it."""
    instants, rows = vessel["GpsTime"].view(np.int64), np.flatnonzero(~np.isnan(vessel["GpsLat"]))
    edges, bounds = np.r_[line.start, instants[rows], line.end], np.r_[-1, rows, len(vessel)]
    is_long = switched.steps(edges) > longest_step * SECOND
    gaps = []
    for index in np.flatnonzero(is_long | (np.diff(bounds) > 1)).tolist():
        flags = int(np.bitwise_or.reduce(vessel["QMask"][bounds[index] + 1 : bounds[index + 1]]))
        if is_long[index] or flags & DOUBTED:
            causes = [cause for flag, cause in why.items() if flags & flag]
            if causes or bounds[index + 1] - bounds[index] == 1:
                gaps.append((int(edges[index]), int(edges[index + 1]), ", and ".join(causes) or "no fixes were logged"))
    listed = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_MOST_GAPS_LISTED])
    texts = [f"there is no position {span_text(start, end)}: {cause}" for start, end, cause in listed]
    if len(gaps) > len(listed):
        texts.append(f"there is no position in {len(gaps) - len(listed)} shorter gaps either")
    return texts


def doubts(
    line: SurveyLine, objects: Mapping[str, Table], survey: Survey, stretches: Sequence[Stretch] = ()
) -> list[str]:
    """What is missing or flagged, in words."""
    doubts, longest_step = [], gap_limit(objects["vessel"]["GpsTime"], survey.project.max_gap)
    vessel, sensors = objects["vessel"], survey.require(survey.vessel, "[vessel]")
    unlogged = Unlogged(survey, stretches)
    doubts += unlogged.in_words()
    without_receiver = unlogged.of_sensor(sensors.position)
    steps = without_receiver.steps(np.r_[line.start, vessel["GpsTime"].view(np.int64), line.end]) / SECOND
    if len(gaps := steps[steps > longest_step]):
        how_many = "1 gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        doubts.append(f"fixes are missing for {gaps.sum():.0f} s in all, in {how_many}")
    doubts += _gaps(line, vessel, longest_step, without_receiver) + _jumps(vessel) + _wrong_heading(vessel)
    for stream, column in (
        (sensors.heading, "GpsHeading"),
        (sensors.attitude, "MotionRoll"),
        (sensors.water_depth, "WaterDepth"),
    ):
        if not stream:
            continue
        is_missing = np.isnan(vessel[f"{column}Raw" if f"{column}Raw" in vessel else column])
        if count := np.count_nonzero(is_missing & ~unlogged.of_sensor(stream).holds(vessel["GpsTime"])):
            doubts.append(f"stream {stream!r} gives no {column} for {count} of {len(vessel)} fixes")
    for body in (body for body in survey.towed if body.is_free):
        unplaced = _gaps(line, objects[body.name], longest_step, unlogged.of_sensor(body.usbl), _CAUSES_FOR_A_BODY)
        doubts += [f"{body.name}: {text}" for text in unplaced]
    for name, track in objects.items():
        for flag, text in _DOUBTS.items():
            is_flagged = track["QMask"] & flag != 0
            is_switched = is_flagged & unlogged.behind_flag(name, flag).holds(track["GpsTime"])
            for rows, cause in ((is_flagged & ~is_switched, ""), (is_switched, ", as the sensor was switched off")):
                if count := np.count_nonzero(rows):
                    doubts.append(f"{name}: {count} of {len(track)} rows {text}{cause}")
        if "Depth" in track and (aloft := np.count_nonzero(track["Depth"] < -2)):
            doubts.append(f"{name}: {aloft} of {len(track)} depths are above the water; depth is positive down")
        if outside := np.count_nonzero(np.isnan(track["GpsE"]) & ~np.isnan(track["GpsLat"])):
            doubts.append(f"{name}: {outside} of {len(track)} positions lie where the CRS cannot reach")
    return doubts
