"""Horizons as tables and files, with the time and place of each pick."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import column_map, csv_table, map_formats
from towline_formats.column_map import ColumnMap, MappedColumn
from towline_formats.errors import InputError, warn
from towline_formats.files.paths import PathLike
from towline_formats.maps import Polyline
from towline_formats.table import Table
from towline_processing.subbottom.horizons import Horizon, bridged
from towline_processing.subbottom.section import SEABED, Section

_MAPS = {".dxf": "dxf", ".kml": "kml", ".geojson": "geojson"}
_PLACES = {"GpsE": 3, "GpsN": 3, "GpsLat": 9, "GpsLon": 9}  # decimals


def horizon_table(section: Section, *, water: float | None = None, sediment: float | None = None) -> Table:
    """A row for each pick: `Horizon`, `Trace`, `Sample`, `TwoWayTime` in ms or `Depth` in m, `Node`, time and place.

    `Confidence` is empty for picks that no tracker made. In a time section, the velocity of the `water`, and of the
    `sediment` under the seabed, add a `Depth`.
    """
    navigation, parts = section.navigation(), []
    seabed = bridged(section.to_time(section.horizons[SEABED].samples)) if SEABED in section.horizons else np.inf
    for name, horizon in section.horizons.items():
        levels, traces = section.to_time(horizon.samples), np.arange(len(section))
        part = Table({"Horizon": np.full(len(section), name), "Trace": traces, "Sample": horizon.samples.round(2)})
        part["Depth" if section.is_depth else "TwoWayTime"] = levels.round(4)
        if water and not section.is_depth:
            buried = np.fmax(levels - seabed, 0)
            part["Depth"] = (((levels - buried) * water + buried * (sediment or water)) / 2000).round(3)
        part["Node"] = np.isin(traces, horizon.nodes).astype(int)
        for column in (column for column in ("GpsTime", *_PLACES) if column in navigation):
            part[column] = navigation[column].round(_PLACES[column]) if column in _PLACES else navigation[column]
        part["Confidence"] = (
            np.full(len(section), np.nan) if horizon.confidence is None else horizon.confidence.round(2)
        )
        parts.append(part.take(np.isfinite(levels)))
    return Table.concat(parts) if parts else Table({"Horizon": np.zeros(0, str), "Trace": [], "TwoWayTime": []})


def write_horizons(
    path: PathLike, section: Section, *, water: float | None = None, sediment: float | None = None
) -> None:
    """Writes `horizon_table` as CSV, which `read_horizons` takes back; or as .dxf, .kml or .geojson lines."""
    path, table = Path(path), horizon_table(section, water=water, sediment=sediment)
    if kind := _MAPS.get(path.suffix.lower()):
        if ("GpsE" if kind == "dxf" else "GpsLat") not in section.navigation():
            raise InputError(f"{path}: {kind} needs to know the grid of the positions; give its CRS (--crs)")
        table.constants |= section.navigation().constants
        lines = [
            Polyline(f"{Path(section.name).stem} {name}", table.take(run))
            for name in section.horizons
            if len(rows := np.flatnonzero(table["Horizon"] == name))
            for run in np.split(rows, np.flatnonzero(np.diff(table["Trace"][rows]) > 1) + 1)
        ]
        map_formats.write(kind, path, lines)
    elif path.suffix.lower() in (".csv", ".txt"):
        csv_table.save(path, table, durable=True)
    else:
        raise InputError(f"{path}: the name of a horizon file must end in .csv, {', '.join(_MAPS)}")


def read_horizons(path: PathLike, section: Section, *, encoding: str | None = None) -> list[Horizon]:
    """Horizons for a section, from a table of `Horizon`, `Trace`, and `TwoWayTime` or for a depth section `Depth`.

    Without a `Node` column each row is a node, and straight lines join them. Letter case does not part names.
    """
    level = "Depth" if section.is_depth else "TwoWayTime"
    columns = {"Horizon": MappedColumn("Horizon", text=True), "Trace": "Trace", level: level}
    table = _read_columns(path, columns, encoding)
    whole = np.isfinite(table["Trace"] + table[level]) & (table["Horizon"] != "")
    if not whole.all():
        warn(f"{path}: {(~whole).sum()} rows lack the Horizon, Trace or {level}, and are left out")
    table = table.take(whole)
    traces = table["Trace"]
    if (wrong := (traces < 0) | (traces >= len(section)) | (traces % 1 != 0)).any():
        raise InputError(f"{path}: it names trace {traces[wrong][0]:g}, but {section.name} has 0 to {len(section) - 1}")
    horizons, spellings = [], {name.casefold(): name for name in (*section.horizons, SEABED)}
    table["Horizon"] = np.array(
        [spellings.setdefault(name.casefold(), name) for name in table["Horizon"].tolist()], str
    )
    for name in dict.fromkeys(table["Horizon"].tolist()):
        own, levels = table.take(table["Horizon"] == name), np.full(len(section), np.nan)
        rows, name = own["Trace"].astype(int), re.sub(r"^'(?=[=+\-@])", "", name)
        if "Node" in own:
            levels[rows] = own[level]
            horizon = Horizon(name, levels, nodes=tuple(np.unique(rows[own["Node"] == 1]).tolist()))
            if "Confidence" in own and np.isfinite(own["Confidence"]).any():
                confidence = np.zeros(len(section))
                confidence[rows] = np.nan_to_num(own["Confidence"], nan=1).clip(0, 1)
                horizon = replace(horizon, confidence=confidence)
        else:
            horizon = Horizon.through(name, rows, own[level], len(section))
        horizons.append(replace(horizon, samples=section.to_sample(horizon.samples)))
    return horizons


def _read_columns(path: PathLike, needed: dict[str, Any], encoding: str | None) -> Table:
    """With those of `Node` and `Confidence` that the file has."""
    for optional in (("Node", "Confidence"), ("Node",)):
        with suppress(InputError):
            return column_map.read(path, ColumnMap(needed | {name: name for name in optional}), encoding=encoding)
    return column_map.read(path, ColumnMap(needed), encoding=encoding)
