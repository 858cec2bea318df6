"""The edits file: CSV under a version line. Each save adds a revision, and no earlier row is changed."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

import numpy as np

from towline_formats.errors import InputError, suggestion
from towline_formats.files import replacing
from towline_processing.qc.edits import Action, Edit

_VERSION_LINE = "# towline edits 1"
_TITLES = ["revision", "stream", "column", "channel", "clock", "time", "repeat", "action"]


def read_edits(path: Path | str, revision: int | None = None) -> list[Edit]:
    """The edits in the order they were made, up to a revision if one is given. A missing file has none."""
    return [edit for number, edit in _rows(Path(path), _text(Path(path))) if revision is None or number <= revision]


def save_edits(path: Path | str, edits: Iterable[Edit]) -> int:
    """Adds edits to the file as a new revision, and gives its number."""
    path, text = Path(path), io.StringIO()
    earlier = _text(path)
    revision = 1 + max((number for number, _ in _rows(path, earlier)), default=0)
    text.write(earlier.rstrip("\n") + "\n")
    for edit in edits:
        time = np.datetime_as_string(np.datetime64(edit.time, "ns"), timezone="UTC")
        row = (revision, edit.stream, edit.column, edit.channel, edit.clock, time, edit.repeat, edit.action)
        csv.writer(text, lineterminator="\n").writerow(row)
    with replacing(path) as file:
        file.write(text.getvalue().encode())
    return revision


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        return f"{_VERSION_LINE}\n{','.join(_TITLES)}\n"
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def _rows(path: Path, text: str) -> list[tuple[int, Edit]]:
    first, *lines = text.split("\n")
    if first.strip(", ") != _VERSION_LINE:
        raise InputError(f"{path}: line 1: this version of Towline reads edits that start with {_VERSION_LINE!r}")
    rows = []
    for place, line in enumerate(lines, 2):
        try:
            if line.strip() and not line.startswith("#") and (cells := next(csv.reader([line]))) != _TITLES:
                rows.append(_parsed(cells))
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: line {place}: {error}") from None
    return rows


def _parsed(cells: list[Any]) -> tuple[int, Edit]:
    if len(cells) != len(_TITLES):
        raise ValueError(f"a row has the cells {', '.join(_TITLES)}")
    revision, stream, column, channel, clock, time, repeat, action = cells
    if action not in get_args(Action):
        raise ValueError(f"the action {action!r} is not known; {suggestion(action, get_args(Action))}")
    if not all(number.isdecimal() for number in (revision, channel, repeat)):
        raise ValueError("revision, channel and repeat must be whole numbers")
    instant = int(np.datetime64(time.removesuffix("Z"), "ns").astype(np.int64))
    return int(revision), Edit(stream, column, instant, action, clock, int(repeat), int(channel))
