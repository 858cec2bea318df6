"""A file that was copied while it grew may end inside a number, which then reads as another number.

A last line without a line end is whole if its last cell is written as fully as those above it.
"""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from towline_formats.errors import warn
from towline_formats.files.inputs import opened
from towline_formats.text import rows, workbook

ROWS_COMPARED = 200
_LONGEST_TAIL = 200_000
_WHOLE_PART = re.compile(r"[-+\N{MINUS SIGN}]?(\d*)")


class Cut(NamedTuple):
    """The line counts from 1, and the cell from 0."""

    line: int
    place: int
    cell: str

    def warn(self, path: Path, outcome: str = "it is left out") -> None:
        warn(
            f"{path}: line {self.line}: the file seems to be cut inside {self.cell[:40]!r}, so {outcome}. "
            "If the line is whole, add a line end"
        )


def _shape(cell: str) -> tuple[int, str]:
    """How many digits lead, and the form of the rest."""
    lead = _WHOLE_PART.match(cell)
    assert lead
    return len(lead[1]), re.sub(r"\d", "0", cell[lead.end() :])


def is_cut(cell: str, above: Sequence[str], *, decimals_matter: bool = True) -> bool:
    """Whether a cell at the very end of a file is less than its column leads one to expect.

    >>> [is_cut(cell, ["48640.927"]) for cell in ("486", "48640", "48640.84", "48640.847", "9.847")]
    [True, True, True, False, False]
    >>> [is_cut(cell, ["11.25", "12", "12.5"]) for cell in ("1", "13", "13.", "9.5")]
    [True, False, True, False]
    """
    # Titles and headings stand in the column too, but do not start as its numbers do.
    shapes = [_shape(each) for each in above if re.search(r"\d", each) and each[0].isalpha() == cell[:1].isalpha()]
    if not cell or not shapes:
        return False
    digits, rest = _shape(cell)
    if digits and not rest and digits < shapes[-1][0]:
        return True
    if not decimals_matter:
        return False
    longer = sum(other != rest and other.startswith(rest) for _, other in shapes)
    no_longer = sum(rest.startswith(other) for _, other in shapes)
    # A stray 0 or -999 does not make a column of fixed decimals into one where they vary.
    return longer > 0 and (longer >= 4 * no_longer or rest in (".", ","))


def ends_open(content: str) -> bool:
    """Whether nothing closes the last cell: no line end, blank or quote. A comma may be a decimal one."""
    return bool(re.fullmatch(r"[\w.,:+/-]", content[-1:]))


def cut_of(content: str) -> Cut | None:
    """Where a text with LF line ends is cut, if it seems to be."""
    if not ends_open(content):
        return None
    lines = content[-_LONGEST_TAIL:].split("\n")[len(content) > _LONGEST_TAIL :][-ROWS_COMPARED:]
    separator = rows.separator_of(lines[:-1])
    try:
        *above, last = [rows.cells_of(line, separator) for line in lines] or [[""]]
    except csv.Error:  # the reader will say so
        return None
    place = len(last) - 1
    alike = (cells for cells in above if cells[0][:1].isalpha() == last[0][:1].isalpha())  # and not "Line 1"
    column = [cells[place] for cells in alike if len(cells) > place]
    if is_cut(last[place], column):
        return Cut(content.count("\n") + 1, place, last[place])
    return None


def without_cut_line(path: Path, content: str) -> str:
    """The text less its last line, with a warning, if that seems to be cut."""
    if cut := cut_of(content):
        cut.warn(path)
        return content[: content.rfind("\n") + 1]
    return content


def cut_in_rows(path: Path, rows_read: Sequence[tuple[int, list[str]]], *, decimals_matter: bool = True) -> Cut | None:
    """As `cut_of`, for a file that has been read into numbered rows of cells."""
    if len(rows_read) < 2 or not path.is_file() or workbook.recognises(path):
        return None
    *above, (line, last) = rows_read[-ROWS_COMPARED:]
    place = max((at for at, cell in enumerate(last) if cell), default=0)
    column = [cells[place] for _, cells in above if len(cells) > place]
    if is_cut(last[place], column, decimals_matter=decimals_matter) and _ends_with(path, last[place]):
        return Cut(line, place, last[place])
    return None


def _ends_with(path: Path, cell: str) -> bool:
    """Without their zeros, the digits of UTF-16 are those of any other encoding."""
    with opened(path) as file:
        file.seek(max(0, path.stat().st_size - _LONGEST_TAIL))
        return file.read().replace(b"\0", b"").endswith(cell.encode())
