"""The survey's tide table, and depths referred to its datum."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from towline_formats import column_map
from towline_formats.table import Table
from towline_formats.text import DateOrder
from towline_processing import qc
from towline_processing.caching import cached_with_warnings
from towline_processing.survey import Survey
from towline_processing.survey.sections.base import as_list


def read_tide(survey: Survey, input: Callable[[Path], Path] = Path) -> Table:
    """`GpsTime` and `Tide`. `input` is told of the file."""
    tide, project = survey.require(survey.tide, "[tide]"), survey.project
    path = input(survey.resolve(tide.file))
    version = path.exists() and (path.stat().st_size, path.stat().st_mtime_ns)
    return _read(path, msgspec.json.encode(tide.map), project.encoding, project.date_order, version)


@cached_with_warnings(maxsize=2)
def _read(path: Path, mapping: bytes, encoding: str | None, order: DateOrder | None, _version: object) -> Table:
    return column_map.read(
        path, msgspec.json.decode(mapping, type=column_map.ColumnMap), encoding=encoding, date_order=order
    )


def corrected(track: Table, levels: Table, survey: Survey) -> Table:
    tide = survey.require(survey.tide, "[tide]")
    for column in (column for column in as_list(tide.correct) if column in track):
        track = qc.correct_tide(track, column, levels, max_gap=tide.max_gap)
    return track
