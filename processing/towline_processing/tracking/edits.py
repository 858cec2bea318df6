"""Corrections of picks by hand. They are kept in a CSV file, so that each new run of a tracker replays them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from towline_formats import text
from towline_formats.errors import InputError, suggestion
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.table import Array
from towline_formats.table.spans import clusters
from towline_formats.text.cells import cell_name, name_cell
from towline_formats.text.rows import lines_of, separator_of
from towline_processing.tracking.picks import Picks

_VERSION_LINE = "# towline pick edits 1"
_TITLES = ["horizon", "action", "first", "last", "from", "to", "unit"]
_ACTIONS = ("draw", "erase")
_DECIMALS = 4
_Reader = Callable[[str], float | None]


class Edit(NamedTuple):
    """From the trace `first` to `last`: a straight line between the two `levels`, or without them no picks."""

    horizon: str
    first: int
    last: int
    levels: tuple[float, float] | None = None
    unit: str = ""


def beside(picks: PathLike) -> Path:
    """The edits that belong to a file of picks."""
    return Path(picks).with_suffix(".edits.csv")


def file_for_line(name: str, data_file: PathLike) -> str:
    """With the stem of the line's data file in place of `{name}`."""
    return name.replace("{name}", Path(data_file).stem)


def edits_for_line(name: str | None, data_file: PathLike, resolve: Callable[[str], Path] = Path) -> Path | None:
    """The file of edits to replay. Most lines need no correction, so one that is named with `{name}` may be absent."""
    if not name:
        return None
    path = resolve(file_for_line(name, data_file))
    return path if path.exists() or "{name}" not in name else None


def replayed(picks: Picks, path: PathLike, horizon: str, unit: str, shift: Array | float = 0.0) -> Picks:
    """The picks after the file's edits of this horizon. `shift` is added to the levels that are drawn."""
    values, confidence = picks.values - shift, picks.confidence.copy()
    for edit in read_edits(path, horizon):
        if edit.last >= len(values):
            raise InputError(f"{path}: it names {edit.last}, but the line runs from 0 to {len(values) - 1}")
        if edit.levels and edit.unit != unit:
            raise InputError(f"{path}: its levels are in {edit.unit!r}, but these picks are in {unit}")
        span = slice(edit.first, edit.last + 1)
        values[span] = np.linspace(*edit.levels, edit.last - edit.first + 1) if edit.levels else np.nan
        confidence[span] = 1 if edit.levels else 0
    return Picks(values + shift, confidence)


def erased(path: PathLike | None, horizon: str, count: int) -> Array:
    """Whether each trace's pick was erased by hand, so that its absence needs no warning."""
    result = np.zeros(count, bool)
    for edit in read_edits(path, horizon) if path else ():
        result[edit.first : edit.last + 1] = edit.levels is None
    return result


def line_through(horizon: str, points: Sequence[tuple[int, float]], unit: str) -> list[Edit]:
    """The edits that draw straight lines through points, each a trace and a level."""
    ordered = sorted(points)
    pairs = pairwise(ordered) if len(ordered) > 1 else zip(ordered, ordered, strict=True)
    return [Edit(horizon, left[0], right[0], (left[1], right[1]), unit) for left, right in pairs]


def differences(horizon: str, old: Array, new: Array, unit: str) -> list[Edit]:
    """The edits that turn the old levels into the new.

    >>> [edit[1:4] for edit in differences("clay", np.zeros(5), np.array([0, 1, 2, 3, np.nan]), "ms")]
    [(4, 4, None), (1, 3, (1.0, 3.0))]
    """
    edits = [Edit(horizon, run[0], run[-1]) for run in _runs(np.isfinite(old) & np.isnan(new))]
    for run in _runs(np.isfinite(new) & ~np.isclose(old, new, rtol=0, atol=10.0**-_DECIMALS)):
        bends = run[0] + 1 + np.flatnonzero(np.abs(np.diff(new[run], 2)) > 1e-7)
        corners = sorted({run[0], *bends.tolist(), run[-1]})
        edits += line_through(horizon, [(trace, float(new[trace])) for trace in corners], unit)
    return edits


def _runs(flagged: Array) -> list[list[int]]:
    return [run.tolist() for run in clusters(np.flatnonzero(flagged))]


def read_edits(path: PathLike, horizon: str) -> list[Edit]:
    """Those of one horizon, in the order in which they were made."""
    return [edit for edit in _read(Path(path)).edits if edit.horizon.casefold() == horizon.casefold()]


def save_edits(path: PathLike, edits: Iterable[Edit]) -> None:
    """Adds edits to the end of the file, which is made if need be."""
    path, added = Path(path), []
    earlier = _read(path) if path.exists() else _File(f"{_VERSION_LINE}\n{','.join(_TITLES)}", ",", _TITLES, [])
    for edit in edits:
        row: dict[str, object] = {"horizon": name_cell(edit.horizon), "first": edit.first, "last": edit.last}
        row["action"] = "draw" if edit.levels else "erase"
        if edit.levels:
            row |= {"from": round(edit.levels[0], _DECIMALS), "to": round(edit.levels[1], _DECIMALS), "unit": edit.unit}
        added.append(earlier.separator.join(str(row.get(title, "")) for title in earlier.titles))
    if added:
        with replacing(path, durable=True) as file:
            file.write("\n".join([earlier.text.rstrip(), *added, ""]).encode())


class _File(NamedTuple):
    """A spreadsheet may have changed the separator and the order of the columns."""

    text: str
    separator: str
    titles: list[str]
    edits: list[Edit]


def _read(path: Path) -> _File:
    content = text.read_text(path)
    lines = lines_of(content)
    start = next((at for at, line in enumerate(lines, 1) if line.strip(',;\t" ').lower() == _VERSION_LINE), None)
    if start is None:
        raise InputError(f"{path}: line 1: this version of Towline reads edits that start with {_VERSION_LINE!r}")
    titles, edits, rows = _TITLES, [], text.read_rows(path)
    trace = text.whole_number_reader(text.number_reader(cell for _, cells in rows for cell in cells))
    for number, cells in rows:
        if set(_TITLES) <= {cell.lower() for cell in cells}:
            titles = [cell.lower() for cell in cells]
        elif number > start:
            try:
                edits.append(_parse(dict.fromkeys(_TITLES, "") | dict(zip(titles, cells, strict=False)), trace))
            except InputError as error:
                raise InputError(f"{path}: line {number}: {error}") from None
    return _File(content, separator_of(lines).strip(" ") or ",", titles, edits)


def _parse(row: dict[str, str], trace: _Reader) -> Edit:
    if (action := row["action"].lower()) not in _ACTIONS:
        raise InputError(f"the action {row['action']!r} is not known; {suggestion(action, _ACTIONS)}")
    first, last = _number(row, "first", trace), _number(row, "last", trace)
    if not 0 <= first <= last or first % 1 or last % 1:
        raise InputError(f"`first` and `last` are whole numbers that rise from 0 or more, not {first:g} and {last:g}")
    levels = (_number(row, "from"), _number(row, "to")) if action == "draw" else None
    return Edit(cell_name(row["horizon"]), int(first), int(last), levels, row["unit"].lower())


def _number(row: dict[str, str], title: str, read: _Reader = text.number) -> float:
    value = read(row[title])
    if value is None or not np.isfinite(value):
        raise InputError(f"`{title}` must be a number, not {row[title]!r}")
    return value
