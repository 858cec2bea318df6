"""The keys of the survey file. `docs/survey-file.md` explains them."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError
from towline_formats.messages import MessageDeclaration

Metres = Annotated[float, Meta(ge=-1e5, le=1e5)]
Length = Annotated[float, Meta(ge=0, le=1e5)]
Seconds = Annotated[float, Meta(ge=-86_400, le=86_400)]
Zone = Annotated[float, Meta(ge=-14, le=14)]
T = TypeVar("T")


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Log(Section, frozen=True):
    dir: str = "logs"
    roll: Literal["hour", "day"] = "hour"


class Bus(Section, frozen=True):
    address: str = "tcp://127.0.0.1:5570"


class Clock(Section, frozen=True):
    source: str
    pps: str | None = None


class Stream(Section, frozen=True):
    name: str
    port: str | None = None
    baud: Annotated[int, Meta(gt=0, le=12_000_000)] = 9600
    idle: Annotated[float, Meta(gt=0, le=3600)] | None = None
    files: str | list[str] | None = None
    messages: list[str] | None = None
    latency: Seconds = 0.0
    stamp: str | None = None
    date: datetime.date | None = None
    utc_offset: Zone | None = None
    device: str | None = None
    heave: Literal["up", "down"] = "up"
    checksums: bool = True


class Project(Section, frozen=True):
    crs: str | None = None
    name: str = ""
    lines: str | None = None
    lines_utc_offset: Zone = 0.0
    encoding: str | None = None
    output: str = "out"
    max_gap: Annotated[float, Meta(gt=0, le=86_400)] = 5.0


class Offset(Section, frozen=True):
    """Metres from the vessel's reference point."""

    forward: Metres = 0.0
    starboard: Metres = 0.0
    up: Metres = 0.0


class Vessel(Section, frozen=True):
    position: str
    name: str = ""
    heading: str | None = None
    attitude: str | None = None
    water_depth: str | None = None
    antenna: Offset = Offset()


class Towed(Section, frozen=True):
    name: str
    cable: Length | str
    tow_point: Offset = Offset()
    depth: Metres | str = 0.0
    record: Literal["S", "G", "Q", "A", "T", "C", "V", "E", "Z"] = "Z"


class SurveyFile(Section, frozen=True):
    log: Log = Log()
    bus: Bus | None = None
    clock: Clock | None = None
    streams: list[Stream] = msgspec.field(default_factory=list, name="stream")
    messages: list[MessageDeclaration] = msgspec.field(default_factory=list, name="message")
    project: Project = Project()
    vessel: Vessel | None = None
    towed: list[Towed] = []


class Survey(SurveyFile, frozen=True):
    """A survey file that has been read and checked."""

    path: Path = Path("survey.toml")

    def resolve(self, path: str) -> Path:
        """Paths are relative to the survey file."""
        return self.path.parent / Path(path).expanduser()

    def stream(self, name: str) -> Stream:
        return next(stream for stream in self.streams if stream.name == name)

    def require(self, value: T | None, what: str) -> T:
        """Every section is optional until a command needs it."""
        if value is None:
            raise InputError(f"{self.path}: {what} is missing, and this command needs it")
        return value

    @property
    def bus_address(self) -> str:
        address = self.require(self.bus, "[bus]").address
        scheme, _, place = address.partition("://")
        return f"ipc://{self.resolve(place)}" if scheme == "ipc" and not place.startswith("@") else address

    def idle_of(self, stream: Stream) -> float:
        """Seconds of silence that end a message. A pulse box may send a single byte each second."""
        return stream.idle or (0.1 if self.clock and self.clock.pps == stream.name else 2.0)

    def read_options(self, stream: Stream) -> dict[str, Any]:
        """Keywords for `towline_formats.logs`."""
        keys = ("latency", "stamp", "date", "utc_offset", "device", "heave", "checksums")
        return {key: getattr(stream, key) for key in keys} | {"declared": self.messages}
