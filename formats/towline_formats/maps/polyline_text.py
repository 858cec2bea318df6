"""Ge0MLib's four polyline layouts: line plans without and with KP, pipelines, and tracks."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from towline_formats import text, times
from towline_formats.errors import InputError, warn
from towline_formats.files.inputs import head_of
from towline_formats.files.writing import replacing
from towline_formats.maps import lnw
from towline_formats.maps.number_text import is_title, read_numbers, refuse_split_positions, titled_points
from towline_formats.maps.polyline import Polyline
from towline_formats.recognition.hypack import is_line_plan
from towline_formats.table import TIME, Table
from towline_formats.table.arrays import to_milliseconds
from towline_formats.text.cells import cell_name, name_cell, number_rows, one_line
from towline_formats.text.cut import cut_in_rows
from towline_formats.text.names import file_name, unique

__all__ = ["read_pipeline", "read_plan", "read_track", "write_pipelines", "write_plan", "write_track"]

_GRID = ("GpsE", "GpsN")
_CALENDAR = {"Year": "^year", "Month": "^mon", "Day": "^day", "Hour": "^hour", "Minute": "^min", "Second": "^sec"}
_GEOGRAPHIC = re.compile(r"(?i)(?<![a-z])(lat|latitude|lon|long|longitude)(?![a-z])|широта|долгота")
_PIPELINE_EXTRAS = ("GpsKP", "GpsZ", "PipeD")
_TRACK_EXTRAS = ("GpsH", "GpsKP", "GpsZ", "WaterDepth")


def read_plan(
    path: str | os.PathLike[str], *, kp: bool | None = None, encoding: str | None = None, in_degrees: bool = False
) -> list[Polyline]:
    """Reads a row for each line: its name, then easting and northing of each point, and with `kp` its KP too.

    By default the rows have KP if, taken in pairs, they would zigzag over more than 100,000 grid units. Successive
    rows with the same name and one point each are one line. A HYPACK LNW file is known by its content.

    With `in_degrees`, titles may name longitudes and latitudes, which then come as `GpsE` and `GpsN`.
    """
    if Path(path).is_file() and is_line_plan(*head_of(Path(path))):
        return lnw.read(Path(path), encoding)
    refuse_split_positions(Path(path))
    rows: list[tuple[int, str, list[str]]] = []
    titles: list[str] = []
    as_written: list[str] = []
    found = text.read_rows(Path(path), encoding)
    if cut := cut_in_rows(Path(path), found, decimals_matter=False):  # people type as many as they like
        cut.warn(Path(path))
        found.pop()
    for place, cells in found:
        if not rows and is_title(cells[1:]):
            if len(cells) == 1 and re.search(r"\d{5}.*[\t,;]-?\d{5}", cells[0][:1000]):
                warn(f"{path}: line {place}: it is taken for a title; if it is a line, check its quotes")
            for_grid = [_GEOGRAPHIC.sub(_as_grid_title, cell) for cell in cells] if in_degrees else cells
            if titled_points(for_grid, f"{path}: line {place}"):
                titles, as_written = for_grid, cells
            if not titles and sum(bool(_GEOGRAPHIC.search(cell)) for cell in cells) > 1:
                raise InputError(
                    f"{path}: line {place}: a plan needs eastings and northings, not latitudes and longitudes, "
                    "unless its CRS is given, such as EPSG:4326"
                )
        elif cells != as_written:
            name, *cells = cells if kp else _name_and_points(cells, titles)
            rows.append((place, name, [part for cell in cells for part in _parts(cell)]))
    number = text.number_reader(cell for _, _, cells in rows for cell in cells)
    if kp is None:
        kp = not titles and _has_kp([[number(cell) or 0 for cell in cells] for _, _, cells in rows])
    names = (*_GRID, "GpsKP") if kp else _GRID
    layout = f"a row is a name, then {'easting, northing and KP in threes' if kp else 'easting and northing in pairs'}"
    lines: list[tuple[str, list[float]]] = []
    last_point_of = None
    for place, name, cells in rows:
        values = [value for value in map(number, cells) if value is not None]
        if not values or len(values) != len(cells) or len(values) % len(names):
            wrong = next((f"{cell[:80]!r} is not a number" for cell in cells if number(cell) is None), layout)
            raise InputError(f"{path}: line {place}: {wrong}")
        is_point = len(values) == len(names)
        if is_point and not name:  # a merged cell names only its first row
            name = last_point_of or ""
        if is_point and name == last_point_of:
            lines[-1][1].extend(values)
        else:
            lines.append((name, values))
        last_point_of = name if is_point else None
    if not lines:
        raise InputError(f"{path}: it has no lines; {layout}")
    return [
        Polyline(cell_name(name), Table(dict(zip(names, np.reshape(values, (-1, len(names))).T, strict=True))))
        for name, values in lines
    ]


def _as_grid_title(word: re.Match[str]) -> str:
    return "northing" if word[0].lower().startswith(("lat", "шир")) else "easting"


def _has_kp(rows: list[list[float]]) -> bool:
    if any(len(row) % 3 for row in rows) or not (rows := [row for row in rows if len(row) > 3]):
        return False
    in_pairs, in_threes = (max(np.ptp(row[axis::size]) for row in rows for axis in (0, 1)) for size in (2, 3))
    return bool(in_pairs > max(100_000, 10 * in_threes))


def _name_and_points(cells: list[str], titles: list[str]) -> list[str]:
    """A row in the usual order, less titled columns such as length and bearing. More points may follow the titles."""
    if not (pairs := titled_points(titles, "")) or (len(cells) < len(titles) and len(cells) <= max(pairs[0])):
        return cells
    others = [at for at in range(len(titles)) if all(at not in pair for pair in pairs)]
    if not others:  # the name has no title
        return cells[:1] + _name_and_points(cells, ["name", *titles])[1:]
    name = next((at for at in others if re.search("name|line$", titles[at], re.IGNORECASE)), others[0])
    if others[-1] < (last := max(map(max, pairs))) or re.search(r"\.\.\.|…|etc", titles[-1]):
        more = range(last + 1, len(cells), 2)
        pairs += [(at, at + 1) if pairs[0][0] < pairs[0][1] else (at + 1, at) for at in more]
    padded = cells + [""] * (len(titles) + 1)
    return [padded[name], *(padded[at] for pair in pairs if any(padded[at] for at in pair) for at in pair)]


def _parts(cell: str) -> list[str]:
    """Separators may be mixed, where decimal points show that they are not decimal or thousands marks."""
    parts = re.split(r"[,;\s]+", cell)
    return parts if all("." in part for part in parts) else [cell]


def write_plan(path: str | os.PathLike[str], lines: Iterable[Polyline], *, kp: bool = False, decimals: int = 2) -> None:
    """Writes a row for each line: its name, then easting and northing of each point, and with `kp` its KP too.

    The layout has no gaps, so points that lack a value are left out, and lines that then have none.
    """
    with replacing(Path(path)) as file:
        for line in lines:
            values = np.column_stack([line.grid(), line.column("GpsKP")]) if kp else line.grid()
            if cells := number_rows(list(values[np.isfinite(values).all(1)].T), decimals, "\t", "\t"):
                file.write(f"{name_cell(line.name)}\t{cells[:-1]}\r\n".encode())


def read_pipeline(
    path: str | os.PathLike[str], *, columns: Mapping[str, int] | None = None, encoding: str | None = None
) -> Polyline:
    """Reads a row for each point. `columns` places `GpsE`, `GpsN` and any others, from 0; by default those two lead."""
    return _read_points(Path(path), columns, _GRID, encoding)


def write_pipelines(folder: str | os.PathLike[str], lines: Iterable[Polyline], *, decimals: int = 2) -> list[Path]:
    """Writes `<name>.txt` for each line, with easting, northing and any `GpsKP`, `GpsZ` and `PipeD`."""
    written: dict[str, Path] = {}
    for line in lines:
        stem = unique(file_name(one_line(line.name)), written)
        columns = [*line.grid().T, *(line.column(name) for name in _PIPELINE_EXTRAS if name in line.points)]
        written[stem.lower()] = path = Path(folder) / f"{stem}.txt"
        with replacing(path) as file:
            file.write(number_rows(columns, decimals, "\t", "\r\n").encode())
    return list(written.values())


def read_track(
    path: str | os.PathLike[str], *, columns: Mapping[str, int] | None = None, encoding: str | None = None
) -> Polyline:
    """Reads as `read_pipeline` does, with `Year`, `Month`, `Day`, `Hour`, `Minute` and `Second` first, which become
    `GpsTime`.
    """
    return _read_points(Path(path), columns, (*_CALENDAR, *_GRID), encoding)


def write_track(path: str | os.PathLike[str], line: Polyline, *, decimals: int = 2) -> None:
    """Writes year to second, easting, northing, and those of `GpsH`, `GpsKP`, `GpsZ` and `WaterDepth` that it has."""
    if np.isnat(instants := line.column("GpsTime")).any():
        raise InputError(f"{path}: point {np.isnat(instants).argmax() + 1} of line {line.name!r} has no time")
    instants = to_milliseconds(instants)
    months, days = instants.astype("datetime64[M]"), instants.astype("datetime64[D]")
    minutes, milliseconds = np.divmod((instants - days).astype(np.int64), 60_000)
    years, month = np.divmod(months.astype(np.int64), 12)
    calendar = [years + 1970, month + 1, (days - months).astype(np.int64) + 1, *np.divmod(minutes, 60)]
    values = [*line.grid().T, *(line.column(name) for name in _TRACK_EXTRAS if name in line.points)]
    left = number_rows([*calendar, milliseconds / 1000], 3, "\t", "\n").splitlines()
    right = number_rows(values, decimals, "\t", "\n").splitlines()
    with replacing(Path(path)) as file:
        file.write("".join(f"{time}\t{place}\r\n" for time, place in zip(left, right, strict=True)).encode())


def _read_points(
    path: Path, columns: Mapping[str, int] | None, needed: tuple[str, ...], encoding: str | None
) -> Polyline:
    titled = None if columns else [_CALENDAR[name] for name in needed if name not in _GRID]
    columns = columns or {name: needed.index(name) for name in (*_GRID, *needed)}
    if lacking := [name for name in needed if name not in columns]:
        raise InputError(f"{path}: `columns` does not place {', '.join(lacking)}")
    line_numbers, values = read_numbers(path, list(columns.values()), encoding, titled=titled)
    found = dict(zip(columns, values.T, strict=True))
    if "Year" in needed:
        year, month, day, hour, minute, second = (found.pop(name) for name in _CALENDAR)
        days = times.day_number(times.full_year(year), month, day)
        clock = np.array([hour, minute, second])
        possible = (days == np.floor(days)) & ((clock >= 0) & (clock < [[24], [60], [61]])).all(0)
        if not possible.all():
            raise InputError(f"{path}: line {line_numbers[possible.argmin()]}: there is no such date and time")
        of_day = np.rint((hour * 3600 + minute * 60 + second) * times.SECOND).astype(np.int64)
        found["GpsTime"] = (days.astype(np.int64) * times.DAY + of_day).view(TIME)
    return Polyline(path.stem, Table(found))
