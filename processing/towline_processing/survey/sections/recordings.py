"""`[[recording]]`: SEG-Y, XTF or JSF files, and the object whose navigation they take."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from towline_processing.survey.sections.base import Problem, Section

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Recording(Section, frozen=True):
    name: str
    chain: str | None = None


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from ()
