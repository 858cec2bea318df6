"""The checks of `[[derived]]` and `[underway]`."""

import math
import re
from collections.abc import Iterator
from graphlib import CycleError
from itertools import pairwise

import msgspec

from towline_formats.columns import REGISTRY
from towline_formats.errors import InputError
from towline_processing.survey.references import (
    Reference,
    course_sources,
    heading_sources,
    in_order,
    references,
    source_names,
)
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, bad_names, unknown_names
from towline_processing.survey.sections.derived import KINDS, Calibration, Derived

MOST_DERIVED = 100
_KINDS_WITH_KEY = {
    "heading": ("true_wind",),
    "course": ("true_wind",),
    "calibration": ("calibrate",),
    "seconds": ("average",),
    "max_age": ("true_wind", "formula"),
    "column": ("calibrate", "formula", "average"),
    "unit": ("calibrate", "formula"),
    "circular": ("calibrate", "formula", "average"),
}


def problems(survey: Survey) -> Iterator[Problem]:
    if survey.underway.tables is False and not survey.underway.line_all:
        yield ("underway", "line_all"), "without `tables` too, a survey without lines would give nothing"
    if len(survey.derived) > MOST_DERIVED:
        yield ("derived", MOST_DERIVED), f"there can be at most {MOST_DERIVED} derived values"
        return
    # Each gets a file beside those of the objects and tables, and charts beside those of the streams and the line.
    taken = [*survey.stream_names, *survey.objects, *(table.name for table in survey.tables), "line"]
    names = [each.name for each in survey.derived]
    found = list(bad_names("derived", names, map(str.lower, taken)))
    for index, derived in enumerate(survey.derived):
        found += [(("derived", index, *key), cause) for key, cause in _problems_of(survey, derived)]
    yield from found
    try:
        if not found:
            in_order(survey)
    except CycleError as error:
        circle = error.args[1][::-1]
        yield ("derived", names.index(circle[0])), f"it depends on itself: {' uses '.join(circle)}"


def _problems_of(survey: Survey, derived: Derived) -> Iterator[Problem]:
    if len(derived.kinds) != 1:
        yield (), f"give one of {', '.join(f'`{kind}`' for kind in KINDS)}"
        return
    (kind,) = derived.kinds
    for field in msgspec.structs.fields(derived):
        kinds = _KINDS_WITH_KEY.get(field.encode_name, KINDS)
        if kind not in kinds and getattr(derived, field.name) not in (None, []):
            yield (field.encode_name,), f"it cannot go with `{kind}`"
    if derived.column is not None and not re.fullmatch(r"(?!GpsTime$|QMask$)[^\W\d_]\w{0,63}", derived.column):
        yield ("column",), f"{derived.column!r} cannot be its column: use a letter, then letters, digits or _"
    if kind in ("calibrate", "formula"):
        yield from _unit_problems(derived)
    try:
        inputs = references(survey, derived)
    except InputError as error:
        yield (kind,), str(error)
        return
    if not inputs:
        yield (kind,), "it has no input; name one as in stream.Column"
    if kind == "true_wind":
        for key, sources in (("heading", heading_sources), ("course", course_sources)):
            if not sources(survey, derived):
                yield (kind,), f"without a [vessel], this needs the key `{key}`"
            yield from unknown_names((key,), getattr(derived, key), "stream", source_names(survey))
    elif kind == "average":
        yield from _average_problems(derived, inputs)
    elif kind == "calibrate":
        yield from _calibration_problems(derived.calibrations)


def _unit_problems(derived: Derived) -> Iterator[Problem]:
    known = REGISTRY.get(derived.column or "")
    if derived.unit is None and not known:
        yield (), 'this needs the key `unit`; for a plain number, write unit = ""'
    elif known and known.unit and derived.unit not in (None, known.unit):
        yield ("unit",), f"{known.name} is always in {known.unit}; leave `unit` out, or choose another `column`"


def _average_problems(derived: Derived, inputs: list[Reference]) -> Iterator[Problem]:
    if derived.seconds is None:
        yield ("average",), "this needs the key `seconds`"
    if len(inputs) > 2 or len({each[:2] for each in inputs}) > 1 or len(set(inputs)) < len(inputs):
        yield ("average",), "name one column, or for a vector a direction and a speed of the same message"
    elif len(inputs) == 2 and derived.column:
        yield ("column",), "a vector's average keeps the names of its two columns"


def _calibration_problems(calibrations: list[Calibration]) -> Iterator[Problem]:
    if not calibrations:
        yield ("calibrate",), "this needs a [[derived.calibration]]"
    for number, each in enumerate(calibrations, 1):
        for cause in _sheet_problems(each, calibrations[number - 2] if number > 1 else None):
            yield ("calibration",), f"number {number}, of {each.serial!r}: {cause}"


def _sheet_problems(calibration: Calibration, before: Calibration | None) -> Iterator[str]:
    polynomial, table, start = calibration.polynomial, calibration.table, calibration.start_time
    steps = [second[0] - first[0] for first, second in pairwise(table)]
    if not str(calibration.serial).strip():
        yield "`serial` is empty"
    if bool(polynomial) == bool(table):
        yield "give either `polynomial` or `table`"
    elif not all(map(math.isfinite, [*polynomial, *(number for row in table for number in row)])):
        yield "every number must be finite"
    elif len(polynomial) == 1 or len(table) == 1:
        yield "`polynomial` needs at least a constant and a scale, and `table` at least two rows"
    elif not (all(step > 0 for step in steps) or all(step < 0 for step in steps)):
        yield "the readings, which come first in each row of `table`, must all rise or all fall"
    if calibration.start and not 1970 <= calibration.start.year <= 2200:
        yield "`start` must lie between the years 1970 and 2200"
    if before and start is None:
        yield "it needs `start`, the time from which it takes the place of the one before"
    elif before and start is not None and before.start_time is not None and start <= before.start_time:
        yield "its `start` must be after that of the one before"
