"""A message layout: declared once, used by the per-message decoder, the bulk decoder and the docs."""

import re
import struct
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from towline_formats.columns import Column, describe
from towline_formats.elementwise import Values
from towline_formats.messages.fields import IGNORED, LETTER, PARSERS, Field, Group, Skip, optional
from towline_formats.messages.quirks import NONE, Quirks

Row: TypeAlias = dict[str, Values]
Derive: TypeAlias = Callable[[Row], Row]


class Layout:
    """What all layouts share. A column that several fields fill has one channel for each.

    derive: returns columns to add or replace, in arithmetic that suits numbers and arrays.
    latest_wins: of messages with the same stamp, only the last is kept.
    least_channels: beyond these, channels that are empty throughout are left out.
    definitions: the unit and meaning of each column that the registry does not know.
    """

    vague = False
    plug_in: str | None = None
    """The name of its entry point, if another package has registered it."""

    def __init__(
        self,
        name: str,
        body: Group,
        *,
        about: str = "",
        derive: Derive | None = None,
        latest_wins: bool = False,
        least_channels: int = 1,
        constants: Mapping[str, Any] | None = None,
        definitions: Sequence[Column] = (),
        quirks: Quirks = NONE,
    ) -> None:
        self.name = name
        self.about = about
        self.body = body
        self.quirks = quirks
        self.latest_wins = latest_wins
        self.least_channels = least_channels
        self.constants = {"Message": name, **(constants or {})}
        self.definitions = {column.name: column for column in definitions}
        self.captures = [(group, kind) for group, kind in enumerate(body.kinds, 1) if kind != IGNORED]
        self._derive = derive
        self._fields = body.leaves()
        self._channelled = {name for name, count in Counter(body.columns).items() if count > 1}
        self.letters = {field.columns[0] for field in self._fields if field.kinds == LETTER}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @cached_property
    def regex(self) -> re.Pattern[bytes]:
        """What its fields match."""
        return re.compile(self.body.pattern.encode("latin-1"), re.DOTALL)

    def is_believable(self, count: int, total: int) -> bool:
        """Whether so many of these among a stream's messages are real. Noise can look like a vague one."""
        return not self.vague or count * 2 >= total

    def describe(self, column: str) -> Column:
        """Unit, meaning and interpolation of one of its columns."""
        return self.definitions.get(column) or describe(column)

    def captured(self, match: re.Match[bytes]) -> list[float | str]:
        """The match's groups as values. Raises ValueError if a fixed-width number is not one."""
        return [PARSERS[kind](match[group] or b"") for group, kind in self.captures]

    def blank(self) -> list[float | str]:
        """What an empty message would capture."""
        return [PARSERS[kind](b"") for _, kind in self.captures]

    def convert(self, captured: Sequence[Values]) -> tuple[Row, Values]:
        """The columns, and whether any field is out of range. Channels come as a list."""
        row: Row = {}
        out_of_range: Values = False
        position = 0
        for field in self._fields:
            values, bad = field.convert(*captured[position : position + field.captures])
            position += field.captures
            out_of_range = out_of_range | bad
            for column, value in zip(field.columns, values, strict=True):
                row[column] = [*row.get(column, ()), value] if column in self._channelled else value
        if self._derive:
            row.update(self._derive(row))
        return row, out_of_range


class Sentence(Layout):
    """An NMEA sentence. A three-letter name takes any talker; `PSXN,23` names a type by its first field.

    Fields in `tail` may be absent from the end, and any after them are ignored. The others must all be
    there, which is how a cut sentence without a checksum is told from a whole one.
    """

    def __init__(
        self, address: str, *fields: Field, tail: Sequence[Field] = (), name: str = "", **options: Any
    ) -> None:
        self.address = address
        rest = optional(",", Skip(".*"))
        for field in reversed(tail):
            rest = optional(",", field, rest)
        parts: list[Field | str] = [part for field in fields for part in (",", field)]
        super().__init__(name or address.replace(",", ""), Group(*parts, rest), **options)


class Line(Layout):
    """A line of text that is not NMEA.

    distinctive: the layout is safe to search for after noise.
    vague: noise could look like this, so it counts only in a log that is mostly made of it.
    summed: the last group is the decimal sum of the bytes before it.
    pinned: how many leading bytes hold digits that tell this message from others.
    """

    def __init__(
        self,
        name: str,
        *parts: Field | str,
        distinctive: bool = False,
        vague: bool = False,
        summed: bool = False,
        pinned: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(name, Group(*parts), **options)
        self.distinctive, self.vague, self.summed, self.pinned = distinctive, vague, summed, pinned

    @cached_property
    def at_end(self) -> re.Pattern[bytes]:
        """Finds the message at the end of a line, after noise."""
        return re.compile(rb"(?:%b)\Z" % self.regex.pattern, re.DOTALL)


class Packet(Layout):
    """A binary frame of fixed size: a `struct` format with a field for each item.

    `headers` are the patterns that can open a frame. An instrument keeps to one of them.
    """

    def __init__(self, name: str, items: str, *fields: Field, headers: Sequence[bytes], **options: Any) -> None:
        super().__init__(name, Group(*fields), **options)
        self.struct = struct.Struct(items)
        self.header = re.compile(b"|".join(b"(%b)" % header for header in headers))
