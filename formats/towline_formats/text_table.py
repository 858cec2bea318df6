"""A matrix as text: title lines, then rows of formatted numbers."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from towline_formats import text
from towline_formats.errors import InputError, warn
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.maps.number_text import is_title
from towline_formats.table import Array
from towline_formats.text.cut import cut_in_rows
from towline_formats.text.numbers import NOT_GIVEN
from towline_formats.text.rows import cells_of, separator_of

__all__ = ["read", "write"]

_FORMAT = re.compile(r"%[-+ 0#]*\d{0,3}(\.\d{1,2})?[difeEgG]")


def read(
    path: PathLike,
    *,
    titles: int | None = None,
    columns: int | None = None,
    separator: str | None = None,
    widths: Sequence[int] | None = None,
    encoding: str | None = None,
) -> tuple[list[str], Array]:
    """The title lines, and the numbers as (rows, columns). Empty cells are NaN.

    The counts and the separator are detected unless given. `widths` cut rows that have no separator.
    """
    lines = text.read_text(Path(path), encoding).split("\n")
    first = titles or 0
    separator = separator or separator_of([line for line in lines[first:] if line.strip()])
    edges = list(pairwise(accumulate(widths or (), initial=0)))
    rows: list[tuple[int, list[str]]] = []
    for number, line in enumerate(lines[first:], first + 1):
        try:
            cells = [line[start:stop].strip() for start, stop in edges] if edges else cells_of(line, separator)
        except csv.Error as error:
            raise InputError(f"{path}: line {number}: {error}") from None
        if not any(cells) or line.startswith("sep=") or (rows and line.lstrip().startswith("#")):
            continue
        if titles is None and not rows and _is_heading(line, cells):
            first = number
        else:
            rows.append((number, cells))
    if cut := cut_in_rows(Path(path), rows):
        cut.warn(Path(path))
        rows.pop()
    if not rows:
        raise InputError(f"{path}: it has no rows of numbers")
    above = cells_of(lines[first - 1], separator) if first and titles is None and not edges else []
    if len(above) == len(rows[0][1]) and 2 * sum(text.number(cell) is not None for cell in above) > len(above):
        warn(f"{path}: line {first}: {above[0]!r} is not a number, so this row is taken for a title")
    heading = [line for line in lines[:first] if titles is not None or line.strip(" \t,;")]
    return heading, _numbers(Path(path), rows, columns)


def _is_heading(line: str, cells: list[str]) -> bool:
    is_gap = all(cell.lower() in NOT_GIVEN for cell in cells)
    is_units = set(cells) == {"-"}
    has_words = any(re.match(r"[^\W\d]", cell) and cell.lower() not in NOT_GIVEN for cell in cells[:1])
    return line.lstrip().startswith("#") or has_words or is_units or (is_title(cells) and not is_gap)


def _numbers(path: Path, rows: list[tuple[int, list[str]]], columns: int | None) -> Array:
    filled = [max(place for place, cell in enumerate(cells) if cell) + 1 for _, cells in rows]
    width = columns or max(filled)
    number = text.number_reader(cell for _, cells in rows[:5000] for cell in cells)
    values = []
    for (line, cells), count in zip(rows, filled, strict=True):
        if len(cells) < width or count > width:
            raise InputError(f"{path}: line {line}: it has {len(cells)} cells, where the table has {width} columns")
        values.append([np.nan if cell.lower() in NOT_GIVEN else number(cell) for cell in cells[:width]])
        if None in values[-1]:
            raise InputError(f"{path}: line {line}: {cells[values[-1].index(None)]!r} is not a number")
    return np.array(values, float)


def write(
    path: PathLike,
    matrix: ArrayLike,
    titles: Iterable[str] = (),
    *,
    formats: str | Sequence[str] = "%.10g",
    separator: str = "\t",
    line_end: str = "\r\n",
) -> None:
    """Writes title lines, and a line for each row of the matrix.

    `formats` are as in C, such as `%8.3f`: one for all columns, or one each. `%d` rounds.
    """
    values = np.asarray(matrix, float)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2:
        raise InputError(f"{path}: a table has rows and columns, not the shape {values.shape}")
    each = [formats] * values.shape[1] if isinstance(formats, str) else list(formats)
    if len(each) != values.shape[1] or not all(map(_FORMAT.fullmatch, each)):
        raise InputError(f"{path}: give one number format such as %8.3f, or {values.shape[1]} of them, not {formats!r}")
    layout = separator.replace("%", "%%").join(re.sub(r"(\.\d+)?[di]$", ".0f", one) for one in each) + line_end
    with replacing(Path(path)) as file:
        file.write("".join(title + line_end for title in titles).encode())
        file.writelines((layout % tuple(row)).encode() for row in values)
