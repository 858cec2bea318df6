"""The log of numbered fixes: a file for each UTC day, with a line of JSON for each fix.

A cruise has too many of them for the watch's journal, which is read whole.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import msgspec
import numpy as np

from towline_formats.columns import PLACE
from towline_formats.errors import unreadable, unwritable, warn
from towline_formats.files.record_lines import Count, checked_version, is_record
from towline_formats.files.writing import append_lines
from towline_formats.table import TIME, Table
from towline_formats.table.arrays import TEXT
from towline_formats.times import DAY, iso, parse_iso
from towline_processing.survey import Survey
from towline_processing.watch_log import journal

VERSION = 1

_TITLE = b"# towline fixes "


class Fix(msgspec.Struct, frozen=True):
    """`run` is the line's `id` in the watch's record. The fix was due after `step` times the `spacing`.

    `along` is in metres, and `late` the seconds after its time at which the fix went out.
    """

    number: Count
    utc: str
    line: str
    run: int
    object: str
    spacing: str
    step: int
    along: float | None
    late: float
    GpsLat: float | None = None
    GpsLon: float | None = None
    GpsE: float | None = None
    GpsN: float | None = None


def folder_of(survey: Survey) -> Path:
    return journal.beside(survey.resolve(survey.live.database)).with_suffix(".fixes")


def _file_of(folder: Path, utc: str) -> Path:
    return folder / f"{utc[:10].replace('-', '')}.log"


def append(folder: Path, fixes: Sequence[Fix]) -> None:
    """Returns once they are on the disk."""
    for path, of_day in groupby(fixes, lambda fix: _file_of(folder, fix.utc)):
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise unwritable(path, error) from None
        append_lines(path, msgspec.json.Encoder().encode_lines(of_day), b"%b%d\n" % (_TITLE, VERSION))


def files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]*.log"))


def last(folder: Path) -> Fix | None:
    for path in reversed(files(folder)):
        if found := _read(path)[0]:
            return found[-1][1]
    return None


def between(folder: Path, start: int, end: int) -> tuple[list[Fix], list[str]]:
    """In time order; and warnings about the files of those days."""
    found: dict[Fix, int] = {}  # after a failed write, a fix may be there twice
    warnings: list[str] = []
    for day in range(start // DAY, end // DAY + 1):
        if (path := _file_of(folder, iso(day * DAY))).exists():
            fixes, doubts = _read(path)
            found |= {fix: utc for utc, fix in fixes if start <= utc <= end}
            warnings += doubts
    return sorted(found, key=found.__getitem__), warnings


def every(folder: Path) -> Iterator[Fix]:
    for path in files(folder):
        fixes, doubts = _read(path)
        warn(*doubts)
        yield from dict.fromkeys(fix for _, fix in fixes)


def _read(path: Path) -> tuple[list[tuple[int, Fix]], list[str]]:
    try:
        return _parsed(path, path.read_bytes())
    except OSError as error:
        raise unreadable(path, error) from None


@lru_cache(maxsize=2)  # processing asks again for each line
def _parsed(path: Path, content: bytes) -> tuple[list[tuple[int, Fix]], list[str]]:
    fixes, damaged, decode = [], [], msgspec.json.Decoder(Fix).decode
    for number, line in enumerate(content.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
        text = line.rpartition(b"\0")[2].strip()  # a whole record may follow a block of NULs
        checked_version(path, text, _TITLE, VERSION)
        try:
            if is_record(text, _TITLE):
                fixes.append((parse_iso((fix := decode(text)).utc), fix))
            if b"\0" in line:
                damaged.append(number)
        except (msgspec.DecodeError, ValueError, RecursionError):
            damaged.append(number)
    if not damaged:
        return fixes, []
    others = f", as are {len(damaged) - 1} more" if len(damaged) > 1 else ""
    return fixes, [f"{path}: line {damaged[0]} is cut short or damaged, and is left out{others}"]


def as_table(fixes: Sequence[Fix]) -> Table:
    def numbers(name: str) -> np.ndarray:
        return np.array([math.nan if (value := getattr(fix, name)) is None else value for fix in fixes], float)

    def texts(name: str) -> np.ndarray:
        return np.array([getattr(fix, name) for fix in fixes], TEXT)

    return Table(
        {
            "GpsTime": np.array([parse_iso(fix.utc) for fix in fixes], np.int64).view(TIME),
            "PointNum": np.array([fix.number for fix in fixes], np.int64),
            "Line": texts("line"),
            "Object": texts("object"),
            **{name: numbers(name) for name in PLACE},
            "Along": numbers("along"),
            "Late": numbers("late"),
        }
    )
