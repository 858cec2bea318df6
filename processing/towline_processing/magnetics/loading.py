"""Readings and picks that come from files, not a stream. A process reads readings once, not once for each line."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from towline_formats import column_map, logs, times
from towline_formats.column_map import ColumnMap
from towline_formats.errors import InputError, gathering, unreadable, warn
from towline_formats.kinds import kind_of
from towline_formats.magnetics import picks
from towline_formats.table import Table
from towline_processing.engine.stage import Work
from towline_processing.interpolation import seconds_since
from towline_processing.magnetics.profile import Base
from towline_processing.magnetics.sensors import median, per_sensor
from towline_processing.navigation.roles import Role
from towline_processing.qc.spikes import find_spikes
from towline_processing.survey import Survey
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.project import Project

FIELD = Role("total field", (("MagAbsT",),))
_SMALLEST_SPIKE = 1.0  # nT, at a base station


class _CacheKey(NamedTuple):
    """All that its table depends on. `layout` is a column map as JSON."""

    path: Path
    state: tuple[int, int]
    layout: bytes | None
    project: bytes


def _cache_key(path: Path, layout: ColumnMap | None, project: Project) -> _CacheKey:
    try:
        state = path.stat().st_mtime_ns, path.stat().st_size
    except OSError as error:
        raise unreadable(path, error) from None
    settings = msgspec.json.encode([project.encoding, project.date_order])
    return _CacheKey(path, state, msgspec.json.encode(layout) if layout else None, settings)


@lru_cache(maxsize=2)
def _read_cached(file: _CacheKey) -> tuple[Table, list[str]]:
    encoding, order = msgspec.json.decode(file.project)
    if file.layout:
        with gathering(doubts := list[str]()):
            layout = msgspec.json.decode(file.layout, type=ColumnMap)
            table = column_map.read(file.path, layout, encoding=encoding, date_order=order)
        return table, doubts
    if (kind := kind_of(file.path)) and kind.messages:
        tables, remarks = kind.messages(file.path, {"encoding": encoding})
    else:
        log = logs.load(file.path)
        tables, remarks = log.tables, log.warnings
    if not (fields := [table for table in tables.values() if "MagAbsT" in table]):
        raise InputError(f"{file.path}: it has no total field that is recognised; any other table needs a `base_map`")
    return Table.concat(fields), remarks


@lru_cache(maxsize=10_000)
def _time_span(file: _CacheKey) -> tuple[int, int]:
    instants = _read_cached(file)[0]["GpsTime"].view(np.int64)
    return (int(instants.min()), int(instants.max())) if len(instants) else (0, 0)


def mapped(
    paths: Sequence[Path], layout: ColumnMap, project: Project, start: int, end: int
) -> tuple[Table | None, list[str]]:
    """In time order, the rows of those files that reach between two times, and the readers' warnings."""
    files = (_cache_key(path, layout, project) for path in paths)
    parts = [_read_cached(file) for file in files if _time_span(file)[0] <= end and _time_span(file)[1] >= start]
    if not parts:
        return None, []
    table = Table.concat(part for part, _ in parts)
    table = table.take(np.argsort(table["GpsTime"], kind="stable"))
    return table, [doubt for _, doubts in parts for doubt in doubts]


def base_station(paths: Sequence[Path], layout: ColumnMap | None, project: Project) -> tuple[Table, list[str]]:
    """`GpsTime` and `MagAbsT` in time order, and the readers' warnings."""
    return _base_station(tuple(_cache_key(path, layout, project) for path in paths))


@lru_cache(maxsize=1)
def _base_station(files: tuple[_CacheKey, ...]) -> tuple[Table, list[str]]:
    parts, doubts, stations = [], [], set()
    for table, remarks in map(_read_cached, files):
        parts.append(Table({"GpsTime": table["GpsTime"], "MagAbsT": per_sensor(table["MagAbsT"])[:, 0]}))
        stations.add(str(table.constants.get("Code", "")).upper())
        doubts += remarks
    if len(named := sorted(stations - {""})) > 1:
        raise InputError(f"`base` mixes the observatories {' and '.join(named)}; name the files of one")
    return steady(Table.concat(parts)), doubts


def base_stream(survey: Survey) -> str | None:
    names = as_list(survey.magnetics.base)
    return names[0] if len(names) == 1 and names[0] in survey.stream_names else None


def base_between(work: Work, start: int, end: int) -> Base | None:
    settings = work.survey.magnetics
    if not settings.base:
        return None
    if stream := base_stream(work.survey):
        margin = round(settings.base_gap * times.SECOND)
        table = work.streams(start - margin, end + margin).find(stream, FIELD)
        readings = steady(table) if table is not None else Table()
        if not len(readings):
            raise InputError(f"the base station's stream {stream!r} has no total field during the line")
    else:
        readings, _ = base_station(work.inputs(settings.base), settings.base_map, work.survey.project)
    if not len(readings):
        raise InputError("the base station gives no total field; mend `base` under [magnetics], or take it out")
    usual = median(readings["MagAbsT"])
    if settings.base_level and abs(settings.base_level - usual) > 2000:  # more than the greatest storms
        warn(f"`base_level` is {settings.base_level:g} nT, but the base station reads about {usual:.0f}")
    return Base(readings, settings.base_level or usual)


def picks_path(survey: Survey) -> Path:
    return survey.resolve(survey.magnetics.picks)


def saved_picks(survey: Survey) -> list[picks.Pick]:
    return picks.read(picks_path(survey), encoding=survey.project.encoding, date_order=survey.project.date_order)


def steady(table: Table) -> Table:
    """A base station's time and field in time order. Missing values, repeated times and spikes are left out."""
    field = per_sensor(table["MagAbsT"])[:, 0]
    rows = np.flatnonzero(np.isfinite(field) & ~np.isnat(table["GpsTime"]))
    instants, first = np.unique(table["GpsTime"][rows], return_index=True)
    field = field[rows[first]]
    spikes = find_spikes(seconds_since(instants), field, smallest=_SMALLEST_SPIKE)
    return Table({"GpsTime": instants, "MagAbsT": field}).take(~spikes)
