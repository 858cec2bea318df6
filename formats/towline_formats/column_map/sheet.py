"""A file as rows of text cells, and where its titles stand."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from towline_formats.column_map.settings import Place
from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array
from towline_formats.text import cut, read_text, rows, workbook

_JOINT = "\x1f"
_TITLES_WITHIN = 1000
_ROWS_SAMPLED = 5000
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Sheet:
    """The rows below the titles: their `line_numbers`, their `cells`, and how many each has."""

    def __init__(self, path: Path, wanted: Sequence[str], separator: str | None, encoding: str | None) -> None:
        self.path = path
        if workbook.recognises(path):
            found = dict(workbook.read_rows(path))
            lines = [_JOINT.join(found.get(number, ())) for number in range(1, max(found, default=0) + 1)]
            separator, is_closed, is_ended = _JOINT, True, True
        else:
            content = read_text(path, encoding).replace("\0", "")
            lines = rows.lines_of(content)
            is_closed, is_ended = not cut.ends_open(content), content.endswith("\n")
        self.separator = separator or rows.separator_of(lines)
        self.titles: list[str] = []
        first = self._find_titles(lines, wanted) if wanted else 0
        body = pl.Series(lines[first:], dtype=pl.String)
        is_row = ~body.str.contains(rows.NO_ROW) | body.str.contains(rows.SPREADSHEET_ERROR)
        if first:
            is_row &= body != lines[first - 1]  # files that were joined repeat their titles
        self.line_numbers: Array = np.flatnonzero(is_row.to_numpy()) + first + 1
        self._lacks_line_end = not is_ended and len(lines) in self.line_numbers[-1:]
        self._ends_open = self._lacks_line_end and not is_closed
        body = body.filter(is_row)
        self._split_and_count_cells(body)
        if self.separator == " " and self.titles and self.usual_count > len(self.titles):
            self._split_and_count_cells(
                body.str.replace_all(r"(\d[-/.]\d+) +(\d\d?:\d\d)", "${1}T${2}")
            )  # one title for both
            if self.usual_count > len(self.titles):
                raise InputError(
                    f"{path}: line {first}: {len(self.titles)} titles stand over rows of {self.usual_count} cells; "
                    "give the columns by number, or the `separator`"
                )

    def _split_and_count_cells(self, body: pl.Series) -> None:
        self.cells = self._split(body)
        self.counts: Array = self.cells.list.len().to_numpy().astype(np.int64)
        stride = len(body) // _ROWS_SAMPLED + 1
        is_data = body[::stride].str.count_matches(r"\d") > body[::stride].str.count_matches(r"[^\W\d]")
        weights = is_data.to_numpy() + 0.001  # in a short table, headings may outnumber the rows
        votes = np.bincount(self.counts[::stride], weights, minlength=len(self.titles) + 1)
        if self._lacks_line_end and stride == 1:  # it may be cut, so any other row and the titles count for more
            votes[self.counts[-1]] -= weights[-1] - 0.01 * is_data[-1]
            votes[len(self.titles)] += 0.02 * (len(self.titles) > self.counts[-1])
        self.usual_count = int(np.flatnonzero(np.isclose(votes, votes.max()))[-1]) if votes.any() else 0

    def cut_place(self) -> int | None:
        """The column of the last cell of the last row, if the file seems to end inside it."""
        if not self._ends_open:
            return None
        place = int(self.counts[-1]) - 1
        *above, last = (cells[place].strip() for cells in self.cells.tail(cut.ROWS_COMPARED) if len(cells) > place)
        return place if cut.is_cut(last, above) else None

    def _split(self, lines: pl.Series) -> pl.Series:
        marks = "".join(f"\\x{{{ord(mark):x}}}" for mark in self.separator.replace(" ", " \t"))
        cell = f'(?: *"[^"{marks}]+" *|[^"{marks}]*)'
        quoted = lines.str.contains('"', literal=True)
        hard = (quoted & ~lines.str.contains(f"^{cell}(?:[{marks}]{cell})*$") if quoted.any() else quoted).arg_true()
        plain = lines.str.replace_all('"', "", literal=True) if quoted.any() else lines
        joint = self.separator
        if self.separator == " " or len(self.separator) > 1:
            plain = plain.str.strip_chars(" \t") if " " in self.separator else plain
            plain, joint = plain.str.replace_all(f" *[{marks}][ \t]*" if " " in joint else f"[{marks}]", _JOINT), _JOINT
        if len(hard):
            plain = plain.str.replace_all(joint, _JOINT, literal=True)
            plain, joint = plain.scatter(hard, [self._unquoted(line) for line in lines.gather(hard)]), _JOINT
        return plain.str.split(joint)

    def _unquoted(self, line: str) -> str:
        try:
            return _JOINT.join(rows.cells_of(line, self.separator[0]))
        except csv.Error:
            return ""  # and so counted among the rows that are too short

    def _find_titles(self, lines: list[str], wanted: Sequence[str]) -> int:
        """The line number of the first row that has every title. It may be a comment."""
        heads = [line[:100_000].lstrip(" ").lstrip("#/%") for line in lines[:_TITLES_WITHIN]]
        if self.separator == " ":  # a unit belongs to the title before it
            heads = [re.sub(r" +(?=[(\[])", "", line) for line in heads]
        best: tuple[int, int, list[str]] = (0, 0, [])
        for number, cells in enumerate(self._split(pl.Series(heads, dtype=pl.String)).to_list(), 1):
            cells = [cell.strip() for cell in cells]
            if (count := sum(bool(_columns_titled(title, cells)) for title in wanted)) == len(wanted):
                self.titles = cells
                return number
            best = max(best, (count, -number, cells))
        count, number, cells = best
        lacking = next(title for title in wanted if not _columns_titled(title, cells))
        if count:
            raise InputError(
                f"{self.path}: line {-number}: there is no title {lacking!r}; {suggestion(lacking, cells)}"
            )
        start = next((line.strip()[:80] for line in lines if line.strip()), None)
        begins = f"it begins {start!r}" if start else "it is empty"
        raise InputError(f"{self.path}: no row has the title {lacking!r}; {begins}")

    def refuse_split_numbers(self) -> None:
        """Decimal commas between separating commas cut each number in two, and shift the columns after it."""
        if self.separator != "," or not len(self.counts):
            return
        sample = self.cells.head(_ROWS_SAMPLED)
        surplus = sample.list.get(len(self.titles), null_on_oob=True).str.contains(r"^\d+\s*$").fill_null(False)
        has_points = sample.list.eval(pl.element().str.contains(r"^\s*[-+]?\d*\.\d+\s*$")).list.any()
        if surplus.sum() * 2 >= len(sample) and not has_points.any():
            row = int(surplus.arg_true()[0])
            raise InputError(
                f"{self.path}: line {self.line_numbers[row]}: {self.counts[row]} cells stand under {len(self.titles)} "
                f'titles: {rows.BOTH_COMMAS}, or set `decimal = "."` if the numbers are whole'
            )

    def places(self, place: Place) -> list[int]:
        """The column with this number or title, or all whose titles fit a pattern with `*`."""
        if isinstance(place, int):
            return [place]
        found = _columns_titled(place, self.titles)
        if len(found) > 1 and "*" not in place:
            raise InputError(
                f"{self.path}: columns {found[0]} and {found[1]} are both called {place!r}; give the number of one"
            )
        return found

    def heading(self, place: int) -> str:
        """A column's title, or nothing."""
        return self._headings[place][:200] if place < len(self._headings) else ""

    @cached_property
    def _headings(self) -> list[str]:
        """Where the map names no titles, they are sought in the rows above the numbers."""
        titles = self.titles
        for cells in [] if titles else self.cells.head(_TITLES_WITHIN).to_list():
            if any(re.match(r"\s*[-+$]?\d", cell) for cell in cells):
                break
            if self.separator == " ":  # a unit belongs to the title before it
                cells = re.split(r" (?![(\[])", " ".join(cells))
            if len(cells) == self.usual_count:
                titles = cells
        return titles

    def column(self, place: int) -> pl.Series:
        return self.cells.list.get(place, null_on_oob=True).str.strip_chars().fill_null("")


def _columns_titled(title: str, cells: list[str]) -> list[int]:
    """Letter case and blanks do not count, nor do units in brackets unless they tell columns apart."""
    wanted = _comparable_title(title)
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", wanted, maxsplit=2))))
    plain = [_comparable_title(cell[:200]) for cell in cells]
    for spellings in (plain, (_UNIT.sub("", cell) for cell in plain)):
        if found := [at for at, cell in enumerate(spellings) if cell and pattern.fullmatch(cell)]:
            return found
    return []


def _comparable_title(title: str) -> str:
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", title).casefold())
