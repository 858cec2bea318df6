"""From the text of a table to its rows and cells."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from towline_formats.errors import InputError, warn
from towline_formats.text import workbook
from towline_formats.text.decoding import read_text

# These patterns serve polars as well.
NO_ROW = r'^[\s,;|"\x00\x1f]*$|^\s*(?:```|sep=|#)'
SPREADSHEET_ERROR = rf"^\s*(?:{'|'.join(workbook.ERRORS).replace('?', '.')})"
TOTAL = (
    r"(?i)^(?:(?:grand |sub-? ?)?totals?(?: (?:length|lines|time|km))?|sum|summe|gesamt|average|итого|всего)"
    r"(?: ?[(\[].*)? ?:?$"
)
BOTH_COMMAS = "commas seem both to part the cells and to mark the decimals; save it with semicolons or decimal points"
_NO_ROW, _TOTAL = re.compile(f"(?!{SPREADSHEET_ERROR})(?:{NO_ROW})"), re.compile(TOTAL)
_OPEN_QUOTE = re.compile(r'(?:^|[\t,;]) *"(?:[^"\t,;]|"")(?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*" *(?:[\t,;]|$)')
_MOST_LINES_IN_A_CELL = 50
_SAMPLE = 2000


def read_rows(path: Path, encoding: str | None = None) -> list[tuple[int, list[str]]]:
    """Line number and cells of each row of a text file or workbook that is not empty, a `#` comment or a total."""
    if workbook.recognises(path):
        rows = workbook.read_rows(path)
    else:
        lines = lines_of(read_text(path, encoding))
        separator, rows = separator_of(lines), []
        for number, line in enumerate(lines, 1):
            try:
                if not _NO_ROW.match(line):
                    rows.append((number, cells_of(line, separator)))
                elif name := re.match(rf"(#\d+\w?){re.escape(separator)}", line):
                    warn(f"{path}: line {number}: it is taken for a comment; if {name[1]} is a name, put it in quotes")
            except csv.Error as error:
                raise InputError(f"{path}: line {number}: {error}") from None
    kept: list[tuple[int, list[str]]] = []
    for number, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
        if _TOTAL.match(first := next(filter(None, cells), "")) and kept:
            warn(f"{path}: line {number}: the row {first!r} is passed over as a total")
        elif cells:
            kept.append((number, cells))
    return kept


def lines_of(text: str) -> list[str]:
    """A row whose quoted cell holds line breaks becomes one line; empty ones follow it, to keep the numbering."""
    lines = text.split("\n")
    if '"' not in text:
        return lines
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        is_near = last - first < _MOST_LINES_IN_A_CELL and lines[first].count('"') % 2 and lines[first][:1] != "#"
        if is_near and _OPEN_QUOTE.search(lines[first][-10_000:]) and _CLOSING_QUOTE.match(lines[last]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def separator_of(lines: Sequence[str]) -> str:
    """Tab, else semicolon, bar, comma or blank: the first that the rows with most of the digits have."""
    if lines and (stated := re.fullmatch(r'sep=([^"\w])', lines[0].strip(" "))):
        return stated[1]
    sample = [line[:10_000] for line in lines[:: len(lines) // _SAMPLE + 1] if not _NO_ROW.match(line)]
    weights = [1 + 3 * len(re.findall(r"\d+", line)) for line in sample]
    sample = [re.sub(r'"[^"]*"', "_", line.strip()) for line in sample]
    for mark in "\t;|,":
        if sum(weight for weight, line in zip(weights, sample, strict=True) if mark in line) * 2 >= sum(weights):
            return " " if mark == "," and _has_only_decimal_commas(sample) else mark
    return " "


def _has_only_decimal_commas(lines: list[str]) -> bool:
    rows = [line.split() for line in lines if "," in line and re.search(r"\d", line)]
    is_decimal = all(
        re.fullmatch(r"[-+\N{MINUS SIGN}\N{EN DASH}]?\d+,\d+", word) for row in rows for word in row if "," in word
    )
    titles_have_commas = any(re.search(r"[^\d\s],[^\d\s]", line) for line in lines)
    return is_decimal and not titles_have_commas and all(len(row) > 1 for row in rows)


def cells_of(line: str, separator: str) -> list[str]:
    """Trimmed cells. Several blanks count as one separator."""
    line = line.replace("\0", "")
    line = line.replace("\t", " ").strip() if separator == " " else line
    if not line.isascii():
        line = unicodedata.normalize("NFC", line)  # macOS stores accents apart from their letters
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = re.split(" +", line) if separator == " " else line.split(separator)
    return [cell.strip() for cell in cells]
