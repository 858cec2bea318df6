"""`[judge]`: what a ship can do, and the user's last word on which fixes to believe."""

import datetime
from typing import Annotated, Literal

from msgspec import Meta

from towline_processing.survey.sections.base import Positive, Section, as_utc

Check = Literal["status", "time", "movement", "reckoning", "receivers"]


class Ruling(Section, frozen=True):
    """The fixes that a stream sent between two times. A time without a zone is UTC."""

    stream: str
    start: datetime.datetime
    end: datetime.datetime

    @property
    def span(self) -> tuple[int, int]:
        return as_utc(self.start), as_utc(self.end)


class Judging(Section, frozen=True):
    off: list[Check] = []
    time_error: Annotated[float, Meta(ge=0.05, le=86_400)] = 0.5
    least_jump: Positive = 3.0
    top_speed: Positive = 25.0
    most_acceleration: Positive = 1.0
    most_current: Positive = 2.5
    believe: list[Ruling] = []
    doubt: list[Ruling] = []
