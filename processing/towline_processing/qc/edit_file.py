"""The edits file: CSV under a version line. Each save adds a revision, and no earlier row is changed."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from towline_formats import text
from towline_formats.errors import InputError, suggestion
from towline_formats.files.writing import replacing
from towline_formats.text.rows import lines_of, separator_of
from towline_processing.qc.edits import Action, Edit

_VERSION_LINE = "# towline edits 1"
_TITLES = ["revision", "stream", "column", "channel", "clock", "time", "repeat", "action"]
_CLOCKS = {name.lower(): name for name in ("CompTime", "RecvTime", "GpsTime")}
_COUNTS = ("repeat", "channel")


def read_edits(path: Path | str, *, revision: int | None = None) -> list[Edit]:
    """The edits in the order they were made, up to a revision if one is given. A missing file has none."""
    return [edit for number, edit in _read(Path(path)).rows if revision is None or number <= revision]


def save_edits(path: Path | str, edits: Iterable[Edit]) -> int:
    """Adds edits to the file as a new revision, and gives its number."""
    earlier, added = _read(Path(path)), io.StringIO()
    revision = 1 + max((number for number, _ in earlier.rows), default=0)
    writer = csv.DictWriter(added, earlier.titles, delimiter=earlier.separator, lineterminator="\n")
    for edit in edits:
        time = np.datetime_as_string(np.datetime64(edit.time, "ns"), timezone="UTC")
        writer.writerow(edit._asdict() | {"revision": revision, "time": time})
    with replacing(Path(path), durable=True) as file:
        file.write(f"{earlier.text.rstrip()}\n{added.getvalue()}".encode())
    return revision


class _File(NamedTuple):
    """A spreadsheet may have changed the separator and the order of the columns."""

    text: str
    separator: str
    titles: list[str]
    rows: list[tuple[int, Edit]]


def _read(path: Path) -> _File:
    if not path.exists():
        return _File(f"{_VERSION_LINE}\n{','.join(_TITLES)}", ",", _TITLES, [])
    content = text.read_text(path)
    lines = lines_of(content)
    start = next((at for at, line in enumerate(lines, 1) if line.strip(',;\t" ').lower() == _VERSION_LINE), None)
    if start is None:
        raise InputError(f"{path}: line 1: this version of Towline reads edits that start with {_VERSION_LINE!r}")
    titles = _TITLES
    fields: list[tuple[int, dict[str, str]]] = []
    for number, cells in text.read_rows(path):
        if set(_TITLES) <= {cell.lower() for cell in cells}:
            titles = [cell.lower() for cell in cells]
        elif number > start and (fields or any(text.number(cell) is not None for cell in cells)):
            fields.append((number, dict(zip(titles, cells, strict=False))))
    dates = text.Dates((text.split_stamp(row.get("time", ""))[0] for _, row in fields), setting="the year first")
    rows = []
    for number, row in fields:
        try:
            rows.append((_whole_number(row, "revision"), _parse_edit(row, dates)))
        except InputError as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    return _File(content, separator_of(lines).strip(" ") or ",", titles, rows)


def _parse_edit(row: dict[str, Any], dates: text.Dates) -> Edit:
    if not set(_TITLES) <= set(row):
        raise InputError(f"a row has the cells {', '.join(_TITLES)}")
    if (action := row["action"].lower()) not in get_args(Action):
        raise InputError(f"the action {action!r} is not known; {suggestion(action, get_args(Action))}")
    if (stamp := _CLOCKS.get(row["clock"].lower())) is None:
        raise InputError(f"the clock {row['clock']!r} is not known; {suggestion(row['clock'], _CLOCKS.values())}")
    date, time = text.split_stamp(row["time"])
    if (clock := text.clock(time)) is None:
        raise InputError(f"{row['time']!r} is not a date and time")
    instant = dates.midnight(date) + clock.time - (clock.zone or 0)
    return Edit(row["stream"], row["column"], instant, action, stamp, *(_whole_number(row, n) for n in _COUNTS))


def _whole_number(row: dict[str, Any], title: str) -> int:
    value = text.number(row.get(title, ""))
    if value is None or not (0 <= value < 2**31 and value.is_integer()):
        raise InputError("revision, channel and repeat must be whole numbers")
    return int(value)
