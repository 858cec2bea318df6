"""`[[magnetometer]]` and `[magnetics]`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from towline_processing.survey.sections.base import Problem, Section

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Magnetometer(Section, frozen=True):
    name: str


class Magnetics(Section, frozen=True):
    pass


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from ()
