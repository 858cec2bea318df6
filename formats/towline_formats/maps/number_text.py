"""Text files with a row of numbers for each point."""

import io
import re
from collections.abc import Sequence
from itertools import chain, count, takewhile
from pathlib import Path

import numpy as np

from towline_formats import text
from towline_formats.errors import InputError
from towline_formats.files.inputs import head_of
from towline_formats.table import Array
from towline_formats.text import workbook
from towline_formats.text.cut import cut_of
from towline_formats.text.numbers import LARGEST, NOT_GIVEN
from towline_formats.text.rows import BOTH_COMMAS

_EAST = ("e", "east", "easting", "eastings", "x", "восток", "ost", "rechtswert")
_NORTH = ("n", "north", "northing", "northings", "y", "север", "nord", "hochwert")
_DECIMAL_POINT = re.compile(r", *[-+]?\d*\.\d+ *[,\r\n]")
_SPLIT_POSITION = re.compile(r"(?<![\d.])(\d{6,8},\d{1,4}, *-?\d{6,8},\d{1,4})(?![\d.])")
_POINT_WORDS = r"\(.*\)|\[.*\]|start|end|sol|eol|from|to|point|gps|utm|[\W\d_]"


def read_numbers(
    path: Path, places: Sequence[int], encoding: str | None, *, titled: Sequence[str] | None = None
) -> tuple[Array, Array]:
    """The line numbers, and these columns (from 0) as an array of shape (rows, columns). Titles are passed over.

    With `titled`, titles for easting and northing place the first two. It has a pattern for the title of each further
    column; one that no title fits is the next free column after the point.
    """
    if min(places) < 0:
        raise InputError(f"{path}: columns count from 0")
    refuse_split_positions(path)
    content = "" if workbook.recognises(path) else text.read_text(path, encoding)
    cut = cut_of(content)
    if not cut and (values := _plain_numbers(content, places)) is not None:
        return np.arange(1, len(values) + 1), values
    line_numbers: list[int] = []
    rows: list[list[float | None]] = []
    found = text.read_rows(path, encoding)
    for line_number, cells in takewhile(lambda row: titled is not None and is_title(row[1]), found):
        if pairs := titled_points(cells, f"{path}: line {line_number}"):
            places = _titled_places(cells, pairs[0], titled or (), places)
    if cut and cut.place <= max(places):
        cut.warn(path)
        found = [row for row in found if row[0] != cut.line]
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


def refuse_split_positions(path: Path) -> None:
    """Decimal commas between separating commas would make two points of one, each far from the truth."""
    if not path.is_file():  # a pipe can be read only once
        return
    start, size = head_of(path)
    head = start.replace(b"\0", b"").decode("latin-1")
    head = head if size <= len(start) else head.rpartition(",")[0]  # its last number may be cut
    if not _DECIMAL_POINT.search(head):
        for number, line in enumerate(re.split(r"\r\n?|\n", head), 1):
            if found := _SPLIT_POSITION.search(line):
                raise InputError(f"{path}: line {number}: in {found[1]!r}, {BOTH_COMMAS}")


def _titled_places(
    titles: list[str], point: tuple[int, int], patterns: Sequence[str], usual: Sequence[int]
) -> list[int]:
    order = [*usual[2:]] if set(point) == set(usual[:2]) else []
    order += [*range(max(point), len(titles)), *range(max(point))]
    free = [at for at in dict.fromkeys(order) if at < len(titles) and at not in point]
    named = [next((at for at in free if re.search(each, titles[at][:100].lower())), None) for each in patterns]
    others = chain((at for at in free if at not in named), count(len(titles)))
    return [*point, *(next(others) if at is None else at for at in named)]


def is_title(cells: list[str]) -> bool:
    """A row of numbers that cannot be read, such as 1,23.5, must not pass for a title."""
    return not any(re.fullmatch(r"[-+\N{MINUS SIGN}]?[.,]?\d[-+\d\s.,'eE]*", cell) for cell in cells)


def titled_points(titles: list[str], place: str) -> list[tuple[int, int]]:
    """The columns of each point's easting and northing, if the titles name them.

    >>> titled_points(["Line", "EOL Northing (m)", "EOL Easting (m)", "SOL N", "SOL E", "Length"], "")
    [(4, 3), (2, 1)]
    """
    words = [re.sub(_POINT_WORDS, "", title[:100].lower()) for title in titles]
    east, north = ([at for at, word in enumerate(words) if word in names] for names in (_EAST, _NORTH))
    # Where blanks part the cells, they part the words of a title too, and no title stands over its column.
    if len(east) != len(north) or any(re.fullmatch(r"(?i)[(\[].*|start|end|sol|eol", title) for title in titles):
        return []
    if east and east[0] > north[0] and words[east[0]] == "x":
        raise InputError(f"{place}: X is the northing in some countries, so Y, X is ambiguous; title them E and N")

    def turn(at: int) -> tuple[int, int]:
        title = re.sub(r"[(\[].*", "", titles[at][:100].lower())
        rank = bool(re.search("end|eol|to", title)) - bool(re.search("start|sol|from", title))
        return rank, int("0" + "".join(re.findall("[0-9]", title)))

    return list(zip(sorted(east, key=turn), sorted(north, key=turn), strict=True))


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
    return values if len(values) == content.count("\n") + 1 and not (np.abs(values) >= LARGEST).any() else None
