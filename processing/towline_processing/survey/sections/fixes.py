"""`[fixes]`: numbered fixes along each line."""

from typing import Annotated, Literal

from msgspec import Meta

from towline_processing.survey.sections.base import Section


class Fixes(Section, frozen=True):
    distance: Annotated[float, Meta(ge=0.1, le=1e5)] | None = None
    interval: Annotated[float, Meta(ge=0.1, le=86_400)] | None = None
    object: str | None = None
    numbering: Literal["continuous", "line", "plan"] = "continuous"
    first: Annotated[int, Meta(ge=0, le=999_999)] = 1
