"""`[streamer]`: the spread, and the files of a seismic survey."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from towline_processing.survey.sections.base import Problem, Section

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Streamer(Section, frozen=True):
    pass


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from ()
