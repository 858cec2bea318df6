"""Records as bytes of shape (records, 80) to columns. Infinity marks a cell that cannot be read."""

import numpy as np

from towline_formats import times
from towline_formats.p190.headers import Header, clock_offset, in_grads
from towline_formats.p190.records import (
    BLANK,
    GROUP_COLUMNS,
    GROUP_LENGTH,
    GROUPS_PER_RECORD,
    POSITION_COLUMNS,
    SIDES,
    TEXT_COLUMNS,
)
from towline_formats.table import TIME, Array, Table

_NUMERIC = np.isin(np.arange(256), list(b" +-.0123456789"))
_UNSIGNED = np.isin(np.arange(256), list(b" .0123456789"))


def positions(records: Array, headers: list[Header]) -> Table:
    """Time is left as the records' own `DayOfYear` and `TimeOfDay`."""
    table = Table()
    for name, place in POSITION_COLUMNS.items():
        cells = records[:, place]
        if name in TEXT_COLUMNS:
            table[name] = _text(cells)
        elif name in SIDES:
            table[name] = _angles(cells, SIDES[name], in_grads(headers))
        elif name == "GpsTime":
            day = _numbers(cells[:, :3])
            table["DayOfYear"] = np.where((day < 0) | (day > 366), np.inf, day)
            table["TimeOfDay"] = _seconds(cells[:, 3:])
        else:
            table[name] = _numbers(cells)
    return table


def groups(records: Array) -> Table:
    """Three rows for each R record, whether it fills them or not."""
    cells = records[:, 1:-1].reshape(-1, GROUP_LENGTH)
    table = Table({name: _numbers(cells[:, place]) for name, place in GROUP_COLUMNS.items()})
    table["StreamerId"] = _text(records[:, -1:]).repeat(GROUPS_PER_RECORD)
    return table


def instants(table: Table, year: int | None, headers: list[Header]) -> Array:
    """UTC. The year advances where the day falls back by months, and not where lines are merely out of order."""
    day = table["DayOfYear"]
    if year is None:
        return np.full(len(day), np.datetime64("NaT"), TIME)
    dated = np.flatnonzero(day >= 1)
    steps = np.diff(day[dated])
    changes, advanced = np.zeros(len(day), int), 0
    for at in np.flatnonzero(abs(steps) > 180):
        change = 1 if steps[at] < 0 else -1 if advanced > 0 or steps[at] >= 364 else 0
        changes[dated[at + 1]] = change
        advanced += change
    seconds = times.ordinal_day_number(year + changes.cumsum(), day) * 86_400 + table["TimeOfDay"]
    utc: Array = (seconds - clock_offset(headers)).astype("datetime64[s]").astype(TIME)
    return utc


def _strings(cells: Array) -> Array:
    return np.ascontiguousarray(cells).view(f"S{cells.shape[1]}")[:, 0]


def _text(cells: Array) -> Array:
    return np.strings.strip(cells.astype(np.uint32).view(f"U{cells.shape[1]}")[:, 0])


def _numbers(cells: Array) -> Array:
    import polars as pl  # it is slow to load

    text = pl.Series(_strings(cells), dtype=pl.Binary).cast(pl.String).str.strip_chars()
    values = text.cast(pl.Float64, strict=False).fill_null(np.inf).to_numpy()
    return np.where((cells == BLANK).all(1), np.nan, np.where(_NUMERIC[cells].all(1), values, np.inf))


def _sexagesimal_part(cells: Array) -> Array:
    """Hours, degrees, minutes or seconds, where a blank is a zero."""
    values = _numbers(cells)
    return np.where(_UNSIGNED[cells].all(1), np.where(np.isnan(values), 0, values), np.inf)


def _seconds(cells: Array) -> Array:
    # Some producers drop the leading zeros and justify to the left.
    trailing = (cells[:, ::-1] != BLANK).argmax(1)
    cells = np.take_along_axis(cells, (np.arange(6) - trailing[:, None]) % 6, 1)
    hour, minute, second = (_sexagesimal_part(cells[:, at : at + 2]) for at in (0, 2, 4))
    seconds = hour * 3600 + minute * 60 + second
    possible = (minute < 60) & (second <= 60) & (seconds <= 86_400)
    return np.where((cells == BLANK).all(1), np.nan, np.where(possible, seconds, np.inf))


def is_decimal(cells: Array) -> Array:
    """Whether each angle is a plain decimal number rather than degrees, minutes and seconds."""
    decimal: Array = (cells[:, :-6] == ord(".")).any(1)
    return decimal


def _angles(cells: Array, sides: str, grads: bool) -> Array:
    minutes, seconds = _sexagesimal_part(cells[:, -8:-6]), _sexagesimal_part(cells[:, -6:-1])
    seconds = np.where((cells[:, -4] == ord(".")) | (cells[:, -4] == BLANK), seconds, np.inf)
    degrees = np.where(
        (minutes < 60) & (seconds <= 60), _sexagesimal_part(cells[:, :-8]) + minutes / 60 + seconds / 3600, np.inf
    )
    decimal = is_decimal(cells)
    degrees[decimal] = _sexagesimal_part(cells[decimal, :-1]) * (0.9 if grads else 1)
    positive, negative = (cells[:, -1] == side for side in sides.encode())
    possible = (positive | negative) & (degrees <= (90 if sides == "NS" else 180))
    signed = np.where(possible, np.where(negative, -degrees, degrees), np.inf)
    return np.where((cells[:, :-1] == BLANK).all(1), np.nan, signed)
