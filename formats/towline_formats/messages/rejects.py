"""Why bytes gave no message."""

from enum import StrEnum
from typing import NamedTuple


class Cause(StrEnum):
    """Why bytes gave no message."""

    CHECKSUM = "wrong checksum"
    CUT_SHORT = "cut short"
    MALFORMED = "malformed"
    OUT_OF_RANGE = "out of range"
    UNRECOGNISED = "unrecognised"
    NOISE = "noise"
    TORN = "torn record"
    UNPAIRED = "unpaired"
    REPEATED_TIME = "repeated time"
    PLUG_IN = "plug-in failed"


class Reject(NamedTuple):
    """Bytes that gave no message: why, where they start in what was decoded, and the bytes themselves."""

    cause: Cause
    start: int
    data: bytes
