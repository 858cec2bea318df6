"""What is measured on a line, and whether that is within the survey's tolerances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from towline_formats import switch_record
from towline_formats.columns import Flag
from towline_formats.line_log import SurveyLine
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.interpolation import gap_limit
from towline_processing.judge.marks import span_text
from towline_processing.navigation.geometry import to_polyline
from towline_processing.report import stretches as found
from towline_processing.report.line_profile import line_charts
from towline_processing.report.section import Figure, Listing, Section
from towline_processing.report.stretches import BODY_CAUSES, HARMLESS, ROWS_THAT, SWITCHED_OFF, VESSEL_CAUSES
from towline_processing.report.tracks import LineData, Stretch, shortest_gap, track_of, with_places
from towline_processing.report.unlogged import Periods, Unlogged
from towline_processing.survey import Survey

_TOP_SPEED, _FIX_SCATTER = 25.0, 30.0  # m/s and metres that no survey vessel and no working receiver exceed
_UNDER_WAY, _MOST_CRAB = 1.5, 60  # m/s and degrees
_MOST_GAPS_LISTED = 10
_SWINGS = "the water depth swings by more than the seabed can explain"


def navigation_section(
    line: SurveyLine,
    objects: Mapping[str, Table],
    planned: PlannedLine | None,
    survey: Survey,
    projection: Projection,
    switched: Sequence[switch_record.Stretch] = (),
) -> Section:
    assessment = _Assessment(line, objects, survey, projection, Unlogged(survey, switched))
    for name in objects:
        assessment.add_object(name)
        assessment.add_off_line(name, planned)
    return assessment.section()


@dataclass
class _Assessment:
    line: SurveyLine
    objects: Mapping[str, Table]
    survey: Survey
    projection: Projection
    unlogged: Unlogged
    figures: list[Figure] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)
    off_line: dict[str, Array] = field(default_factory=dict)
    is_flagged: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._vessel = self.objects["vessel"]
        self._swings = found.depth_swings(self._vessel, self.projection.metres_per_unit)

    def add_object(self, name: str) -> None:
        line, track, limits = self.line, self.objects[name], self.survey.tolerances
        placed, switched = track["GpsTime"].view(np.int64)[np.isfinite(track["GpsE"])], self.unlogged.of_object(name)
        gap = float(switched.steps(np.concatenate([[line.start], placed, [line.end]])).max() / SECOND)
        longest = gap_limit(track["GpsTime"], self.survey.project.max_gap)
        if limits.gap is None and gap > longest:
            self.lacks.append(f"{name}: no position for {gap:.1f} s, limit {longest:g} s")
        self.is_flagged[name] = track["QMask"] & np.uint32(~int(HARMLESS) & 0xFFFFFFFF) != 0
        if name == "vessel":
            self.is_flagged[name] |= self._swings > 0
        flagged = float(100 * np.mean(self.is_flagged[name] & ~switched.holds(track["GpsTime"])))
        is_steered, errors = name == self.survey.live.steer, track["Err95"][np.isfinite(track["Err95"])]
        is_key = is_steered or name == "vessel"
        if switched.seconds:
            self.figures.append(Figure(f"{name}: sensors switched off", switched.seconds, "s", is_key=True))
        self.figures += [
            Figure(f"{name}: longest gap", gap, "s", limits.gap, is_key=is_steered),
            Figure(f"{name}: flagged", flagged, "%", limits.flagged, is_key=is_key or flagged > 0),
            Figure(f"{name}: Err95, median", float(np.median(errors)) if len(errors) else np.nan, "m"),
            Figure(
                f"{name}: Err95, most",
                float(errors.max()) if len(errors) else np.nan,
                "m",
                limits.err95,
                is_key=is_steered,
            ),
        ]

    def add_off_line(self, name: str, planned: PlannedLine | None) -> None:
        """In metres, to the right of the plan's direction."""
        track, known, is_steered = self.objects[name], np.zeros(0), name == self.survey.live.steer
        if planned:
            off = to_polyline((track["GpsE"], track["GpsN"]), planned.polyline().points).distance
            self.off_line[name] = off = off * self.projection.metres_per_unit
            known = off[np.isfinite(off)]
        limit = self.survey.tolerances.off_line if is_steered else None
        if len(known):
            self.figures += [
                Figure(f"{name}: off line, RMS", float(np.sqrt(np.mean(known**2))), "m"),
                Figure(f"{name}: off line, most", float(np.abs(known).max()), "m", limit, is_key=is_steered),
            ]
        elif limit is not None:
            self.figures.append(Figure(f"{name}: off line, most", np.nan, "m", limit))

    def section(self) -> Section:
        vessel, figures, lacks = self._vessel, list(self.figures), list(self.lacks)
        unlocked = 100 * np.mean(vessel["TimeQuality"] != "P") if "TimeQuality" in vessel else 100
        figures.append(Figure("time not locked to pulses", float(unlocked), "%", self.survey.tolerances.unlocked))
        if self._swings.any():
            figures.append(Figure("water depth in doubt", 100 * float(np.mean(self._swings > 0)), "%", is_key=True))
        for stream, column, count in _missing_values(vessel, self.survey, self.unlogged):
            if count == len(vessel):
                lacks.append(f"stream {stream!r} gives no {column} on this line")
        rows = [
            [name, str(flag.name), str(np.count_nonzero(track["QMask"] & flag))]
            for name, track in self.objects.items()
            for flag in Flag(int(np.bitwise_or.reduce(track["QMask"])))
        ]
        listings, charts = [Listing(["Object", "Flag", "Rows"], rows)], line_charts(self.objects, self.off_line)
        return Section("Navigation", "", figures, listings, lacks=lacks, charts=charts, of_line=self._line_data())

    def _line_data(self) -> LineData:
        line, vessel, unlogged = self.line, self._vessel, self.unlogged
        longest = shortest_gap(vessel["GpsTime"], self.survey.tolerances.gap)
        gaps = found.position_gaps(line, "vessel", vessel, longest, unlogged.of_object("vessel"), VESSEL_CAUSES)
        stretches: list[Stretch] = []
        for name, track in self.objects.items():
            if name == "vessel":
                own = gaps + found.stretches_where(name, track["GpsTime"], self._swings > 0, _SWINGS)
                own += found.flagged_stretches(name, track, track["QMask"])
            else:  # what it has from the vessel is told once
                own = found.object_gaps(line, name, track, longest, unlogged.of_object(name), gaps)
                own += found.flagged_stretches(name, track, track["QMask"] & ~vessel["QMask"])
            stretches += with_places(own, track)
        drawn = [
            track_of(name, track, self.projection, track["GpsTime"], longest, self.is_flagged[name])
            for name, track in self.objects.items()
        ]
        return LineData(line.name, (line.start, line.end), [track for track, _ in drawn], drawn[0][1], stretches)


def _missing_values(vessel: Table, survey: Survey, unlogged: Unlogged) -> list[tuple[object, str, int]]:
    """Each sensor of the vessel that left rows without a value, with its column and the number of those rows."""
    sensors, missing = survey.require(survey.vessel, "[vessel]"), list[tuple[object, str, int]]()
    for stream, column in (
        (sensors.heading, "GpsHeading"),
        (sensors.attitude, "MotionRoll"),
        (sensors.water_depth, "WaterDepth"),
    ):
        if stream:
            is_missing = np.isnan(vessel[f"{column}Raw" if f"{column}Raw" in vessel else column])
            if count := int(np.count_nonzero(is_missing & ~unlogged.of_sensor(stream).holds(vessel["GpsTime"]))):
                missing.append((stream, column, count))
    return missing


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


def _swinging_depth(vessel: Table, metres_per_unit: float) -> list[str]:
    if not (swings := found.depth_swings(vessel, metres_per_unit)).any():
        return []
    return [
        f"the water depth swings by up to {swings.max():.0f} m within ten seconds, on {np.count_nonzero(swings)} of "
        f"{len(vessel)} fixes; reject wrong soundings with `min`, `max` or `despike` under [[clean]], or `towline pick`"
    ]


def _gaps(
    line: SurveyLine, track: Table, longest_step: float, switched: Periods, why: Mapping[Flag, str] = VESSEL_CAUSES
) -> list[str]:
    gaps = found.position_gaps(line, "", track, longest_step, switched, why)
    gaps = [each for each in gaps if each.cause not in ("", SWITCHED_OFF)]
    listed = sorted(sorted(gaps, key=lambda gap: gap.start - gap.end)[:_MOST_GAPS_LISTED], key=lambda gap: gap.start)
    texts = [f"there is no position {span_text(each.start, each.end)}: {each.cause}" for each in listed]
    if len(gaps) > len(listed):
        texts.append(f"there is no position in {len(gaps) - len(listed)} shorter gaps either")
    return texts


def doubts(
    line: SurveyLine,
    objects: Mapping[str, Table],
    survey: Survey,
    metres_per_unit: float,
    stretches: Sequence[switch_record.Stretch] = (),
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
    doubts += _swinging_depth(vessel, metres_per_unit)
    for stream, column, count in _missing_values(vessel, survey, unlogged):
        doubts.append(f"stream {stream!r} gives no {column} for {count} of {len(vessel)} fixes")
    for body in (body for body in survey.towed if body.is_free):
        unplaced = _gaps(line, objects[body.name], longest_step, unlogged.of_sensor(body.usbl), BODY_CAUSES)
        doubts += [f"{body.name}: {text}" for text in unplaced]
    for name, track in objects.items():
        for flag, text in ROWS_THAT.items():
            is_flagged = track["QMask"] & flag != 0
            is_switched = is_flagged & unlogged.behind_flag(name, flag).holds(track["GpsTime"])
            for rows, cause in ((is_flagged & ~is_switched, ""), (is_switched, ", as the sensor was switched off")):
                if count := int(np.count_nonzero(rows)):
                    doubts.append(f"{name}: {count} of {len(track)} rows {text}{cause}")
        if "Depth" in track and (aloft := np.count_nonzero(track["Depth"] < -2)):
            doubts.append(f"{name}: {aloft} of {len(track)} depths are above the water; depth is positive down")
        if outside := np.count_nonzero(np.isnan(track["GpsE"]) & ~np.isnan(track["GpsLat"])):
            doubts.append(f"{name}: {outside} of {len(track)} positions lie where the CRS cannot reach")
    return doubts
