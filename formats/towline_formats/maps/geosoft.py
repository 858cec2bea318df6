"""Line-grouped XYZ text, as Geosoft's programs read and write it."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from towline_formats import text
from towline_formats.cells import number_rows, one_line
from towline_formats.errors import InputError
from towline_formats.files import replacing
from towline_formats.maps.polyline import Polyline
from towline_formats.table import TIME, Array, Table, blanks

_GROUP = re.compile(r"(?:line|tie)(?:[\s,;]+|$|(?=\d))(.*)", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d+)?")
_DUMMY = "*"
_GRID_TITLES = {"x": "GpsE", "y": "GpsN", "easting": "GpsE", "northing": "GpsN"}


def read(
    path: str | os.PathLike[str], columns: Sequence[str] | None = None, encoding: str | None = None
) -> list[Polyline]:
    """A polyline for each `Line` or `Tie`. Without `columns`, a comment above the data must name them.

    `*` is a missing value. A date column and the clock column after it become one column of times.
    """
    comments: list[list[str]] = []
    groups: list[tuple[str, list[int]]] = []
    rows: list[list[str]] = []
    line_numbers: list[int] = []
    for line_number, line in enumerate(text.read_text(Path(path), encoding).split("\n"), 1):
        line = line.strip()
        if line.startswith("/"):
            comments += [] if rows else [re.findall(r"[^\s,;]+", line.lstrip("/"))]
        elif group := _GROUP.fullmatch(line):
            groups.append((group[1].strip(" \t,;"), []))
        elif line.strip(",; \t"):
            groups = groups or [(Path(path).stem, [])]
            groups[-1][1].append(len(rows))
            rows.append(_cells(line))
            line_numbers.append(line_number)
    if not groups:
        raise InputError(f"{path}: it has no lines")
    if not rows:
        return [Polyline(name, Table()) for name, _ in groups]
    titles = list(columns or _titles(Path(path), comments, len(rows[0])))
    for line_number, cells in zip(line_numbers, rows, strict=True):
        if len(cells) != len(titles):
            raise InputError(f"{path}: line {line_number}: it has {len(cells)} values for {' '.join(titles)}")
    try:
        table = _table(dict(zip(titles, zip(*rows, strict=True), strict=True)), line_numbers)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [Polyline(name, table.take(np.array(places, int))) for name, places in groups]


def _cells(line: str) -> list[str]:
    if ";" in line or ("," in line and (", " in line or len(line.split()) == 1)):
        return [cell.strip() or _DUMMY for cell in line.split(";" if ";" in line else ",")]
    return line.split()


def _titles(path: Path, comments: list[list[str]], count: int) -> list[str]:
    for words in reversed(comments):
        if len(set(words)) == len(words) == count and all(re.match(r"[^\W\d]", word) for word in words):
            return [word if "GpsE" in words else _GRID_TITLES.get(word.lower(), word) for word in words]
    raise InputError(f"{path}: no comment names its {count} columns; give them as `columns`")


def _table(columns: dict[str, tuple[str, ...]], line_numbers: list[int]) -> Table:
    table, dates = Table(), ""
    for title, cells in columns.items():
        first = next((cell for cell in cells if cell != _DUMMY), "0")
        known = np.array(cells) != _DUMMY
        if _DATE.fullmatch(first):
            dates = title
            table[title] = _parsed([cell.replace("/", "-") for cell in cells], known, TIME, line_numbers)
        elif _CLOCK.fullmatch(first):
            clock = _parsed([f"1970-01-01T{cell}" for cell in cells], known, TIME, line_numbers) - np.datetime64(0, "s")
            table[title] = table[dates] + clock if dates else clock / np.timedelta64(1, "s")
            if dates:
                del table[dates]
            dates = ""
        elif sum(text.number(cell) is None for cell in np.array(cells)[known][:100]) * 2 > min(known.sum(), 100):
            table[title] = np.where(known, cells, "")
        else:
            plain = [cell.replace(",", ".").replace("\N{MINUS SIGN}", "-") for cell in cells]
            table[title] = _parsed(plain, known, np.dtype(float), line_numbers)
    return table


def _parsed(cells: list[str], known: Array, dtype: np.dtype[np.generic], line_numbers: list[int]) -> Array:
    values = blanks(len(cells), dtype)
    for row in np.flatnonzero(known).tolist():
        try:
            values[row] = cells[row]
        except ValueError:
            kind = "time" if dtype == TIME else "number"
            raise InputError(f"line {line_numbers[row]}: {cells[row]!r} is not a {kind}") from None
    return values


def write(
    path: str | os.PathLike[str],
    lines: Iterable[Polyline],
    columns: Sequence[str] | None = None,
    decimals: int = 3,
    comments: Iterable[str] = (),
) -> None:
    """By default every column of numbers or times. Latitude and longitude get six more decimals."""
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
        channels = {name: values} if values.ndim == 1 else {f"{name}_{n}": each for n, each in enumerate(values.T)}
        for title, channel in channels.items():
            cells |= _column(title, channel, decimals + 6 * ("GpsLat" in name or "GpsLon" in name))
    rows = list(map(" ".join, zip(*cells.values(), strict=True)))
    head = [*map(_harmless, comments), " ".join(map(_word, cells))]
    with replacing(Path(path)) as file:
        file.write("".join(f"/ {comment}\r\n" for comment in head).encode())
        first = 0
        for line in lines:
            body = rows[first : first + len(line.points)]
            file.write("\r\n".join([f"Line {_word(line.name)}", *body, ""]).encode())
            first += len(line.points)


def _harmless(words: str) -> str:
    """On one line, and with no word that a spreadsheet would run after parting the line into cells."""
    return re.sub(r"""(^|[\s,;])(?="*([=@]|[-+](?![\d.]*(\s|$))))""", r"\1'", one_line(words))


def _word(name: str) -> str:
    return re.sub(r'[\s,;/"]|^[-=+@]|^$', "_", one_line(name))


def _column(title: str, values: Array, decimals: int) -> dict[str, list[str]]:
    if values.dtype.kind != "M":
        numbers = values.astype(int) if values.dtype.kind == "b" else values
        numbers = np.where(np.isinf(numbers), np.nan, numbers) if values.dtype.kind == "f" else numbers
        return {title: number_rows([numbers], decimals, " ", "\n", _DUMMY).splitlines()}
    stamps = (values + np.timedelta64(500, "us")).astype("datetime64[ms]").astype(str).tolist()
    dates = [_DUMMY if each == "NaT" else each[:10].replace("-", "/") for each in stamps]
    return {title.replace("Time", "") + "Date": dates, title: [each[11:] or _DUMMY for each in stamps]}
