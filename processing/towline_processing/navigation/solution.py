"""Navigation for a whole survey: a table for each object, with a row per fix.

It is solved before it is cut into lines, so that a body enters each line from the turn that it really made.
"""

from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing import watch_log
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit, interpolate
from towline_processing.navigation import layback, lever_arms, objects, roles, usbl_track
from towline_processing.navigation.roles import Role
from towline_processing.navigation.vessel import course_over_ground, one_per_epoch
from towline_processing.streams import Streams
from towline_processing.survey import Survey, Towed

RESTART_AFTER_GAPS = 6
"""Across a short gap the tow point is taken to have gone straight; after this many gap lengths, layback restarts."""


@dataclass
class Navigation:
    objects: dict[str, Table]
    projection: Projection
    warnings: list[str]


class _LoggedSensors:
    def __init__(self, survey: Survey, streams: Streams, projection: Projection) -> None:
        self._projection = projection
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
        if role is roles.ATTITUDE and table.constants.get("RollAgainstHorizontal"):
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
        if not entries:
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
        )
        result = Table({"GpsE": track.east, "GpsN": track.north, "QMask": track.flags})
        if body.usbl and (messages := self._streams.beacon(body.usbl, body.transponder)) is not None:
            stream = self._survey.stream(body.usbl)
            fixes = usbl_track.grid_fixes(messages, stream, vessel, self._projection, self._max_gap)
            if rejected := usbl_track.aid(result, rigging, restarts, fixes, self._max_gap):
                self.warnings.append(f"{body.name}: {rejected} of {len(fixes)} USBL fixes are not used")
        elif body.usbl:
            result["QMask"] |= np.uint32(Flag.NO_USBL)
        return result


def solve(survey: Survey, streams: Streams) -> Navigation:
    fixes, projection = _fixes(survey, streams)
    sensors = _LoggedSensors(survey, streams, projection)
    located = objects.locate(survey, fixes, sensors, projection)
    for table in located.values():
        table.constants |= {"Crs": projection.crs.to_string(), "Operation": projection.operation}
    return Navigation(located, projection, projection.warnings + sensors.warnings)


def projection_for(survey: Survey, fixes: Table) -> Projection:
    """The project's grid, with the datum shift that suits these fixes. Grid fixes are taken to be in it."""
    crs = survey.require(survey.project.crs, "`crs` under [project]")
    try:
        if "GpsLat" in fixes and len(known := np.flatnonzero(~np.isnan(fixes["GpsLat"]))):
            typical = known[np.argsort(fixes["GpsLat"][known])[len(known) // 2]]
            latitude, longitude = fixes["GpsLat"][typical], fixes["GpsLon"][typical]
        else:
            latitude, longitude = Projection(crs).to_geographic(
                np.nanmedian(fixes["GpsE"]), np.nanmedian(fixes["GpsN"])
            )
        return Projection(crs, (float(latitude), float(longitude)))
    except InputError as error:
        raise InputError(f"{survey.path}: project.crs: {error}") from None


def _fixes(survey: Survey, streams: Streams) -> tuple[Table, Projection]:
    vessel, max_gap = survey.require(survey.vessel, "[vessel]"), survey.project.max_gap
    survey.require(survey.project.crs, "`crs` under [project]")
    receivers = streams.require(vessel.positions, roles.POSITION)
    projection = projection_for(survey, next(iter(receivers.values())))
    parts: list[Table] = []
    for name, table in receivers.items():
        fixes = streams.with_gaps_filled(name, table, max_gap)
        if "GpsLat" not in fixes or np.isnan(fixes["GpsLat"]).all():
            fixes["GpsLat"], fixes["GpsLon"] = projection.to_geographic(fixes["GpsE"], fixes["GpsN"])
        fixes["Receiver"] = np.full(len(fixes), vessel.positions.index(name))
        if parts:  # a fallback serves where the better receivers have no position
            good = np.sort(np.concatenate([part["GpsTime"][~np.isnan(part["GpsLat"])] for part in parts]))
            near = np.timedelta64(round(gap_limit(good, 0) * 600), "ms")
            alone = np.searchsorted(good, fixes["GpsTime"] - near) == np.searchsorted(good, fixes["GpsTime"] + near)
            fixes = fixes.take(alone & ~np.isnan(fixes["GpsLat"]))
        parts.append(fixes)
    return one_per_epoch(Table.concat(parts)), projection
