"""The checks of `[judge]`."""

from collections.abc import Iterator

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, unknown_names


def problems(survey: Survey) -> Iterator[Problem]:
    for key, rulings in (("believe", survey.judge.believe), ("doubt", survey.judge.doubt)):
        for index, ruling in enumerate(rulings):
            yield from unknown_names(("judge", key, index, "stream"), ruling.stream, "stream", survey.stream_names)
            if ruling.span[1] < ruling.span[0]:
                yield ("judge", key, index, "end"), "it is before `start`"
