"""Dates and times of day as people and spreadsheets write them."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from towline_formats import times
from towline_formats.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
SERIAL_1970 = 25_569
"""A spreadsheet's day number for 1970-01-01."""
BEFORE_CLOCK = " T_,"

# How the months begin in English, German, French, Spanish, Dutch, the Nordic languages and Russian.
_MONTHS = (
    "jan|ene|янв", "feb|f[eé]v|фев", "mar|mär|mrz|mrt|maa|мар", "apr|avr|abr|апр", "ma[yij]|mei|ма[йя]",
    "jun|juin|июн", "jul|juil|июл", "aug|ao[uû]|ago|авг", "sep|set|сен", "o[ck]t|окт", "nov|ноя", "d[eé][czs]|dic|дек",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED = re.compile(r"(?:([0-9]{1,4})[-/. ]*)?([^\W\d_]{3,10})[-/. ]*([0-9]{1,4})(?:[-/., ]+([0-9]{2,4}))?(?: \w\.)?")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([AP])\.?M\.?)?"
    r"(?: ?(Z|UTC|GMT))?(?: ?([-+])(\d\d?)(?::?(00|30|45))?)?",
    re.ASCII | re.IGNORECASE,
)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class AmbiguousDate(InputError):
    """Not a fault of one row: no such date of the file can be read until the order is given."""


class Clock(NamedTuple):
    """Nanoseconds since midnight, and those by which its zone is ahead of UTC if the cell says so."""

    time: int
    zone: int | None = None


def split_stamp(cell: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be empty.

    >>> split_stamp("1 Mar 2026 9:05 PM"), split_stamp("9:05"), split_stamp("2026-03-01")
    (('1 Mar 2026', '9:05 PM'), ('', '9:05'), ('2026-03-01', ''))
    """
    cut = max(cell.find(":") - 2, 0) if ":" in cell else len(cell)
    return cell[:cut].rstrip(BEFORE_CLOCK), cell[cut:].lstrip(BEFORE_CLOCK)


def clock(cell: str) -> Clock | None:
    """hh:mm or hh:mm:ss, perhaps with AM or PM and a zone; None if it is anything else."""
    if not (found := _CLOCK.fullmatch(cell.replace("\u202f", " ").replace("\xa0", " "))):
        return None
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if found[4] and hour <= 12:
        hour = hour % 12 + (12 if found[4] in "Pp" else 0)
    zone = 0 if found[5] else None
    if found[6]:
        if int(found[7]) > 14 or (found[6] == "-" and not (found[3] or found[5])):  # 10:00-11:00 is a span
            return None
        zone = int(f"{found[6]}1") * (int(found[7]) * times.HOUR + int(found[8] or 0) * times.MINUTE)
    seconds = hour * 3600 + minute * 60 + second
    if (hour, minute) == (23, 59) and 60 <= second < 61:
        return Clock(times.nanoseconds_of_day(seconds), zone)
    return Clock(round(seconds * times.SECOND), zone) if minute < 60 and second < 60 and seconds <= 86_400 else None


def title_zone(title: str) -> float | None:
    """The hours by which a column's title says that its times are ahead of UTC.

    >>> title_zone("Start (UTC+3)"), title_zone("Time GMT -03:30"), title_zone("Time (UTC)")
    (3.0, -3.5, None)
    """
    found = re.search(
        r"(?i)(?:UTC|GMT) ?([-+\N{MINUS SIGN}]) ?(1[0-4]|0?\d)(?::?(00|30|45)|[.,](0|5|75))?(?![.,:]?\d)", title
    )
    if not found:
        return None
    hours = float(f"{found[2]}.{found[4] or 0}") + int(found[3] or 0) / 60
    return hours if found[1] == "+" else -hours


class Dates:
    """Reads the dates of one file. Unless `order` is given, one date such as 25/03/2026 decides it for all.

    >>> Dates(["03/04/2026", "25/04/2026"]).midnight("03/04/2026") == Dates([]).midnight("3 April 2026")
    True
    """

    def __init__(
        self, cells: Iterable[str], order: DateOrder | None = None, setting: str = "`date_order` under [project]"
    ) -> None:
        self._order, self._setting = order, setting
        self._possible = set(_ORDER_WORDS)
        for cell in set(cells):
            if (days := _days(cell, order)) and "" not in days:
                self._possible &= set(days)

    def midnight(self, cell: str) -> int:
        """The start of the day, in nanoseconds since 1970."""
        days = _days(cell, self._order)
        if days is None:
            raise InputError(f"{cell!r} is not a date; write it as 2026-03-01")
        if not days:
            is_ordered = self._order and _days(cell, None)
            condition = f' if {self._setting} is "{self._order}"' if is_ordered else ""
            raise InputError(f"there is no date {cell!r}{condition}")
        days = {order: day for order, day in days.items() if order in self._possible} or days
        if len(set(days.values())) > 1:
            readings = (
                f'{times.iso(day * times.DAY)[:10]} ("{order}", {_ORDER_WORDS[order]})' for order, day in days.items()
            )
            raise AmbiguousDate(f"the date {cell!r} is ambiguous: {' or '.join(readings)}; set {self._setting}")
        return next(iter(days.values())) * times.DAY


def is_date(cell: str) -> bool:
    """Whether it is spelt like one. It need not exist."""
    return _days(cell, None) is not None


def _days(cell: str, order: DateOrder | None) -> dict[str, int] | None:
    """Days since 1970 for each order that gives a date, under "" if the order plays no part. None for no date."""
    if len(cell) > 40:
        return None
    cell = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", cell.lower().lstrip("$")))
    if found := re.fullmatch(r"(\d{5})(?:[.,]0+)?", cell, re.ASCII):
        return {"": int(found[1]) - SERIAL_1970} if SERIAL_1970 <= int(found[1]) < 73_000 else None
    if found := re.fullmatch(r"(\d{4})[-/. ](\d{3})", cell, re.ASCII):
        day = times.ordinal_day_number(int(found[1]), int(found[2]))
        return {"": int(day)} if day == day else {}
    if found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[.,]0+)?", cell, re.ASCII):
        return _days_that_exist({"": found.groups()})
    if found := _NAMED.fullmatch(cell):
        month = next((str(at) for at, names in enumerate(_MONTHS, 1) if re.match(names, found[2])), None)
        if month is None or bool(found[1]) == bool(found[4]):
            return None
        first, last = (found[1], found[3]) if found[1] else (found[3], found[4])
        is_year_first = len(first) == 4 or (order == "ymd" and len(last) < 4)
        return _days_that_exist({"": (first, month, last) if is_year_first else (last, month, first)})
    if not (found := _NUMBERS.fullmatch(cell) or re.fullmatch(r"(\d\d)()(\d\d)(\d\d)", cell, re.ASCII)):
        return None
    first, mark, middle, last = found.groups()
    if len(first) == 4:
        return _days_that_exist({"": (first, middle, last)})
    spellings = {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}
    if order and (order != "ymd" or len(last) < 4):
        return _days_that_exist({order: spellings[order]})
    # Nobody who writes dots puts the month first.
    return _days_that_exist({"": spellings["dmy"]} if mark == "." else spellings)


def _days_that_exist(spellings: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    days = {
        order: times.day_number(times.full_year(int(year)), int(month), int(day))
        for order, (year, month, day) in spellings.items()
        if len(year) in (2, 4)
    }
    return {order: int(day) for order, day in days.items() if day == day}
