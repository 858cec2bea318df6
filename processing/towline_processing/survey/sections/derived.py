"""`[[derived]]` and `[underway]`: values that are computed from streams, and the daily tables of all values."""

import datetime
import math
import re
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, NamedTuple

import msgspec
from msgspec import Meta

from towline_formats.columns import REGISTRY
from towline_formats.errors import InputError, suggestion
from towline_formats.times import SECOND
from towline_processing.survey import formulas
from towline_processing.survey.sections.base import Names, Period, Problem, Section, as_list, bad_names, unknown_names

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

MOST_DERIVED = 100
KINDS = ("true_wind", "calibrate", "formula", "average")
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


class Calibration(Section, frozen=True):
    """One sensor's calibration sheet. `date` is the day on the sheet, and `start` is when the sensor came into use."""

    serial: str | int
    date: datetime.date
    start: datetime.datetime | None = None
    polynomial: Annotated[list[float], Meta(max_length=12)] = []
    table: Annotated[list[tuple[float, float]], Meta(max_length=10_000)] = []

    @property
    def start_time(self) -> int | None:
        """In nanoseconds of UTC. A time without a zone is UTC."""
        if self.start is None:
            return None
        since_1970 = self.start.replace(tzinfo=self.start.tzinfo or datetime.UTC) - _YEAR_1970
        return since_1970 // datetime.timedelta(microseconds=1) * (SECOND // 1_000_000)


_YEAR_1970 = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class Derived(Section, frozen=True):
    """It has one of the keys in `KINDS`."""

    name: str
    true_wind: str | None = None
    heading: Names = []
    course: Names = []
    calibrate: str | None = None
    calibrations: list[Calibration] = msgspec.field(default_factory=list, name="calibration")
    formula: str | None = None
    average: Names = []
    seconds: Annotated[float, Meta(ge=1, le=3600)] | None = None
    column: str | None = None
    unit: Annotated[str, Meta(max_length=40, pattern=r"^[^\t\r\n]*$")] | None = None
    circular: bool | None = None
    select: dict[str, str | float] = {}
    max_age: Period | None = None

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if getattr(self, kind) not in (None, [])]


class Underway(Section, frozen=True):
    tables: bool | None = None
    interval: Annotated[int, Meta(ge=1, le=3600)] = 10
    line_all: bool = True


class Reference(NamedTuple):
    """An input as the survey file names it. `source` is a stream or a derived value; the others may be empty."""

    source: str
    message: str
    column: str


def source_names(survey: "Survey") -> list[str]:
    """Of all that gives values: the streams, and the derived values."""
    return [*survey.stream_names, *(each.name for each in survey.derived)]


def reference(survey: "Survey", text: str, *, has_column: bool = True) -> Reference:
    """Reads `stream.Column`, `stream.Message.Column`, or the name of a derived value. A name may have dots itself."""
    names = source_names(survey)
    source = max((name for name in names if f"{text}.".startswith(f"{name}.")), key=len, default=None)
    if source is None:
        first = text.partition(".")[0]
        if joined := [name for name in names if re.match(rf"{re.escape(first)}[-+]", name)]:
            raise InputError(f"there is no stream {first!r}; in a formula, write '{joined[0]}.Column' in single quotes")
        raise InputError(f"there is no stream or derived value {first!r}; {suggestion(first, names)}")
    rest = text[len(source) + 1 :]
    if not has_column:
        return Reference(source, rest, "")
    message, _, column = rest.rpartition(".")
    if not column and source in survey.stream_names:
        raise InputError(f"{source!r} is a stream; name one of its columns, as in {source}.Column")
    return Reference(source, message, column)


def references(survey: "Survey", derived: Derived) -> list[Reference]:
    """Its inputs, but for the heading and course of a true wind. The first one's samples give the times."""
    if derived.true_wind is not None:
        return [reference(survey, derived.true_wind, has_column=False)]
    if derived.formula is not None:
        return [reference(survey, name) for name in formulas.inputs_of(formulas.parse(derived.formula))]
    return [reference(survey, name) for name in as_list(derived.average or derived.calibrate or "")]


def heading_sources(survey: "Survey", derived: Derived) -> list[str]:
    """Of a true wind: the primary, and then its fallbacks."""
    if derived.heading or not survey.vessel:
        return as_list(derived.heading)
    return as_list(survey.vessel.heading or survey.vessel.position)


def course_sources(survey: "Survey", derived: Derived) -> list[str]:
    """Likewise, for its course and speed over the ground."""
    return as_list(derived.course) if derived.course or not survey.vessel else survey.vessel.positions


def in_order(survey: "Survey") -> list[Derived]:
    """Each comes after those that it uses. Raises `CycleError` if there is no such order."""
    by_name = {each.name: each for each in survey.derived}
    uses = {
        name: [*(used.source for used in references(survey, each)), *as_list(each.heading), *as_list(each.course)]
        for name, each in by_name.items()
    }
    return [by_name[name] for name in TopologicalSorter(uses).static_order() if name in by_name]


def problems(survey: "Survey") -> Iterator[Problem]:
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


def _problems_of(survey: "Survey", derived: Derived) -> Iterator[Problem]:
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
