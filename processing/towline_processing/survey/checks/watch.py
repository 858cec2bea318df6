"""The checks of `[watch]`."""

from collections.abc import Iterator

from towline_formats.errors import InputError
from towline_processing.survey.references import value_source
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem


def problems(survey: Survey) -> Iterator[Problem]:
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
