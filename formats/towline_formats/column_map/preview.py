"""The titles and the first rows of a table for which there is no map yet."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from towline_formats import text
from towline_formats.column_map.settings import Place, unit_called
from towline_formats.column_map.sheet import Sheet
from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_formats.text.numbers import NOT_GIVEN
from towline_formats.text.titles import UNIT, comparable

_ROWS = 400
_NUMBER_AND_UNIT = re.compile(r"([-+.,\d]*\d) ?([^\d\s.,]{1,7})")
_STARTS_AS_VALUE = re.compile(r"\s*[-+$NSEW\N{MINUS SIGN}]?[.,]?\d[^_]*$")


@dataclass
class Titled:
    """A column. `cells` are some of those that are not empty, and `unit` is what a row of units says."""

    title: str
    place: Place
    cells: list[str]
    unit: str = ""

    @cached_property
    def words(self) -> str:
        """The title in lower case, with blanks between its words and without its unit."""
        parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)", " ", UNIT.sub(" ", self.title))
        return " ".join(re.findall(r"[^\W_]+", parted.casefold()))

    @cached_property
    def stated_unit(self) -> str:
        """From a row of units, brackets, the cells, or a title such as `depth_ft`."""
        if self.unit:
            return self.unit
        if found := UNIT.search(self.title):
            return found[0][1:-1].strip()
        if self.cells and (found := _NUMBER_AND_UNIT.fullmatch(self.cells[0])):
            return found[2]
        last = re.split(r"[\W_]+", self.title)[-1]
        return last if unit_called(last) else ""

    @cached_property
    def numbers(self) -> Array:
        bare = [found[1] if (found := _NUMBER_AND_UNIT.fullmatch(cell)) else cell for cell in self.cells]
        values = np.array([text.number(cell) for cell in bare], float)
        return np.asarray(values[np.isfinite(values)])

    @property
    def is_numeric(self) -> bool:
        return len(self.numbers) * 2 >= len(self.cells)


@dataclass
class Preview:
    """`notes` are the lines above the titles. `has_groups` tells of Geosoft's line headers."""

    columns: list[Titled]
    notes: list[str]
    has_groups: bool


def preview(path: Path, encoding: str | None = None) -> Preview:
    """Raises InputError for a file that is no table with titles."""
    sheet = Sheet(path, [], None, encoding, head_only=True)
    rows = [[cell.strip() for cell in cells] for cells in sheet.cells(slice(1000)).to_list()]
    is_data = [_is_data(cells) and len(cells) * 2 > sheet.usual_count for cells in rows]
    if not any(is_data) or np.mean(is_data[is_data.index(True) :]) < 0.5:
        raise InputError(f"{path}: it has no rows of numbers")
    first_row = is_data.index(True)
    first, width = int(sheet.line_numbers[first_row]), len(rows[first_row])
    above = [(number, cells) for number, cells in sheet.title_rows() if number < first]
    candidates = [(number, cells) for number, cells in above if _are_titles(cells, width, sheet.separator)]
    if not candidates:
        raise InputError(f"{path}: no line above line {first} has titles for its {width} columns")
    number, titles = min(candidates, key=lambda each: (abs(len(each[1]) - width), -each[0]))
    units = next((cells for at, cells in above if at == number + 1 and _are_units(cells)), [])
    unique = [title for title in titles if title and _is_unique(title, titles)]
    sheet = Sheet(path, unique, None, encoding, head_only=True)
    start = int(np.searchsorted(sheet.line_numbers, first))
    sample = sheet.cells(slice(start, None, len(sheet.counts) // _ROWS + 1)).to_list()
    columns = []
    for place, title in enumerate(titles):
        cells = [row[place].strip() for row in sample if place < len(row)]
        cells = [cell for cell in cells if cell.lower() not in NOT_GIVEN]
        unit = units[place].strip("()[] ") if place < len(units) else ""
        if title:
            columns.append(Titled(title, title if title in unique else place, cells, unit))
    return Preview(columns, sheet.top[: number - 1], bool(sheet.groups))


def _is_unique(title: str, titles: list[str]) -> bool:
    """Whether a map can name the column by it."""
    plain = [comparable(each) for each in (title, *titles)]
    return "*" not in title and plain.count(plain[0]) == 2


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in NOT_GIVEN]
    values = sum(bool(_STARTS_AS_VALUE.match(cell)) for cell in filled)
    return values >= 2 and values * 3 > len(filled)


def _are_units(cells: list[str]) -> bool:
    filled = [cell.strip("()[] ") for cell in cells if cell.strip("-= ")]
    return sum(bool(unit_called(cell)) for cell in filled) * 2 > len(filled)


def _are_titles(cells: list[str], width: int, separator: str) -> bool:
    named = [cell for cell in cells if re.match(r"\W?[^\W\d]", cell)]
    if len(named) < 2 or len(named) * 4 < 3 * sum(map(bool, cells)) or _are_units(cells):
        return False
    if separator == " ":  # date and time may share a title
        return width - 1 <= len(cells) <= width
    return len(named) * 2 > width
