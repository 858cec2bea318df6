"""`[project]`, `[tolerances]` and `[[override]]`: the grid, the lines, and what is asked of each."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from towline_processing.survey.sections.base import Length, Names, Percent, Period, Problem, Section, Zone
from towline_processing.survey.sections.cleaning import Clean

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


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
    lines: Names
    stream: dict[str, dict[str, Any]] = {}
    project: dict[str, Any] = {}
    vessel: dict[str, Any] = {}
    point: dict[str, dict[str, Any]] = {}
    towed: dict[str, dict[str, Any]] = {}
    clean: list[Clean] = []
    tide: dict[str, Any] = {}
    tolerances: dict[str, Any] = {}
    deviations: dict[str, Any] = {}


def problems(survey: "Survey") -> Iterator[Problem]:
    project = survey.project
    if project.find_lines and not project.plan:
        yield ("project", "find_lines"), "this needs a `plan`"
    if bool(project.nav_s) != bool(project.nav_p):
        yield ("project", "nav_s" if project.nav_s else "nav_p"), "`nav_s` and `nav_p` go together"
    if project.nav_p and (project.crs or project.shift):
        yield ("project", "nav_p"), "it takes the place of `crs` and `shift`"
