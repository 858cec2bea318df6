"""Columns to right-justified ASCII cells of shape (rows, width), each with a mask of the values that fit."""

import numpy as np

from towline_formats.p190.records import BLANK
from towline_formats.table import Array
from towline_formats.times import SECOND

Cells = tuple[Array, Array]
_ZERO = ord("0")


def text(values: Array, width: int) -> Cells:
    longest = max(int(np.strings.str_len(values).max(initial=0)), width)
    padded = np.strings.ljust(values.astype(f"U{longest}"), longest) if len(values) else np.empty(0, f"U{longest}")
    codes = padded.view(np.uint32).reshape(-1, longest)
    fits = ((codes >= BLANK) & (codes < 127)).all(1) & (codes[:, width:] == BLANK).all(1)
    return codes[:, :width].astype(np.uint8), fits


def numbers(values: Array, width: int, decimals: int, zeros: bool = False) -> Cells:
    """Fortran's F, or I if there are no decimals. NaN is blank."""
    places = width - bool(decimals)
    scaled = np.rint(values * 10.0**decimals)
    fits = (scaled < 10**places) & (scaled > -(10 ** (places - 1)))
    magnitude = abs(np.where(fits, scaled, 0)).astype(np.int64)
    cells = _digits(magnitude, places)
    if not zeros:
        for place in range(places - decimals - 1):
            np.putmask(cells[:, place], magnitude < 10 ** (places - 1 - place), BLANK)
        negative = np.flatnonzero(fits & (scaled < 0))
        cells[negative, (cells[negative] == BLANK).sum(1) - 1] = ord("-")
    if decimals:
        cells = np.insert(cells, places - decimals, ord("."), 1)
    return _with_missing_blank(cells, fits, np.isnan(values))


def angles(degrees: Array, sides: str, decimal: bool, grads: bool) -> Cells:
    width, limit = (9, 90) if sides == "NS" else (10, 180)
    if sides == "EW":
        degrees = np.where((degrees > 180) & (degrees <= 360), degrees - 360, degrees)
    fits = abs(degrees) <= limit
    size = abs(np.where(fits, degrees, 0))
    if decimal:
        cells, has_room = numbers(size / (0.9 if grads else 1), width, 6)
        fits &= has_room
    else:  # rounding comes first, so the seconds are never 60
        minutes, hundredths = np.divmod(np.rint(size * 360_000).astype(np.int64), 6000)
        packed = (minutes // 60 * 100 + minutes % 60) * 10_000 + hundredths
        cells = np.insert(_digits(packed, width - 1), width - 3, ord("."), 1)
    side = np.frombuffer(sides.encode(), np.uint8)[(degrees < 0).astype(int)]
    return _with_missing_blank(np.column_stack([cells, side]), fits, np.isnan(degrees))


def day_and_seconds(instants: Array, clock_offset: int) -> tuple[Array, Array]:
    """Day of the year and second of the day, rounded as one so that midnight and New Year carry."""
    days, seconds = np.divmod((instants.view(np.int64) + SECOND // 2) // SECOND + clock_offset, 86_400)
    dates = days.astype("datetime64[D]")
    day = (dates - dates.astype("datetime64[Y]")).astype(np.int64) + 1
    return np.where(np.isnat(instants), np.nan, day), np.where(np.isnat(instants), np.nan, seconds)


def clock(day: Array, seconds: Array) -> Cells:
    seconds = np.rint(seconds)
    hours, minutes = np.floor(seconds / 3600), np.floor(seconds / 60)  # both since midnight
    days, _ = numbers(day, 3, 0, zeros=True)
    time, _ = numbers(hours * 10_000 + (minutes - hours * 60) * 100 + (seconds - minutes * 60), 6, 0, zeros=True)
    return np.column_stack([days, time]), ~((day < 0) | (day > 366) | (seconds < 0) | (seconds > 86_400))


def _digits(whole: Array, count: int) -> Array:
    digits = np.empty((count, len(whole)), np.uint8)
    rest = whole.astype(np.uint32)  # no field has more than nine digits
    for place in reversed(range(count)):
        tens = rest // 10
        digits[place] = rest - tens * 10 + _ZERO
        rest = tens
    return digits.T


def _with_missing_blank(cells: Array, fits: Array, missing: Array) -> Cells:
    cells[missing] = BLANK
    return cells, fits | missing


def sexagesimal(degrees: float, sides: str, decimals: int = 2) -> str:
    """One angle as degrees, minutes, seconds and side.

    >>> sexagesimal(-17.99999999, "EW")
    '0180000.00W'
    """
    unit = 10**decimals
    minutes, seconds = divmod(round(abs(degrees) * 3600 * unit), 60 * unit)
    width = 2 if sides == "NS" else 3
    whole = f"{minutes // 60:0{width}d}{minutes % 60:02d}"
    return f"{whole}{seconds / unit:0{decimals + 3}.{decimals}f}{sides[degrees < 0]}"
