"""Line-grouped XYZ text, as Geosoft's programs read and write it."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from towline_formats import text, times
from towline_formats.errors import InputError, naming
from towline_formats.files.writing import replacing
from towline_formats.maps.polyline import Polyline
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import by_channel, to_milliseconds
from towline_formats.text import bulk
from towline_formats.text.cells import number_rows, one_line
from towline_formats.text.cut import without_cut_line
from towline_formats.text.dates import is_date
from towline_formats.text.names import is_tie_name

__all__ = ["read", "write"]

_GROUP = re.compile(r"(line|tie)(?:[\s,;]+|$|(?=\d))(.*)", re.IGNORECASE)
_DUMMY = "*"
_GRID_TITLES = {"x": "GpsE", "y": "GpsN", "easting": "GpsE", "northing": "GpsN"}


def read(
    path: str | os.PathLike[str], *, columns: Sequence[str] | None = None, encoding: str | None = None
) -> list[Polyline]:
    """Reads a polyline for each `Line` or `Tie`. Without `columns`, a comment above the data must name them.

    `*` is a missing value. A date column and the clock column after it become one column of times. The constant
    `LineKind` is `line` or `tie`.
    """
    comments: list[list[str]] = []
    groups: list[tuple[str, list[int], dict[str, str]]] = []
    rows: list[list[str]] = []
    line_numbers: list[int] = []
    content = without_cut_line(Path(path), text.read_text(Path(path), encoding))
    for line_number, line in enumerate(content.split("\n"), 1):
        line = line.strip()
        if line.startswith("/"):
            comments += [] if rows else [re.findall(r"[^\s,;]+", line.lstrip("/"))]
        elif group := _GROUP.fullmatch(line):
            groups.append((group[2].strip(" \t,;"), [], {"LineKind": group[1].lower()}))
        elif line.strip(",; \t"):
            groups = groups or [(Path(path).stem, [], {})]
            groups[-1][1].append(len(rows))
            rows.append(_cells(line))
            line_numbers.append(line_number)
    if not groups:
        raise InputError(f"{path}: it has no lines")
    if not rows:
        return [Polyline(name, Table(constants=kind)) for name, _, kind in groups]
    titles = list(columns or _titles(Path(path), comments, len(rows[0])))
    for line_number, cells in zip(line_numbers, rows, strict=True):
        if len(cells) != len(titles):
            raise InputError(f"{path}: line {line_number}: it has {len(cells)} values for {' '.join(titles)}")
    with naming(path):
        table = _table(dict(zip(titles, zip(*rows, strict=True), strict=True)), np.array(line_numbers))
    return [
        Polyline(name, Table(dict(table.take(np.array(places, int)).items()), kind)) for name, places, kind in groups
    ]


def _cells(line: str) -> list[str]:
    if ";" in line or ("," in line and (", " in line or len(line.split()) == 1)):
        return [cell.strip() or _DUMMY for cell in line.split(";" if ";" in line else ",")]
    return line.split()


def _titles(path: Path, comments: list[list[str]], count: int) -> list[str]:
    for words in reversed(comments):
        if len(set(words)) == len(words) == count and all(re.match(r"[^\W\d]", word) for word in words):
            return [word if "GpsE" in words else _GRID_TITLES.get(word.lower(), word) for word in words]
    raise InputError(f"{path}: no comment names its {count} columns; give them as `columns`")


def _table(columns: dict[str, tuple[str, ...]], line_numbers: Array) -> Table:
    table, dates = Table(), ""
    for title, words in columns.items():
        cells = pl.Series(words, dtype=pl.String)
        known = (cells != _DUMMY).to_numpy()
        sample = cells.filter(known)[:100].to_list() or ["0"]
        if text.number(sample[0]) is None and is_date(sample[0]):
            values = bulk.days(cells, None, line_numbers, "the year first")
            kind, dates, is_bad = "date", title, np.isnan(values)
            table[title] = np.where(is_bad, times.NO_TIME, np.nan_to_num(values).astype(np.int64) * times.DAY).view(
                TIME
            )
        elif text.clock(sample[0]):
            values = bulk.clocks(cells)[0]
            kind, is_bad = "time", np.isnan(values)
            table[title] = table[dates] + values.astype("timedelta64[ns]") if dates else values / times.SECOND
            if dates:
                del table[dates]
            dates = ""
        elif sum(text.number(cell) is None for cell in sample) * 2 > len(sample):
            table[title] = np.where(known, words, "")
            continue
        else:
            kind, (table[title], is_bad) = "number", bulk.numbers(cells, text.number_reader(sample))
        if len(bad := np.flatnonzero(is_bad & known)):
            raise InputError(f"line {line_numbers[bad[0]]}: {words[bad[0]]!r} is not a {kind}")
    return table


def write(
    path: str | os.PathLike[str],
    lines: Iterable[Polyline],
    *,
    columns: Sequence[str] | None = None,
    decimals: int = 3,
    comments: Iterable[str] = (),
) -> None:
    """Writes lines with `columns`, by default all of numbers or times. Latitude and longitude get six more decimals.

    A line is a `Tie` if its constant `LineKind` is `tie`, or if it has none and a name such as `T10`.
    """
    lines = list(lines)
    table = Table.concat(line.points for line in lines)
    if columns is None:
        usable = [name for name, values in table.items() if values.dtype.kind in "fiubM"]
        columns = sorted(usable, key=lambda name: name not in ("GpsE", "GpsN"))
    cells: dict[str, list[str]] = {}
    for name in columns:
        if name not in table or table[name].dtype.kind not in "fiubM":
            raise InputError(f"{path}: no line has a column {name} of numbers or times")
        values = table[name]
        is_degrees = "GpsLat" in name or "GpsLon" in name
        for title, channel in by_channel(name, values).items():
            cells |= _column(title, channel, decimals + 6 if is_degrees else decimals)
    rows = list(map(" ".join, zip(*cells.values(), strict=True)))
    head = [*map(_without_formulas, comments), " ".join(map(_as_one_word, cells))]
    with replacing(Path(path)) as file:
        file.write("".join(f"/ {comment}\r\n" for comment in head).encode())
        first = 0
        for line in lines:
            body = rows[first : first + len(line.points)]
            file.write("\r\n".join([f"{_kind_of(line)} {_as_one_word(line.name)}", *body, ""]).encode())
            first += len(line.points)


def _kind_of(line: Polyline) -> str:
    kind = line.points.constants.get("LineKind")
    return "Tie" if kind == "tie" or (kind is None and is_tie_name(line.name)) else "Line"


def _without_formulas(words: str) -> str:
    """On one line, and with no word that a spreadsheet would run after parting the line into cells."""
    return re.sub(r"""(^|[\s,;])(?="*([=@]|[-+](?![\d.]*(\s|$))))""", r"\1'", one_line(words))


def _as_one_word(name: str) -> str:
    return re.sub(r'[\s,;/"]|^[-=+@]|^$', "_", one_line(name))


def _column(title: str, values: Array, decimals: int) -> dict[str, list[str]]:
    if values.dtype.kind != "M":
        numbers = values.astype(int) if values.dtype.kind == "b" else values
        numbers = np.where(np.isinf(numbers), np.nan, numbers) if values.dtype.kind == "f" else numbers
        return {title: number_rows([numbers], decimals, " ", "\n", _DUMMY).splitlines()}
    stamps = to_milliseconds(values).astype(str).tolist()
    dates = [_DUMMY if each == "NaT" else each[:10].replace("-", "/") for each in stamps]
    return {title.replace("Time", "") + "Date": dates, title: [each[11:] or _DUMMY for each in stamps]}
