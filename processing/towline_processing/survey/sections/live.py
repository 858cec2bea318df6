"""`[live]`, `[qc]` and `[dashboard]`: the watch."""

import math
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from towline_processing.survey.sections.base import Baud, Length, Period, Positive, Section


class OtherLogger(Section, frozen=True):
    address: str
    key: str | None = None


class Output(Section, frozen=True):
    object: str
    to: str
    baud: Baud = 9600
    sentences: tuple[Literal["GGA", "GLL", "VTG", "HDT", "ZDA", "XTE", "APB"], ...] = ("GGA",)
    talker: Annotated[str, Meta(pattern="^[A-Z]{2}$")] = "GP"
    interval: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    text: str | None = None
    at_fix: str | None = None
    at_line_start: str | None = None
    at_line_end: str | None = None
    at_mark: str | None = None
    terminator: str = "\r\n"

    @property
    def templates(self) -> dict[str, str]:
        """Those that are set, by their keys."""
        keys = ("text", "at_fix", "at_line_start", "at_line_end", "at_mark")
        return {key: text for key in keys if (text := getattr(self, key)) is not None}


class Live(Section, frozen=True):
    address: str | None = None
    loggers: list[str | OtherLogger] = []
    key: str | None = None
    database: str = "live.sqlite"
    steer: str = "vessel"
    auto_lines: bool = False
    corridor: Positive = 25.0
    run_in: Length = 100.0
    outputs: list[Output] = msgspec.field(default_factory=list, name="output")


class Range(Section, frozen=True):
    column: str
    stream: str | None = None
    min: float = -math.inf
    max: float = math.inf


class Qc(Section, frozen=True):
    off: list[str] = []
    severity: dict[str, Literal["notice", "warning", "alarm"]] = {}
    hold_off: dict[str, Annotated[float, Meta(ge=0, le=86_400)]] = {}
    clear_after: Period = 10.0
    fix_qualities: list[int] = []
    least_satellites: int = 5
    most_hdop: Positive = 4.0
    position_difference: Positive = 10.0
    heading_difference: Positive = 3.0
    least_altitude: Length = 2.0
    least_signal: float | None = None
    most_noise: Positive = 0.5
    disk_hours: Positive = 24.0
    least_knots: Positive | None = None
    most_knots: Positive | None = None
    ranges: list[Range] = msgspec.field(default_factory=list, name="range")


class Dashboard(Section, frozen=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8570
    token: Annotated[str, Meta(pattern="^[!-~]{12,}$")] | None = None
    names: list[str] = []
    charts: list[str] = []
