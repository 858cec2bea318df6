"""`[watch]`: what a mark holds, and which lines are processed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError, suggestion
from towline_processing.survey.sections.base import Problem, Section
from towline_processing.survey.sections.derived import Reference, reference

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

LineStatus = Literal["complete", "aborted", "rerun", "accepted"]


class MarkKind(Section, frozen=True):
    kind: Annotated[str, Meta(min_length=1, max_length=30)]
    downtime: Literal["start", "end"] | None = None


_USUAL_KINDS = [MarkKind("Downtime", "start"), MarkKind("Resumed", "end")]


class Watch(Section, frozen=True):
    marks: list[MarkKind] = msgspec.field(default_factory=_USUAL_KINDS.copy, name="mark")
    values: list[str] = []
    process: list[LineStatus] = msgspec.field(default_factory=lambda: ["accepted", "complete", "aborted"])


def value_source(survey: "Survey", text: str) -> Reference:
    """Where one of a mark's `values` comes from. An object's name keeps its @."""
    if not text.startswith("@"):
        return reference(survey, text)
    name, _, column = text[1:].rpartition(".")
    if name not in survey.objects or not column:
        raise InputError(f"{text!r} is not @object.Column; {suggestion(name or column, survey.objects)}")
    return Reference(f"@{name}", "", column)


def problems(survey: "Survey") -> Iterator[Problem]:
    taken = set()
    for number, mark in enumerate(survey.watch.marks):
        if mark.kind.casefold() in taken:
            yield ("watch", "mark", number, "kind"), f"{mark.kind!r} is already taken"
        taken.add(mark.kind.casefold())
    for text in survey.watch.values:
        try:
            value_source(survey, text)
        except InputError as error:
            yield ("watch", "values"), str(error)
