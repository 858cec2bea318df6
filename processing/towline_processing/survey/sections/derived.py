"""`[[derived]]` and `[underway]`: values that are computed from streams, and the daily tables of all values."""

import datetime
from typing import Annotated

import msgspec
from msgspec import Meta

from towline_formats.times import SECOND
from towline_processing.survey.sections.base import Names, Period, Section

KINDS = ("true_wind", "calibrate", "formula", "average")


class Calibration(Section, frozen=True):
    """One sensor's calibration sheet. `date` is the day on the sheet, and `start` is when the sensor came into use."""

    serial: str | int
    date: datetime.date
    start: datetime.datetime | None = None
    polynomial: Annotated[list[float], Meta(max_length=12)] = []
    table: Annotated[list[tuple[float, float]], Meta(max_length=10_000)] = []

    @property
    def start_time(self) -> int | None:
        """In nanoseconds of UTC. A time without a zone is UTC."""
        if self.start is None:
            return None
        since_1970 = self.start.replace(tzinfo=self.start.tzinfo or datetime.UTC) - _YEAR_1970
        return since_1970 // datetime.timedelta(microseconds=1) * (SECOND // 1_000_000)


_YEAR_1970 = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class Derived(Section, frozen=True):
    """It has one of the keys in `KINDS`."""

    name: str
    true_wind: str | None = None
    heading: Names = []
    course: Names = []
    calibrate: str | None = None
    calibrations: list[Calibration] = msgspec.field(default_factory=list, name="calibration")
    formula: str | None = None
    average: Names = []
    seconds: Annotated[float, Meta(ge=1, le=3600)] | None = None
    column: str | None = None
    unit: Annotated[str, Meta(max_length=40, pattern=r"^[^\t\r\n]*$")] | None = None
    circular: bool | None = None
    select: dict[str, str | float] = {}
    max_age: Period | None = None

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if getattr(self, kind) not in (None, [])]


class Underway(Section, frozen=True):
    tables: bool | None = None
    interval: Annotated[int, Meta(ge=1, le=3600)] = 10
    line_all: bool = True
