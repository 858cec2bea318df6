"""What the readers need of a file beside its column map."""

import re
from pathlib import Path

from towline_formats import text
from towline_formats.errors import InputError, warn
from towline_formats.table import Table

FALLBACK_ENCODING = "latin-1"
"""Headers name folders and stations in any code page, which is no reason to refuse the numbers below."""

_HEAD = 100_000  # characters within which the titles must stand


def content(path: Path, encoding: str | None) -> str:
    return text.read_text(path, encoding or FALLBACK_ENCODING)


def title_line(path: Path, whole: str, pattern: str, what: str) -> re.Match[str]:
    if found := re.search(rf"(?im)^(?={pattern}).*$", whole[:_HEAD]):
        return found
    raise InputError(f"{path}: no line has the titles of {what}")


def without_cut_end(path: Path, whole: str, table: Table, column: str) -> Table:
    """A file that was copied while it grew may end inside the value of its last column."""
    *earlier, last = (re.findall(r"[^\s;]+", line) for line in whole[-1000:].split("\n"))
    is_shorter = last and any(len(cells) == len(last) and len(last[-1]) < len(cells[-1]) for cells in earlier[-3:])
    if len(table) > 1 and is_shorter and not re.search(r"\.\d+$", last[-1]):
        warn(f"{path}: 1 row with a gap, {column} may be cut: the last line")
        table[column][-1] = float("nan")
    return table


def blank_unplaced(table: Table, *pairs: tuple[str, str]) -> None:
    """Before their first fix, loggers write 0, 0."""
    for north, east in pairs:
        if north in table and east in table:
            unplaced = (table[north] == 0) & (table[east] == 0)
            table[north][unplaced] = table[east][unplaced] = float("nan")
