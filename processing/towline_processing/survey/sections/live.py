"""`[live]`, `[qc]` and `[dashboard]`: the watch."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError
from towline_processing.survey import addresses
from towline_processing.survey.sections.base import Baud, Length, Period, Positive, Problem, Section, unknown_names
from towline_processing.survey.sections.derived import source_names
from towline_processing.survey.sections.templates import Template

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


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


def problems(survey: "Survey") -> Iterator[Problem]:
    for each in survey.qc.ranges:
        yield from unknown_names(("qc", "range"), each.stream, "stream", source_names(survey))
    if (survey.qc.least_knots or 0) >= (survey.qc.most_knots or math.inf):
        yield ("qc", "least_knots"), "it must be less than `most_knots`"
    live = survey.live
    named = [
        (("live", "steer"), live.steer),
        *((("live", "output", n, "object"), o.object) for n, o in enumerate(live.outputs)),
    ]
    for key, name in named:
        yield from unknown_names(key, name, "object", survey.objects)
    for index, output in enumerate(live.outputs):
        yield from ((("live", "output", index, key), cause) for key, cause in _output(output, live.outputs[:index]))
    try:
        for logger in live.loggers:
            address = logger if isinstance(logger, str) else logger.address
            if not address.startswith("ipc://"):
                addresses.parse(address, ("tcp",))
            if not isinstance(logger, str) and logger.key and not live.key:
                yield ("live", "loggers"), "a logger with a key needs our own secret `key` under [live]"
        if (
            live.address
            and not live.address.startswith("ipc://")
            and not addresses.parse(live.address, ("tcp",)).is_loopback
        ):
            yield ("live", "address"), "this address is for this computer; run `towline live` on the others too"
    except InputError as error:
        yield ("live",), str(error)


def _output(output: Output, earlier: list[Output]) -> Iterator[tuple[str, str]]:
    try:
        to = addresses.parse(output.to)
        if to.kind in ("udp", "tcp") and not to.host.strip("*"):
            yield "to", f"{to.kind}:// needs a host to send to; to wait for a recorder to connect, use tcp-server://"
    except InputError as error:
        yield "to", str(error)
    if any(each.to == output.to and each.baud != output.baud for each in earlier):
        yield "baud", "outputs that share a port need the same rate"
    for key, text in {"terminator": output.terminator, **output.templates}.items():
        try:
            Template(text)
        except InputError as error:
            yield key, str(error)
