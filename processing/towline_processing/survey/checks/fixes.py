"""The checks of `[fixes]`."""

from collections.abc import Iterator

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, unknown_names


def problems(survey: Survey) -> Iterator[Problem]:
    fixes = survey.fixes
    yield from unknown_names(("fixes", "object"), fixes.object, "object", survey.objects)
    if fixes.distance and fixes.interval:
        yield ("fixes", "interval"), "give either `distance` or `interval`"
    if fixes.numbering == "plan" and not (fixes.distance and survey.project.plan):
        yield ("fixes", "numbering"), "this needs `distance`, and a `plan` under [project]"
