"""Where lines cross, how far their picks disagree there, and the shift of each line that makes them agree best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.navigation import crossovers
from towline_processing.navigation.geometry import places_of
from towline_processing.navigation.levelling import least_squares_shifts
from towline_processing.subbottom.lines import Line, distances
from towline_processing.subbottom.section import SEABED
from towline_processing.subbottom.settings import MapOptions
from towline_processing.tracking.picks import CONFIDENT

GOOD, OUTLIER, DOUBTFUL, UNPICKED = "good", "outlier", "doubtful", "no pick"
_MOST_POINTS = 2000  # of a track, in the search for crossings
_JUMP = 50  # times a track's usual step; no line runs there
_NEAREST_PICK = 2  # traces from a crossing
_SLOPE_REACH = 5.0  # metres on each side of a crossing
_PICK_ERROR = 0.1  # metres
_SIDES = ("", "Cross")


def find_crossings(lines: Sequence[Line], least_apart: float) -> Table:
    """The numbers of the `First` and `Second` line, `FirstTrace` and `SecondTrace` with fractions, and the place.

    Tracks that weave round each other cross many times, which counts once in each `least_apart` grid units.
    """
    found = crossovers.at_intersections([_outline(line) for line in lines], "Trace", also="Trace")
    found = found.take(np.lexsort((found["FirstTrace"], found["Second"], found["First"])))
    pairs, places = list(zip(found["First"].tolist(), found["Second"].tolist(), strict=True)), places_of(found)
    kept: list[int] = []
    for row, pair in enumerate(pairs):
        if not kept or pair != pairs[kept[-1]] or abs(places[row] - places[kept[-1]]) > least_apart:
            kept.append(row)
    return found.take(np.array(kept, int))


def _outline(line: Line) -> Table:
    places = line.places
    traces = np.flatnonzero(np.isfinite(places))
    traces = traces[np.diff(places[traces], prepend=np.inf) != 0]
    traces = traces[np.unique(np.linspace(0, len(traces) - 1, min(len(traces), _MOST_POINTS)).astype(int))]
    steps = np.abs(np.diff(places[traces]))
    # `crossovers` takes a long step of GpsKP for a gap.
    is_jump = steps > _JUMP * np.median(steps) if len(steps) else steps
    count = np.cumsum(np.r_[0, np.where(is_jump, 10, 1)])[: len(traces)]
    return Table({"GpsE": places[traces].real, "GpsN": places[traces].imag, "Trace": traces * 1.0, "GpsKP": count})


def misties_of(lines: Sequence[Line], options: MapOptions, metres_per_unit: float) -> tuple[Table, Table]:
    """A row for each crossing and each horizon that one of its lines has; and one for each line, with its shift.

    The shifts come from the confident picks of the seabed, since tide and draught move all horizons alike. A crossing
    at which position error alone could make an outlier is left out, or it would move a line that has no other.
    """
    crossings = find_crossings(lines, _SLOPE_REACH / metres_per_unit)
    horizons = list(dict.fromkeys(name for line in lines for name in line.horizons)) or [SEABED]
    table = Table.concat(_at_crossings(lines, crossings, name, metres_per_unit) for name in horizons)
    table["Mistie"] = table["Depth"] - table["CrossDepth"]
    table["MistieTime"] = table["TwoWayTime"] - table["CrossTwoWayTime"]
    is_picked, is_doubtful = np.isfinite(table["Mistie"]), table["Confidence"] < CONFIDENT
    table["Before"], by_position = table["Mistie"], table["Slope"] * options.position_error
    is_level = by_position <= max(options.max_mistie, _PICK_ERROR)
    is_used = (
        is_picked & ~is_doubtful & is_level & (table["Horizon"] == (SEABED if SEABED in horizons else horizons[0]))
    )
    used = table.take(is_used)
    used["Slope"] = by_position[is_used]
    shifts = least_squares_shifts(used, len(lines), _PICK_ERROR)
    table["Adjusted"] = table["Mistie"] + shifts[table["First"]] - shifts[table["Second"]]
    table["Allowed"] = options.max_mistie + 2 * options.position_error * table["Slope"]
    is_beyond = np.abs(table["Adjusted" if options.adjust else "Mistie"]) > table["Allowed"]
    table["Verdict"] = np.select([~is_picked, is_doubtful, is_beyond], [UNPICKED, DOUBTFUL, OUTLIER], GOOD)
    for column in table:
        if table[column].dtype.kind == "f":
            table[column] = table[column].round(3)
    counts = np.bincount(np.r_[used["First"], used["Second"]].astype(int), minlength=len(lines))
    by_line = Table({"LineName": [line.name for line in lines], "Crossings": counts, "LineShift": shifts.round(3)})
    return table.select(column for column in table if column not in ("First", "Second", "Before")), by_line


def _at_crossings(lines: Sequence[Line], crossings: Table, horizon: str, metres_per_unit: float) -> Table:
    has_it = np.array([horizon in line.horizons for line in lines], bool)
    crossings = crossings.take(has_it[crossings["First"]] | has_it[crossings["Second"]])
    table, names = crossings.select(("First", "Second")), np.array([line.name for line in lines], str)
    table["Horizon"] = np.full(len(crossings), horizon)
    sides = []
    for side, prefix in zip(("First", "Second"), _SIDES, strict=True):
        traces, found = crossings[f"{side}Trace"], np.full((4, len(crossings)), np.nan)
        for number in np.unique(crossings[side]).tolist():
            rows = crossings[side] == number
            found[:, rows] = _picks_at(lines[number], horizon, traces[rows], metres_per_unit)
        table[f"{prefix}LineName"], table[f"{prefix}Trace"] = names[crossings[side]], np.rint(traces).astype(int)
        sides.append(found)
    table["GpsE"], table["GpsN"] = crossings["GpsE"], crossings["GpsN"]
    for row, column in enumerate(("TwoWayTime", "Depth")):
        for prefix, found in zip(_SIDES, sides, strict=True):
            table[prefix + column] = found[row]
    table["Confidence"] = np.fmin(sides[0][2], sides[1][2])
    table["Slope"] = np.hypot(sides[0][3], sides[1][3])
    return table


def _picks_at(line: Line, horizon: str, traces: Array, metres_per_unit: float) -> Array:
    """Rows of time, depth, confidence and slope along the line. They are NaN at a trace that is far from any pick."""
    columns = [line.values(horizon, name) for name in ("TwoWayTime", "Depth", "Confidence")]
    if not len(picked := np.flatnonzero(np.isfinite(columns[1]))):
        return np.full((4, len(traces)), np.nan)
    along = distances(line.places) * metres_per_unit
    here = np.interp(traces, np.arange(len(along)), along)
    ahead, behind = (np.interp(here + sign * _SLOPE_REACH, along[picked], columns[1][picked]) for sign in (1, -1))
    found = [np.interp(traces, picked, each[picked]) for each in columns]
    is_near = np.abs(traces[:, None] - picked).min(axis=1) <= _NEAREST_PICK
    return np.where(is_near, [*found, np.abs(ahead - behind) / (2 * _SLOPE_REACH)], np.nan)


def shifted(line: Line, metres: float, water: float) -> Line:
    """With all its picks so much deeper, as if there had been more water."""
    picks = line.picks.select(line.picks)
    picks["Depth"] = (picks["Depth"] + metres).round(3)
    picks["TwoWayTime"] = (picks["TwoWayTime"] + metres * 2000 / water).round(4)
    return replace(line, picks=picks)


def seen_from(misties: Table, name: str) -> Table:
    """The crossings of one line: its `Trace`, and the other line's name, `TwoWayTime` and `Depth` there."""
    parts = []
    for own, other in (_SIDES, _SIDES[::-1]):
        rows = misties.take(misties[f"{own}LineName"] == name)
        part = rows.select(("Horizon", "Verdict"))
        part["Trace"] = rows[f"{own}Trace"]
        for column in ("LineName", "TwoWayTime", "Depth"):
            part[column] = rows[other + column]
        parts.append(part)
    return Table.concat(parts)
