"""What a user can say about a log that its content does not."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from towline_formats.messages import MessageDeclaration


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`, `load` and `records`. All are also keys of a `[[stream]]`, but for `declared`, which is
    the `[[message]]` list.

    latency: seconds from a measurement to its message, for messages without a GNSS time of their own.
    stamp: pattern of a stamp that is not recognised, such as "%d/%m/%Y %H:%M:%S".
    date: day of the first record, for logs that have no date.
    utc_offset: hours by which the logging PC's zone is ahead of UTC. By default GNSS messages tell.
    device: in a log of several devices, the one to read.
    heave: which way is positive in PASHR.
    checksums: false to accept messages whose checksum is wrong.
    instrument: what sent the log: a name from the library, the name of a message, or a list of them.
    roll, pitch: which way is positive in angles from GNSS antennas.
    """

    latency: float = 0.0
    stamp: str | None = None
    date: datetime.date | None = None
    utc_offset: float | None = None
    device: str | None = None
    heave: Literal["up", "down"] = "up"
    checksums: bool = True
    declared: Sequence[MessageDeclaration] = ()
    instrument: str | Sequence[str] | None = None
    roll: Literal["port-up", "port-down"] = "port-up"
    pitch: Literal["bow-up", "bow-down"] = "bow-up"
