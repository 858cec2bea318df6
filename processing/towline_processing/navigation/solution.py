"""Navigation for all the time that some streams cover: a table for each object, with a row per fix."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.maps.number_text import read_numbers
from towline_formats.table import Array, Table
from towline_processing import watch_log
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit, interpolate
from towline_processing.navigation import layback, lever_arms, objects, roles, usbl_track
from towline_processing.navigation.currents import Current
from towline_processing.navigation.roles import Role
from towline_processing.navigation.vessel import course_over_ground, one_per_epoch
from towline_processing.streams import Streams
from towline_processing.survey import Survey, Towed
from towline_processing.survey.grid import projection_of

RESTART_AFTER_GAPS = 6
"""Across a short gap the tow point is taken to have gone straight; after this many gap lengths, layback restarts."""


@dataclass
class Navigation:
    """`warnings` are about the method, and say the same for every line."""

    objects: dict[str, Table]
    projection: Projection
    warnings: list[str]


class _LoggedSensors:
    def __init__(self, survey: Survey, streams: Streams, projection: Projection, is_on_line: bool) -> None:
        self._projection, self._is_on_line = projection, is_on_line
        self._survey, self._streams, self._max_gap = survey, streams, survey.project.max_gap
        self.warnings: list[str] = []

    def read(self, streams: list[str], role: Role, at: Array) -> list[dict[str, Array]]:
        vessel = self._survey.require(self._survey.vessel, "[vessel]")
        if role is roles.HEADING and not vessel.heading:  # the receivers are only being tried
            tables = {name: table for name in streams[:1] if (table := self._streams.find(name, role)) is not None}
        else:
            tables = self._streams.require(streams, role) if streams else {}
        return [self._values(name, tables[name], role, at) if name in tables else {} for name in streams]

    def _values(self, stream: str, table: Table, role: Role, at: Array) -> dict[str, Array]:
        usable = [name for name, values in table.items() if values.dtype.kind == "f" and np.isfinite(values).any()]
        sources = role.sources(usable)
        if sources.get("WaterDepth") == "EchoDepth":
            self.warnings.append(f"stream {stream!r} gives no draught, so depths are below the transducer")
        values = {name: interpolate(table, source, at, self._max_gap) for name, source in sources.items()}
        if values and role is roles.ATTITUDE and table.constants.get("RollAgainstHorizontal"):
            values["MotionRoll"] = lever_arms.euler_roll(values["MotionRoll"], values["MotionPitch"])
        return {name: each if each.ndim == 1 else each[:, 0] for name, each in values.items()}

    def course(self, fixes: Table) -> Array:
        survey = self._survey
        vessel = survey.require(survey.vessel, "[vessel]")
        offsets = [vessel.antenna, *(each.offset for each in survey.points), *(each.tow_point for each in survey.towed)]
        if not any(offset.forward or offset.starboard or (offset.up and vessel.attitude) for offset in offsets):
            return np.full(len(fixes), np.nan)
        self.warnings.append(
            "[vessel] names no `heading`, so offsets follow the course over ground and ignore any crab angle"
        )
        return course_over_ground(fixes, self._max_gap)

    def typed_in(self, body: Towed, role: Role, at: Array) -> Array | None:
        entries = watch_log.entries(self._survey, body.name, role.columns[0])
        if not entries or entries[0][0] > at[-1].astype(np.int64):
            return None
        self.warnings.append(f"{body.name}: the {role.name} that was typed in on watch is used where it applies")
        instants, values = zip(*entries, strict=True)
        return np.array([np.nan, *values], float)[np.searchsorted(instants, at.view(np.int64), "right")]

    def tow(self, body: Towed, rigging: Table, vessel: Table) -> Table:
        at = rigging["GpsTime"]
        usable = np.flatnonzero(np.isfinite(rigging["TpGpsE"] + rigging["CableLen"] + rigging["Drop"]))
        restarts = np.zeros(len(at), bool)
        limit = np.timedelta64(round(RESTART_AFTER_GAPS * gap_limit(at, self._max_gap)), "s")
        restarts[usable[1:]] = np.diff(at[usable]) > limit
        track = layback.drag(
            *(rigging[name] for name in ("TpGpsE", "TpGpsN", "CableLen", "Drop")),
            scale=rigging["Scale"],
            restarts=restarts,
            start_baseline=objects.START_BASELINE,
            cable_factor=body.cable_factor,
            current=current_of(self._survey, body, self._streams.source.input),
            times=at,
        )
        if body.feather and self._is_on_line:
            on_line = self._streams.counted(at)
            bearing = layback.bearing_sailed(rigging["TpGpsE"][on_line], rigging["TpGpsN"][on_line])
            track = layback.feather(track, rigging["TpGpsE"], rigging["TpGpsN"], vessel["Head"], bearing=bearing)
        result = Table({"GpsE": track.east, "GpsN": track.north, "QMask": track.flags})
        if body.usbl and (messages := self._streams.beacon(body.usbl, body.transponder)) is not None:
            stream = self._survey.stream(body.usbl)
            fixes = usbl_track.grid_fixes(
                messages,
                vessel,
                self._projection,
                offset=stream.offset,
                mounting=stream.mounting,
                compensated=stream.compensated,
                max_gap=self._max_gap,
            )
            rejected = usbl_track.aid(result, rigging, restarts, fixes, self._max_gap)
            if (rejected := rejected[self._streams.counted(fixes["GpsTime"])]).any():
                self._streams.remarks.append(
                    f"{body.name}: {rejected.sum()} of {len(rejected)} USBL fixes are not used"
                )
        elif body.usbl:
            result["QMask"] |= np.uint32(Flag.NO_USBL)
        return result


def current_of(survey: Survey, body: Towed, noted: Callable[[Path], Path] = Path) -> Current | None:
    """The body's `current`. A file's path goes through `noted`, so that processing knows what a line was made from."""
    if not isinstance(body.current, str):
        return Current(body.current.speed, body.current.towards) if body.current else None
    path = noted(survey.resolve(body.current))
    line_numbers, rows = read_numbers(
        path, range(4), survey.project.encoding, titled=("speed|veloc|rate", "towards|^to\\b|dir|^set")
    )
    if (lacking := np.isnan(rows).any(axis=1)).any():
        raise InputError(f"{path}: line {line_numbers[lacking.argmax()]}: a value is missing")
    east, north, speed, towards = rows.T
    return Current(speed, towards, east, north)


class NoFixes(InputError):
    """No receiver sent a position message in the time that the streams cover."""


def solve(survey: Survey, streams: Streams, projection: Projection | None = None, on_line: bool = False) -> Navigation:
    """`on_line` says that the span of the streams is a line, whose bearing `feather` needs."""
    fixes, projection = _fixes(survey, streams, projection)
    sensors = _LoggedSensors(survey, streams, projection, on_line)
    located = objects.locate(survey, fixes, sensors, projection)
    for table in located.values():
        table.constants |= {"Crs": projection.crs.to_string(), "Operation": projection.operation}
    return Navigation(located, projection, projection.warnings + sensors.warnings)


def projection_for(survey: Survey, fixes: Table) -> Projection:
    """The project's grid, with the datum shift that suits these fixes. Grid fixes are taken to be in it."""
    if "GpsLat" in fixes and len(known := np.flatnonzero(~np.isnan(fixes["GpsLat"]))):
        typical = known[np.argsort(fixes["GpsLat"][known])[len(known) // 2]]
        latitude, longitude = fixes["GpsLat"][typical], fixes["GpsLon"][typical]
    else:
        middle = np.nanmedian(fixes["GpsE"]), np.nanmedian(fixes["GpsN"])
        latitude, longitude = projection_of(survey).to_geographic(*middle)
    return projection_of(survey, (float(latitude), float(longitude)))


def _fixes(survey: Survey, streams: Streams, projection: Projection | None) -> tuple[Table, Projection]:
    vessel, max_gap = survey.require(survey.vessel, "[vessel]"), survey.project.max_gap
    receivers = {name: each for name, each in streams.require(vessel.positions, roles.POSITION).items() if len(each)}
    if not receivers:
        raise NoFixes(f"{survey.path}: there are no fixes in that time")
    projection = projection or projection_for(survey, next(iter(receivers.values())))
    parts: list[Table] = []
    for name, table in receivers.items():
        fixes = streams.with_gaps_filled(name, table, max_gap)
        if "GpsE" in fixes and ("GpsLat" not in fixes or np.isnan(fixes["GpsLat"]).all()):
            fixes["GpsLat"], fixes["GpsLon"] = projection.to_geographic(fixes["GpsE"], fixes["GpsN"])
        fixes["Receiver"] = np.full(len(fixes), vessel.positions.index(name))
        if parts:  # a fallback serves where the better receivers have no position
            good = np.sort(np.concatenate([part["GpsTime"][~np.isnan(part["GpsLat"])] for part in parts]))
            near = np.timedelta64(round(gap_limit(good, 0) * 600), "ms")
            alone = np.searchsorted(good, fixes["GpsTime"] - near) == np.searchsorted(good, fixes["GpsTime"] + near)
            fixes = fixes.take(alone & ~np.isnan(fixes["GpsLat"]))
        parts.append(fixes)
    return one_per_epoch(Table.concat(parts)), projection
