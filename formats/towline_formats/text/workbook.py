"""The cells of an xlsx workbook, as the text that a person would have typed."""

import datetime as dt
import re
import unicodedata
import warnings
import zipfile
from bisect import bisect
from pathlib import Path
from typing import Any

from towline_formats.errors import InputError, unreadable

MAX_UNPACKED = 256 << 20
MAX_CELLS = 10_000_000
_MAX_ROWS = 1 << 20
ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HALF_MILLISECOND = dt.timedelta(microseconds=500)


def recognises(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError as error:
        raise unreadable(path, error) from None


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """Row number and cells of the first visible sheet that has any, from its first column in use."""
    import openpyxl  # slow to import, and most tables are text

    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"{path}: the workbook unpacks to more than {MAX_UNPACKED >> 20} MiB; save it as CSV")
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            # Unless it is read-only, openpyxl makes an object for every cell of a merged area, however large.
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible" and (rows := _rows(path, sheet)):
                    _fill_merged(rows, archive.read(sheet._worksheet_path))
                    margin = min(next(at for at, cell in enumerate(cells) if cell) for cells in rows.values())
                    return [(at, cells[margin:]) for at, cells in rows.items() if not _is_comment(cells[margin:])]
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in openpyxl, zipfile, zlib or the XML parser, each in many ways
        raise InputError(f"{path}: it is not an xlsx workbook, or has a password; save it as xlsx or CSV") from None
    return []


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and cells[0] not in ERRORS


def _rows(path: Path, sheet: Any) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # the stated size may be anything
    rows, count = {}, 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + len(values)) > MAX_CELLS or number > _MAX_ROWS:
            raise InputError(f"{path}: row {number}: the sheet has too many rows or cells; save it as CSV")
        if any(cells := [_cell_as_typed(value) for value in values]):
            rows[number] = cells
    return rows


def _fill_merged(rows: dict[int, list[str]], xml: bytes) -> None:
    """A date is often merged down the rows of its day."""
    from openpyxl.utils import column_index_from_string

    numbers, work = list(rows), 0
    for letters, first, last in re.findall(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]+(\d{1,7})"', xml):
        column = column_index_from_string(letters.decode()) - 1
        if value := rows.get(int(first), [])[column : column + 1]:
            for number in numbers[bisect(numbers, int(first)) : bisect(numbers, int(last))]:
                if (work := work + column + 1) > MAX_CELLS:
                    raise ValueError("merged areas overlap")
                rows[number] += [""] * (column - len(rows[number]))
                if value[0]:
                    rows[number][column : column + 1] = value


def _cell_as_typed(value: object) -> str:
    if isinstance(value, dt.timedelta):
        minutes, milliseconds = divmod(round(value.total_seconds() * 1000), 60_000)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{milliseconds / 1000:06.3f}"
    if isinstance(value, dt.datetime):
        if value.year < 1905:  # a time past 24:00 in a cell without a date
            return _cell_as_typed(value.time())
        return (value + _HALF_MILLISECOND).isoformat(" ", "milliseconds").removesuffix(".000")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return "" if value is None else unicodedata.normalize("NFC", str(value)).replace("\n", " ").strip()
