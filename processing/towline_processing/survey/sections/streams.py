"""`[[stream]]` and `[[message]]`: each instrument's port or files, and how they are read."""

import datetime
import re
from collections.abc import Sequence
from enum import IntEnum, StrEnum
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from towline_formats.messages.choosing import as_names, deciding_names, instrument_of
from towline_formats.messages.declared import MessageDeclaration
from towline_formats.messages.instrument import Instrument
from towline_processing.survey.sections.base import Angles, Baud, Offset, Period, Seconds, Section, Zone, as_list
from towline_processing.survey.sections.deviations import SensorDeviations

READING_KEYS = ("latency", "stamp", "date", "utc_offset", "device", "heave", "roll", "pitch", "checksums")
# How the logger drives a port. They do not change what its logs mean.
PORT_KEYS = (
    *("baud", "data_bits", "parity", "stop_bits", "flow", "rts", "dtr", "interface"),
    *("startup", "startup_delay", "character_delay", "poll", "poll_interval", "forward"),
)


class _Assumed(StrEnum):
    """A default that equals the word, but can be told from one that the user wrote."""

    UP = "up"


class _AssumedBaud(IntEnum):
    """The default rate, which gives way to the instrument's usual one."""

    RATE = 9600


def as_bytes(text: str) -> bytes:
    r"""Bytes for an instrument: one per character, with \r, \n, \t, \\ and \xhh also read in 'literal' strings."""
    letters = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}
    escapes = re.sub(r"\\(?:x([0-9A-Fa-f]{2})|([rnt\\]))", lambda m: letters.get(m[2]) or chr(int(m[1], 16)), text)
    return escapes.encode("latin-1")


class Forward(Section, frozen=True):
    to: str
    baud: Baud | None = None


class Stream(Section, frozen=True):
    name: str
    port: str | None = None
    baud: Baud = _AssumedBaud.RATE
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
    heave: Literal["up", "down"] = _Assumed.UP  # type: ignore[assignment]
    checksums: bool = True
    deviations: SensorDeviations = SensorDeviations()
    instrument: str | list[str] | None = None
    roll: Literal["port-up", "port-down"] = "port-up"
    pitch: Literal["bow-up", "bow-down"] = "bow-up"

    def __post_init__(self) -> None:
        if isinstance(self.baud, _AssumedBaud):
            usual = next((each.baud for each in self.instruments if each.baud), int(self.baud))
            force_setattr(self, "baud", usual)

    @property
    def instruments(self) -> list[Instrument]:
        """The library's entries for its `instrument`."""
        return [each for name in as_names(self.instrument) if (each := instrument_of(name))]

    @property
    def is_only_logged(self) -> bool:
        """Whether its `instrument` says that nobody need understand it."""
        return any(not each.layouts for each in self.instruments)

    @property
    def normal_pause(self) -> float:
        """Seconds of silence that the library calls normal; 0 if the stream states its own `interval`."""
        return 0 if self.interval else max((each.normal_pause for each in self.instruments), default=0)

    def decoded_as(self, declared: Sequence[MessageDeclaration]) -> list[str]:
        """The names that decide its decoding: its `instrument`, and those of its `messages` that need to be named."""
        return [*as_names(self.instrument), *deciding_names(self.messages, declared)]

    @property
    def states_heave(self) -> bool:
        """Whether `heave` was set, and is not just the default."""
        return not isinstance(self.heave, _Assumed)

    @property
    def forwards(self) -> list[Forward]:
        return [Forward(each) if isinstance(each, str) else each for each in as_list(self.forward)]
