"""Applies the survey file's `[[clean]]` steps, and the picked edits, to a stream's messages."""

import math

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing import qc
from towline_processing.qc.edits import POSITION, edited_columns
from towline_processing.survey.schema import Clean, Survey

REJECTED = Flag.BAD_QUALITY | Flag.SPIKE | Flag.PICKED


def holds(table: Table, column: str) -> bool:
    return "GpsLat" in table or "GpsE" in table if column == POSITION else column in table


def cleaned(table: Table, stream: str, survey: Survey) -> tuple[Table, list[int]]:
    """The table, and which of the survey's steps applied to it."""
    applied = [n for n, step in enumerate(survey.cleaning) if step.stream == stream and holds(table, step.column)]
    for number in applied:
        try:
            table = _step(table, survey.cleaning[number], survey.project.max_gap)
        except InputError as error:
            raise InputError(f"{survey.path}: [[clean]] number {number + 1}: {error}") from None
    path = survey.resolve(survey.project.edits)
    if path.exists() and (edits := [each for each in qc.read_edits(path) if each.stream == stream]):
        table = qc.apply_edits(table, edits, stream)
    return table, applied


def rejected(table: Table) -> int:
    return int(np.count_nonzero(table["QMask"] & REJECTED))


def _step(table: Table, step: Clean, max_gap: float) -> Table:
    column, is_position = step.column, step.column == POSITION
    if step.derepeat:
        table = qc.derepeat_positions(table, max_gap=max_gap)
    if math.isfinite(step.min) or math.isfinite(step.max):
        table = qc.flag_quality(table, {column: (step.min, step.max)}, max_gap=max_gap)
    if step.despike and is_position:
        table = qc.despike_positions(table, threshold=step.threshold, max_gap=max_gap)
    elif step.despike:
        table = qc.despike(table, column, threshold=step.threshold, max_gap=max_gap)
    if step.smooth > 1:
        table = qc.smooth(table, *edited_columns(table, column), span=step.smooth, max_gap=max_gap)
    if (step.scale, step.bias) != (1, 0):
        table = qc.calibrate(table, column, step.scale, step.bias)
    return table
