"""Reads P1/90 as its producers write it, and sets damaged records aside."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, unreadable
from towline_formats.p190 import decoding
from towline_formats.p190.headers import Header, stated, survey_year
from towline_formats.p190.records import (
    BLANK,
    GROUP_COLUMNS,
    GROUPS_PER_RECORD,
    POSITION_COLUMNS,
    SHOT_COLUMNS,
    Original,
)
from towline_formats.recognition.p190 import (
    HEADER_TYPE,
    RECORD_LENGTH,
    RECORD_TYPES,
    is_p190,
    one_byte_wide,
    split_records,
)
from towline_formats.table import Array, Table, blanks
from towline_formats.text.decoding import read_bytes

# Where the fields that a short record may leave out begin and end. A record that ends inside one was cut.
_POSITION_TAIL = (46, 64, 70, 73, 79)
_RECEIVER_TAIL = (23, 27, 49, 53, 75, 79)
_MOST_LISTED = 20
_MAX_BYTES = 8 << 30


@dataclass
class P190:
    """What a P1/90 file holds: headers, a row for each position and for each receiver group, and its faults.

    `counts` are the good records by first letter, and `damaged` the line numbers of the others.

    `receivers` has a row for each receiver group, with the line, point and time of the position before it.
    """

    headers: list[Header]
    positions: Table
    counts: Counter[str] = field(default_factory=Counter)
    damaged: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    receivers: Table = field(default_factory=Table)
    name: str = ""
    _original: Original | None = field(default=None, repr=False)


def read_folder(folder: str | os.PathLike[str], *, year: int | None = None) -> list[P190]:
    """Reads every P1/90 file in a folder, whatever its extension, in name order."""
    found = []
    try:
        for path in sorted(each for each in Path(folder).iterdir() if each.is_file() and each.name[0] != "."):
            with path.open("rb") as file:
                found += [path] if is_p190(file.read(2048)) else []
    except OSError as error:
        raise unreadable(error.filename, error) from None
    if not found:
        raise InputError(f"{folder}: the folder has no P1/90 files")
    return [read(path, year=year) for path in found]


def read(path: str | os.PathLike[str], *, year: int | None = None) -> P190:
    """Reads a file. Records hold only a day of the year: `year` is that of the first, by default from H0200."""
    path = Path(path)
    data = one_byte_wide(read_bytes(path, _MAX_BYTES))
    if max(data.count(b"\n"), data.count(b"\r") // 2) > 10_000 + len(data) // 10:  # each would take 80 bytes
        raise InputError(f"{path}: its lines are far too short to be P1/90 records")
    lines, line_end = split_records(data)
    records = np.frombuffer(b"".join([line[:RECORD_LENGTH].ljust(RECORD_LENGTH) for line in lines]), np.uint8)
    records = records.reshape(-1, RECORD_LENGTH)
    lengths = np.array([len(line if len(line) <= RECORD_LENGTH else line.rstrip(b" ")) for line in lines], int)
    letters = records[:, 0]
    whole = (lengths <= RECORD_LENGTH) & ((records >= BLANK) & (records < 127)).all(1)

    texts = {row: lines[row].decode("latin-1") for row in np.flatnonzero(letters == ord("H"))}
    header_rows = [row for row, text in texts.items() if HEADER_TYPE.match(text)]
    headers = [Header.parse(texts[row]) for row in header_rows]

    position_rows = np.flatnonzero(whole & np.isin(letters, list(RECORD_TYPES.encode())))
    positions = decoding.positions(records[position_rows], headers)
    sound: Array = _readable_rows(positions) & _uncut_records(
        records[position_rows], lengths[position_rows], _POSITION_TAIL
    )
    sound &= ~_spliced_records(records[position_rows], positions)
    positions, position_rows = positions.take(sound), position_rows[sound]

    receiver_rows = np.flatnonzero(whole & (letters == ord("R")))
    groups = decoding.groups(records[receiver_rows])
    sound = np.asarray(_readable_rows(groups).reshape(-1, GROUPS_PER_RECORD).all(1))
    sound &= _uncut_records(records[receiver_rows], lengths[receiver_rows], _RECEIVER_TAIL)
    groups, receiver_rows = groups.take(sound.repeat(GROUPS_PER_RECORD)), receiver_rows[sound]

    good = np.zeros(len(lines), bool)
    good[header_rows] = good[position_rows] = good[receiver_rows] = True
    damaged = np.array([row for row in np.flatnonzero(~good) if lines[row].strip() not in (b"", b"EOF")], int)
    if not good.any():
        raise InputError(f"{path}: it has no P1/90 records")

    counts = Counter(letters[good].tobytes().decode())
    content = P190(headers, positions, counts, (damaged + 1).tolist(), name=path.stem)
    year = year or survey_year(headers, next(iter(positions["DayOfYear"]), np.nan))
    positions["GpsTime"] = decoding.instants(positions, year, headers)
    content.warnings = [f"{path}: {doubt}" for doubt in _doubts(content, records[position_rows], year)]
    for name in ("DayOfYear", "TimeOfDay") if year else ():
        del positions[name]
    for name in ("Spare1", "Spare2"):
        if (positions[name] == "").all():
            del positions[name]
    lost = damaged[letters[damaged] != ord("R")]
    content.receivers = _with_shots(groups, receiver_rows, positions, position_rows, lost)
    ending = re.search(rb"(?:[\r\n]\s*(?:EOF\s*)?)?\x1a*\Z", data[-400:])
    content._original = Original(records[good], line_end, ending[0] if ending else b"", year)
    return content


def _readable_rows(table: Table) -> Array:
    readable: Array = ~np.any([np.isinf(values) for _, values in table.items() if values.dtype.kind == "f"], 0)
    return readable


def _uncut_records(records: Array, lengths: Array, tail: tuple[int, ...]) -> Array:
    uncut: Array = (lengths >= tail[0]) & (records[:, tail[0] // 2 :] != BLANK).any(1)
    for start, stop in pairwise(tail):
        short = np.flatnonzero((start < lengths) & (lengths < stop))
        uncut[short] &= (records[short, start:stop] == BLANK).all(1)
    return uncut


def _spliced_records(records: Array, positions: Table) -> Array:
    """The halves of two records can make valid numbers, but then only one of the coordinates has its point.

    A coordinate such as -5439511 or 32500000 has a good reason to lack it: its nine columns leave no room.
    """
    east, north = ((records[:, POSITION_COLUMNS[name]] == ord(".")).any(1) for name in ("GpsE", "GpsN"))
    whole = np.where(east, positions["GpsN"], positions["GpsE"])
    is_too_wide = ((whole <= -1e6) & (whole > -1e8)) | ((whole >= 1e7) & (whole < 1e8))
    unlike: Array = (east != north) & ~is_too_wide
    return unlike if unlike.sum() * 2 <= len(unlike) else np.zeros_like(unlike)


def _with_shots(groups: Table, rows: Array, positions: Table, position_rows: Array, lost: Array) -> Table:
    """After a damaged position record it is not known whose the receivers are, so their shot stays blank."""
    used = ~np.all([np.isnan(groups[name]) for name in GROUP_COLUMNS], 0)
    rows = rows.repeat(GROUPS_PER_RECORD)[used]
    before = np.searchsorted(position_rows, rows) - 1
    known = before >= 0
    known[known] = np.searchsorted(lost, position_rows[before[known]]) == np.searchsorted(lost, rows[known])
    shots = {name: blanks(len(rows), positions[name].dtype) for name in SHOT_COLUMNS}
    for name, values in shots.items():
        values[known] = positions[name][before[known]]
    return Table(shots | dict(groups.take(used).items()))


def _doubts(content: P190, records: Array, year: int | None) -> list[str]:
    doubts, positions = [], content.positions
    if count := len(content.damaged):
        listed = ", ".join(map(str, content.damaged[:_MOST_LISTED]))
        if count > _MOST_LISTED:
            listed += ", ..."
        plural = "s" if count > 1 else ""
        doubts.append(f"{count} damaged record{plural}, at line{plural} {listed}")
    timed = (positions["DayOfYear"] >= 1) & ~np.isnan(positions["TimeOfDay"])
    if year is None and timed.any():
        doubts.append("no header gives the year, so GpsTime is empty. Give a day of it with --date")
    elif undated := (timed & np.isnat(positions["GpsTime"])).sum():
        doubts.append(f"{undated} records have a day that {year} lacks, so no GpsTime. Give the year with --date")
    if not stated(content.headers, "H2002") and decoding.is_decimal(records[:, POSITION_COLUMNS["GpsLat"]]).any():
        doubts.append("no H2002 gives the unit of the decimal angles; they are taken as degrees, not grads")
    if re.search(r"^ *2|F(EE|OO)T|FATHOM", unit := stated(content.headers, "H2001").upper()):
        doubts.append(f"depths are left in the file's own unit: H2001 says {' '.join(unit.split())!r}")
    return doubts
