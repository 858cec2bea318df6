"""Saves the good fields of a delimited message that has a damaged, missing or odd one.

The danger is a field that has slipped into another's place. So a message is mended only as far as something vouches
for the order of its fields: a checksum, a prefix, unit letters, or the right number of fields.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from towline_formats.messages.fields import DECIMAL, Field, Fixed, Letter, Skip, Text

_NO_VALUE = re.compile(rb"[-+]?(?:nan|inf)|n/?a|null|-+|\*+|/+", re.IGNORECASE)
_NUMBER = re.compile(DECIMAL.encode())
_ABSENT = (-1, -1)

Span = tuple[int, int]


class Mended:
    """Stands in for a regular expression's match. `lost` names the columns that were left empty."""

    def __init__(self, data: bytes, spans: dict[int, Span], lost: Sequence[str]) -> None:
        self._data, self._spans, self.lost = data, spans, tuple(lost)

    def span(self, group: int) -> Span:
        return self._spans.get(group, _ABSENT)

    def __getitem__(self, group: int) -> bytes:
        return self._data[slice(*self.span(group))]


class _Slot(NamedTuple):
    field: Field
    regex: re.Pattern[bytes]
    groups_before: int
    is_required: bool

    @property
    def is_essential(self) -> bool:
        """A mode letter or a name that may be absent may also be lost."""
        return self.field.essential and (self.is_required or not isinstance(self.field, Letter | Text))


class _Pieces:
    """The message's pieces, and a copy of it without stray blanks."""

    def __init__(self, data: bytes, start: int, end: int, delimiter: bytes) -> None:
        if delimiter == b" ":
            self.spans = [word.span() for word in re.compile(rb"[^ \t]+").finditer(data, start, end)]
        else:
            self.spans = []
            for piece in data[start:end].split(delimiter):
                first = start + len(piece) - len(piece.lstrip(b" \t"))
                self.spans.append((first, first + len(piece.strip(b" \t"))))
                start += len(piece) + len(delimiter)
        self.texts = [data[first:last] for first, last in self.spans]
        self.clean = delimiter.join(self.texts)
        self._delimiter = delimiter
        self._starts: list[int] = []
        self._origin: list[int] = []
        for first, last in self.spans:
            self._starts.append(len(self._origin))
            self._origin += range(first, last + len(delimiter))

    def read(self, slot: _Slot, index: int) -> tuple[dict[int, Span], int] | None:
        """Where the field's groups stand in the message, and how many pieces it takes, if it matches from one."""
        if not (match := slot.regex.match(self.clean, self._starts[index])):
            return None
        spans = {
            slot.groups_before + group: (self._origin[match.start(group)], self._origin[match.end(group) - 1] + 1)
            for group in range(1, len(slot.field.kinds) + 1)
            if match[group]
        }
        return spans, match[0].count(self._delimiter) + 1


class _Walk(NamedTuple):
    """kept: the groups of each good field, by its place. damaged: how many held something unreadable."""

    kept: dict[int, dict[int, Span]]
    reached: int
    damaged: int
    pieces_left: int


class Mender:
    def __init__(
        self,
        fields: Sequence[Field],
        tail: Sequence[Field],
        delimiter: bytes,
        groups_before: int = 0,
        *,
        is_bare: bool = False,
    ) -> None:
        self._fields, self._required = (*fields, *tail), len(fields)
        self._delimiter, self._groups_before, self._is_bare = delimiter, groups_before, is_bare

    @cached_property
    def _slots(self) -> list[_Slot]:
        slots, groups = [], self._groups_before
        for place, field in enumerate(self._fields):
            regex = re.compile(rb"(?:%b)(?=%b|\Z)" % (field.pattern.encode("latin-1"), re.escape(self._delimiter)))
            slots.append(_Slot(field, regex, groups, place < self._required))
            groups += len(field.kinds)
        return slots

    def mend(self, data: bytes, start: int, end: int, is_checked: bool, *, allows_more: bool = True) -> Mended | None:
        """None if an essential field is lost, no value is left, or the order of the fields is in doubt."""
        pieces = _Pieces(data, start, end, self._delimiter)
        kept, reached, damaged, pieces_left = self._walk(pieces)
        is_short = reached < self._required
        if damaged > 1 and not is_checked:
            return None
        # A bare line that lacks fields may as well have lost its start, as the first one after opening a port has.
        if self._is_bare and (is_short or (pieces_left and (damaged or not allows_more))):
            return None
        if is_short and not is_checked:
            self._drop_what_may_be_cut(kept, reached, damaged)

        lost = [place for place in range(max(reached, self._required)) if place not in kept]
        for slot, place in ((self._slots[place], place) for place in lost):
            is_unsent_letter = is_checked and place >= reached and isinstance(slot.field, Letter)
            if slot.is_essential and not is_unsent_letter:
                return None
        numbers = [place for place in kept if not isinstance(self._fields[place], Letter | Text | Skip) and kept[place]]
        columns = [column for place in lost for column in self._fields[place].columns[:1]]
        if (columns and not numbers) or (self._is_bare and damaged >= len(numbers)):
            return None
        return Mended(data, {group: span for spans in kept.values() for group, span in spans.items()}, columns)

    def _walk(self, pieces: _Pieces) -> _Walk:
        kept: dict[int, dict[int, Span]] = {}
        index = damaged = 0
        for place, slot in enumerate(self._slots):
            if index >= len(pieces.texts):
                return _Walk(kept, place, damaged, 0)
            if read := pieces.read(slot, index):
                kept[place], index = read[0], index + read[1]
                continue
            text, index = pieces.texts[index], index + slot.field.pieces
            if not text or _NO_VALUE.fullmatch(text):
                continue
            damaged += 1
            if isinstance(slot.field, Fixed) and _NUMBER.fullmatch(text):
                return _Walk(self._up_to_last_anchor(kept), len(self._slots), damaged, 0)
            if isinstance(slot.field, Fixed) and text.upper() != slot.field.text.upper().encode():
                kept.pop(place - 1, None)  # its unit is not known
        return _Walk(kept, len(self._slots), damaged, sum(map(bool, pieces.texts[index:])))

    def _up_to_last_anchor(self, kept: dict[int, dict[int, Span]]) -> dict[int, dict[int, Span]]:
        """A number stands where a unit should, so the fields have slipped somewhere since the last sure one."""
        anchors = [place for place in kept if self._fields[place].essential or isinstance(self._fields[place], Fixed)]
        return {place: spans for place, spans in kept.items() if place <= max(anchors, default=-1)}

    def _drop_what_may_be_cut(self, kept: dict[int, dict[int, Span]], reached: int, damaged: int) -> None:
        """The last number may lack digits; and damage may have swallowed a delimiter, and moved all after it."""
        if reached and not isinstance(self._fields[reached - 1], Fixed | Letter):
            kept.pop(reached - 1, None)
        if damaged:
            first_bad = min(place for place in range(reached + 1) if place not in kept)
            for place in range(first_bad, reached):
                kept.pop(place, None)
