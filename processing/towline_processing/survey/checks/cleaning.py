"""The checks of `[[clean]]`."""

import math
from collections.abc import Iterator

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, unknown_names


def problems(survey: Survey) -> Iterator[Problem]:
    for index, step in enumerate(survey.cleaning):
        yield from unknown_names(("clean", index, "stream"), step.stream, "stream", survey.stream_names)
        what = {"Position": "a position", "GpsTime": "a time"}.get(step.column)
        if step.derepeat and not what:
            yield ("clean", index, "derepeat"), 'this needs column = "Position" or "GpsTime"'
        if what and (step.min, step.max, step.scale, step.bias) != (-math.inf, math.inf, 1, 0):
            yield ("clean", index), f"{what} takes no `min`, `max`, `scale` or `bias`"
