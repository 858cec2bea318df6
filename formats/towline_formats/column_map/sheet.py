"""A file as rows of text cells, and where its titles stand."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from towline_formats.column_map.settings import Place
from towline_formats.errors import InputError, suggestion
from towline_formats.files.inputs import opened
from towline_formats.table import Array
from towline_formats.text import cut, decoding, read_text, rows, workbook
from towline_formats.text.titles import UNIT, comparable

_JOINT = "\x1f"
_TITLES_WITHIN = 1000
_ROWS_SAMPLED = 5000
_ROWS_AT_ONCE = 50_000
_HEAD, _BLOCK = 1 << 20, 1 << 22  # bytes
_COMMENT = r"^\s*[/%]"
_GROUP = r'(?i)^\s*"?(line|tie)(?:"?[\s,;]+"?([^\s,;"]*\d[^\s,;"]*|[^\s,;"]+)|(\d[^\s,;"]*))"?[\s,;]*$'
_BLANK_BEFORE_UNIT = r"(\d) +([nuµp]T|c?m|ft|deg|ms|s|kn)\b"


class Sheet:
    """The rows below the titles: their `line_numbers`, and the `counts` of their cells.

    `groups` has the line number, kind and name of each of Geosoft's headers, such as `Tie 20`. `top` has the first
    lines as they stand. With `head_only`, a long file is read only in part.
    """

    def __init__(
        self, path: Path, wanted: Sequence[str], separator: str | None, encoding: str | None, head_only: bool = False
    ) -> None:
        self.path = path
        if workbook.recognises(path):
            found = dict(workbook.read_rows(path))
            lines = [_JOINT.join(found.get(number, ())) for number in range(1, max(found, default=0) + 1)]
            separator, is_closed, is_ended = _JOINT, True, True
            body = pl.Series(lines, dtype=pl.String)
        else:
            body, is_closed, is_ended = _lines_of([_head(path, encoding)] if head_only else _texts(path, encoding))
        line_count = len(body)
        self.top: list[str] = body.head(_TITLES_WITHIN).to_list()
        self.groups = _groups(body)
        sample = body[:: len(body) // _ROWS_SAMPLED + 1]
        sample = sample.filter(~sample.str.contains(f"{_COMMENT}|{_GROUP}"))
        self.separator = separator or rows.separator_of(sample.to_list())
        self.titles: list[str] = []
        first = self._find_titles(wanted) if wanted else 0
        body = body[first:]
        is_row = ~body.str.contains(f"{rows.NO_ROW}|{_COMMENT}") | body.str.contains(rows.SPREADSHEET_ERROR)
        if first:
            is_row &= body != self.top[first - 1]  # files that were joined repeat their titles
        if headers := [number - first - 1 for number, _, _ in self.groups if number > first]:
            is_row.scatter(headers, False)
        self.line_numbers: Array = np.flatnonzero(is_row.to_numpy()) + first + 1
        self._lacks_line_end = not is_ended and line_count in self.line_numbers[-1:]
        self._ends_open = self._lacks_line_end and not is_closed
        body = body.filter(is_row)
        if self.separator == " " and body.head(_TITLES_WITHIN).str.contains(_BLANK_BEFORE_UNIT).mean() == 1:
            body = body.str.replace_all(_BLANK_BEFORE_UNIT, "${1}${2}")
        self._split_and_count_cells(body)
        if self.separator == " " and self.titles and len(wide := _far_apart(self.top[first - 1])) == self.usual_count:
            self.titles = wide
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
        self._body = body
        self._last_rows = self._split(body.tail(cut.ROWS_COMPARED))
        # All cells at once would take several times the file's size.
        blocks = (self.cells(slice(start, start + _ROWS_AT_ONCE)) for start in range(0, len(body) or 1, _ROWS_AT_ONCE))
        self.counts: Array = pl.concat(cells.list.len() for cells in blocks).to_numpy().astype(np.int64)
        stride = len(body) // _ROWS_SAMPLED + 1
        is_data = body[::stride].str.count_matches(r"\d") > body[::stride].str.count_matches(r"[^\W\d]")
        weights = is_data.to_numpy() + 0.001  # in a short table, headings may outnumber the rows
        votes = np.bincount(self.counts[::stride], weights, minlength=len(self.titles) + 1)
        if self._lacks_line_end and stride == 1:  # it may be cut, so any other row and the titles count for more
            votes[self.counts[-1]] -= weights[-1] - 0.01 * is_data[-1]
            votes[len(self.titles)] += 0.02 * (len(self.titles) > self.counts[-1])
        self.usual_count = int(np.flatnonzero(np.isclose(votes, votes.max()))[-1]) if votes.any() else 0

    def cells(self, rows: slice) -> pl.Series:
        """A list for each of these rows."""
        return self._split(self._body[rows])

    def cut_place(self) -> int | None:
        """The column of the last cell of the last row, if the file seems to end inside it."""
        if not self._ends_open:
            return None
        place = int(self.counts[-1]) - 1
        *above, last = (cells[place].strip() for cells in self._last_rows if len(cells) > place)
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

    def title_rows(self) -> Iterator[tuple[int, list[str]]]:
        """The number and cells of each of the first lines, read as titles. They may be comments."""
        heads = [line[:100_000].lstrip(" ").lstrip("#/%") for line in self.top]
        if self.separator == " ":  # a unit belongs to the title before it
            heads = [re.sub(r" +(?=[(\[])", "", line) for line in heads]
        for number, cells in enumerate(self._split(pl.Series(heads, dtype=pl.String)).to_list(), 1):
            yield number, [cell.strip() for cell in cells]
            if self.separator == " " and 1 < len(wide := _far_apart(self.top[number - 1])) < len(cells):
                yield number, wide

    def _find_titles(self, wanted: Sequence[str]) -> int:
        """The line number of the first row that has every title."""
        best: tuple[int, int, list[str]] = (0, 0, [])
        for number, cells in self.title_rows():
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
        start = next((line.strip()[:80] for line in self.top if line.strip()), None)
        begins = f"it begins {start!r}" if start else "it is empty"
        raise InputError(f"{self.path}: no row has the title {lacking!r}; {begins}")

    def refuse_split_numbers(self) -> None:
        """Decimal commas between separating commas cut each number in two, and shift the columns after it."""
        if self.separator != "," or not len(self.counts):
            return
        sample = self.cells(slice(_ROWS_SAMPLED))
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
        for cells in [] if titles else self.cells(slice(_TITLES_WITHIN)).to_list():
            if any(re.match(r"\s*[-+$]?\d", cell) for cell in cells):
                break
            if self.separator == " ":  # a unit belongs to the title before it
                cells = re.split(r" (?![(\[])", " ".join(cells))
            if len(cells) == self.usual_count:
                titles = cells
        return titles

    def take_columns(self, places: Iterable[int]) -> dict[int, pl.Series]:
        """To save memory, the rows are let go of as they are read. Only the first ones can be had after this."""
        parts: dict[int, list[pl.Series]] = {place: [] for place in places}
        blocks = [self._body[start : start + _ROWS_AT_ONCE] for start in range(0, len(self._body) or 1, _ROWS_AT_ONCE)]
        self._body = blocks[0]
        while blocks:
            cells = self._split(blocks.pop(0))
            for place, column in parts.items():
                column.append(cells.list.get(place, null_on_oob=True).str.strip_chars().fill_null(""))
        return {place: pl.concat(column) for place, column in parts.items()}


def _head(path: Path, encoding: str | None) -> str:
    with opened(path) as file:
        data = file.read(_HEAD)
    if len(data) < _HEAD:
        return decoding.decoded(data, path, encoding)
    if wide := decoding.wide_encoding(data):
        data = data.decode(wide, "ignore").encode()
    return decoding.decoded(data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1], path, encoding)


def _texts(path: Path, encoding: str | None) -> Iterator[str]:
    """The text in blocks of whole lines. Decoding it all at once would take three times the file's size."""
    if not _is_long_utf8(path):
        yield read_text(path, encoding)
        return
    with opened(path) as file:
        while block := file.read(_BLOCK) + file.readline():
            yield decoding.with_plain_line_ends(block.decode())


def _is_long_utf8(path: Path) -> bool:
    if not path.is_file() or not _BLOCK < path.stat().st_size <= decoding.MAX_BYTES:
        return False
    with opened(path) as file:
        try:
            while block := file.read(_BLOCK) + file.readline():
                if "\0" in block.decode():  # UTF-16 without a mark
                    return False
        except UnicodeDecodeError:
            return False
    return True


def _lines_of(texts: Iterable[str]) -> tuple[pl.Series, bool, bool]:
    """The lines, whether the last is surely whole, and whether it has a line end."""
    blocks, content = list[pl.Series](), ""
    for text in texts:
        if blocks:  # the empty line after its last line end
            blocks[-1] = blocks[-1][:-1]
        content = text.replace("\0", "")
        blocks.append(pl.Series(rows.lines_of(content), dtype=pl.String))
    return pl.concat(blocks), not cut.ends_open(content), content.endswith("\n")


def _groups(lines: pl.Series) -> list[tuple[int, str, str]]:
    places = lines.str.contains(_GROUP).arg_true()
    parts = lines.gather(places).str.extract_groups(_GROUP).struct.unnest().rows()
    found = [(at + 1, kind.lower(), name or glued) for at, (kind, name, glued) in zip(places, parts, strict=True)]
    is_title = len(found) == 1 and not re.search(r"\d", found[0][2])  # such as "Line Depth"
    return [] if is_title else found


def _far_apart(line: str) -> list[str]:
    """Titles of several words, which a tab or two blanks part."""
    return re.split(r"\s{2,}|\t", line[:100_000].strip().lstrip("#/%").strip())


def _columns_titled(title: str, cells: list[str]) -> list[int]:
    """Letter case and blanks do not count, nor do units in brackets unless they tell columns apart."""
    wanted = comparable(title)
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", wanted, maxsplit=2))))
    plain = [comparable(cell[:200]) for cell in cells]
    for spellings in (plain, (UNIT.sub("", cell) for cell in plain)):
        if found := [at for at, cell in enumerate(spellings) if cell and pattern.fullmatch(cell)]:
            return found
    return []
