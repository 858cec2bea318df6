"""UTC for the stamps of a PC's clock, from the GNSS messages and pulses that the same PC stamped."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, naming, warn
from towline_formats.table import TIME, Array, Table
from towline_processing.clock.foreign_logs import ComputerClock, usable_messages
from towline_processing.survey.sections.clock import Timing
from towline_processing.tables import require

__all__ = ["retime"]


def retime(
    stamps: ArrayLike,
    messages: Table,
    *,
    pulses: ArrayLike | None = None,
    delay: float | None = None,
    side: Literal["after", "before"] = "after",
    window: tuple[float, float] | None = None,
) -> Table:
    """A row for each stamp: the stamp as `CompTime`, its UTC as `RecvTime`, and the `TimeQuality` P, N or H.

    RecvTime = CompTime + offset. A pulse measures the offset as the whole second that it marks, less its stamp.
    A message measures it as GpsTime + delay - CompTime. A smooth curve through these takes out the PC's time zone and
    drift. Steps of the PC's clock of more than 0.3 s are taken out too, with a warning.

    stamps: datetimes of the PC's clock, such as a stream's `CompTime`, in the order in which they were logged.
    messages: a table of ZDA, RMC or GGA in that order, with `CompTime` and the message's own `GpsTime`.
        One without a position is not used, if the table has `GpsLat`.
    pulses: datetimes at which the PC stamped a pulse per second.
    delay: seconds from the time that a message names to its stamp. Pulses make it unnecessary.
    side: whether a message comes "after" or "before" the pulse that it names.
    window: the least and most seconds between a pulse and its message; by default up to 0.9.

    This PC is 40 s fast, and its receiver sends each message 0.2 s late:

    >>> utc = np.datetime64("2026-03-01T10:00:00") + np.arange(60)
    >>> zda = Table({"GpsTime": utc, "CompTime": utc + np.timedelta64(40_200, "ms")})
    >>> print(retime([np.datetime64("2026-03-01T10:01:10")], zda, delay=0.2)["RecvTime"][0])
    2026-03-01T10:00:30.000000000
    """
    timing = _checked_timing(delay, side, window)
    pc_time = _datetimes(stamps, "`stamps`")
    pulse_times = np.zeros(0, TIME) if pulses is None else _datetimes(pulses, "`pulses`")
    clock = ComputerClock(_time_messages(messages), pulse_times[~np.isnat(pulse_times)].view(np.int64), timing)
    warn(*clock.remarks)
    if pulses is not None and not clock.has_pulses:
        warn(clock.why_pulses_are_unused)
    known = ~np.isnat(pc_time)
    utc, quality = pc_time.copy(), np.full(len(pc_time), "U")
    utc.view(np.int64)[known], quality[known] = clock.retime(pc_time[known].view(np.int64), clock.finder())
    return Table({"CompTime": pc_time, "RecvTime": utc, "TimeQuality": quality})


def _checked_timing(
    delay: float | None, side: Literal["after", "before"], window: tuple[float, float] | None
) -> Timing:
    if side not in ("after", "before"):
        raise InputError(f'`side` must be "after" or "before", not {side!r}')
    if delay is not None and not -1 <= delay <= 2:
        raise InputError(f"`delay` must be from -1 to 2 seconds, not {delay!r}")
    if window is not None and not 0 < window[1] - window[0] < 1:
        raise InputError(f"`window` must be the least and the most seconds, under a second apart, not {window!r}")
    return Timing(side=side, window=window, delay=delay)


def _datetimes(values: ArrayLike, name: str) -> Array:
    array = np.atleast_1d(values)
    if array.ndim != 1 or (len(array) and array.dtype.kind != "M"):
        raise InputError(f"{name} must be a row of numpy datetimes, not {array.dtype} of shape {array.shape}")
    return array.astype(TIME)


def _time_messages(messages: Table) -> Table:
    with naming("the messages"):
        require(messages, "CompTime", "GpsTime")
        table = messages.select(name for name in ("GpsLat", "QMask") if name in messages)
        for name in ("CompTime", "GpsTime"):
            table[name] = _datetimes(messages[name], name)
        table["RecvTime"] = table["CompTime"]
        if "QMask" not in table:
            table["QMask"] = np.zeros(len(table), np.uint32)
        if not len(usable := usable_messages(table, [table] if "GpsLat" in table else [])):
            raise InputError("none has both a stamp and a GNSS time from a receiver with a fix")
    return usable
