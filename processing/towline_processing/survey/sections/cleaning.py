"""`[[clean]]`: the sensor QC of one column."""

import math
from typing import Annotated

from msgspec import Meta

from towline_processing.survey.sections.base import Positive, Section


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
