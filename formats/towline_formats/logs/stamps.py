"""Time stamps written as text before or after each message."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from towline_formats import times
from towline_formats.elementwise import Values, anywhere, first_of, floor, is_letter, missing, steady, to_int, where
from towline_formats.errors import InputError
from towline_formats.messages.buffers import gather
from towline_formats.messages.fields import FRACTION, HEX, LETTER, NUMBER, PARSERS, TEXT
from towline_formats.messages.shapes import Group, groups_of, template_of
from towline_formats.table import Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TOKEN = re.compile(r"%.|\{device\}|\{day\}| +|.", re.DOTALL)
_DIRECTIVES = {
    "%Y": r"(?P<year>\d{4})",
    "%y": r"(?P<short_year>\d\d)",
    "%m": r"(?P<month>\d\d?)",
    "%b": r"(?P<month_name>[A-Za-z]{3})",
    "%d": r"(?P<day>\d\d?)",
    "%j": r"(?P<day_of_year>\d{1,3})",
    "%H": r"(?P<hour>\d\d?)",
    "%I": r"(?P<hour>\d\d?)",
    "%p": r"(?P<half>[APap])[Mm]",
    "%M": r"(?P<minute>\d\d)",
    "%S": r"(?P<second>\d\d)",
    "%f": r"(?P<fraction>\d{1,12})",
    "%s": r"(?P<epoch>\d{10})",
    "%z": r"(?:Z| ?UTC| ?GMT|(?P<zone_sign>[-+])(?P<zone_hours>\d\d)(?::?(?P<zone_minutes>\d\d))?)",
    "%%": "%",
    "{day}": r"(?P<serial_day>\d{5})\.(?P<day_fraction>\d{1,12})",
    "{device}": r"(?P<device>[A-Za-z][\w.:/-]{0,63})",
}
_KINDS = {
    "month_name": TEXT,
    "device": TEXT,
    "fraction": FRACTION,
    "day_fraction": FRACTION,
    "half": LETTER,
    "zone_sign": LETTER,
    "checksum": HEX,
}
_LONGEST_STAMP = 160
_MOST_TEMPLATES = 64
_SERIAL_DAY_OF_1970 = 25_569

# Which neighbouring bytes could have been part of a stamp: a template must agree with its example on that.
_NEIGHBOUR = np.zeros(256, np.uint8)
_NEIGHBOUR[list(b"0123456789")] = 1
_NEIGHBOUR[list(b" \t")] = 2


def stamp_regex(spelling: str) -> str:
    """A regular expression for strptime-like directives. Seconds may have decimals without `%f`."""
    tokens = _TOKEN.findall(spelling)
    parts = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=True):
        if token.startswith("%") and token not in _DIRECTIVES:
            raise InputError(f"stamp pattern {spelling!r}: {token} is not one of {' '.join(_DIRECTIVES)}")
        part = _DIRECTIVES.get(token) or (r"[ \t]+" if token.isspace() else re.escape(token))
        if following.startswith("%"):  # with nothing between them, numbers need their full width
            part = part.replace(r"\d\d?", r"\d\d").replace("{1,3}", "{3}")
        if token in ("%S", "%s") and "%f" not in tokens:
            part += rf"(?:\.{_DIRECTIVES['%f']})?"
        parts.append(part)
    return "".join(parts)


class _Stamps(NamedTuple):
    """Of one line or of many."""

    instant: Values
    device: Values


@dataclass(frozen=True)
class StampPattern:
    """`regex` takes in the stamp and what parts it from the message."""

    spelling: str
    regex: str
    trailing: bool = False
    is_part_of_message: bool = False

    @staticmethod
    def from_user(spelling: str) -> "StampPattern":
        trailing = spelling.startswith("{message}")
        stamp = spelling.removeprefix("{message}") if trailing else spelling.removesuffix("{message}")
        if not stamp.isascii() or not re.search(r"%s|\{day\}|%[HI].*%M", stamp):
            raise InputError(f"stamp pattern {spelling!r}: it must be ASCII, and hold %H and %M, or %s, or {{day}}")
        says_gap = "{message}" in spelling or stamp[-1] in " \t,;|"
        pattern = StampPattern(spelling, stamp_regex(stamp) + ("" if says_gap else r"[ \t,;|]?"), trailing)
        try:
            names = set(pattern.compiled.groupindex)
        except re.error:
            raise InputError(f"stamp pattern {spelling!r}: a part of the time is given twice") from None
        has_day = "day_of_year" in names or ("day" in names and bool(names & {"month", "month_name"}))
        if names & {"year", "short_year", "month", "month_name", "day", "day_of_year"} and not (
            has_day and names & {"year", "short_year"}
        ):
            raise InputError(f"stamp pattern {spelling!r}: a date needs a year, with %j or month and day")
        return pattern

    @cached_property
    def compiled(self) -> re.Pattern[bytes]:
        return re.compile((self.regex + (r" *\Z" if self.trailing else "")).encode())

    @property
    def has_date(self) -> bool:
        return bool({"year", "short_year", "epoch", "serial_day"} & set(self.compiled.groupindex))

    @cached_property
    def _kinds(self) -> str:
        return "".join(_KINDS.get(name, NUMBER) for name in self.compiled.groupindex)

    def match(self, line: bytes) -> re.Match[bytes] | None:
        if self.trailing:
            return self.compiled.search(line, max(0, len(line) - _LONGEST_STAMP))
        return self.compiled.match(line)

    def time_of(self, match: re.Match[bytes]) -> int:
        """The instant, or the time of day if the pattern has no date; NO_TIME if it is impossible."""
        return int(self._stamps(self._captured(match)).instant)

    def _captured(self, match: re.Match[bytes]) -> list[float | str]:
        return [PARSERS[kind](text or b"") for kind, text in zip(self._kinds, match.groups(), strict=True)]

    def read(self, buffer: Array, starts: Array, ends: Array) -> tuple[Array, Array, Array | None]:
        """For each line: its time (NO_TIME if unreadable), the stamp's length, and the device if named."""
        instants = np.empty(len(starts), np.int64)
        lengths = np.zeros(len(starts), np.intp)
        devices = np.zeros(len(starts), np.dtypes.StringDType()) if "{device}" in self.spelling else None

        def store(lines: Array | slice | int, stamps: _Stamps, length: int) -> None:
            instants[lines], lengths[lines] = stamps.instant, length
            if devices is not None:
                devices[lines] = stamps.device

        waiting, templates = np.arange(len(starts)), 0
        while len(waiting):
            first = int(waiting[0])
            match = self.match(buffer[starts[first] : ends[first]].tobytes())
            if match and templates < _MOST_TEMPLATES and len(waiting) > 8 and len(match[0]) < _LONGEST_STAMP:
                templates += 1
                is_unbroken = len(waiting) == len(starts) - first
                lines = slice(first, None) if is_unbroken else waiting
                fits, stamps = self._lines_shaped_like(match, buffer, starts[lines], ends[lines])
                if fits.all():
                    store(lines, stamps, len(match[0]))
                    break
                store(waiting[fits], stamps, len(match[0]))
                waiting = waiting[~fits]
                continue
            if match:
                store(first, self._stamps(self._captured(match)), len(match[0]))
            else:
                instants[first] = times.NO_TIME
            waiting = waiting[1:]
        lengths[instants == times.NO_TIME] = 0
        return instants, lengths, devices

    def _lines_shaped_like(
        self, example: re.Match[bytes], buffer: Array, starts: Array, ends: Array
    ) -> tuple[Array, _Stamps]:
        """Which lines have a stamp of the example's shape, and what those say."""
        width, groups = len(example[0]), groups_of(example, self._kinds, -example.start())
        template = template_of(example[0], groups)
        if self.trailing:
            first = np.maximum(ends - width, 0)
            text, neighbour = gather(buffer, first, width), buffer.take(first - 1)
        else:
            with_neighbour = gather(buffer, starts, width + 1)
            text, neighbour = with_neighbour[:width], with_neighbour[width]
        digits, fits = template.digits(text)
        fits &= ends - starts >= width
        if (neighbour != neighbour[0]).any():
            fits &= _NEIGHBOUR.take(neighbour) == _NEIGHBOUR[neighbour[0]]
        if not fits.all():
            text, digits = text.compress(fits, axis=1), digits.compress(fits, axis=1)
        if self._seconds_groups:
            return fits, self._minute_by_minute(example[0], groups, text, digits)
        return fits, self._stamps(template.captured(text, digits))

    @cached_property
    def _seconds_groups(self) -> dict[str, int]:
        """Those that tell the time within a minute, if the others tell the minute without them."""
        names = list(self.compiled.groupindex)
        if "second" not in names or {"serial_day", "epoch"}.intersection(names):
            return {}
        return {name: index for index, name in enumerate(names) if name in ("second", "fraction")}

    def _minute_by_minute(self, example: bytes, groups: list[Group], text: Array, digits: Array) -> _Stamps:
        """Many lines in a row share their minute, so all but the seconds are read from the first of them alone."""
        fine = [groups[index] for index in self._seconds_groups.values()]
        changes = text[:, 1:] != text[:, :-1]
        for _, start, end in fine:
            changes[start:end] = False
        firsts = np.flatnonzero(np.append(True, changes.any(axis=0))[: text.shape[1]])
        counts = np.diff(firsts, append=text.shape[1])
        captured = template_of(example, groups).captured(text.take(firsts, axis=1), digits.take(firsts, axis=1))
        captured = [0.0 if index in self._seconds_groups.values() else each for index, each in enumerate(captured)]
        minute, device = (np.repeat(each, counts) if np.ndim(each) else each for each in self._stamps(captured))
        part = dict(zip(self._seconds_groups, template_of(example, fine).captured(text, digits), strict=True))
        return _Stamps(_with_seconds(minute, part), device)

    def _stamps(self, captured: Sequence[Values]) -> _Stamps:
        part = dict(zip(self.compiled.groupindex, captured, strict=True))
        return _Stamps(self._instant(part), part.get("device", ""))

    def _instant(self, part: dict[str, Values]) -> Values:
        if "epoch" in part:
            seconds, fraction = part["epoch"], to_int(part.get("fraction", 0.0) * times.SECOND)
            return where(seconds < 2**32, to_int(seconds % 2**32) * times.SECOND + fraction, times.NO_TIME)
        if "serial_day" in part and "hour" not in part:
            milliseconds = to_int(_serial_day(part) * 86_400_000)
            return where(missing(_serial_day(part)), times.NO_TIME, milliseconds * times.MILLISECOND)
        hour, minute, second = part["hour"], part["minute"], part.get("second", 0.0)
        if "half" in part:
            hour = hour % 12 + where(is_letter(part["half"], "Pp"), 12, 0)
        if "serial_day" in part:
            day = _day_beside_clock(_serial_day(part), (hour * 3600 + minute * 60 + second) / 86_400)
        else:
            day = _day(part) if self.has_date else 0.0
        zone = first_of(part.get("zone_hours", 0.0), 0.0) * 60 + first_of(part.get("zone_minutes", 0.0), 0.0)
        minutes = day * 1440 + hour * 60 + minute - where(part.get("zone_sign", 0.0) == ord("-"), -zone, zone)
        impossible = missing(minutes) | (hour > 23) | (minute > 59)
        return _with_seconds(where(impossible, times.NO_TIME, to_int(minutes) * times.MINUTE), part)


def _with_seconds(minute: Values, part: dict[str, Values]) -> Values:
    """`minute` is the instant at which it starts, or NO_TIME."""
    second, fraction = part.get("second", 0.0), to_int(part.get("fraction", 0.0) * times.SECOND)
    instant = to_int(second)
    instant *= times.SECOND
    instant += fraction
    if anywhere(second == 60):
        instant = where(second == 60, times.MINUTE - times.MILLISECOND + fraction // 1000, instant)
    instant += minute
    impossible = (minute == times.NO_TIME) | (second > 60)
    return where(impossible, times.NO_TIME, instant) if anywhere(impossible) else instant


def _serial_day(part: dict[str, Values]) -> Values:
    """Days since 1970, from a spreadsheet's day number."""
    days = part["serial_day"] - _SERIAL_DAY_OF_1970 + part["day_fraction"]
    return where((days >= 0) & (days < 50_000), days, np.nan)


def _day_beside_clock(days: Values, clock: Values) -> Values:
    """The day number is rounded, so near midnight it may be in the other day.

    One whose decimals disagree with the clock by minutes is something else, such as a magnetic field.
    """
    day = floor(days - clock + 0.5)
    return where(abs(days - clock - day) < 0.002, day, np.nan)


def _day(part: dict[str, Values]) -> Values:
    year = steady(part["year"]) if "year" in part else times.full_year(steady(part["short_year"]))
    if "day_of_year" in part:
        return times.ordinal_day_number(year, steady(part["day_of_year"]))
    if "month_name" in part:
        name = part["month_name"].lower()
        month = _MONTHS.index(name) + 1.0 if name in _MONTHS else 0.0
    else:
        month = steady(part["month"])
    return floor(times.day_number(year, month, steady(part["day"])))
