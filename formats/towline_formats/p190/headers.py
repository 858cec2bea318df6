"""Header records: what they say about the other records, and templates for them."""

import csv
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from towline_formats import text, times
from towline_formats.errors import InputError, suggestion
from towline_formats.p190.records import RECORD_LENGTH
from towline_formats.recognition.p190 import HEADER_TYPE
from towline_formats.text.rows import cells_of

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-/.]?(\d\d)[-/.]?\d\d)?(?!\d)")
_SHORT_YEAR = re.compile(r"(?<![\dA-Z])\d\d?[-/. ]?[A-Z]{3}[-/. ]?(\d\d)(?!\d)")
_MONTH_BEFORE = re.compile(r"(?:([A-Z]{3})[A-Z]*[\W\d]*|(?:1[3-9]|[23]\d)[-/.](\d\d?)[-/.])$")


class Header(NamedTuple):
    """A header record: its type such as H0100, 27 characters of description and 48 of data."""

    type: str
    description: str
    data: str = ""

    @classmethod
    def parse(cls, record: str) -> "Header":
        """Parts a record into its three fields."""
        return cls(record[:5], record[5:32].rstrip(), record[32:].rstrip())

    def record(self) -> str:
        """The 80 columns. A header that does not fit them is refused."""
        record = f"{self.type:5}{self.description:27}{self.data:48}"
        if not HEADER_TYPE.fullmatch(self.type):
            raise InputError(f"the header type {self.type!r} is not H and four digits")
        other = re.search("[^ -~]", record)
        if len(record) > RECORD_LENGTH or other:
            cause = f": P1/90 has no {other[0]!r}" if other else ""
            raise InputError(f"header {record.rstrip()[:200]!r} does not fit 5, 27 and 48 ASCII columns{cause}")
        return record


def stated(headers: Iterable[Header], kind: str) -> str:
    """The data of the first header of a type; empty if there is none."""
    return next((header.data for header in headers if header.type == kind), "")


def in_grads(headers: Iterable[Header]) -> bool:
    return bool(re.match(r" *2|.*GRAD", stated(headers, "H2002").upper()))


def clock_offset(headers: Iterable[Header]) -> int:
    """Seconds by which the records' clock is ahead of UTC.

    >>> clock_offset([Header("H1000", "CLOCK TIME", "GMT -  3.50HOURS")])
    -12600
    """
    pattern = r"(?:GMT|UTC|^) *([-+]?) *(\d\d?(?:\.\d+)?)(?::?([0-5]\d))?(?!\d)"
    found = re.search(pattern, stated(headers, "H1000").upper())
    if not found or float(found[2]) > 14:
        return 0
    return round(float(found[2]) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)


def survey_year(headers: Iterable[Header], first_day: float) -> int | None:
    """The year of the first record. A survey that is dated near New Year may have run over it."""
    date = stated(headers, "H0200").upper()
    if not (found := _YEAR.search(date) or _SHORT_YEAR.search(date)):
        return None
    before = _MONTH_BEFORE.search(date[: found.start(1)])
    month = found[2] if found.lastindex == 2 else (before[1] or before[2].zfill(2)) if before else ""
    is_next = month in ("11", "12", "NOV", "DEC") and first_day <= 60
    is_last = month in ("01", "JAN") and first_day >= 335
    return int(times.full_year(int(found[1]))) + int(is_next) - int(is_last)


def read_template(
    path: str | os.PathLike[str], values: Mapping[str, object] | None = None, *, encoding: str | None = None
) -> list[Header]:
    """The H records of a text file, with each `{name}` replaced from `values`. A whole P1/90 file will do too."""
    given = {name.lower(): value for name, value in (values or {}).items()}

    def value(placeholder: re.Match[str]) -> str:
        if placeholder[1].lower() not in given:
            raise InputError(f"there is no placeholder {placeholder[0]}: {suggestion(placeholder[1], given)}")
        return str(given[placeholder[1].lower()])

    headers: list[Header] = []
    for number, line in enumerate(text.read_text(Path(path), encoding).split("\n"), 1):
        try:
            parts = _typed_header(line.replace("\xa0", " "))
            if parts is None or not (headers or re.match(r"H\d", parts[0])):  # a title may stand above the records
                continue
            parts = [_PLACEHOLDER.sub(value, part) for part in parts]
            headers.append(Header(*parts) if len(parts) > 1 else Header.parse(parts[0]))
            headers[-1].record()
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    if not headers:
        raise InputError(f"{path}: it has no H records")
    return headers


def _typed_header(line: str) -> list[str] | None:
    """Type, description and data, or the whole record if it is free text. None for a line that is no header."""
    line = re.sub(r'^\s*("?)h(?=\d\d[\d ]{2})', r"\1H", line, flags=re.IGNORECASE)
    if row := re.match(r'"?H\d{4}"?([\t;,])', line):  # as a spreadsheet saves three columns
        kind, *cells = cells_of(re.sub("\t+", "\t", line.rstrip(f"{row[1]} ")), row[1])
        if kind != "H2600" and len(cells) > 1:
            return [kind, cells[0], row[1].replace("\t", " ").join(cells[1:])]
        line = kind + " ".join(cells)
    elif quoted := re.fullmatch(r'"(H.*)"[\t;, ]*', line):
        line = quoted[1].replace('""', '"')
    line = line.rstrip().expandtabs()
    if not line.strip(",; ") or re.match(r"#|```|EOF$|[A-GI-Z].{24}[- \d.]{9}|R[ \d]{3}\d", line):
        return None
    # Data stays in column 33 whatever is put into the description. H2600 is free text.
    runs_on = line.startswith("H2600") or any(each.start() < 32 < each.end() for each in _PLACEHOLDER.finditer(line))
    return [line] if runs_on else list(Header.parse(line))
