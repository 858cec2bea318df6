"""`[[clean]]`: the sensor QC of one column."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from towline_processing.survey.sections.base import Positive, Problem, Section, unknown_names

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Clean(Section, frozen=True):
    stream: str
    column: str
    derepeat: bool = False
    quality: bool = False
    min: float = -math.inf
    max: float = math.inf
    despike: bool = False
    threshold: Positive = 6.0
    smooth: Annotated[int, Meta(ge=1, le=100_001)] = 1
    scale: float = 1.0
    bias: float = 0.0

    @property
    def has_limits(self) -> bool:
        return math.isfinite(self.min) or math.isfinite(self.max)


def problems(survey: "Survey") -> Iterator[Problem]:
    for index, step in enumerate(survey.cleaning):
        yield from unknown_names(("clean", index, "stream"), step.stream, "stream", survey.stream_names)
        what = {"Position": "a position", "GpsTime": "a time"}.get(step.column)
        if step.derepeat and not what:
            yield ("clean", index, "derepeat"), 'this needs column = "Position" or "GpsTime"'
        if what and (step.min, step.max, step.scale, step.bias) != (-math.inf, math.inf, 1, 0):
            yield ("clean", index), f"{what} takes no `min`, `max`, `scale` or `bias`"
