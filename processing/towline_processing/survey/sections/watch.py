"""`[watch]`: what a mark holds, and which lines are processed."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from towline_processing.survey.sections.base import Section

LineStatus = Literal["complete", "aborted", "rerun", "accepted"]


class MarkKind(Section, frozen=True):
    kind: Annotated[str, Meta(min_length=1, max_length=30)]
    downtime: Literal["start", "end"] | None = None


_USUAL_KINDS = [MarkKind("Downtime", "start"), MarkKind("Resumed", "end")]


class Watch(Section, frozen=True):
    marks: list[MarkKind] = msgspec.field(default_factory=_USUAL_KINDS.copy, name="mark")
    values: list[str] = []
    process: list[LineStatus] = msgspec.field(default_factory=lambda: ["accepted", "complete", "aborted"])
