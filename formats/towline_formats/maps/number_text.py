"""Text files with a row of numbers for each point."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from towline_formats import text
from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_formats.text.numbers import NOT_GIVEN


def read_numbers(path: Path, places: Sequence[int], encoding: str | None) -> tuple[Array, Array]:
    """The line numbers, and these columns (from 0) as an array of shape (rows, columns). Titles are passed over."""
    if min(places) < 0:
        raise InputError(f"{path}: columns count from 0")
    if (values := _plain_numbers(text.read_text(path, encoding), places)) is not None:
        return np.arange(1, len(values) + 1), values
    line_numbers: list[int] = []
    rows: list[list[float | None]] = []
    found = text.read_rows(path, encoding)
    number = text.number_reader(cells[place] for _, cells in found for place in places if place < len(cells))
    for line_number, cells in found:
        if not rows and is_title(cells):
            continue
        if len(cells) <= max(places):
            raise InputError(f"{path}: line {line_number}: it has {len(cells)} cells, and {max(places) + 1} are needed")
        row = [np.nan if cells[place].lower() in NOT_GIVEN else number(cells[place]) for place in places]
        if None in row:
            raise InputError(f"{path}: line {line_number}: {cells[places[row.index(None)]]!r} is not a number")
        line_numbers.append(line_number)
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: it has no rows of numbers")
    return np.array(line_numbers), np.array(rows, float)


def is_title(cells: list[str]) -> bool:
    """A row of numbers that cannot be read, such as 1,23.5, must not pass for a title."""
    return not any(re.fullmatch(r"[-+\N{MINUS SIGN}]?[.,]?\d[-+\d\s.,'eE]*", cell) for cell in cells)


def _plain_numbers(content: str, places: Sequence[int]) -> Array | None:
    """The quick way for a machine's millions of rows. None leaves anything unusual to the careful way."""
    content = content.rstrip()
    if not re.match(r"[ \t]*[-+.\d]", content):
        return None
    first = content[:1000].partition("\n")[0]
    separator = next((mark for mark in "\t;," if mark in first), None)
    try:
        values: Array = np.loadtxt(io.StringIO(content), delimiter=separator, ndmin=2)[:, list(places)]
    except (ValueError, IndexError):
        return None
    return values if len(values) == content.count("\n") + 1 and not np.isinf(values).any() else None
