"""Calendar arithmetic on integer nanoseconds since 1970, for single values and arrays alike."""

import time
from datetime import datetime
from functools import lru_cache

from towline_formats.elementwise import Values, anywhere, floor, to_int, unless, where

MILLISECOND = 1_000_000
SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 3600 * SECOND
DAY = 86_400 * SECOND
GPS_ERA = 1024 * 7 * DAY
NO_TIME = -(2**63)
"""The integer behind numpy's NaT."""

YEAR_2000 = 10_957 * DAY


def _days(year: Values, month: Values, day: Values) -> Values:
    # Counting from March puts the leap day last.
    early = month <= 2
    year = year - early
    month = month - 3 + 12 * early
    leap_days = floor(year / 4) - floor(year / 100) + floor(year / 400)
    return 365 * year + leap_days + floor((153 * month + 2) / 5) + day - 719_469


def day_number(year: Values, month: Values, day: Values) -> Values:
    """Days since 1970-01-01, or NaN for a date that does not exist or that nanoseconds cannot hold.

    >>> day_number(2014, 8, 1), day_number(2014, 2, 29)
    (16283.0, nan)
    """
    days = _days(year, month, day)
    impossible = (month < 1) | (month > 12) | (day < 1) | (days >= _days(year, month + 1, 1))
    return unless(impossible | (year < 1900) | (year > 2200), days)


def ordinal_day_number(year: Values, day_of_year: Values) -> Values:
    """Like `day_number`, from the day of the year."""
    days = day_number(year, 1, 1) + day_of_year - 1
    return unless((day_of_year < 1) | (days >= _days(year + 1, 1, 1)), days)


def full_year(year: Values) -> Values:
    """Two-digit years run from 1980, when GPS time began."""
    return year + where(year < 80, 2000, where(year < 100, 1900, 0))


def nanoseconds_of_day(seconds: Values) -> Values:
    """Seconds of the day as nanoseconds.

    Datetimes have no second 60, so it is squeezed into the day's last millisecond: 23:59:60.5 becomes
    23:59:59.9995. Its samples keep their date and their order.
    """
    if anywhere(is_leap := seconds >= 86_400):
        seconds = where(is_leap, 86_399.999 + (seconds - 86_400) / 1000, seconds)
    return to_int(seconds * SECOND)


def nearest_day(time_of_day: Values, reference: Values) -> Values:
    """The instant with this time of day that lies within 12 hours of the reference."""
    return (reference - time_of_day + DAY // 2) // DAY * DAY + time_of_day


def undo_rollover(instant: Values, reference: Values, earliest: int = YEAR_2000) -> Values:
    """Move a receiver's time by whole 1024-week eras.

    The reference decides when some era lands close to it. Otherwise the PC clock is itself wrong, and the
    time only moves far enough to pass `earliest`.
    """
    eras = (reference - instant + GPS_ERA // 2) // GPS_ERA
    moved = instant + eras * GPS_ERA
    # A receiver that runs ahead is far rarer than a PC that runs behind, so that takes better evidence.
    close = abs(moved - reference) < where(eras < 0, 2 * DAY, 31 * DAY)
    eras_short = (earliest - instant + GPS_ERA - 1) // GPS_ERA
    return where(close, moved, instant + where(eras_short > 0, eras_short, 0) * GPS_ERA)


def undo_midnight_slip(instant: Values, reference: Values) -> Values:
    """Mend a date that is a day out because the receiver changed it a moment before or after the time."""
    redated = nearest_day(instant % DAY, reference)
    near_midnight = (instant + MINUTE) % DAY < 2 * MINUTE
    slipped = near_midnight & (abs(redated - instant) == DAY) & (abs(redated - reference) < HOUR)
    return where(slipped, redated, instant)


@lru_cache(maxsize=8)
def _iso_second(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


def iso(instant: int) -> str:
    """An instant to the microsecond.

    >>> iso(1_406_851_200_160_000_000)
    '2014-08-01T00:00:00.160000Z'
    """
    second, fraction = divmod(instant, SECOND)
    return f"{_iso_second(second)}.{str(fraction // 1000).zfill(6)}Z"  # a format such as `06d` is slower


def period(start: int, end: int) -> tuple[str, str]:
    """To the second, for people. The end has a date only if it is another day's.

    >>> period(0, HOUR), period(0, DAY)
    (('1970-01-01 00:00:00', '01:00:00'), ('1970-01-01 00:00:00', '1970-01-02 00:00:00'))
    """
    first, last = (_iso_second(each // SECOND).replace("T", " ") for each in (start, end))
    return first, last.removeprefix(first[:11])


@lru_cache(maxsize=8)
def _second_of(text: str) -> int:
    second = int(datetime.fromisoformat(text + "Z").timestamp())
    if abs(second) >= 2**63 // SECOND:
        raise ValueError(f"nanoseconds cannot hold {text}")
    return second


def parse_iso(text: str) -> int:
    """The inverse of `iso`. Raises ValueError for any other text."""
    return _second_of(text[:19]) * SECOND + int(text[20:26]) * 1000
