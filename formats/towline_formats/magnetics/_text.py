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


def blank_cut_only_row(path: Path, whole: str, table: Table) -> None:
    """A lone row has none above it to show whether it is whole. But every export gives the field with decimals."""
    last = re.search(r"(?<![\d.:])\d+(\.\d?)?\Z", whole[-40:])
    if len(table) != 1 or not last:
        return
    for name in (name for name in table if name.startswith("Mag") and table[name].dtype.kind == "f"):
        if (is_cut := abs(table[name]) == float(last[0])).any() and name not in ("MagPrecSignal", "MagReading"):
            warn(f"{path}: 1 row with a gap, {name} may be cut: the last line")
            table[name][is_cut] = float("nan")


def blank_unplaced(table: Table, *pairs: tuple[str, str]) -> None:
    """Before their first fix, loggers write 0, 0."""
    for north, east in pairs:
        if north in table and east in table:
            unplaced = (table[north] == 0) & (table[east] == 0)
            table[north][unplaced] = table[east][unplaced] = float("nan")
