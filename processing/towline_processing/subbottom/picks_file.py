"""A line's file of picks, which commands add to. Writing it again loses no horizon and no column."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import column_map, csv_table, text
from towline_formats.column_map import ColumnMap, MappedColumn
from towline_formats.errors import InputError, gathering, warn
from towline_formats.files.paths import PathLike
from towline_formats.table import Array, Table
from towline_formats.text.titles import respelt
from towline_processing.subbottom.horizon_files import horizon_table, read_horizons, write_horizons
from towline_processing.subbottom.horizons import bridged
from towline_processing.subbottom.reflectors import seabed_for
from towline_processing.subbottom.section import SEABED, Section

WATER, SEDIMENT = 1500.0, 1600.0  # m/s
_OF_THE_TRACE = ("GpsE", "GpsN", "GpsLat", "GpsLon")
_TITLES = ("Horizon", "Trace", "Sample", "TwoWayTime", "Depth", "Node", "GpsTime", *_OF_THE_TRACE, "Confidence")


def is_table(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".csv", ".txt")


def with_saved(section: Section, path: PathLike) -> Section:
    """With the horizons of a CSV file too, if there is one. It will be written again, so all of it must be readable."""
    if not (is_table(path) and Path(path).exists()):
        return section
    doubts: list[str] = []
    with gathering(doubts):
        horizons = read_horizons(path, section)
    if losses := [doubt for doubt in doubts if re.search(r"left out|with a gap", doubt.removeprefix(str(path)))]:
        raise InputError(f"{losses[0]}. Correct or delete that, since saving the picks would lose it")
    warn(*doubts)
    return section.with_horizons(*horizons)


def depth_table(section: Section, water: float, sediment: float) -> Table:
    """The `horizon_table` with depths. Without a seabed, one is tracked to part the water from the sediment."""
    if section.is_depth or not section.horizons:
        return horizon_table(section)
    table = horizon_table(section.with_horizons(seabed_for(section)), water=water, sediment=sediment)
    return table if SEABED in section.horizons else table.take(table["Horizon"] != SEABED)


def moved_last(table: Table, column: str) -> Table:
    return table.select(sorted(table, key=lambda name: name == column))


def save_picks(
    path: PathLike,
    section: Section,
    *,
    water: float | None = None,
    sediment: float | None = None,
    depth_last: bool = True,
) -> None:
    """Writes all the section's horizons with their depths. Velocities that are not given stay as the file had them."""
    path = Path(path)
    if not is_table(path):
        write_horizons(path, section, water=water or WATER, sediment=sediment or SEDIMENT)
        return
    saved = _columns_as_text(path) if path.exists() else {}
    saved_water, saved_sediment = _velocities(path, saved, section)
    table = depth_table(section, water or saved_water, sediment or saved_sediment)
    if depth_last and not section.is_depth:
        table = moved_last(table, "Depth")
    if saved:
        joined = _with_lost_columns(table, saved)
        is_typed = "Node" not in saved  # and then it has no order to keep
        table = joined.select(dict.fromkeys([*table, *joined])) if is_typed else joined
    csv_table.save(path, table, durable=True)


def _columns_as_text(path: Path) -> dict[str, Array]:
    """Known titles get their usual spelling. They lose any unit, since the file is written again in Towline's."""
    rows = [cells for _, cells in text.read_rows(path)]
    spelt = (respelt(cells, _TITLES, ignore_units=True) for cells in rows)
    start, titles = next(((at, each) for at, each in enumerate(spelt) if {"Horizon", "Trace"} <= set(each)), (None, []))
    if start is None:
        return {}
    return {
        title: np.array([cells[at] if at < len(cells) else "" for cells in rows[start + 1 :]], str)
        for at, title in enumerate(titles)
        if title
    }


def _numbers(cells: Array) -> Array:
    return np.array([text.number(cell) for cell in cells.tolist()], float)


def _velocities(path: Path, saved: dict[str, Array], section: Section) -> tuple[float, float]:
    """Those of water and sediment that gave the saved depths, or else the usual ones."""
    if not {"Depth", "TwoWayTime"} <= saved.keys():
        return WATER, SEDIMENT
    columns: dict[str, Any] = {name: name for name in ("Trace", "TwoWayTime", "Depth")}
    with gathering([]):  # reading the horizons has said it all
        picks = column_map.read(path, ColumnMap(columns | {"Horizon": MappedColumn("Horizon", text=True)}))
    traces, times, depths = (picks[name] for name in columns)
    usable, is_seabed = np.isfinite(traces + times + depths), np.strings.lower(picks["Horizon"]) == SEABED
    if (usable & is_seabed).any():
        order = np.flatnonzero(usable & is_seabed)[np.argsort(traces[usable & is_seabed])]
        seabed = np.interp(traces, traces[order], times[order])
    else:
        levels = bridged(section.to_time(seabed_for(section).samples))
        seabed = np.interp(traces, np.arange(len(section)), levels)
    buried = np.fmax(times - seabed, 0)
    paths = np.c_[times - buried, buried][usable] / 2000
    usual = np.array([WATER, SEDIMENT])
    # What the depths leave open, such as the sediment's when only the seabed is saved, stays as usual.
    found = (usual + np.linalg.lstsq(paths, depths[usable] - paths @ usual, rcond=1e-6)[0]).round(1)
    return (float(found[0]), float(found[1])) if (found > 100).all() else (WATER, SEDIMENT)


def _with_lost_columns(table: Table, saved: dict[str, Array]) -> Table:
    """Such as positions on a grid that this run was not told of, or a user's notes. The saved order is kept."""
    number = text.number_reader(cell for column in saved.values() for cell in column[:1000].tolist())
    traces = list(map(text.whole_number_reader(number), saved["Trace"].tolist()))
    names = [name.lstrip("'").casefold() for name in saved["Horizon"].tolist()]
    for title in (title for title in saved if title not in table):
        if title in _OF_THE_TRACE:
            places = dict(zip(traces, _numbers(saved[title]).tolist(), strict=True))
            table[title] = np.array([places.get(trace, np.nan) for trace in table["Trace"].tolist()], float)
            continue
        cells = dict(zip(zip(names, traces, strict=True), saved[title].tolist(), strict=True))
        keys = zip(map(str.casefold, table["Horizon"].tolist()), table["Trace"].tolist(), strict=True)
        kept = np.array([cells.get(key, "") for key in keys], str)
        numbers = _numbers(kept)
        table[title] = numbers if (np.isfinite(numbers) | (kept == "")).all() else kept
    return table.select([*saved, *(title for title in table if title not in saved)])
