"""`[[mode]]` and `[[zone]]`: which streams are logged when, and where."""

from typing import Annotated

from msgspec import Meta

from towline_formats.switch_record import SWITCHES, Switch
from towline_processing.survey.sections.base import Length, Names, Section, as_list


class Mode(Section, frozen=True):
    name: str
    logged: Names = []
    watched: Names = []
    off: Names = []
    others: Switch = "logged"

    def switch_of(self, stream: str) -> Switch:
        return next((switch for switch in SWITCHES if stream in as_list(getattr(self, switch))), self.others)


class Corner(Section, frozen=True):
    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-360, le=360)]


Ring = Annotated[list[Corner], Meta(min_length=3)]


class Zone(Section, frozen=True):
    name: str
    enter: str | None = None
    leave: str | None = None
    polygon: Ring | None = None
    holes: list[Ring] = []
    file: str | None = None
    select: dict[str, str | float] = {}
    buffer: Length = 0.0
    hysteresis: Length = 200.0
    hold: Annotated[float, Meta(ge=0, le=3600)] = 5.0
