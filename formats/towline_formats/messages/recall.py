"""Spares the per-message decoder the fields that it has just seen: dates, statuses, and values that change slowly."""

import re
from itertools import compress
from operator import call, itemgetter, ne

from towline_formats.elementwise import Values
from towline_formats.messages.fields import PARSERS, Field
from towline_formats.messages.layouts import Layout, Row

_KEPT = 64  # texts of each field


class _FieldRecall:
    """`place` is where the field's values stand among those of the message."""

    __slots__ = ("_field", "_known", "_parsers", "_text_of", "place")

    def __init__(self, field: Field, captures: list[tuple[int, str]], place: slice) -> None:
        self._field, self.place = field, place
        self._text_of = itemgetter(*(group - 1 for group, _ in captures))
        self._parsers = [PARSERS[kind] for _, kind in captures]
        self._known: dict[bytes | tuple[bytes, ...], tuple[Values, ...]] = {}

    def values(self, groups: tuple[bytes, ...]) -> tuple[Values, ...] | None:
        """None if the field is out of range."""
        text = self._text_of(groups)
        if (values := self._known.get(text)) is None:
            if len(self._parsers) == 1:
                values, bad = self._field.convert(self._parsers[0](text))
            else:
                values, bad = self._field.convert(*map(call, self._parsers, text))
            if bad:
                return None
            if len(self._known) >= _KEPT:
                self._known.clear()
            self._known[text] = values
        return values


class Recall:
    """One stream's messages of one layout. Only the fields that differ from the last message's are looked at."""

    def __init__(self, layout: Layout) -> None:
        self._derive = layout._derive
        self._columns: list[str] = []
        self._field_of_group: list[_FieldRecall | None] = [None] * layout.regex.groups
        for field, part, _ in layout._steps:
            place = slice(len(self._columns), len(self._columns) + len(field.columns))
            self._columns += field.columns
            recall = _FieldRecall(field, layout.captures[part], place)
            for group, _ in layout.captures[part]:
                self._field_of_group[group - 1] = recall
        self._channels = [
            (name, [place for place, column in enumerate(self._columns) if column == name])
            for name in layout._channelled.intersection(self._columns)
        ]
        self._values: list[Values] = [None] * len(self._columns)
        self._no_groups = (None,) * layout.regex.groups
        self._last_groups: tuple[bytes | None, ...] = self._no_groups

    def row(self, match: re.Match[bytes]) -> Row | None:
        """That of `Layout.outcome`, if every field is good. Otherwise None."""
        groups, values, done = match.groups(b""), self._values, None
        changed = compress(self._field_of_group, map(ne, groups, self._last_groups))
        self._last_groups = self._no_groups  # a bad field leaves the values half changed
        for field in changed:
            if field is not None and field is not done:
                if (converted := field.values(groups)) is None:
                    return None
                values[field.place], done = converted, field
        self._last_groups = groups
        row = dict(zip(self._columns, values))  # noqa: B905 (`strict` is slow)
        for name, places in self._channels:
            row[name] = [values[place] for place in places]
        if self._derive:
            row.update(self._derive(row))
        return row
