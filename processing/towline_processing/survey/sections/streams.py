"""`[[stream]]` and `[[message]]`: each instrument's port or files, and how they are read."""

import datetime
import os
import re
from collections.abc import Iterator, Sequence
from enum import IntEnum, StrEnum
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from towline_formats import rawlog
from towline_formats.errors import InputError
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.choosing import Choice, as_names, deciding_names, instrument_of
from towline_formats.messages.declared import MessageDeclaration, layout_of
from towline_formats.messages.instrument import Instrument
from towline_processing.survey import addresses
from towline_processing.survey.sections.base import (
    Angles,
    Baud,
    Offset,
    Period,
    Problem,
    Seconds,
    Section,
    Zone,
    as_list,
    bad_names,
)
from towline_processing.survey.sections.deviations import SensorDeviations

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

READING_KEYS = ("latency", "stamp", "date", "utc_offset", "device", "heave", "roll", "pitch", "checksums")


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


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from bad_names("stream", survey.stream_names, (rawlog.CHECKSUMS.lower(),))
    for index, stream in enumerate(survey.streams):
        yield from ((("stream", index, key), cause) for key, cause in _stream(stream))
    faults = list(_messages(survey))
    yield from faults or _instruments(survey)
    yield from _ports(survey)


def _stream(stream: Stream) -> Iterator[tuple[str, str]]:
    try:
        port = addresses.parse(stream.port or "")
    except InputError as error:
        yield "port", str(error)
        return
    if port.kind == "tcp" and not port.host:
        yield "port", "tcp:// needs the instrument's host; to wait for it to connect, use tcp-server://"
    if port.kind == "udp" and (stream.startup or stream.poll):
        yield "poll" if stream.poll else "startup", "a UDP port only listens"
    if stream.stop_bits not in (1, 1.5, 2):
        yield "stop_bits", "choose from 1, 1.5, 2"
    if stream.terminator and (stream.length or stream.sync):
        yield "terminator", "it cannot go with `length` or `sync`"
    for key in ("terminator", "sync", "startup", "poll", "expect"):
        for text in as_list(getattr(stream, key) or ()):
            try:
                if len(as_bytes(text)) > (stream.length or 8192) and key == "sync":
                    yield key, "it is longer than a message"
            except UnicodeEncodeError:
                yield key, rf"{text!r} has a character that is not one byte; write bytes as '\x90'"
            if not text and key != "terminator":
                yield key, "it is empty"
    for forward in stream.forwards:
        try:
            if (to := addresses.parse(forward.to, ("serial", "udp"))).kind == "udp" and not to.host:
                yield "forward", "udp:// needs a host to send to"
        except InputError as error:
            yield "forward", str(error)


def _messages(survey: "Survey") -> Iterator[Problem]:
    names = [name_key(message.name) for message in survey.messages]
    for index, message in enumerate(survey.messages):
        if not names[index] or names[index] in names[:index]:
            yield ("message", index, "name"), f"{message.name!r} is empty or already taken"
        try:
            layout_of(message)
        except InputError as error:
            yield ("message", index), str(error)


def _instruments(survey: "Survey") -> Iterator[Problem]:
    for index, stream in enumerate(survey.streams):
        try:
            if stream.instrument:
                Choice(survey.messages, stream.instrument)
        except InputError as error:
            yield ("stream", index, "instrument"), str(error)


def _ports(survey: "Survey") -> Iterator[Problem]:
    owners: dict[str, str] = {}
    for index, stream in enumerate(survey.streams):
        outputs = [("forward", each.to) for each in stream.forwards if "://" not in each.to]
        for key, port in [("port", stream.port), *outputs] if stream.port else ():
            place = port if "://" in port else os.path.normpath(survey.resolve(port))
            if place in owners:
                yield ("stream", index, key), f"{port} is also the port of {owners[place]}"
            owners[place] = stream.name
        if any(_comes_back(each.to, stream.port or "") for each in stream.forwards):
            yield ("stream", index, "forward"), "it would come straight back in"


def _comes_back(to: str, port: str) -> bool:
    try:
        sent, heard = addresses.parse(to, ("udp",)), addresses.parse(port, ("udp",))
    except InputError:
        return to == port
    return sent == heard or (
        sent.port == heard.port and sent.is_loopback and (heard.is_loopback or heard.host in ("", "0.0.0.0"))
    )
