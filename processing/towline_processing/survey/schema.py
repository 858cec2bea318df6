"""The keys of the survey file. `docs/survey-file.md` explains them."""

import datetime
import math
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError
from towline_formats.messages import MessageDeclaration
from towline_processing.survey.sections.base import (
    Angles,
    Baud,
    Degrees,
    Delay,
    Length,
    Metres,
    Names,
    Offset,
    Percent,
    Period,
    Positive,
    RecordType,
    Seconds,
    Section,
    T,
    Zone,
    as_list,
)
from towline_processing.survey.sections.chains import Chain
from towline_processing.survey.sections.magnetics import Magnetics, Magnetometer
from towline_processing.survey.sections.products import Layer, SensorTable, Tide
from towline_processing.survey.sections.recordings import Recording
from towline_processing.survey.sections.streamer import Streamer

READING_KEYS = ("latency", "stamp", "date", "utc_offset", "device", "heave", "checksums")
GPSD = "_gpsd"
"""What gpsd is called among the time sources."""


def as_bytes(text: str) -> bytes:
    r"""Bytes for an instrument: one per character, with \r, \n, \t, \\ and \xhh also read in 'literal' strings."""
    letters = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}
    escapes = re.sub(r"\\(?:x([0-9A-Fa-f]{2})|([rnt\\]))", lambda m: letters.get(m[2]) or chr(int(m[1], 16)), text)
    return escapes.encode("latin-1")


class Mirror(Section, frozen=True):
    format: Literal["glog", "openrvdas"]
    dir: str
    delimiter: Annotated[str, Meta(pattern=r"^[!-+\-/:-~]$")] = "<"


class Log(Section, frozen=True):
    dir: str = "logs"
    roll: Literal["hour", "day", "never"] | Annotated[int, Meta(ge=1, le=1440)] = "hour"
    roll_mb: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    copy: str | None = None
    mirrors: list[Mirror] = msgspec.field(default_factory=list, name="mirror")
    buffer_mb: Annotated[float, Meta(gt=0, le=1e5)] = 64.0
    reserve_mb: Annotated[float, Meta(ge=0, le=1e12)] | None = None


class RemoteBus(Section, frozen=True):
    address: str
    key: str
    allowed: list[str]


class Bus(Section, frozen=True):
    address: str = "tcp://127.0.0.1:5570"
    remote: RemoteBus | None = None


class Timing(Section, frozen=True, kw_only=True):
    """How one computer learns UTC."""

    source: str | None = None
    pps: str | None = None
    side: Literal["after", "before"] = "after"
    window: tuple[Delay, Delay] | None = None
    delay: Annotated[float, Meta(ge=-1, le=2)] | None = None
    retime: bool | None = None

    @property
    def signed_window(self) -> tuple[float, float]:
        """Seconds from a pulse to its message."""
        if self.side == "after":
            return self.window or (0.0, 0.9)
        least, most = self.window or (0.1, 0.9)
        return -most, -least

    @property
    def usual_delay(self) -> float:
        if self.delay is not None:
            return self.delay
        return sum(self.signed_window) / 2 if self.window or self.side == "before" else 0.0


class Clock(Timing, frozen=True, kw_only=True):
    fallback: str | list[str] = []
    edge: Literal["assert", "clear"] = "assert"

    @property
    def sources(self) -> list[str]:
        """Best first. gpsd sends time messages as well as pulses."""
        fallbacks = [self.fallback] if isinstance(self.fallback, str) else self.fallback
        return [*filter(None, [self.source]), *fallbacks, *[GPSD] * (self.pps or "").startswith("gpsd")]


class Computer(Timing, frozen=True, kw_only=True):
    name: str


class Forward(Section, frozen=True):
    to: str
    baud: Baud | None = None


class Stream(Section, frozen=True):
    name: str
    port: str | None = None
    baud: Baud = 9600
    data_bits: Literal[5, 6, 7, 8] = 8
    parity: Literal["none", "odd", "even", "mark", "space"] = "none"
    stop_bits: float = 1
    flow: Literal["none", "rtscts", "xonxoff"] = "none"
    rts: bool = True
    dtr: bool = True
    interface: str | None = None
    terminator: str | None = None
    length: Annotated[int, Meta(gt=0, le=8192)] | None = None
    sync: str | list[str] = []
    idle: Period | None = None
    startup: str | list[str] = []
    startup_delay: Annotated[float, Meta(ge=0, le=600)] = 0.3
    character_delay: Annotated[float, Meta(ge=0, le=10)] = 0.0
    poll: str | None = None
    poll_interval: Period = 1.0
    forward: str | list[str | Forward] = []
    interval: Period | None = None
    expect: str | None = None
    offset: Offset | None = None
    mounting: Angles = Angles()
    compensated: bool = True
    computer: str | None = None
    files: str | list[str] | None = None
    messages: list[str] | None = None
    select: dict[str, str | float] = {}
    latency: Seconds = 0.0
    stamp: str | None = None
    date: datetime.date | None = None
    utc_offset: Zone | None = None
    device: str | None = None
    heave: Literal["up", "down"] = "up"
    checksums: bool = True

    @property
    def forwards(self) -> list[Forward]:
        return [Forward(each) if isinstance(each, str) else each for each in as_list(self.forward)]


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
    exports: list[Literal["kml", "geojson", "dxf", "autocad", "geosoft", "mat", "catalogue"]] = []
    catalogue_step: Annotated[int, Meta(ge=1)] = 100
    p190_template: str | None = None
    find_lines: bool = False
    edits: str = "edits.csv"
    max_gap: Annotated[float, Meta(gt=0, le=86_400)] = 5.0

    @property
    def has_grid(self) -> bool:
        return bool(self.crs or self.nav_p)


class Vessel(Section, frozen=True):
    """Each sensor is a stream, or a list of them: the primary, and then its fallbacks."""

    position: Names
    name: str = ""
    heading: Names = []
    attitude: Names = []
    water_depth: Names = []
    antenna: Offset = Offset()

    @property
    def positions(self) -> list[str]:
        return as_list(self.position)


class Point(Section, frozen=True):
    name: str
    offset: Offset
    record: RecordType = "Z"


class Flow(Section, frozen=True):
    speed: Annotated[float, Meta(ge=0, le=10)]
    towards: Degrees


class Towed(Section, frozen=True):
    name: str
    cable: Length | Names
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


class Clean(Section, frozen=True):
    stream: str
    column: str
    derepeat: bool = False
    quality: bool = False
    min: float = -math.inf
    max: float = math.inf
    despike: bool = False
    threshold: Positive = 6.0
    smooth: Annotated[int, Meta(ge=1, le=100_001)] = 1
    scale: float = 1.0
    bias: float = 0.0


class Override(Section, frozen=True):
    lines: Names
    stream: dict[str, dict[str, Any]] = {}
    project: dict[str, Any] = {}
    vessel: dict[str, Any] = {}
    point: dict[str, dict[str, Any]] = {}
    towed: dict[str, dict[str, Any]] = {}
    clean: list[Clean] = []
    tide: dict[str, Any] = {}
    magnetometer: dict[str, dict[str, Any]] = {}
    streamer: dict[str, Any] = {}
    tolerances: dict[str, Any] = {}


class Tolerances(Section, frozen=True):
    off_line: Length | None = None
    gap: Period | None = None
    flagged: Percent | None = None
    unlocked: Percent | None = None


class OtherLogger(Section, frozen=True):
    address: str
    key: str | None = None


class Output(Section, frozen=True):
    object: str
    to: str
    baud: Baud = 9600
    sentences: tuple[Literal["GGA", "GLL"], ...] = ("GGA",)
    talker: Annotated[str, Meta(pattern="^[A-Z]{2}$")] = "GP"
    interval: Annotated[float, Meta(ge=0, le=3600)] = 0.0


class Live(Section, frozen=True):
    address: str | None = None
    loggers: list[str | OtherLogger] = []
    key: str | None = None
    database: str = "live.sqlite"
    steer: str = "vessel"
    auto_lines: bool = False
    corridor: Positive = 25.0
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
    ranges: list[Range] = msgspec.field(default_factory=list, name="range")


class Dashboard(Section, frozen=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8570
    token: Annotated[str, Meta(pattern="^[!-~]{12,}$")] | None = None
    names: list[str] = []
    charts: list[str] = []


class SurveyFile(Section, frozen=True):
    log: Log = Log()
    bus: Bus | None = None
    clock: Clock | None = None
    streams: list[Stream] = msgspec.field(default_factory=list, name="stream")
    messages: list[MessageDeclaration] = msgspec.field(default_factory=list, name="message")
    computers: list[Computer] = msgspec.field(default_factory=list, name="computer")
    project: Project = Project()
    vessel: Vessel | None = None
    points: list[Point] = msgspec.field(default_factory=list, name="point")
    towed: list[Towed] = []
    cleaning: list[Clean] = msgspec.field(default_factory=list, name="clean")
    tide: Tide | None = None
    layers: list[Layer] = msgspec.field(default_factory=list, name="layer")
    tables: list[SensorTable] = msgspec.field(default_factory=list, name="table")
    overrides: list[Override] = msgspec.field(default_factory=list, name="override")
    recordings: list[Recording] = msgspec.field(default_factory=list, name="recording")
    chains: list[Chain] = msgspec.field(default_factory=list, name="chain")
    magnetometers: list[Magnetometer] = msgspec.field(default_factory=list, name="magnetometer")
    magnetics: Magnetics = Magnetics()
    streamer: Streamer | None = None
    tolerances: Tolerances = Tolerances()
    live: Live = Live()
    qc: Qc = Qc()
    dashboard: Dashboard = Dashboard()


class Survey(SurveyFile, frozen=True):
    """A survey file that has been read and checked."""

    path: Path = Path("survey.toml")

    def resolve(self, path: str) -> Path:
        """Paths are relative to the survey file."""
        return self.path.parent / os.path.expanduser(path)  # noqa: PTH111 - pathlib's raises on an unknown user

    def stream(self, name: str) -> Stream:
        return next(stream for stream in self.streams if stream.name == name)

    def require(self, value: T | None, what: str) -> T:
        """Every section is optional until a command needs it."""
        if value is None:
            raise InputError(f"{self.path}: {what} is missing, and this command needs it")
        return value

    def socket_address(self, address: str) -> str:
        scheme, _, place = address.partition("://")
        return f"ipc://{self.resolve(place).absolute()}" if scheme == "ipc" and not place.startswith("@") else address

    @property
    def bus_address(self) -> str:
        return self.socket_address(self.require(self.bus, "[bus]").address)

    @property
    def live_address(self) -> str:
        """By default next to the logger's: the following port, or the same path with -live."""
        bus = (self.bus or Bus()).address
        host, _, port = bus.rpartition(":")
        return self.socket_address(
            self.live.address or (f"{host}:{int(port) + 1}" if bus[:3] == "tcp" else f"{bus}-live")
        )

    @property
    def objects(self) -> list[str]:
        """Everything that gets a position."""
        return ["vessel", *(point.name for point in self.points), *(body.name for body in self.towed)]

    def read_options(self, stream: Stream) -> dict[str, Any]:
        """Keywords for `towline_formats.logs`."""
        return {key: getattr(stream, key) for key in READING_KEYS} | {"declared": self.messages}
