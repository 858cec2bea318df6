"""The settings that all trackers share."""

from typing import Annotated

from msgspec import Meta

from towline_formats.errors import InputError
from towline_processing.survey.sections.base import Positive, Section

__all__ = ["Tracking"]

TraceNumber = Annotated[int, Meta(ge=0)]
TraceRanges = tuple[tuple[TraceNumber, TraceNumber], ...]
TraceCount = Annotated[int, Meta(ge=1, le=1001)]


class Tracking(Section, frozen=True, kw_only=True):
    """Settings of a tracker. Sizes are in the unit of the picks: ms on a section, and metres for side-scan.

    `max_slope` is the most that a pick may move from one trace to the next. Only `traces` are tracked: pairs of the
    first and the last, counted from 0. A pick that lies more than `despike` from the median of its neighbours is
    removed. `smooth` is the number of traces over which the picks are averaged.
    """

    max_slope: Positive | None = None
    traces: TraceRanges = ()
    despike: Positive | None = None
    smooth: TraceCount = 1

    def __post_init__(self) -> None:
        for key, size in (("max_slope", self.max_slope), ("despike", self.despike), ("smooth", self.smooth)):
            if size is not None and not size > 0:
                raise InputError(f"`{key}` must be more than 0, not {size:g}")
        for first, last in self.traces:
            if not 0 <= first <= last:
                raise InputError(f"a range of traces runs upwards from 0 or more, and {first} to {last} does not")
