"""`[fixes]`: numbered fixes along each line."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from towline_processing.survey.sections.base import Problem, Section, unknown_names

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Fixes(Section, frozen=True):
    distance: Annotated[float, Meta(ge=0.1, le=1e5)] | None = None
    interval: Annotated[float, Meta(ge=0.1, le=86_400)] | None = None
    object: str | None = None
    numbering: Literal["continuous", "line", "plan"] = "continuous"
    first: Annotated[int, Meta(ge=0, le=999_999)] = 1


def problems(survey: "Survey") -> Iterator[Problem]:
    fixes = survey.fixes
    yield from unknown_names(("fixes", "object"), fixes.object, "object", survey.objects)
    if fixes.distance and fixes.interval:
        yield ("fixes", "interval"), "give either `distance` or `interval`"
    if fixes.numbering == "plan" and not (fixes.distance and survey.project.plan):
        yield ("fixes", "numbering"), "this needs `distance`, and a `plan` under [project]"
