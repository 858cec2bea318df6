"""Times and lengths as a watchkeeper types them."""

import re

from towline_formats import text, times
from towline_formats.errors import InputError

_AGO = re.compile(
    r"(?:- ?)?(\d{1,5}(?:[.,]\d+)?) ?(s|sec|seconds?|m|min|minutes?|h|hours?)(?: ago)?|- ?(\d{1,5})", re.I
)
_UNITS = {"s": times.SECOND, "m": times.MINUTE, "h": times.HOUR}
_FOUR_DIGITS = re.compile(r"(\d\d)(\d\d)z?", re.I)
_METRES = re.compile(r"\s*(m|metres?|meters?|м)\.?$", re.I)
_MAY_BE_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}([.,\s])\d{3}")
_EARLIEST = times.parse_iso("1990-01-01T00:00:00.000000Z")


def instant(typed: str, now: int, near: int | None = None) -> int:
    """A date and time in UTC, a time of the day that is nearest to `near` or `now`, or a time ago.

    >>> [times.iso(instant(each, 20_000 * times.DAY))[5:19] for each in ("23:58", "2358", "5 min", "-5", "90 s ago")]
    ['10-03T23:58:00', '10-03T23:58:00', '10-03T23:55:00', '10-03T23:55:00', '10-03T23:58:30']
    """
    typed = typed.strip()
    if ago := _AGO.fullmatch(typed):
        return now - round(float((ago[1] or ago[3]).replace(",", ".")) * _UNITS[(ago[2] or "m")[0].lower()])
    compact = _FOUR_DIGITS.fullmatch(typed)
    date, time_of_day = text.split_stamp(compact.expand(r"\1:\2") if compact else typed)
    if (clock := text.clock(time_of_day)) is None:
        raise InputError(f"{typed!r} is not a time; type UTC as 14:05 or 2026-03-01 14:05:30, or a time ago as 5 min")
    if date:
        return day(date) + clock.time - (clock.zone or 0)
    return int(times.nearest_day((clock.time - (clock.zone or 0)) % times.DAY, now if near is None else near))


def past_instant(typed: str | None, now: int, near: int | None = None) -> int:
    """`now` if nothing is typed."""
    if typed is None or not typed.strip():
        return now
    found = instant(typed, now, near)
    if found > now + times.SECOND:
        raise InputError(f"{times.period(found, found)[0]} UTC is still to come; it is now {times.period(now, now)[0]}")
    if found < _EARLIEST:
        raise InputError(f"{typed!r} is too long ago; check the year")
    return found


def day(typed: str) -> int:
    """Its midnight."""
    try:
        return text.Dates([], None).midnight(typed.strip())
    except InputError:
        raise InputError(f"{typed!r} is not a clear date; type it as 2026-03-01") from None


def lengths(typed: str) -> list[float]:
    """All that it can mean, in metres.

    >>> lengths("12,5 m"), lengths("1,200"), lengths("1 200"), lengths("1,200.5")
    ([12.5], [1200.0, 1.2], [1200.0], [1200.5])
    """
    figure = _METRES.sub("", typed.strip())
    if grouped := _MAY_BE_THOUSANDS.fullmatch(figure):
        thousands = float(figure.replace(grouped[1], ""))
        return [thousands] if grouped[1].isspace() else [thousands, thousands / 1000]
    if (number := text.number(figure)) is None:
        raise InputError(f"{typed!r} is not a number of metres" if typed.strip() else "type a number of metres")
    return [number]
