"""`[project]`, `[tolerances]` and `[[override]]`: the grid, the lines, and what is asked of each."""

import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from towline_processing.survey.sections.base import Length, Names, Percent, Period, Section, Zone, as_utc
from towline_processing.survey.sections.cleaning import Clean

ALL_TIME = -(2**62), 2**62


class SevenParameters(Section, frozen=True):
    translation: tuple[float, float, float]
    convention: Literal["position_vector", "coordinate_frame"]
    rotation: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scale: float = 0.0
    towards: Literal["project", "wgs84"] = "project"


class Project(Section, frozen=True):
    crs: str | None = None
    shift: int | str | SevenParameters | None = None
    nav_s: dict[str, Any] | None = None
    nav_p: dict[str, Any] | None = None
    name: str = ""
    plan: str | None = None
    lines: str | None = None
    lines_utc_offset: Zone = 0.0
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    output: str = "out"
    exports: list[str] = []
    catalogue_step: Annotated[int, Meta(ge=1)] = 100
    p190_template: str | None = None
    p190_units: Annotated[str, Meta(pattern="^[MN]{5}$")] = "NNMMM"
    find_lines: bool = False
    edits: str = "edits.csv"
    max_gap: Annotated[float, Meta(gt=0, le=86_400)] = 5.0
    plan_crs: str | None = None
    plan_select: dict[str, str | float] = {}
    p190_points: Literal["rows", "fixes"] = "rows"
    map_interval: Annotated[float, Meta(ge=0, le=86_400)] = 10.0

    def __post_init__(self) -> None:
        force_setattr(self, "exports", [name.lower() for name in self.exports])

    @property
    def has_grid(self) -> bool:
        return bool(self.crs or self.nav_p)


class Tolerances(Section, frozen=True):
    off_line: Length | None = None
    gap: Period | None = None
    flagged: Percent | None = None
    unlocked: Percent | None = None
    err95: Length | None = None


class Override(Section, frozen=True):
    lines: Names = []
    stream: dict[str, dict[str, Any]] = {}
    project: dict[str, Any] = {}
    vessel: dict[str, Any] = {}
    point: dict[str, dict[str, Any]] = {}
    towed: dict[str, dict[str, Any]] = {}
    clean: list[Clean] = []
    tide: dict[str, Any] = {}
    tolerances: dict[str, Any] = {}
    deviations: dict[str, Any] = {}
    fixes: dict[str, Any] = {}
    start: datetime.datetime | None = None
    end: datetime.datetime | None = None

    @property
    def span(self) -> tuple[int, int]:
        """It holds from the first of these times, until just before the second."""
        return as_utc(self.start) if self.start else ALL_TIME[0], as_utc(self.end) if self.end else ALL_TIME[1]

    def holds_at(self, utc: int) -> bool:
        start, end = self.span
        return start <= utc < end
