"""`[[layer]]`, `[[table]]` and `[tide]`: what is added to each line's navigation."""

from typing import Annotated, Literal

from msgspec import Meta

from towline_formats.column_map import ColumnMap
from towline_processing.survey.sections.base import Names, Period, Positive, Section


class Layer(Section, frozen=True):
    name: str
    kind: Literal["plan", "pipeline", "track", "xyz", "image", "shapes"]
    files: Names
    step: Positive | None = None
    columns: dict[str, Annotated[int, Meta(ge=0)]] = {}
    column: str | None = None
    crs: str | None = None
    select: dict[str, str | float] = {}


class Addition(Section, frozen=True):
    object: str | None = None
    stream: str | None = None
    column: str | None = None
    prefix: str = ""


class SensorTable(Section, frozen=True):
    name: str
    stream: str
    column: str
    add: list[Addition] = []


class Tide(Section, frozen=True):
    file: str
    map: ColumnMap = ColumnMap({"Tide": 2}, date=0, time=1)
    correct: Names = "WaterDepth"
    max_gap: Period = 3600.0
