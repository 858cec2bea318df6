"""The records of a log as they were received, without decoding."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from towline_formats.errors import warn
from towline_formats.files.paths import Paths, expand
from towline_formats.logs.block import IS_LATE
from towline_formats.logs.dating import dated_stamps
from towline_formats.logs.detect import open_log
from towline_formats.logs.options import Options
from towline_formats.times import NO_TIME


class Record(NamedTuple):
    """`data` are the bytes, terminator included. Times are integer nanoseconds since 1970, or None.

    Only Towline's own logs have `utc` and `quality`.
    """

    pc_time: int | None
    utc: int | None
    quality: str
    data: bytes

    @property
    def is_late(self) -> bool:
        """Whether the logger had stalled, so that the message may have come earlier than its stamp."""
        return isinstance(self, _LateRecord)


class _LateRecord(Record):
    """A type and not a fifth field, because programs unpack a record into four."""

    __slots__ = ()


def records(paths: Paths, **options: Any) -> Iterator[Record]:
    """Every record of the logs, in order. Their `data`, joined, are the bytes that came from the instrument.

    A logger that strips terminators leaves no trace of them; the file's own line ends stand in.
    """
    settings = Options(**options)
    for path in expand(paths):
        log = open_log(path, settings)
        container = log.container
        for index, data in enumerate(log.source.blocks(container.last_boundary)):
            block = container.split(data, index == 0)
            if settings.device and "Device" in block.stamps:
                block = block.take(block.stamps["Device"] == settings.device)
            unknown = np.full(len(block.start), NO_TIME)
            stamp = block.stamps.get("CompTime", unknown)
            if not container.has_dates and len(known := np.flatnonzero(stamp != NO_TIME)):
                stamp = dated_stamps(stamp, log)
                log.opened, log.opened_has_time = int(stamp[known[-1]]), True
            qualities = block.stamps["TimeQuality"].tolist() if "TimeQuality" in block.stamps else [""] * len(stamp)
            utc = block.stamps.get("RecvTime", unknown)
            lateness = block.stamps.get(IS_LATE, np.zeros(len(stamp), bool))
            for pc, received, quality, payload, is_late in zip(
                stamp.tolist(), utc.tolist(), qualities, block.payloads(), lateness.tolist(), strict=True
            ):
                kind = _LateRecord if is_late else Record
                yield kind(None if pc == NO_TIME else pc, None if received == NO_TIME else received, quality, payload)
            log.warnings += [f"the last record is torn, and left out: {each.data!r}" for each in block.rejects]
        for warning in filter(None, (*log.warnings, log.source.damage)):
            warn(f"{path}: {warning}")
