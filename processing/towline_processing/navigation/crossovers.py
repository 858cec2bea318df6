"""Where lines cross, and by how much a column differs there.

Each function gives a row per crossing: the numbers of its `First` and `Second` line, `GpsE`, `GpsN`, and the misfit
`Before` levelling, which is the first line's value less the second's.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy

from towline_formats.table import Array, Table
from towline_processing.navigation import geometry

_LEAST_ANGLE = 20.0  # degrees; lines that weave round each other do not cross
_LONGEST_STEP = 3  # times a line's median step; a longer one is a gap


def at_closest_points(lines: Sequence[Table], column: str, reach: float) -> Table:
    """One crossing for each pair of lines whose closest points are less than `reach` apart."""
    corners = {
        number: (np.array([line["GpsE"].min(), line["GpsN"].min()]), np.array([line["GpsE"].max(), line["GpsN"].max()]))
        for number, line in enumerate(lines)
        if len(line)
    }
    found = []
    for one, other in combinations(corners, 2):
        apart = np.maximum(corners[one][0] - corners[other][1], corners[other][0] - corners[one][1]).max()
        if apart < reach and (pair := geometry.closest_pair(lines[one], lines[other], within=reach)):
            misfit = float(lines[one][column][pair.first_row]) - float(lines[other][column][pair.second_row])
            found.append((one, other, *(lines[one][name][pair.first_row] for name in ("GpsE", "GpsN")), misfit))
    first, second, east, north, misfits = np.array(found, float).reshape(-1, 5).T
    return _table(first.astype(int), second.astype(int), east, north, misfits)


def at_intersections(lines: Sequence[Table], column: str, also: str | None = None) -> Table:
    """Every place where the segments of two lines intersect, with the values interpolated to it.

    If the lines have a `Slope`, each crossing gets the greater of the two. The column `also` is given for each line:
    `FirstTrace` and `SecondTrace` for `Trace`.
    """
    if not lines:
        return _table(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))
    points = Table.concat(lines)
    line_of = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    places = geometry.places_of(points)
    first, second = _nearby_segments(places, np.flatnonzero(np.concatenate([_starts_segment(each) for each in lines])))
    ends = [(places[rows].real, places[rows].imag) for rows in (first, first + 1, second, second + 1)]
    east, north, within = geometry.crossing(*ends)
    within = within & (line_of[first] != line_of[second])
    first, second, place = first[within], second[within], (east + 1j * north)[within]

    def interpolated(name: str, rows: Array) -> Array:
        share = np.abs(place - places[rows]) / np.abs(places[rows + 1] - places[rows])
        return np.asarray(points[name][rows] * (1 - share) + points[name][rows + 1] * share)

    misfits = interpolated(column, first) - interpolated(column, second)
    table = _table(line_of[first], line_of[second], place.real, place.imag, misfits)
    if "Slope" in points:
        table["Slope"] = np.fmax(interpolated("Slope", first), interpolated("Slope", second))
    if also:
        table[f"First{also}"], table[f"Second{also}"] = interpolated(also, first), interpolated(also, second)
    # A crossing at the very end of a segment is found on the next segment as well.
    keys = np.column_stack([table["First"], table["Second"], place.real.round(3), place.imag.round(3)])
    return table.take(np.unique(keys, axis=0, return_index=True)[1])


def _table(first: Array, second: Array, east: Array, north: Array, misfits: Array) -> Table:
    return Table({"First": first, "Second": second, "GpsE": east, "GpsN": north, "Before": misfits})


def _starts_segment(line: Table) -> Array:
    """Whether each point leads on to the next without a gap."""
    steps = np.abs(np.diff(line["GpsKP"] if "GpsKP" in line else geometry.places_of(line)))
    if not (moves := steps > 0).any():
        return np.zeros(len(line), bool)
    return np.append(moves & (steps <= _LONGEST_STEP * np.median(steps[moves])), False)


def _nearby_segments(places: Array, starts: Array) -> tuple[Array, Array]:
    """The first rows of each pair of segments that are near enough, and at a wide enough angle, to cross."""
    if not len(starts):
        return starts, starts
    ways = places[starts + 1] - places[starts]
    middles = places[starts] + ways / 2
    tree = scipy.spatial.KDTree(np.column_stack([middles.real, middles.imag]))
    pairs = tree.query_pairs(np.abs(ways).max(), output_type="ndarray")
    turn = ways[pairs[:, 0]].conj() * ways[pairs[:, 1]]
    first, second = starts[pairs[np.abs(turn.imag) > np.sin(np.radians(_LEAST_ANGLE)) * np.abs(turn)]].T
    return first, second
