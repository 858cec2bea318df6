"""Turns a sheet into a table, and accounts for what could not be read."""

import re
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import polars as pl

from towline_formats import text
from towline_formats.column_map.instants import instants
from towline_formats.column_map.settings import (
    ColumnMap,
    MappedColumn,
    listed,
    spelt_out,
    unit_called,
    unit_factor,
    with_titled_unit,
)
from towline_formats.column_map.sheet import Sheet
from towline_formats.columns import describe
from towline_formats.errors import InputError, naming, warn
from towline_formats.messages import fix_status
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.text import bulk
from towline_formats.text.dates import title_zone
from towline_formats.text.rows import TOTAL

_LINES_NAMED = 10
_NUMBERS_SAMPLED = 5000
_Faults = list[tuple[str, Array, pl.Series | None]]
"""What is wrong, in which rows, and the cells to quote."""


def read_table(
    path: Path, settings: ColumnMap, encoding: str | None, order: text.DateOrder | None, head_only: bool = False
) -> Table:
    mapped = spelt_out(settings)
    named = [settings.date, settings.time, *(entry.column for entry in mapped.values())]
    titles = [place for places in named for place in listed(places) if isinstance(place, str)]
    sheet = Sheet(path, titles, settings.separator, encoding, head_only)
    date, time = ([sheet.places(place)[0] for place in listed(each)] for each in named[:2])
    places = {name: _places(sheet, entry, [*date, *time]) for name, entry in mapped.items()}
    needed = sorted({*date, *time, *(place for each in places.values() for place in each)})
    if needed[-1] < len(sheet.titles) and settings.decimal != ".":
        sheet.refuse_split_numbers()
    if len(sheet.counts) and needed[-1] >= max(sheet.counts.max(), len(sheet.titles)):
        raise InputError(
            f"{path}: line {sheet.line_numbers[sheet.counts.argmax()]}: there is no column {needed[-1]}; "
            f"the longest row has {sheet.counts.max()} cells, which count from 0"
        )
    beyond = max(sheet.usual_count, len(sheet.titles), needed[-1] + 1)
    found_cells = sheet.take_columns({0, *needed, beyond})
    cells = {place: found_cells[place] for place in needed}
    table, row_faults, cell_faults = (
        Table(),
        _faults_of_shape(sheet, needed[-1], found_cells[0], found_cells[beyond]),
        _Faults(),
    )
    cut_faults = _without_cut_cell(sheet, cells, {at: name for name, each in places.items() for at in each})
    with naming(path):
        if date or time:
            zone = settings.utc_offset or title_zone(sheet.heading((time or date)[0])) or 0.0
            settings = msgspec.structs.replace(settings, utc_offset=zone)
            parts = [cells[place] for place in date], [cells[place] for place in time]
            table["GpsTime"] = instants(*parts, settings, order, sheet.line_numbers)
            shown = pl.select(pl.concat_str([*parts[0], *parts[1]], separator=" ")).to_series()
            cause = "the date or time cannot be read"
            if settings.time_format == "clock" and len(time) == 1 and not cells[time[0]].str.contains(":").any():
                cause += " (for a plain number, set `time_format`)"
            row_faults.append((cause, np.isnat(table["GpsTime"]), shown))
        numeric = [at for name, entry in mapped.items() if _kind(name, entry) == "number" for at in places[name]]
        stride = len(sheet.counts) * len(numeric) // _NUMBERS_SAMPLED + 1
        read = text.number_reader((cell for at in numeric for cell in cells[at][::stride]), settings.decimal)
        for name, entry in mapped.items():
            channels = []
            for place in places[name]:
                titled = with_titled_unit(entry, name, sheet.heading(place))
                found, is_bad = _channel(name, titled, cells[place], settings, read, order, sheet.line_numbers)
                channels.append(found)
                title = repr(sheet.titles[place]) if place < len(sheet.titles) else f"column {place}"
                cell_faults.append((f"{title} is not a {_kind(name, entry)}", is_bad, cells[place]))
            is_several = isinstance(entry.column, list) or entry.count or "*" in str(entry.column)
            table[name] = np.column_stack(channels) if is_several else channels[0]
            if entry.text or (entry.unit and not describe(name).unit):
                described = replace(describe(name), unit=entry.unit or "")
                table.definitions[name] = (
                    replace(described, kind="text", interpolation="step") if entry.text else described
                )
    kept = _rows_to_keep(sheet, table, row_faults, cell_faults + cut_faults)
    if sheet.groups and "LineName" not in table:
        numbers, kinds, names = zip((0, "", ""), *sheet.groups, strict=True)
        above = np.searchsorted(numbers, sheet.line_numbers) - 1
        table["LineName"] = np.array(names, TEXT)[above]
        table["LineKind"] = np.array(kinds, TEXT)[above]
    table = table.take(kept)
    fix_status.apply(table, path)
    return table


def _without_cut_cell(sheet: Sheet, cells: dict[int, pl.Series], names: dict[int, str]) -> _Faults:
    """Empties the last cell if the file seems to end inside it. A row whose time that was is then left out."""
    if (place := sheet.cut_place()) is None or place not in cells:
        return []
    as_written, last = cells[place], len(sheet.counts) - 1
    cells[place] = as_written.clone().scatter(last, "")
    title = sheet.titles[place] if place < len(sheet.titles) else names.get(place, "the time")
    return [(f"{title} may be cut", np.arange(last + 1) == last, as_written)]


def _kind(name: str, entry: MappedColumn) -> str:
    return "text" if entry.text else describe(name).kind.replace("integer", "number")


def _places(sheet: Sheet, entry: MappedColumn, stamps: list[int]) -> list[int]:
    """A pattern such as `D*` passes over the columns of date and time."""
    found: list[int] = []
    for place in listed(entry.column):
        fitting = sheet.places(place)
        found += [at for at in fitting if at not in stamps or "*" not in str(place)] or fitting
    return list(range(found[0], found[0] + entry.count * entry.step, entry.step)) if entry.count else found


def _channel(
    name: str,
    entry: MappedColumn,
    cells: pl.Series,
    settings: ColumnMap,
    read: bulk.NumberReader,
    order: text.DateOrder | None,
    line_numbers: Array,
) -> tuple[Array, Array]:
    """The values, and which cells are bad."""
    missing = [*settings.missing, *entry.missing]
    if _kind(name, entry) == "text":
        words = cells.str.normalize("NFC").replace([mark for mark in missing if isinstance(mark, str)] or [""], "")
        return np.array(words.to_list(), TEXT), np.zeros(len(cells), bool)
    if _kind(name, entry) == "time":
        found = instants([], [cells], settings, order, line_numbers)
        return found, np.isnat(found) & cells.str.contains(r"\w").to_numpy()
    is_geographic = re.search("Gps(Lat|Lon)", name)
    if describe(name).kind == "integer":
        read = text.whole_number_reader(read)
    found, is_bad = bulk.numbers(cells, _angle_reader(entry) if is_geographic else read, missing)
    factors = np.full(len(found), unit_factor(entry, name))
    if is_bad.any():
        _read_cells_with_units(name, entry, cells, read, missing, found, factors)
        is_bad &= np.isnan(found)
    with np.errstate(all="ignore"):
        if entry.unit == "ddmm":
            minutes = np.fmod(found, 100)
            is_bad |= np.abs(minutes) >= 60
            found = (found - minutes) / 100 + minutes / 60
        found = (found * entry.scale + entry.offset) * factors
    is_bad |= np.abs(found) > ({"Lat": 90, "Lon": 360}[is_geographic[1]] if is_geographic else 1e300)
    return np.where(is_bad, np.nan, found), is_bad


def _read_cells_with_units(
    name: str,
    entry: MappedColumn,
    cells: pl.Series,
    read: bulk.NumberReader,
    missing: list[str | float],
    values: Array,
    factors: Array,
) -> None:
    """Fills in the value and the factor of cells such as `48640.5nT`. A unit that does not suit leaves the cell bad."""
    words = cells.str.extract(r"^[-+.,\d]*\d ?([^\d\s.,]{1,7})$")
    for word in words.drop_nulls().unique():
        unit = unit_called(word, name if describe(name).unit else None)
        if unit is None or (re.search("Gps[EN](Raw)?$", name) and unit != "m"):
            continue
        rows = (words == word).fill_null(False).to_numpy() & np.isnan(values)
        values[rows] = bulk.numbers(cells.filter(rows).str.strip_suffix(word).str.strip_chars(), read, missing)[0]
        if entry.scale == 1:
            factors[rows] = unit_factor(MappedColumn(0, unit=unit), name)


def _angle_reader(entry: MappedColumn) -> bulk.NumberReader:
    def with_hemisphere(cell: str) -> float | None:
        size = text.number(cell.upper().strip("NSEW "))
        return -size if size and re.search("^[SW]|[SW]$", cell.upper()) else size

    return with_hemisphere if entry.unit == "ddmm" else text.degrees


def _faults_of_shape(sheet: Sheet, last_needed: int, first: pl.Series, beyond: pl.Series) -> _Faults:
    """Rows whose cells may have slipped into other columns, or whose last number may be cut."""
    is_short = sheet.counts < sheet.usual_count
    if " " not in sheet.separator:  # spreadsheets leave out empty cells at the end
        is_short &= sheet.counts <= last_needed + 1
    is_long = beyond.str.contains(r"^[-+.]?\d").to_numpy()  # a remark may follow the last column
    is_total = first.str.contains(TOTAL).to_numpy()
    return [("a total", is_total, None), ("too few cells", is_short, None), ("too many cells", is_long, None)]


def _rows_to_keep(sheet: Sheet, table: Table, row_faults: _Faults, cell_faults: _Faults) -> Array:
    """Which rows to keep. It warns of the others, except for headings above the first good row."""
    count = len(sheet.counts)
    has_value = np.zeros(count, bool)
    measured = [column for _, column in table.items() if column.dtype.kind in "fM"]
    for column in measured:
        has_value |= (column == column).any(1) if column.ndim == 2 else column == column
    has_bad_cell = np.logical_or.reduce([rows for _, rows, _ in cell_faults])
    row_faults = [*row_faults, ("no value can be read", has_bad_cell & ~has_value, cell_faults[0][2])]
    is_kept = ~np.logical_or.reduce([rows for _, rows, _ in row_faults])
    is_reported = np.zeros(count, bool)
    if (is_kept & has_value).any():
        first = (is_kept & has_value).argmax()
        is_heading = _look_like_headings(sheet, int(first))
        is_reported[: len(is_heading)] = is_heading & ~is_kept[: len(is_heading)]
    reports = []
    for cause, rows, cells in row_faults:
        if (new := rows & ~is_reported).any():
            reports.append((new.sum(), f"left out, {cause}{_lines_in_words(sheet, new, cells)}"))
        is_reported |= rows
    if count and not is_kept.any():
        raise InputError(f"{sheet.path}: no row can be read: {max(reports)[1].removeprefix('left out, ')}")
    for cause, rows, cells in cell_faults:
        if (new := rows & is_kept).any():
            reports.append((new.sum(), f"with a gap, {cause}{_lines_in_words(sheet, new, cells)}"))
    for number, report in reports:
        warn(f"{sheet.path}: {number} {'row' if number == 1 else 'rows'} {report}")
    return np.asarray(is_kept)


def _look_like_headings(sheet: Sheet, count: int) -> Array:
    """Of the first rows. Under titles only units are expected, so there a row with any value is a damaged one."""

    def cells_with(pattern: str) -> Array:
        return sheet.cells(slice(count)).list.eval(pl.element().str.contains(pattern)).list.sum().to_numpy()

    numbers = cells_with(r"^\s*[-+$]?\d")
    is_heading = numbers * 2 <= sheet.counts[: len(numbers)]
    return np.asarray(is_heading & (cells_with(r"\d[.,:]\d") == 0) if sheet.titles else is_heading)


def _lines_in_words(sheet: Sheet, rows: Array, cells: pl.Series | None) -> str:
    first, *others = sheet.line_numbers[rows][: _LINES_NAMED + 1].tolist()
    example = "" if cells is None else cells[int(rows.argmax())][:60]
    hint = " (set `decimal`)" if text.number(example) is not None and re.fullmatch(r".{1,4}[.,]\d{3}", example) else ""
    more = "".join(f", {line}" for line in others[: _LINES_NAMED - 1])
    if len(others) == _LINES_NAMED:
        more += " and more"
    return f": line {first}{'' if cells is None else f' ({example!r})'}{hint}{more}"
