"""Where lines cross, by how much they disagree there, and the shifts that make them agree."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from towline_formats.table import Array, Table
from towline_processing.magnetics.sensors import mean_of_sensors, median
from towline_processing.navigation import geometry

_STEP = 2.0  # metres; the least between the points of an outline
_MOST_POINTS = 2000
_LEAST_ANGLE = 20.0  # degrees; lines that weave round each other do not cross
_QUIET = 0.05  # nT by which even the best crossover may be out
_ROUNDS = 10


def outline(readings: Table) -> Table:
    """The middle of the frame and its mean residual, averaged over short steps, with the `Slope` in nT/m."""
    along = readings["MagAlong"]
    columns = {name: mean_of_sensors(readings[name]) for name in ("GpsE", "GpsN", "MagResidual")} | {"MagAlong": along}
    known = np.isfinite(sum(columns.values()))
    _, members, counts = np.unique(
        along[known] // max(_STEP, along[-1] / _MOST_POINTS), return_inverse=True, return_counts=True
    )
    table = Table({name: np.bincount(members, values[known]) / counts for name, values in columns.items()})
    steepness = np.nan_to_num(readings["MagGradTotal"][known])
    table["Slope"] = np.bincount(members, steepness) / counts
    return table


def find(outlines: Sequence[Table]) -> Table:
    """Each crossing of two outlines, with their numbers and the `Before`: the first's residual less the second's."""
    every = Table.concat(outlines)
    lines = np.repeat(np.arange(len(outlines)), [len(each) for each in outlines])
    places = geometry.places_of(every)
    is_joined = np.concatenate([_joined(each["MagAlong"]) for each in outlines])
    first = second = starts = np.flatnonzero(is_joined)
    if len(starts):
        ways = places[starts + 1] - places[starts]
        middles = places[starts] + ways / 2
        pairs = KDTree(np.column_stack([middles.real, middles.imag])).query_pairs(
            np.abs(ways).max(), output_type="ndarray"
        )
        turn = ways[pairs[:, 0]].conj() * ways[pairs[:, 1]]
        first, second = starts[pairs[np.abs(turn.imag) > np.sin(np.radians(_LEAST_ANGLE)) * np.abs(turn)]].T
    ends = [(places[rows].real, places[rows].imag) for rows in (first, first + 1, second, second + 1)]
    east, north, within = geometry.crossing(*ends)
    within = within & (lines[first] != lines[second])
    first, second, place = first[within], second[within], (east + 1j * north)[within]

    def there(name: str, rows: Array) -> Array:
        share = np.abs(place - places[rows]) / np.abs(places[rows + 1] - places[rows])
        return np.asarray(every[name][rows] * (1 - share) + every[name][rows + 1] * share)

    table = Table({"First": lines[first], "Second": lines[second], "GpsE": place.real, "GpsN": place.imag})
    table["Before"] = there("MagResidual", first) - there("MagResidual", second)
    table["Slope"] = np.maximum(there("Slope", first), there("Slope", second))
    # A crossing at the very end of a step belongs to the next step as well.
    keys = np.column_stack([table["First"], table["Second"], place.real.round(3), place.imag.round(3)])
    return table.take(np.unique(keys, axis=0, return_index=True)[1])


def _joined(along: Array) -> Array:
    """Whether each point leads on to the next without a gap."""
    steps = np.diff(along)
    return np.append(steps <= 3 * median(steps), False)[: len(along)]


def shifts(crossings: Table, count: int) -> Array:
    """What to add to each of `count` lines. Lines that are tied together keep their mean; one without a tie gets 0.

    A crossing on a steep anomaly says more about position than about level, and counts for little.
    """
    if not len(crossings):
        return np.zeros(count)
    rows, ties = np.tile(np.arange(len(crossings)), 2), np.r_[crossings["First"], crossings["Second"]]
    design = sparse.csr_array((np.repeat([1.0, -1.0], len(crossings)), (rows, ties)), (len(crossings), count))
    errors = np.hypot(_QUIET, crossings["Slope"])
    weights = errors**-2.0
    for _ in range(_ROUNDS):
        weighted = design.T @ sparse.diags_array(weights)
        anchored = weighted @ design + 1e-12 * weights.max() * sparse.eye_array(count)
        result = spsolve(anchored.tocsc(), -weighted @ crossings["Before"])
        misses = np.abs(crossings["Before"] + design @ result) / errors
        weights = errors**-2.0 / np.maximum(misses / max(2 * median(misses), 1.0), 1)
    _, groups = connected_components(abs(design.T) @ abs(design))
    return np.asarray(result - (np.bincount(groups, result) / np.bincount(groups))[groups])


def line_spacing(outlines: Sequence[Table]) -> float:
    """The usual distance from a line to its nearest neighbour in grid units; NaN for a single line."""
    lines = [np.column_stack([each["GpsE"], each["GpsN"]]) for each in outlines if len(each)]
    gaps = []
    for number in np.unique(np.linspace(0, len(lines) - 1, 20).astype(int)) if len(lines) > 1 else ():
        probes = lines[number][:: len(lines[number]) // 10 + 1]
        distances = [np.linalg.norm(line[:, None] - probes, axis=2).min(axis=0) for line in lines]
        gaps += np.delete(distances, number, axis=0).min(axis=0).tolist()
    return median(np.array(gaps))
