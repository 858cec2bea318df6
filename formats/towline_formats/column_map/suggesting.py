"""A column map for a table, from its titles, units and first rows."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from towline_formats import text
from towline_formats.column_map import usual_titles as usual
from towline_formats.column_map.preview import Preview, Titled, preview
from towline_formats.column_map.settings import (
    ColumnMap,
    MappedColumn,
    Place,
    listed,
    spelt_out,
    unit_called,
    unit_factor,
)
from towline_formats.columns import REGISTRY
from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array
from towline_formats.text import toml_text

EARTHS_FIELD = (15_000.0, 130_000.0)  # nT
DUMMIES: list[str | float] = [
    *(sign * float("9" * whole + "." + "9" * part) for sign in (1, -1) for whole in range(4, 10) for part in range(5)),
    *(-999.0, -999.9, -999.99, -999.999, -999.25, 999.9, 999.99),
    *(sign * float(f"1e{power}") for sign in (1, -1) for power in range(20, 39)),
]
"""What contractors' programs write for a missing value."""

_HIGHEST_CLEARANCE = 30.0  # metres; a bare `Altitude` above this is taken to be above sea level


@dataclass
class Suggestion:
    """`map` is None if no column is known. `fields` are the titles that could be the magnetic field."""

    table: Preview
    map: ColumnMap | None
    fields: list[str]
    remarks: list[str]


def suggest(
    path: Path,
    *,
    encoding: str | None = None,
    field: str | None = None,
    named: Mapping[str, str] | None = None,
    first_day: datetime.date | None = None,
) -> Suggestion:
    """`field` is the title of the magnetic field, and `named` has the titles of any other of Towline's columns."""
    table = preview(path, encoding)
    taken = {name: _column_titled(path, title, table.columns) for name, title in (named or {}).items()}
    chosen = [_column_titled(path, field, table.columns)] if field else []
    free = _Free([each for each in table.columns if each.cells and each not in (*taken.values(), *chosen)])
    timing, remarks = _timing(free, first_day)
    for names, patterns in usual.POSITIONS.items():
        if taken.keys().isdisjoint(names):
            taken |= dict(zip(names, free.take_pair(*patterns), strict=False))
    for name, titles in usual.OTHERS.items():
        if name not in taken and not (name == "LineName" and table.has_groups) and (found := free.take(titles)):
            taken[name] = found
    _take_heights(free, taken, table)
    is_placed = not taken.keys().isdisjoint(("GpsLat", "GpsE"))
    fields = chosen or _possible_fields(free.columns, is_placed)
    if len(fields) == 1:
        taken = {"MagAbsT" if _is_total_field(fields[0]) else "MagResidual": fields[0], **taken}
    columns: dict[str, Any] = {name: _entry(name, column) for name, column in taken.items()}
    layout = ColumnMap(columns, **timing) if columns else None
    if layout is None and (rest := _under_own_titles(free.columns, ())):
        layout = ColumnMap(rest, **timing)
    return Suggestion(table, layout, [each.title for each in fields], remarks)


def with_every_column(found: Suggestion) -> ColumnMap | None:
    """The map, and the columns that it leaves out under their own titles. Towline's own names stay as they are."""
    if found.map is None:
        return None
    own = {each.place: each.title for each in found.table.columns if each.title in usual.OWN_FIELDS}
    columns: dict[str, Any] = {name: each for name, each in spelt_out(found.map).items() if each.column not in own}
    used = [*listed(found.map.date), *listed(found.map.time), *(each.column for each in columns.values())]
    rest = _under_own_titles([each for each in found.table.columns if each.place not in used], columns)
    return msgspec.structs.replace(found.map, columns=columns | rest)


def as_toml(layout: ColumnMap) -> dict[str, str]:
    """The value of each key that is not at its default."""
    return {key: toml_value(value) for key, value in _keys_not_at_default(layout).items()}


def toml_value(value: Any) -> str:
    return toml_text.inline(value, lambda each: _keys_not_at_default(each) if isinstance(each, MappedColumn) else each)


def _keys_not_at_default(struct: msgspec.Struct) -> dict[str, Any]:
    values = ((each, getattr(struct, each.name)) for each in msgspec.structs.fields(struct))
    return {each.name: value for each, value in values if value not in (each.default, [])}


class _Free:
    """The columns that have no meaning yet."""

    def __init__(self, columns: list[Titled]) -> None:
        self.columns = columns

    def matching(self, patterns: Iterable[str]) -> list[Titled]:
        return [each for pattern in patterns for each in self.columns if re.fullmatch(pattern, each.words)]

    def take(self, patterns: Iterable[str]) -> Titled | None:
        if found := self.matching(patterns):
            self.columns.remove(found[0])
            return found[0]
        return None

    def take_pair(self, firsts: list[str], seconds: list[str]) -> list[Titled]:
        """Two coordinates whose titles are of one kind."""
        for first, second in zip(firsts, seconds, strict=True):
            pair = [each for pattern in (first, second) for each in self.matching([pattern])[:1]]
            if len(pair) == 2 and all(
                re.search("[1-9]", "".join(each.cells)) or each.words in ("x", "y") for each in pair
            ):
                self.columns = [each for each in self.columns if each not in pair]
                return pair
        return []


def _column_titled(path: Path, title: str, columns: list[Titled]) -> Titled:
    for same in (lambda each: each.title == title, lambda each: each.words == Titled(title, 0, []).words):
        if found := list(filter(same, columns)):
            return found[0]
    raise InputError(f"{path}: there is no column {title!r}; {suggestion(title, [each.title for each in columns])}")


def _timing(free: _Free, first_day: datetime.date | None) -> tuple[dict[str, Any], list[str]]:
    """The keys of the map that tell the time, and remarks."""
    keys: dict[str, Any] = {}
    if dates := [
        each
        for each in free.matching(usual.DATE)
        if re.search(r"\d\d", each.cells[0]) and "wgs" not in each.cells[0].lower()
    ]:
        free.columns.remove(dates[0])
        keys["date"] = dates[0].place
        if stated := re.search("mm.?dd.?yy|dd.?mm.?yy", dates[0].title.lower()):
            keys["date_order"] = "mdy" if stated[0][0] == "m" else "dmy"
    clocks = sorted(free.matching(usual.TIME), key=lambda each: not _has_date(each) and not dates)
    free.columns = [each for each in free.columns if each not in clocks]
    for clock in clocks:
        if (form := _time_format(clock)) and (dates or first_day or _has_date(clock)):
            if _has_date(clock) or (dates and ":" in dates[0].cells[0]):
                keys.pop("date", None)
                clock = clock if _has_date(clock) else dates[0]
            elif not dates:
                keys["first_day"] = first_day
            return keys | {"time": clock.place, "time_format": form if clock in clocks else "clock"}, []
    if not clocks:
        return keys, []
    cause = "its numbers can be read in several ways" if dates or first_day else "it has no date"
    return keys, [f"the column {clocks[0].title!r} is not used, as {cause}"]


def _has_date(clock: Titled) -> bool:
    if ":" in clock.cells[0]:
        return bool(re.search(r"\d.*[-/. ].*\d.*[ T]\d\d?:", clock.cells[0]))
    return _time_format(clock) in ("unix", "unix_ms")


def _time_format(clock: Titled) -> str | None:
    if ":" in clock.cells[0]:
        return "clock"
    if not len(values := _real_values(clock)):
        return None
    for form, per_second in (("unix", 1), ("unix_ms", 1000)):
        if 6e8 < np.median(values) / per_second < 4e9:
            return form
    hint = f"{clock.words} {clock.stated_unit}".casefold()
    could_be_digits = values.max() < 240_000 and (values % 100 < 60).all() and (values // 100 % 100 < 60).all()
    if could_be_digits and ("hh" in hint or np.ptp(values) > 100):
        return "hhmmss"
    is_seconds = re.search(r"\b(s|sec|seconds)\b", hint) or not could_be_digits
    return "seconds" if is_seconds and values.max() < 2 * 86_400 and "ms" not in hint.split() else None


def _take_heights(free: _Free, taken: dict[str, Titled], table: Preview) -> None:
    """Under water `Altitude` is above the seabed. In the air it mostly comes from the GNSS receiver."""
    heights = [each for each in free.matching(usual.HEIGHT) if len(_real_values(each))]
    heights.sort(key=lambda each: float(np.median(_real_values(each))))
    has_receiver = any(re.fullmatch(usual.OF_A_RECEIVER, each.words) for each in table.columns)
    for column in heights:
        is_low = not has_receiver and np.median(_in_unit(column, "Altitude")) <= _HIGHEST_CLEARANCE
        is_clearance = "Depth" in taken or "Elevation" in taken or column is not heights[-1] or is_low
        taken.setdefault("Altitude" if is_clearance and "Altitude" not in taken else "Elevation", column)
        free.columns.remove(column)


def _possible_fields(columns: list[Titled], is_placed: bool) -> list[Titled]:
    numeric = [each for each in columns if each.is_numeric and len(each.numbers)]
    for name in usual.OWN_FIELDS:
        if own := [each for each in numeric if each.title == name]:
            return own
    allowed = [each for each in numeric if not re.fullmatch(usual.NO_FIELD, each.words)]
    titled = [
        each for each in allowed if re.fullmatch(usual.FIELD, each.words) or unit_called(each.stated_unit, "MagAbsT")
    ]
    # A letter such as T is too common to count beside a better title.
    titled = [each for each in titled if len(each.words) > 1 or _is_total_field(each) or each.stated_unit] or titled
    if titled or not is_placed:
        return titled
    return [each for each in numeric if re.fullmatch("z|values?|readings?|data", each.words)]


def _real_values(column: Titled) -> Array:
    return np.asarray(column.numbers[~np.isin(column.numbers, DUMMIES) & (column.numbers != 0)])


def _in_unit(column: Titled, name: str) -> Array:
    return _real_values(column) * unit_factor(MappedColumn(0, unit=unit_called(column.stated_unit, name)), name)


def _is_total_field(column: Titled) -> bool:
    return len(values := _in_unit(column, "MagAbsT")) > 0 and np.median(values) >= EARTHS_FIELD[0]


def _entry(name: str, column: Titled) -> Place | MappedColumn:
    unit = unit_called(column.stated_unit, name)
    if name in ("GpsLat", "GpsLon"):
        sizes = np.abs(np.array([text.number(cell.upper().strip("NSEW ")) for cell in column.cells], float))
        sizes = sizes[(sizes > 0) & ~np.isin(-sizes, DUMMIES)]
        if len(sizes) and 360 < np.median(sizes) < 18_100 and (sizes % 100 < 60).all():
            unit = "ddmm"
    if unit in (None, REGISTRY[name].unit if name in REGISTRY else None) or name in ("GpsE", "GpsN"):
        return column.place
    return MappedColumn(column.place, unit=unit)


def _under_own_titles(columns: list[Titled], taken: Iterable[str]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for column in columns:
        name = column.title
        if name not in (*taken, *entries, "GpsTime"):
            entries[name] = column.place if column.is_numeric else MappedColumn(column.place, text=True)
    return entries
