"""The fields that Towline's own subscribers keep and rely on. A body may have more."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NotRequired, TypedDict

import msgspec
from msgspec import Meta

MAX_STREAMS = 256

_Name = Annotated[str, Meta(max_length=1000)]
_Quality = Literal["P", "N", "H", "U"]
_Utc = Annotated[str, Meta(min_length=27, max_length=27)]


class _Raw(TypedDict):
    stream: _Name
    run: _Name
    seq: int
    pc: _Utc
    utc: _Utc
    quality: _Quality
    data: Annotated[str, Meta(max_length=65_536)]
    late: NotRequired[bool]
    logged: NotRequired[bool]


class _Clock(TypedDict):
    utc: _Utc
    quality: _Quality
    best: _Quality
    pc_offset: float | None
    error: float | None
    problem: str | None


class _Stream(TypedDict):
    state: str
    problem: str | None
    messages: float
    rate: float | None
    age: float | None
    last: str | None
    switch: NotRequired[Literal["logged", "watched", "off"]]


class _Disk(TypedDict):
    folder: str
    hours_left: float | None
    free_mb: float | None
    lost: float
    problem: str | None


class _Stall(TypedDict):
    seconds: float
    age: float


class _LastChange(TypedDict):
    number: int
    utc: _Utc
    by: str
    cause: str


class _Switches(TypedDict):
    mode: str | None
    modes: list[str]
    zones: list[str]
    inside: list[str]
    zone: str | None
    streams: dict[str, str]
    by_hand: list[str]
    last: _LastChange | None
    problem: str | None


class _Status(TypedDict):
    host: str
    clock: _Clock
    streams: Annotated[dict[_Name, _Stream], Meta(max_length=MAX_STREAMS)]
    disks: list[_Disk]
    stall: NotRequired[_Stall | None]
    switches: NotRequired[_Switches]


class _Position(TypedDict):
    object: _Name
    valid: bool
    values: dict[str, Any]


class _Line(TypedDict):
    running: bool
    off: float | None


class _Alarm(TypedDict):
    severity: str


class _Counts(TypedDict):
    rejected: float


class _Derived(TypedDict):
    values: dict[str, float | None]
    units: dict[str, str]
    circular: list[str]


class _State(TypedDict):
    line: _Line
    alarms: list[_Alarm]
    streams: dict[str, _Counts]
    derived: NotRequired[dict[str, _Derived]]


_SHAPES: dict[str, Any] = {"status": _Status, "position": _Position, "line": _Line, "state": _State}
_decode = msgspec.json.Decoder(dict[str, Any]).decode
_decode_raw: Callable[[bytes], Any] = msgspec.json.Decoder(_Raw).decode


def decode(topic: str, frame: bytes) -> dict[str, Any]:
    """Refuses a body at once that would otherwise be stored, and fail at every later use."""
    if topic.startswith("raw/"):  # nearly all messages, so they are checked as they are read, and keep no other field
        raw: dict[str, Any] = _decode_raw(frame)
        return raw
    body = _decode(frame)
    if shape := _SHAPES.get(topic.partition("/")[0]):
        msgspec.convert(body, shape)
    return body
