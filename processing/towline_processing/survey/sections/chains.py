"""`[[chain]]`: what is done to sub-bottom sections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from towline_processing.survey.sections.base import Problem, Section

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Chain(Section, frozen=True):
    name: str


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from ()
