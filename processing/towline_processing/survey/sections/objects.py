"""`[vessel]`, `[[point]]` and `[[towed]]`: all that gets a position."""

from typing import Annotated

from msgspec import Meta

from towline_processing.survey.sections.base import Degrees, Length, Metres, Names, Offset, RecordType, Section, as_list

SonarRange = Annotated[float, Meta(gt=0, le=20_000)]


class Vessel(Section, frozen=True):
    """Each sensor is a stream, or a list of them: the primary, and then its fallbacks."""

    position: Names
    name: str = ""
    heading: Names = []
    attitude: Names = []
    water_depth: Names = []
    antenna: Offset = Offset()
    speed_log: Names = []
    sonar_range: SonarRange | None = None

    @property
    def positions(self) -> list[str]:
        return as_list(self.position)


class Point(Section, frozen=True):
    name: str
    offset: Offset
    record: RecordType = "Z"
    sonar_range: SonarRange | None = None


class Flow(Section, frozen=True):
    speed: Annotated[float, Meta(ge=0, le=10)]
    towards: Degrees


class Towed(Section, frozen=True):
    """Without a `cable` it is free, like an ROV, and the fixes of `usbl` alone place it."""

    name: str
    cable: Length | Names | None = None
    tow_point: Offset = Offset()
    behind: str | None = None
    depth: Metres | Names = []
    altitude: Names = []
    cable_factor: Annotated[float, Meta(ge=0.1, le=2)] = 1.0
    feather: bool = False
    current: Flow | str | None = None
    usbl: str | None = None
    transponder: str | int | None = None
    record: RecordType = "Z"
    heading: Names = []
    sonar_range: SonarRange | None = None

    @property
    def is_free(self) -> bool:
        return self.cable is None
