"""`[log]` and `[bus]`: where the logger writes and publishes."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError
from towline_processing.survey import addresses
from towline_processing.survey.sections.base import Problem, Section

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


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


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from _folders(survey)
    yield from _bus(survey)


def _folders(survey: "Survey") -> Iterator[Problem]:
    log = survey.log
    folders = [
        os.path.normpath(survey.resolve(each)) for each in (log.dir, log.copy, *(m.dir for m in log.mirrors)) if each
    ]
    if any("\0" in each for each in folders):
        yield ("log",), "a folder's name holds a NUL character"
    if len(set(folders)) < len(folders):
        yield ("log",), "the logs, their copy and each mirror need folders of their own"


def _bus(survey: "Survey") -> Iterator[Problem]:
    bus = survey.bus
    try:
        if bus and not bus.address.startswith("ipc://") and not addresses.parse(bus.address, ("tcp",)).is_loopback:
            yield ("bus", "address"), "this address is for the logger's own computer; for others add [bus.remote]"
    except InputError as error:
        yield ("bus", "address"), f"{error} or ipc://PATH"
    try:
        if bus and bus.remote:
            addresses.parse(bus.remote.address, ("tcp",))
    except InputError as error:
        yield ("bus", "remote", "address"), str(error)
