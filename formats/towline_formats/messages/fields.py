"""The parts from which a message layout is declared.

A field is a piece of regular expression and a formula on what it captures. The formula is plain arithmetic,
so the per-message decoder gives it numbers and the bulk decoder gives it arrays.

A pattern must treat all digits alike inside its groups: the bulk decoder matches one line of each shape and
applies the result to every line that differs from it only in those digits.
"""

import math
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from towline_formats import times
from towline_formats.elementwise import NAN, Values, is_letter, missing, present, steady, unless, where

NUMBER, FRACTION, HEX, LETTER, TEXT, IGNORED = "nfxlti"
"""What a group captures. Numbers are floats (NaN if empty), and a letter is its character code (0 if empty)."""

DECIMAL = r"[-+]?(?:\d{1,99}(?:\.\d*)?|\.\d+)"  # with far more digits it would be infinite
REAL = rf"{DECIMAL}(?:[eE][-+]?\d{{1,3}})?"
_SECONDS = r"(\d\d(?:\.\d*)?)"

Converted: TypeAlias = tuple[tuple[Values, ...], Values]
"""A value for each of the field's columns, and whether the field is out of range."""


def _number(text: bytes) -> float:
    return float(digits) if (digits := text.replace(b" ", b"")) else NAN


PARSERS: dict[str, Callable[[bytes], float | str]] = {
    NUMBER: _number,
    FRACTION: lambda text: float(b"0." + text),
    HEX: lambda text: float(int(text, 16)) if text else NAN,
    LETTER: lambda text: float(text[0]) if text.strip() else 0.0,
    TEXT: lambda text: text.decode("latin-1").strip(" "),
}


_PLACE_AND_TIME = {"GpsLat", "GpsLon", "GpsE", "GpsN", "GpsFixQuality", "_seconds", "_day"}


class Field:
    """A pattern with one kind per group, and the columns that it fills. Names with `_` first stay internal."""

    essential = True
    """Whether the message is worthless without it. Damage to any other field costs that field alone."""
    pieces = 1
    """How many of the message's delimited pieces it spans."""

    def __init__(self, pattern: str, kinds: str = "", *columns: str) -> None:
        self.pattern = pattern
        self.kinds = kinds
        self.columns = columns
        self.captures = len(kinds.replace(IGNORED, ""))

    def convert(self, *captured: Values) -> Converted:
        """A value for each column, and whether the field is out of range."""
        return captured, False


class Fixed(Field):
    """Text that must stand here, such as a unit letter."""

    essential = False

    def __init__(self, text: str, *, or_empty: bool = False) -> None:
        super().__init__(f"(?:{re.escape(text)})?" if or_empty else re.escape(text))
        self.text = text


class Skip(Field):
    """A field that is not kept."""

    essential = False

    def __init__(self, pattern: str = "[^,]*") -> None:
        super().__init__(f"({pattern})", IGNORED)


class Mark(Field):
    """A place that the scanner looks up by name, such as the start of what a checksum covers."""

    def __init__(self, name: str, pattern: str = "") -> None:
        super().__init__(f"(?P<{name}>{pattern})", IGNORED)


class Text(Field):
    """Text, by default any printable ASCII but a comma."""

    def __init__(self, column: str, pattern: str = r"[ -+\--~]*") -> None:
        super().__init__(f"({pattern})", TEXT, column)


class Letter(Field):
    """One of some letters, or nothing."""

    def __init__(self, column: str, letters: str = "A-Z", *, or_empty: bool = True) -> None:
        super().__init__(f"([{letters}]{'?' if or_empty else ''})", LETTER, column)


class Number(Field):
    """A number between limits, after scale and offset. By default it may be empty or padded with blanks.

    missing: numbers that the instrument sends in place of a value, such as 9999.
    essential: if it is damaged or out of range, the whole message is rejected. Positions always are essential.
    """

    def __init__(
        self,
        column: str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        pattern: str = f" *+((?:{DECIMAL})?) *+",
        scale: float = 1,
        offset: float = 0,
        kind: str = NUMBER,
        missing: Sequence[float] = (),
        essential: bool = False,
    ) -> None:
        super().__init__(pattern, kind, column)
        self.low, self.high, self.scale, self.offset, self.missing = low, high, scale, offset, missing
        self.essential = essential or column in _PLACE_AND_TIME
        # Without limits of its own, infinity is still out of range.
        self._least, self._most = max(low, -sys.float_info.max), min(high, sys.float_info.max)

    def convert(self, *captured: Values) -> Converted:
        """Scales the number, and checks its limits."""
        (value,) = captured
        for mark in self.missing:
            value = unless(value == mark, value)
        if self.scale != 1:
            # Dividing by 100 gives the decimal that was meant; multiplying by 0.01 may not.
            inverse = 1 / self.scale
            value = value / inverse if inverse.is_integer() else value * self.scale
        if self.offset:
            value = value + self.offset
        return (value,), (value < self._least) | (value > self._most)


class WithUnit(Field):
    """A number and the unit that the message gives it in. `units` has a scale, or a scale and an offset, for each.

    A number in any other unit is lost. The pattern has a group for each of the two.
    """

    essential = False

    def __init__(
        self,
        column: str,
        units: Mapping[str, float | tuple[float, float]],
        pattern: str = f" *+((?:{DECIMAL})?) *+,([A-Za-z]?)",
        *,
        missing: Sequence[float] = (),
    ) -> None:
        super().__init__(pattern, NUMBER + TEXT, column)
        self.units = {name: each if isinstance(each, tuple) else (each, 0.0) for name, each in units.items()}
        self.missing, self.pieces = missing, 2

    def convert(self, *captured: Values) -> Converted:
        """The number in the column's unit."""
        sent, unit = captured
        for mark in self.missing:
            sent = unless(sent == mark, sent)
        value = sent * NAN
        for name, (scale, offset) in self.units.items():
            value = where(unit == name, sent * scale + offset, value)
        return (value,), present(sent) & missing(value)


class Directed(Field):
    """A magnitude, then E or W. East is positive. Some receivers send one empty field for the two."""

    essential = False
    pieces = 2

    def __init__(self, column: str) -> None:
        super().__init__(f"(?:((?:{DECIMAL})?),([EW]?))?", NUMBER + LETTER, column)

    def convert(self, *captured: Values) -> Converted:
        """Gives the magnitude its sign."""
        value, side = captured
        signed = where(side == ord("W"), -value, value)
        return (unless((side == 0) & (value != 0), signed),), False


class _Coordinate(Field):
    def __init__(self, column: str, sides: str, limit: int, separator: str) -> None:
        pattern = rf"(?:(\d{{0,3}}?)(\d\d?(?:\.\d*)?))?{separator}([{sides}]?)"
        super().__init__(pattern, NUMBER + NUMBER + LETTER, column)
        self.negative, self.limit, self.pieces = sides[1], limit, 2 if separator == "," else 1

    def convert(self, *captured: Values) -> Converted:
        """Degrees and minutes as signed degrees."""
        degrees, minutes, side = captured
        value = degrees + minutes / 60
        bad = (minutes >= 60) | (value > self.limit) | ((side == 0) & (value > 0))
        return (unless(side == 0, where(is_letter(side, self.negative), -value, value)),), bad


class Latitude(_Coordinate):
    """ddmm.mmm, then N or S."""

    def __init__(self, column: str = "GpsLat", separator: str = ",") -> None:
        super().__init__(column, "NS", 90, separator)


class Longitude(_Coordinate):
    """dddmm.mmm, then E or W."""

    def __init__(self, column: str = "GpsLon", separator: str = ",") -> None:
        super().__init__(column, "EW", 180, separator)


class TimeOfDay(Field):
    """hhmmss with any decimals, as seconds of the day. By default it is the message's own UTC time."""

    def __init__(
        self, column: str = "_seconds", separator: str = "", *, or_empty: bool = True, hour: str = r"\d\d"
    ) -> None:
        pattern = rf"(?:({hour}){separator}(\d\d){separator}{_SECONDS})"
        super().__init__(f"{pattern}?" if or_empty else pattern, NUMBER * 3, column)
        self.essential = column in _PLACE_AND_TIME

    def convert(self, *captured: Values) -> Converted:
        """Hours, minutes and seconds as seconds."""
        hour, minute, second = captured
        last_second = where((hour == 23) & (minute == 59), 61, 60)
        return (hour * 3600 + minute * 60 + second,), (hour > 23) | (minute > 59) | (second >= last_second)


class Date(Field):
    """A date as days since 1970. `order` spells the groups: y year, m month, d day, j day of the year."""

    def __init__(self, pattern: str, order: str, column: str = "_day") -> None:
        super().__init__(pattern, NUMBER * len(order), column)
        self.order, self.pieces, self.essential = order, pattern.count("),(") + 1, column in _PLACE_AND_TIME

    def convert(self, *captured: Values) -> Converted:
        """The parts of the date as days since 1970."""
        part = dict(zip(self.order, map(steady, captured), strict=True))
        year = times.full_year(part["y"])
        if "j" in part:
            day_of = part["j"]
            day = times.ordinal_day_number(year, day_of)
        else:
            day_of = part["d"]
            day = times.day_number(year, part["m"], day_of)
        day = day + 0 * captured[0]  # an array again, if it was one
        # Receivers write day 00 before they know the date.
        return (day,), missing(day) & present(day_of) & (day_of != 0)


class OrDamaged(Field):
    """In a line without delimiters: a field whose place may hold `damage` instead, which costs that field alone."""

    essential = False

    def __init__(self, field: Field, damage: str) -> None:
        super().__init__(f"(?:{field.pattern}|({damage}))", field.kinds + LETTER, *field.columns)
        self._field = field

    def convert(self, *captured: Values) -> Converted:
        """Damage counts as out of range."""
        values, bad = self._field.convert(*captured[:-1])
        return values, bad | (captured[-1] != 0)


class Group(Field):
    """Fields that follow one another directly. Plain strings are patterns without groups."""

    def __init__(self, *parts: Field | str, optional: bool = False) -> None:
        self.fields = [part for part in parts if isinstance(part, Field)]
        pattern = "".join(part.pattern if isinstance(part, Field) else part for part in parts)
        kinds = "".join(field.kinds for field in self.fields)
        columns = (column for field in self.fields for column in field.columns)
        super().__init__(f"(?:{pattern})?" if optional else pattern, kinds, *columns)
        self.essential = any(field.essential for field in self.fields)
        self.pieces = max((field.pieces for field in self.fields), default=1)

    def leaves(self) -> list[Field]:
        """The fields that capture something, with nested groups opened."""
        nested = (field.leaves() if isinstance(field, Group) else [field] for field in self.fields)
        return [leaf for leaves in nested for leaf in leaves if leaf.captures]


def optional(*parts: Field | str) -> Group:
    return Group(*parts, optional=True)


def unit(letter: str) -> Fixed:
    return Fixed(letter, or_empty=True)


def bearing(column: str) -> Number:
    return Number(column, 0, 360)
