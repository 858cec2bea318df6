"""Applies the survey file's `[[clean]]` steps, and the picked edits, to a stream's messages."""

from collections.abc import Container
from functools import lru_cache
from pathlib import Path

import numpy as np

from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing import qc
from towline_processing.judge.receivers import arrivals
from towline_processing.qc.draft import raw
from towline_processing.qc.edits import POSITION, Edit, edited_columns
from towline_processing.qc.quality import Limits
from towline_processing.survey.periods import periods
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.cleaning import Clean

REJECTED = Flag.BAD_QUALITY | Flag.SPIKE | Flag.PICKED
TIME = "GpsTime"


def holds(columns: Container[str], column: str) -> bool:
    return "GpsLat" in columns or "GpsE" in columns if column == POSITION else column == TIME or column in columns


def edits_of(survey: Survey, stream: str) -> list[Edit]:
    return [each for each in all_edits(survey) if each.stream == stream]


def all_edits(survey: Survey) -> list[Edit]:
    path = survey.resolve(survey.project.edits)
    if not path.exists():
        return []
    status = path.stat()
    return _read_edits(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=2)
def _read_edits(path: Path, *_version: int) -> list[Edit]:
    return qc.read_edits(path)


def doubted_rows(table: Table, stream: str, survey: Survey) -> Array:
    """The fixes that the judge or the receiver itself doubts, unless the user has said otherwise."""
    flags = table["QMask"] & np.uint32(DOUBTED)
    if not flags.any():
        return np.zeros(len(table), bool)
    is_believed = np.full(len(table), "status" in survey.judge.off)
    for ruling in survey.judge.believe:
        if ruling.stream == stream:
            is_believed |= (arrivals(table) >= ruling.span[0]) & (arrivals(table) <= ruling.span[1])
    flags[is_believed] &= ~np.uint32(Flag.NOT_MEASURED)
    if edits := [each for each in edits_of(survey, stream) if each.column == POSITION]:
        flags[qc.apply_edits(table, edits, stream)["QMask"] & Flag.KEPT.value != 0] = 0
    return np.asarray(flags != 0)


def with_checked_times(table: Table, stream: str, survey: Survey) -> Table:
    """The steps for `GpsTime`, which need the messages in the order in which they came."""
    for step in survey.cleaning:
        if (step.stream, step.column) == (stream, TIME) and len(table):
            if step.derepeat and holds(table, POSITION):
                table = qc.derepeat_times_and_positions(table, max_gap=survey.project.max_gap)
            if step.despike or step.smooth > 1:
                table = qc.check_times(table, span=step.smooth)
    return table


def cleaned(table: Table, stream: str, survey: Survey) -> Table:
    """The other steps, and then the edits. The table is in time order, and each row gets the steps of its time."""
    is_timed = any(step.stream == stream for each in survey.timed_overrides for step in each.clean)
    if not (is_timed and len(table)):
        return _cleaned_throughout(table, stream, survey)
    instants = table["GpsTime"].view(np.int64)
    parts = [
        _cleaned_throughout(table, stream, each.survey).take((instants >= each.start) & (instants < each.end))
        for each in periods(survey, int(instants[0]), int(instants[-1]))
    ]
    treated = {name for part in parts for name in part if f"{name}Raw" in part}
    for part in parts:
        for name in sorted(treated):
            part[f"{name}Raw"] = raw(part, name)
    return Table.concat(parts)


def _cleaned_throughout(table: Table, stream: str, survey: Survey) -> Table:
    limits: dict[str, Limits] = {}  # each check of quality starts afresh, so it needs those of the earlier steps too
    for number, step in enumerate(survey.cleaning, 1):
        if step.stream == stream and step.column != TIME and holds(table, step.column):
            if step.has_limits:
                limits[step.column] = step.min, step.max
            try:
                table = _step(table, step, limits, survey.project.max_gap)
            except InputError as error:
                raise InputError(f"{survey.path}: [[clean]] number {number}: {error}") from None
    edits = edits_of(survey, stream)
    return qc.apply_edits(table, edits, stream) if edits else table


def _step(table: Table, step: Clean, limits: dict[str, Limits], max_gap: float) -> Table:
    column, is_position = step.column, step.column == POSITION
    if step.derepeat:
        table = qc.derepeat_positions(table, max_gap=max_gap)
    if step.has_limits or step.quality:
        table = qc.flag_quality(table, limits, max_gap=max_gap)
    if step.despike and is_position:
        table = qc.despike_positions(table, threshold=step.threshold, max_gap=max_gap)
    elif step.despike:
        table = qc.despike(table, column, threshold=step.threshold, max_gap=max_gap)
    if step.smooth > 1:
        table = qc.smooth(table, *edited_columns(table, column), span=step.smooth, max_gap=max_gap)
    if (step.scale, step.bias) != (1, 0):
        table = qc.calibrate(table, column, scale=step.scale, bias=step.bias)
    return table
