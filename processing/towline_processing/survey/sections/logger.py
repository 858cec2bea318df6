"""`[log]` and `[bus]`: where the logger writes and publishes."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from towline_processing.survey.sections.base import Section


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
