"""Text files that people type or save: their encoding, line ends and separators."""

import codecs
import csv
import re
from pathlib import Path

from towline_formats.errors import InputError

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_LINE_END = re.compile(r"\r*\n|\r")
_QUOTED = re.compile(r'"[^"]*"')


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text, with LF line ends. `encoding` is for a file that is neither UTF-8 nor marked."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) * 4 > len(data[:200]):
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    problem = ""
    for name in filter(None, (marked or "utf-8-sig", encoding)):
        try:
            return _LINE_END.sub("\n", data.decode(name)).rstrip("\x1a")
        except LookupError:
            raise InputError(f"{path}: there is no encoding called {name!r}") from None
        except UnicodeDecodeError as error:
            line = len(data[: error.start + 1].splitlines())
            problem = f"line {line}: byte 0x{data[error.start]:02X} is not {name.removesuffix('-sig').upper()}"
    raise InputError(
        f"{path}: {problem}. Save the file as UTF-8; or, for a file that the survey file names, give its code page "
        'as `encoding` under [project], such as "cp1251" or "cp1252"'
    )


def read_rows(path: Path, encoding: str | None = None) -> list[tuple[int, list[str]]]:
    """Line number and cells of each row that is not empty or a `#` comment.

    Cells are parted by tabs, else semicolons, else commas, else blanks, whichever most rows have.
    """
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path, encoding).split("\n"), 1)
        if line.strip(' \t,;"\xa0') and not line.lstrip().startswith(("#", "sep="))
    ]
    unquoted = [_QUOTED.sub("", line.strip()) for _, line in lines]
    separator = next((mark for mark in "\t;," if sum(mark in line for line in unquoted) * 2 >= len(lines)), " ")
    rows = []
    for number, line in lines:
        try:
            text = line.strip() if separator == " " else line
            cells = [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
        except csv.Error as error:
            raise InputError(f"{path}: line {number}: {error}") from None
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    return rows


def number(cell: str) -> float | None:
    """A cell's number, with a decimal point or comma; None if it is anything else."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?", cell, re.ASCII):
        return float(cell.replace(",", "."))
    return None
