"""Contacts: the sightings of one object merged across lines, with the magnetic targets near it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from towline_formats.columns import Column
from towline_formats.errors import InputError, warn
from towline_formats.sonar.contact_list import Contact
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.text.names import unique
from towline_processing.geodesy import Projection
from towline_processing.navigation.error_ellipse import COLUMNS as ERRORS
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.sonar.lines import Line
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.sightings import Sighting, sighting
from towline_processing.sonar.swath import Swath

_SIZES = {"Length": "the longer side", "Width": "the shorter side", "Height": "height above the seabed"}
_METRES = _SIZES | {"Range": "slant range", "Offset": "from the merged contact", "MagDistance": "to the nearest target"}
_DEFINITIONS = {name: Column(name, "m", meaning) for name, meaning in _METRES.items()}
_PLACE = dict.fromkeys(("GpsE", "GpsN", "GpsLat", "GpsLon", *ERRORS, *_SIZES), float)
_CONTACTS: dict[str, Any] = {"Contact": TEXT, **_PLACE, "Sightings": int}
_CONTACTS |= dict.fromkeys(("Lines", "Class", "Comment", "Remarks", "MagTargets"), TEXT) | {"MagDistance": float}
_SIGHTINGS: dict[str, Any] = {"Contact": TEXT, "Name": TEXT, **_PLACE, "Offset": float, "LineName": TEXT}
_SIGHTINGS |= {"Ping": float, "GpsTime": TIME, "Side": TEXT, "Range": float, "Altitude": float, "Remarks": TEXT}


@dataclass(frozen=True)
class Contacts:
    """`table` has a row for each object, and `sightings` one for each entry of the lists."""

    table: Table
    sightings: Table
    _best: list[Sighting]


def place_contacts(
    entries: Iterable[Contact],
    lines: Sequence[Line],
    projection: Projection,
    *,
    options: MapOptions | None = None,
    targets: Table | None = None,
) -> Contacts:
    """Places, measures and merges the entries of contact lists. One that cannot be placed is left out with a warning.

    `targets` are magnetic: `Target`, `GpsE`, `GpsN`, and perhaps `MagErrPosition`.
    """
    options, found = options or MapOptions(), []
    swath_of: Callable[[Line], Swath] = lru_cache(4)(Line.swath)
    for number, entry in enumerate(entries, 1):
        entry = entry._replace(name=entry.name or f"C{number:03d}")
        try:
            found.append(sighting(entry, lines, swath_of, projection, options))
        except InputError as cause:
            warn(f"contact {entry.name!r} is left out: {cause}")
    if unseen := [each.contact.name for each in found if each.view is None]:
        warn(
            f"no line shows the place of {len(unseen)} contacts, such as {unseen[0]!r}; check their positions and grid"
        )
    scale = float(np.median([line.scale for line in lines]))
    rows, sighted, best, taken = [], [], [], set[str]()
    for group in _groups(found, options.merge, scale):
        name = unique(group[0].contact.name, taken)
        taken.add(name.lower())
        place, error = _merged_place(group, scale)
        rows.append(_contact_row(name, group, place, error) | _magnetic(place, group, targets, options.near, scale))
        sighted += [_sighting_row(name, each, abs(each.place - place) / scale) for each in group]
        best.append(min(group, key=lambda each: (each.view is None, bool(np.isnan(each.size.height)), each.error.mean)))
    return Contacts(_table(rows, _CONTACTS, projection), _table(sighted, _SIGHTINGS, projection), best)


def _err95(error: Spread) -> float:
    return float(error.columns()["Err95"])


def _groups(found: Sequence[Sighting], merge: float | None, scale: float) -> list[list[Sighting]]:
    """The nearest are joined first. All of a group lie within reach of each other, and come from different passes."""
    groups = [[number] for number in range(len(found))]
    if len(found) > 1 and merge != 0:
        places = np.array([each.place for each in found]) / scale
        errors = np.array([_err95(each.error) for each in found])
        halves = np.nan_to_num([each.size.length / 2 for each in found])

        def may_join(one: int, other: int) -> bool:
            reach = merge or np.hypot(errors[one], errors[other]) + max(halves[one], halves[other])
            return bool(found[one].source != found[other].source and abs(places[one] - places[other]) <= reach)

        pairs = KDTree(np.column_stack([places.real, places.imag])).query_pairs(
            merge or 2 * errors.max() + halves.max()
        )
        for one, other in sorted(pairs, key=lambda pair: (abs(places[pair[0]] - places[pair[1]]), pair)):
            if groups[one] is not groups[other] and all(may_join(a, b) for a in groups[one] for b in groups[other]):
                joined = sorted(groups[one] + groups[other])
                for number in joined:
                    groups[number] = joined
    return [[found[each] for each in group] for number, group in enumerate(groups) if group[0] == number]


def _merged_place(group: Sequence[Sighting], scale: float) -> tuple[complex, Spread]:
    """Lines share their offsets and their receiver, so more sightings do not shrink the error. Scatter widens it."""
    places = np.array([each.place for each in group])
    weights = 1 / np.maximum([each.error.mean for each in group], 1e-6)
    place = complex(np.average(places, weights=weights))
    error = group[int(weights.argmax())].error
    scatter = np.average(np.abs(places - place) ** 2, weights=weights) / scale**2 / 2
    return place, error + Spread(max(scatter - error.mean, 0))


def _joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _place_columns(place: complex, error: Spread) -> dict[str, Any]:
    return {"GpsE": place.real, "GpsN": place.imag, **error.columns()}


def _remarks(automatic: Iterable[str], runs_out: bool) -> str:
    remarks = [f"automatic: {', '.join(automatic)}"] if automatic else []
    if runs_out:
        remarks.append("the shadow runs out of range, so it may be higher")
    return _joined(remarks)


def _contact_row(name: str, group: Sequence[Sighting], place: complex, error: Spread) -> dict[str, Any]:
    row = {"Contact": name, **_place_columns(place, error), "Sightings": len(group)}
    automatic, runs_out = [], False
    for column in _SIZES:
        key = column.lower()
        known = [each for each in group if np.isfinite(getattr(each.size, key))]
        given = [each for each in known if key not in each.automatic]
        whole = [each for each in known if not (key == "height" and each.size.runs_out)]
        values = [getattr(each.size, key) for each in given or whole or known]
        row[column] = np.median(values) if whole else max(values, default=np.nan)
        runs_out |= bool(known and not whole)
        if known and not given:
            automatic.append(key)
    row["Lines"] = _joined(each.view.line.name for each in group if each.view)
    row["Class"], row["Comment"] = (
        _joined(getattr(each.contact, key) for each in group) for key in ("kind", "comment")
    )
    return row | {"Remarks": _remarks(automatic, runs_out)}


def _magnetic(
    place: complex, group: Sequence[Sighting], targets: Table | None, near: float, scale: float
) -> dict[str, Any]:
    """The targets that may lie within `near` metres of the contact's end, the nearest first.

    One sensor cannot tell on which side of its line a target lies, so the target's error counts too.
    """
    if targets is None:
        return {"MagTargets": "", "MagDistance": np.nan}
    distances = np.abs(targets["GpsE"] + 1j * targets["GpsN"] - place) / scale
    errors = np.nan_to_num(targets["MagErrPosition"]) if "MagErrPosition" in targets else 0
    half_length = max(np.nan_to_num(each.size.length) for each in group) / 2
    rows = np.flatnonzero(distances <= near + half_length + 2 * errors)
    rows = rows[np.argsort(distances[rows])]
    return {
        "MagTargets": _joined(map(str, targets["Target"][rows])),
        "MagDistance": distances[rows[0]] if len(rows) else np.nan,
    }


def _sighting_row(name: str, each: Sighting, offset: float) -> dict[str, Any]:
    row = {"Contact": name, "Name": each.contact.name, **_place_columns(each.place, each.error), "Offset": offset}
    row |= dict(zip(_SIZES, each.size, strict=False)) | {"Remarks": _remarks(each.automatic, each.size.runs_out)}
    if each.view is None:
        return (
            row | {"LineName": "", "Side": "", "GpsTime": "NaT"} | dict.fromkeys(("Ping", "Range", "Altitude"), np.nan)
        )
    line, ping, side, slant = each.view
    row |= {"LineName": line.name, "Ping": ping, "Side": ("port", "starboard")[side], "Range": slant}
    return row | {column: line.pings[column][ping] for column in ("GpsTime", "Altitude")}


def _table(rows: list[dict[str, Any]], kinds: dict[str, Any], projection: Projection) -> Table:
    columns: dict[str, Array] = {
        name: np.array([row.get(name, np.nan) for row in rows], kind) for name, kind in kinds.items()
    }
    columns["GpsLat"], columns["GpsLon"] = projection.to_geographic(columns["GpsE"], columns["GpsN"])
    for name in columns.keys() & {*_METRES, *ERRORS, "Altitude"}:
        columns[name] = columns[name].round(2)
    return Table(columns, definitions=_DEFINITIONS | {"Ping": Column("Ping", "", "counted from 0", "step", "integer")})
