"""A message layout: declared once, used by the per-message decoder, the bulk decoder and the docs."""

import re
import struct
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

from towline_formats.columns import Column, describe
from towline_formats.elementwise import Values, anywhere, missing, unless
from towline_formats.messages.checksums import FOUR_DIGIT_SUM, Check
from towline_formats.messages.fields import IGNORED, LETTER, PARSERS, TEXT, Field, Group, Mark, Skip, optional
from towline_formats.messages.mending import Mended, Mender
from towline_formats.messages.quirks import NONE, Quirks
from towline_formats.messages.rejects import Cause

Row: TypeAlias = dict[str, Values]
Derive: TypeAlias = Callable[[Row], Row]

COVERED_FROM, COVERED_TO, WRITTEN_SUM = "covered_from", "covered_to", "written_sum"
"""The names of the `Mark`s around a line's checksum. Without them it covers all that stands before it."""


class Outcome(NamedTuple):
    """The columns; whether the message is out of range; and by column, where an odd value has been left empty."""

    row: Row
    out_of_range: Values
    lost: dict[str, Values]


class Layout:
    """What all layouts share. A column that several fields fill has one channel for each.

    derive: returns columns to add or replace, in arithmetic that suits numbers and arrays.
    latest_wins: of messages with the same stamp, only the last is kept.
    least_channels: beyond these, channels that are empty throughout are left out.
    definitions: the unit and meaning of each column that the registry does not know.
    rare: columns that few senders fill. They stand last, and are left out where they are empty.
    more: gives further columns from the bytes of one message, where their names depend on what it holds.
    irregular: it comes when something happens, or at a pace that changes, so it has no rate to keep.
    example: a message of this kind.
    """

    vague = False
    is_bare = False
    """Whether nothing in the message says what it is, so that another instrument's could be taken for it."""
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
        rare: Sequence[str] = (),
        more: Callable[[bytes], Row] | None = None,
        irregular: bool = False,
        example: str = "",
    ) -> None:
        self.rare, self.more, self.irregular, self.example = rare, more, irregular, example.encode("latin-1")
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

    def captured(self, match: re.Match[bytes] | Mended) -> list[float | str]:
        """The match's groups as values. Raises ValueError if a fixed-width number is not one."""
        return [PARSERS[kind](match[group] or b"") for group, kind in self.captures]

    @cached_property
    def _steps(self) -> list[tuple[Field, slice, str | None]]:
        """Each field with its part of what is captured, and its column if it fills just one, without channels."""
        steps, start = [], 0
        for field in self._fields:
            is_plain = len(field.columns) == 1 and field.columns[0] not in self._channelled
            steps.append((field, slice(start, start + field.captures), field.columns[0] if is_plain else None))
            start += field.captures
        return steps

    @cached_property
    def _plain_columns(self) -> frozenset[str]:
        """Those of its fields that are neither internal, nor letters, nor times."""
        public = (name for name in self.body.columns if not name.startswith("_"))
        return frozenset(name for name in public if name not in self.letters and self.describe(name).kind != "time")

    def blank(self) -> list[float | str]:
        """What an empty message would capture."""
        return [PARSERS[kind](b"") for _, kind in self.captures]

    def public_columns(self) -> list[str]:
        """Those that it can fill, apart from the times that every table has."""
        return [name for name in self.convert(self.blank())[0] if not name.startswith("_")]

    def convert(self, captured: Sequence[Values]) -> tuple[Row, Values]:
        """The columns, and whether the message is out of range. Channels come as a list."""
        row, out_of_range, _ = self.outcome(captured)
        return row, out_of_range

    def outcome(self, captured: Sequence[Values]) -> Outcome:
        """As `convert`, and also tells which fields were lost."""
        row: Row = {}
        lost: dict[str, Values] = {}
        out_of_range: Values = False
        for field, part, only_column in self._steps:
            values, bad = field.convert(*captured[part])
            if field.essential:
                out_of_range = out_of_range | bad
            elif bad is not False and anywhere(bad):
                values = tuple(unless(bad, value) for value in values)
                lost[field.columns[0]] = lost.get(field.columns[0], False) | bad
            if only_column:
                (row[only_column],) = values
            else:
                self._fill(row, field, values)
        if lost:
            is_empty = self._has_no_number(row)
            for bad in lost.values():
                out_of_range = out_of_range | (bad & is_empty)
        if self._derive:
            row.update(self._derive(row))
        return Outcome(row, out_of_range, lost)

    def _fill(self, row: Row, field: Field, values: Sequence[Values]) -> None:
        for column, value in zip(field.columns, values, strict=True):
            row[column] = [*row.get(column, ()), value] if column in self._channelled else value

    def _has_no_number(self, row: Row) -> Values:
        is_empty: Values = True
        numbers = {each for field in self._fields if field.kinds not in (LETTER, TEXT) for each in field.columns}
        for column in (each for each in numbers if not each.startswith("_")):
            for values in row[column] if column in self._channelled else [row[column]]:
                is_empty = is_empty & missing(values)
        return is_empty


class Sentence(Layout):
    """An NMEA sentence. A three-letter name takes any talker; `PSXN,23` names a type by its first field.

    Fields in `tail` may be absent from the end, and any after them are ignored. If one of the others is absent
    or damaged, the sentence is mended where that is safe, and the loss is counted.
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
        self._mender = Mender(fields, tail, b",")

    def mended(self, data: bytes, start: int, end: int, is_checked: bool) -> Mended | None:
        """What can be saved of fields that do not match. `start` is at the comma before the first."""
        return self._mender.mend(data, start + 1, end, is_checked) if start < end else None


class Line(Layout):
    """A line of text that is not NMEA.

    distinctive: the layout is safe to search for after noise.
    vague: noise could look like this, so it counts only in a log that is mostly made of it.
    summed: the last group is the decimal sum of the bytes before it.
    pinned: how many leading bytes hold digits that tell this message from others.
    check: the kind of any other checksum, which stands in the `Mark` called `WRITTEN_SUM`.
    bare: nothing in the line says what it is.
    """

    tag: re.Pattern[bytes] | None = None
    """What a ship has put before the line."""

    def __init__(
        self,
        name: str,
        *parts: Field | str,
        distinctive: bool = False,
        vague: bool = False,
        summed: bool = False,
        pinned: int = 0,
        check: Check | None = None,
        bare: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(name, Group(*parts), **options)
        self.distinctive, self.vague, self.summed, self.pinned = distinctive, vague, summed, pinned
        self.check, self.is_bare = Check(FOUR_DIGIT_SUM, int) if summed else check, bare or vague

    @cached_property
    def at_end(self) -> re.Pattern[bytes]:
        """Finds the message at the end of a line, after noise."""
        return re.compile(rb"(?:%b)\Z" % self.regex.pattern, re.DOTALL)


class Delimited(Line):
    """A line of fields with a delimiter between them; a blank stands for any run of blanks and tabs.

    Fields in `tail` may be absent from the end. `opening` and `closing` hold patterns and `Mark`s.
    """

    def __init__(
        self,
        name: str,
        *fields: Field,
        delimiter: str = ",",
        tail: Sequence[Field] = (),
        opening: Sequence[Mark | str] = (),
        closing: Sequence[Mark | str] = (),
        **options: Any,
    ) -> None:
        between = r"[ \t]++" if delimiter == " " else re.escape(delimiter)
        rest = Group()
        for field in reversed(tail):
            rest = optional(between, field, rest)
        inner = [part for field in fields for part in (between, field)][1:]
        self._opening, self._closing = Group(*opening, r"[ \t]*+" if delimiter == " " else " *+"), Group(*closing, " *")
        super().__init__(name, self._opening, *inner, rest, f"(?:{between})?", self._closing, **options)
        self._mender = Mender(fields, tail, delimiter.encode(), len(self._opening.kinds), is_bare=self.is_bare)

    @cached_property
    def _envelope(self) -> re.Pattern[bytes]:
        return re.compile(f"{self._opening.pattern}(?P<fields>.+?){self._closing.pattern}".encode("latin-1"))

    def mended(self, data: bytes, start: int, end: int, is_named: bool) -> tuple[Mended, re.Match[bytes]] | None:
        """What can be saved of a line that does not match, and the match that has its marks.

        Only in a stream that names the message can a bare line with further fields be taken for it.
        """
        if envelope := self._envelope.fullmatch(data, start, end):
            is_checked = self.check is not None
            if mended := self._mender.mend(data, *envelope.span("fields"), is_checked, allows_more=is_named):
                return mended, envelope
        return None


class Assembler(Protocol):
    """Joins the sentences of one stream. `waiting` counts those that it still holds."""

    @property
    def waiting(self) -> int: ...

    def add(self, sentence: bytes, source: str) -> tuple[Row | None, Sequence[Cause]]:
        """The values of the message that this sentence completes, and a cause for each sentence that is given up."""


class Assembled(Layout):
    """A message that is carried by one or more NMEA sentences, whose names are `parts`."""

    def __init__(
        self, name: str, parts: Sequence[str], assembler: Callable[[], Assembler], *fields: Field, **options: Any
    ) -> None:
        super().__init__(name, Group(*fields), **options)
        self.parts, self.assembler = parts, assembler


class Binary(Layout):
    """A message that is not text, and ignores line ends. `header` finds the bytes that can open one."""

    header: re.Pattern[bytes]


class Packet(Binary):
    """A binary frame of fixed size: a `struct` format with a field for each item.

    `headers` are the patterns that can open a frame. An instrument keeps to one of them.
    """

    def __init__(self, name: str, items: str, *fields: Field, headers: Sequence[bytes], **options: Any) -> None:
        super().__init__(name, Group(*fields), **options)
        self.struct = struct.Struct(items)
        self.header = re.compile(b"|".join(b"(%b)" % header for header in headers))
