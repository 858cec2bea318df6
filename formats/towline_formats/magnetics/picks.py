"""The file of anomalies that were picked or rejected by hand: CSV under a version line, which people may also edit."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from towline_formats import text, times
from towline_formats.errors import InputError, warn
from towline_formats.files.writing import replacing
from towline_formats.text.cells import cell_name, name_cell

__all__ = ["Pick", "read", "write"]

VERSION = 1
_TITLES = ("line", "start", "end", "action", "number", "comment", "magnetometer")


class Pick(NamedTuple):
    """A stretch of time that holds a target, or none. `start` and `end` are UTC in nanoseconds, and `line` is only for
    people. No `magnetometer` means all.
    """

    line: str
    start: int
    end: int
    action: Literal["pick", "reject"] = "pick"
    number: str = ""
    comment: str = ""
    magnetometer: str = ""


def read(
    path: str | os.PathLike[str], *, encoding: str | None = None, date_order: text.DateOrder | None = None
) -> list[Pick]:
    """Reads the picks in the file's order. A missing file has none."""
    if not (path := Path(path)).exists():
        return []
    stated = re.match(r"\W*towline magnetic picks (\d{1,9})", text.read_text(path, encoding))
    if stated and int(stated[1]) > VERSION:
        raise InputError(f"{path}: line 1: picks of format {stated[1]} need a later Towline")
    rows = text.read_rows(path, encoding)
    first = next((at for at, (_, cells) in enumerate(rows) if {"start", "end"} <= set(map(str.lower, cells))), None)
    if first is None:
        raise InputError(f"{path}: no row has the titles {', '.join(_TITLES)}")
    titles = [cell.lower() for cell in rows[first][1]]
    entries = [(number, dict(zip(titles, cells, strict=False))) for number, cells in rows[first + 1 :]]
    for number, cells in rows[first + 1 :]:
        if len(cells) > len(titles):
            warn(f"{path}: line {number}: {cells[len(titles)][:60]!r} has no title; put text with commas in quotes")
    stamps = (row.get(title, "") for _, row in entries for title in ("start", "end"))
    dates = text.Dates((text.split_stamp(stamp)[0] for stamp in stamps), date_order)
    picks = []
    for number, row in entries:
        try:
            picks.append(_pick(row, dates))
        except InputError as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    return picks


def _pick(row: dict[str, str], dates: text.Dates) -> Pick:
    instants = []
    for title in ("start", "end"):
        date, time = text.split_stamp(row.get(title, ""))
        if (clock := text.clock(time)) is None:
            raise InputError(f"the {title} {row.get(title, '')!r} is not a time such as 2026-03-01T10:15:02.4Z")
        instants.append(dates.midnight(date) + clock.time - (clock.zone or 0))
    action = row.get("action", "").lower()
    if action not in ("", "pick", "reject"):
        raise InputError(f"the action is 'pick' or 'reject', not {action!r}")
    line, *notes = (cell_name(row.get(title, "")) for title in (_TITLES[0], *_TITLES[4:]))
    return Pick(line, min(instants), max(instants), "reject" if action == "reject" else "pick", *notes)


def write(path: str | os.PathLike[str], picks: Iterable[Pick]) -> None:
    """Replaces the file with these picks."""
    rows = [f"# towline magnetic picks {VERSION}", ",".join(_TITLES)]
    for line, start, end, action, *notes in picks:
        rows.append(",".join([name_cell(line), times.iso(start), times.iso(end), action, *map(name_cell, notes)]))
    with replacing(Path(path), durable=True) as file:
        file.write("".join(row + "\n" for row in rows).encode())
