"""Names such as `gps.GpsLat`, by which the survey file refers to the values of streams and to derived values."""

import re
from graphlib import TopologicalSorter
from typing import NamedTuple

from towline_formats.errors import InputError, suggestion
from towline_processing.survey import formulas
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.derived import Derived


class Reference(NamedTuple):
    """An input as the survey file names it. `source` is a stream or a derived value; the others may be empty."""

    source: str
    message: str
    column: str


def source_names(survey: Survey) -> list[str]:
    """Of all that gives values: the streams, and the derived values."""
    return [*survey.stream_names, *(each.name for each in survey.derived)]


def reference(survey: Survey, text: str, *, has_column: bool = True) -> Reference:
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


def references(survey: Survey, derived: Derived) -> list[Reference]:
    """Its inputs, but for the heading and course of a true wind. The first one's samples give the times."""
    if derived.true_wind is not None:
        return [reference(survey, derived.true_wind, has_column=False)]
    if derived.formula is not None:
        return [reference(survey, name) for name in formulas.inputs_of(formulas.parse(derived.formula))]
    return [reference(survey, name) for name in as_list(derived.average or derived.calibrate or "")]


def heading_sources(survey: Survey, derived: Derived) -> list[str]:
    """Of a true wind: the primary, and then its fallbacks."""
    if derived.heading or not survey.vessel:
        return as_list(derived.heading)
    return as_list(survey.vessel.heading or survey.vessel.position)


def course_sources(survey: Survey, derived: Derived) -> list[str]:
    """Likewise, for its course and speed over the ground."""
    return as_list(derived.course) if derived.course or not survey.vessel else survey.vessel.positions


def in_order(survey: Survey) -> list[Derived]:
    """Each comes after those that it uses. Raises `CycleError` if there is no such order."""
    by_name = {each.name: each for each in survey.derived}
    uses = {
        name: [*(used.source for used in references(survey, each)), *as_list(each.heading), *as_list(each.course)]
        for name, each in by_name.items()
    }
    return [by_name[name] for name in TopologicalSorter(uses).static_order() if name in by_name]


def value_source(survey: Survey, text: str) -> Reference:
    """Where one of a mark's `values` comes from. An object's name keeps its @."""
    if not text.startswith("@"):
        return reference(survey, text)
    name, _, column = text[1:].rpartition(".")
    if name not in survey.objects or not column:
        raise InputError(f"{text!r} is not @object.Column; {suggestion(name or column, survey.objects)}")
    return Reference(f"@{name}", "", column)
