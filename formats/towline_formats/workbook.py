"""The cells of an xlsx workbook, as the text that a person would have typed."""

import datetime as dt
import warnings
import zipfile
import zlib
from pathlib import Path

from towline_formats.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HALF_MILLISECOND = dt.timedelta(microseconds=500)


def recognises(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """Row number and cells, as `text.read_rows` gives them, of the first visible sheet that has any."""
    import openpyxl  # slow to import, and most logs are text

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            sheets = openpyxl.load_workbook(file, data_only=True).worksheets
    except (OSError, KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: it is not an xlsx workbook, or has a password; save it as xlsx or CSV") from None
    for sheet in (each for each in sheets if each.sheet_state == "visible"):
        for area in list(sheet.merged_cells.ranges):  # a date is often merged down the rows of its day
            sheet.unmerge_cells(str(area))
            for row in range(area.min_row + 1, area.max_row + 1):
                sheet.cell(row, area.min_col).value = sheet.cell(area.min_row, area.min_col).value
        rows = []
        for number, values in enumerate(sheet.iter_rows(min_col=sheet.min_column, values_only=True), 1):
            cells = [_typed(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("#"):
                rows.append((number, cells))
        if rows:
            return rows
    return []


def _typed(value: object) -> str:
    if isinstance(value, dt.timedelta):
        minutes, milliseconds = divmod(round(value.total_seconds() * 1000), 60_000)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{milliseconds / 1000:06.3f}"
    if isinstance(value, dt.datetime):
        if value.year < 1905:  # a time past 24:00 in a cell without a date
            return _typed(value.time())
        return (value + _HALF_MILLISECOND).isoformat(" ", "milliseconds").removesuffix(".000")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
