"""Numbers and angles as people and spreadsheets write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

NOT_GIVEN = ("", "nan", "n/a", "na", "null", "*", "-", "--")
"""What stands for a missing value in any table, in lower case."""
LARGEST = 1e150
"""Beyond this a number is damage, and its square would overflow."""

_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019\xa0\u202f\u2009 ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART}(?:(?:[°º:] ?| ){_PART}(?:(?:['\u2032\u2019:] ?| ){_PART})?)?"
    r"[°º'\"\u2032\u2033\u2019”]{0,2} ?([NSEW]?)",
    re.ASCII,
)


def number(cell: str) -> float | None:
    """A cell's number, with a decimal point or comma; None if it is anything else.

    >>> number("12,5"), number("1.234,5"), number("1,234"), number("12 m")
    (12.5, 1234.5, 1.234, None)
    """
    if not _PLAIN.fullmatch(cell):
        cell = _without_thousands(cell.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
        if re.search("[\uff0b-\uff19]", cell):  # full-width digits
            cell = unicodedata.normalize("NFKC", cell)
        if not _PLAIN.fullmatch(cell):
            return None
    value = float(cell.replace(",", "."))
    return value if abs(value) < LARGEST else None


def _without_thousands(cell: str) -> str:
    grouped = _GROUPED.fullmatch(cell)
    # A plain blank may just as well part two numbers.
    if not grouped or _EITHER.fullmatch(cell) or (grouped[1] == " " and grouped[2] != ","):
        return cell
    return cell.replace(grouped[1], "")


def number_reader(cells: Iterable[str], decimal: str | None = None) -> Callable[[str], float | None]:
    """`number` for one file, whose other cells, or the `decimal` mark, tell what 1,234 and 1.234 mean.

    Where they leave it open, such a cell is not a number.

    >>> number_reader(["48,123.5"])("1,234"), number_reader(["0,5"])("1,234"), number_reader(["0.5"])("1,234")
    (1234.0, 1.234, None)
    """
    thousands, decimals, either = Counter[str](), Counter[str](), Counter[str]()
    for cell in cells:
        if found := _EITHER.fullmatch(cell):
            either[found[1]] += 1
        elif found := _GROUPED.fullmatch(cell):
            thousands[found[1]] += 1
            decimals[found[2]] += 1
        elif _PLAIN.fullmatch(cell):
            decimals["," if "," in cell else "." if "." in cell else ""] += 1

    def read(cell: str) -> float | None:
        if not (found := _EITHER.fullmatch(cell)):
            # Blanks that part thousands beside a decimal comma do so in the file's whole numbers too.
            is_grouped = thousands[" "] and decimals[","] and _GROUPED.fullmatch(cell)
            return number(cell.replace(" ", "") if is_grouped else cell)
        mark, other = (".", ",") if found[1] == "." else (",", ".")
        if decimal == other or (not decimal and thousands[mark] > decimals[mark]):
            return number(cell.replace(mark, ""))
        is_open = not decimal and not decimals[mark] and decimals[other] * 4 > either[mark]
        return None if is_open else number(cell)

    return read


def whole_number_reader(read: Callable[[str], float | None]) -> Callable[[str], float | None]:
    """For cells that count something. Where a `number_reader` leaves 1,200 open, it has a thousands mark.

    >>> [whole_number_reader(number_reader(["0.5"]))(cell) for cell in ("1,200", "12.000", "12.500")]
    [1200.0, 12.0, 12.5]
    """

    def read_whole(cell: str) -> float | None:
        value, found = read(cell), _EITHER.fullmatch(cell)
        return number(cell.replace(found[1], "")) if found and value is None else value

    return read_whole


def degrees(cell: str) -> float | None:
    """A latitude or longitude in degrees, with or without minutes, seconds and a hemisphere.

    >>> degrees("S38 30.0"), degrees("141°07'30\\"E"), degrees("-0:30")
    (-38.5, 141.125, -0.5)
    """
    if re.fullmatch(r"[-+]?\d[.,]\d+[eE][-+]\d\d", cell):
        return number(cell)
    if not (found := _ANGLE.fullmatch(cell.upper().replace("\N{MINUS SIGN}", "-"))) or (found[1] and found[5]):
        return None
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:4] if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    size = sum(part / 60.0**place for place, part in enumerate(parts))
    return -size if found[1] + found[5] in ("-", "S", "W") else size
