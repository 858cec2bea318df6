"""Navigation for all the time that some streams cover: a table for each object, with a row per fix."""

from dataclasses import dataclass

import numpy as np

from towline_formats.columns.flags import DOUBTED
from towline_formats.errors import InputError
from towline_formats.table import Array, Table, blanks
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit
from towline_processing.navigation import objects, roles
from towline_processing.navigation.fix_error import has_own_time
from towline_processing.navigation.logged import Logged
from towline_processing.navigation.logged_sensors import Dragged, LoggedSensors
from towline_processing.navigation.vessel import one_per_epoch
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of
from towline_processing.survey.periods import periods
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.project import ALL_TIME
from towline_processing.tables import valued_columns

AS_SENT = {f"Doubted{name}": name for name in ("GpsTime", "GpsLat", "GpsLon")}
"""The vessel's columns that keep what a doubted fix said."""


@dataclass
class Navigation:
    """`warnings` are about the method, and say the same for every line."""

    objects: dict[str, Table]
    projection: Projection
    warnings: list[str]


class NoFixes(InputError):
    """No receiver sent a position message in the time that the streams cover."""


def solve(survey: Survey, streams: Logged, projection: Projection | None = None, on_line: bool = False) -> Navigation:
    """`on_line` says that the span of the streams is a line, whose bearing `feather` needs."""
    parts: list[dict[str, Table]] = []
    warnings: list[str] = []
    dragged: Dragged = {}
    stretches = periods(survey, *_span_of_fixes(survey, streams))
    # Each period's settings solve the whole time, so that a course or a USBL fit has no edge where they change.
    for period in stretches:
        try:
            fixes, projection = _fixes(period.survey, streams, projection)
        except NoFixes:
            continue
        fixes = _with_rows_for_free_bodies(period.survey, streams, fixes)
        sensors = LoggedSensors(period.survey, streams, projection, on_line, period.start, dragged)
        located = _located(period.survey, fixes, sensors, projection)
        if len(stretches) > 1:
            instants = fixes["GpsTime"].view(np.int64)
            rows = (instants >= period.start) & (instants < period.end)
            located = {name: table.take(rows) for name, table in located.items()}
        parts.append(located)
        warnings += [each for each in sensors.warnings if each not in warnings]
        dragged = sensors.dragged
    if not parts or projection is None:
        raise NoFixes(f"{survey.path}: there are no fixes in that time")
    tracks = parts[0] if len(parts) == 1 else {name: Table.concat(each[name] for each in parts) for name in parts[0]}
    return Navigation(tracks, projection, projection.warnings + warnings)


def _span_of_fixes(survey: Survey, streams: Logged) -> tuple[int, int]:
    """Of the receivers of any time, if the settings change at all."""
    if not survey.timed_overrides:
        return ALL_TIME
    names = list(survey.require(survey.vessel, "[vessel]").positions)
    names += [name for each in survey.timed_overrides for name in as_list(each.vessel.get("position", ()))]
    tables = streams.optional(names, roles.POSITION).values()
    ends = [int(utc) for each in tables if len(each) for utc in each["GpsTime"].view(np.int64)[[0, -1]]]
    return min(ends, default=0), max(ends, default=0)


def _located(survey: Survey, fixes: Table, sensors: LoggedSensors, projection: Projection) -> dict[str, Table]:
    located = {name: Table(each) for name, each in objects.locate(survey, fixes, sensors, projection).items()}
    is_doubted = fixes["QMask"] & DOUBTED.value != 0
    for kept, name in AS_SENT.items():
        sent = fixes[f"{name}Raw" if f"{name}Raw" in fixes else name]
        located["vessel"][kept] = np.where(is_doubted, sent, blanks(1, sent.dtype))
    for table in located.values():
        table.constants |= {"Crs": projection.crs.to_string(), "Operation": projection.operation}
    return located


def projection_for(survey: Survey, fixes: Table) -> Projection:
    """The project's grid, with the datum shift that suits these fixes. Grid fixes are taken to be in it."""
    if "GpsLat" in fixes and len(known := np.flatnonzero(~np.isnan(fixes["GpsLat"]))):
        typical = known[np.argsort(fixes["GpsLat"][known])[len(known) // 2]]
        latitude, longitude = fixes["GpsLat"][typical], fixes["GpsLon"][typical]
    elif "GpsE" in fixes and not np.isnan(fixes["GpsE"]).all():
        middle = np.nanmedian(fixes["GpsE"]), np.nanmedian(fixes["GpsN"])
        latitude, longitude = projection_of(survey).to_geographic(*middle)
    else:
        return projection_of(survey)
    return projection_of(survey, (float(latitude), float(longitude)))


def _fixes(survey: Survey, streams: Logged, projection: Projection | None) -> tuple[Table, Projection]:
    vessel, max_gap = survey.require(survey.vessel, "[vessel]"), survey.project.max_gap
    receivers = {name: each for name, each in streams.require(vessel.positions, roles.POSITION).items() if len(each)}
    if not receivers:
        raise NoFixes(f"{survey.path}: there are no fixes in that time")
    placed = (each for each in receivers.values() if roles.POSITION.sources(valued_columns(each)))
    projection = projection or projection_for(survey, next(placed, Table()))
    parts: list[Table] = []
    for name, table in receivers.items():
        fixes = streams.with_gaps_filled(name, table, max_gap)
        if "GpsE" in fixes and ("GpsLat" not in fixes or np.isnan(fixes["GpsLat"]).all()):
            fixes["GpsLat"], fixes["GpsLon"] = projection.to_geographic(fixes["GpsE"], fixes["GpsN"])
        fixes["Receiver"] = np.full(len(fixes), vessel.positions.index(name))
        fixes["HasOwnTime"] = has_own_time(fixes, survey.stream(name).latency)
        if parts:
            fixes = _fallback_fixes(fixes, parts)
            parts = [_without_doubted_beside(part, _placed_times([fixes])) for part in parts]
        parts.append(fixes)
    return one_per_epoch(Table.concat(parts)), projection


def _with_rows_for_free_bodies(survey: Survey, streams: Logged, fixes: Table) -> Table:
    """Where the receivers are silent, a body without a cable may still have fixes. The vessel gets empty rows there."""
    for body in survey.towed:
        if body.is_free and body.usbl and (messages := streams.beacon(body.usbl, body.transponder)) is not None:
            is_placed = np.isfinite([messages[name] for name in ("GpsLat", "GpsE") if name in messages]).any(axis=0)
            at = messages["GpsTime"][is_placed & ~is_beside(fixes["GpsTime"], messages["GpsTime"], 0.5)]
            if len(at):
                empty = {"QMask": np.zeros(len(at), np.uint32), "Receiver": np.zeros(len(at), int)}
                empty["HasOwnTime"] = np.zeros(len(at), bool)
                fixes = one_per_epoch(Table.concat([fixes, Table({"GpsTime": at, **empty})]))
    return fixes


def _fallback_fixes(fixes: Table, better: list[Table]) -> Table:
    """A fallback's positions where the better receivers have none, and its doubted fixes where they are silent."""
    at, is_placed = fixes["GpsTime"], ~np.isnan(fixes["GpsLat"])
    rows = is_placed & ~is_beside(_placed_times(better), at, 0.6)
    if (is_doubted := ~is_placed & (fixes["QMask"] & DOUBTED.value != 0)).any():
        rows |= is_doubted & ~is_beside(np.sort(np.concatenate([each["GpsTime"] for each in better])), at, 0.6)
    return fixes.take(rows)


def _placed_times(parts: list[Table]) -> Array:
    return np.sort(np.concatenate([part["GpsTime"][~np.isnan(part["GpsLat"])] for part in parts]))


def is_beside(fixes: Array, instants: Array, share: float) -> Array:
    """Which instants lie near any of the times `fixes`: within a share of 2.5 of their intervals."""
    near = np.timedelta64(round(gap_limit(fixes, 0) * share * 1000), "ms")
    return np.asarray(np.searchsorted(fixes, instants - near) != np.searchsorted(fixes, instants + near))


def _without_doubted_beside(fixes: Table, stand_ins: Array) -> Table:
    """Where a fallback has stepped in, there is no gap for a doubted fix to explain."""
    is_replaced = (fixes["QMask"] & DOUBTED.value != 0) & np.isnan(fixes["GpsLat"])
    if not is_replaced.any():
        return fixes
    return fixes.take(~(is_replaced & is_beside(stand_ins, fixes["GpsTime"], 0.5)))
