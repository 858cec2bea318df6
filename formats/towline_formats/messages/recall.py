"""Spares the per-message decoder the fields that it has just seen: dates, statuses, and values that change slowly."""

import re
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from towline_formats.messages.fields import PARSERS, Field
from towline_formats.messages.layouts import Layout, Row

_KEPT = 64  # texts of each field


class Recall:
    """One stream's messages of one layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._steps: list[tuple[Callable[..., Any], dict[Any, tuple[Any, ...]], str | None, Field, str]] = []
        for field, part, only_column in layout._steps:
            groups, kinds = zip(*layout.captures[part], strict=True)
            text_of = itemgetter(*(group - 1 for group in groups))
            self._steps.append((text_of, {}, only_column, field, "".join(kinds)))

    def row(self, match: re.Match[bytes]) -> Row | None:
        """That of `Layout.outcome`, if every field is good. Otherwise None."""
        row: Row = {}
        groups = match.groups(b"")
        for text_of, known, only_column, field, kinds in self._steps:
            if (values := known.get(text := text_of(groups))) is None:
                if len(kinds) == 1:
                    values, bad = field.convert(PARSERS[kinds](text))
                else:
                    values, bad = field.convert(*map(_parsed, kinds, text))
                if bad:
                    return None
                if len(known) >= _KEPT:
                    known.clear()
                known[text] = values
            if only_column:
                (row[only_column],) = values
            else:
                self._layout._fill(row, field, values)
        if self._layout._derive:
            row.update(self._layout._derive(row))
        return row


def _parsed(kind: str, text: bytes) -> float | str:
    return PARSERS[kind](text)
