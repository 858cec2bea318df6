"""Survey lines from a track alone: it is cut at its gaps and turns. No distance is assumed, so any scale will do."""

from itertools import pairwise

import numpy as np
import shapely

from towline_formats.table import Array

_GAP = 20  # usual steps
_LEAST_GAP = 0.01  # of the track's extent, since a hovering drone makes very short steps
_TOLERANCE = 0.01  # of the extent; the track may stray so far from a straight leg
_TURN = np.radians(35)
_SHORTEST_LEG = 0.2  # of the usual one; a shorter leg is part of a turn
_FEWEST_POINTS = 5  # of a leg
_TIE = np.radians(45)


def gaps(places: Array) -> list[int]:
    """The rows that follow a jump. `places` are east + 1j north, with no NaN."""
    steps = np.abs(np.diff(places))
    if not steps.any():
        return []
    longest = max(_GAP * float(np.median(steps[steps > 0])), _LEAST_GAP * _extent(places))
    return [int(row) + 1 for row in np.flatnonzero(steps > longest)]


def gaps_and_turns(places: Array) -> list[int]:
    """The rows at which a new line starts. A turn is shared between the lines on either side, so no reading is lost.

    >>> north = np.arange(10.0)
    >>> gaps_and_turns(np.r_[0 + 1j * north, 2 + 1j * north[::-1], 4 + 1j * north])
    [10, 20]
    """
    starts = gaps(places)
    for first, end in pairwise([0, *starts, len(places)]):
        starts += [first + row for row in _turns(places[first:end])]
    return sorted(set(starts))


def are_ties(chords: Array) -> Array:
    """Which lines run across most of the others. `chords` lead from each line's start to its end."""
    main = np.sum(chords**2 / (np.abs(chords) + 1e-12))
    return np.asarray(np.abs(np.angle(chords**2 * np.conj(main))) / 2 > _TIE)


def _extent(places: Array) -> float:
    return float(np.hypot(np.ptp(places.real), np.ptp(places.imag)))


def _turns(places: Array) -> list[int]:
    if len(places) < 2 * _FEWEST_POINTS or not _extent(places):
        return []
    legs = _legs(places, _corners(places))
    lengths = np.array([abs(places[last] - places[first]) for first, last in legs])
    ordered = np.sort(lengths)
    usual = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    lines = [
        (first, last)
        for (first, last), length in zip(legs, lengths, strict=True)
        if length >= _SHORTEST_LEG * usual and last - first + 1 >= _FEWEST_POINTS
    ]
    return [_middle_of_turn(places, before, after) for before, after in pairwise(lines)]


def _corners(places: Array) -> list[int]:
    """The rows that Douglas and Peucker's method keeps. It carries the row numbers along as heights."""
    track = shapely.linestrings(places.real, places.imag, np.arange(len(places)))
    simple = shapely.simplify(track, _TOLERANCE * _extent(places), preserve_topology=False)
    return sorted({0, len(places) - 1, *shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int).tolist()})


def _legs(places: Array, corners: list[int]) -> list[tuple[int, int]]:
    """The first and last row of each stretch that keeps its direction."""
    legs = [(corners[0], corners[1])]
    for first, last in pairwise(corners[1:]):
        start = legs[-1][0]
        if abs(np.angle((places[last] - places[first]) * np.conj(places[first] - places[start]))) < _TURN:
            legs[-1] = (start, last)
        else:
            legs.append((first, last))
    return legs


def _middle_of_turn(places: Array, before: tuple[int, int], after: tuple[int, int]) -> int:
    """The row from which the track lies nearer to the next line than to the last."""
    first, last = before[1] - (before[1] - before[0]) // 4, after[0] + (after[1] - after[0]) // 4
    turn = places[first : last + 1]
    farther = _distances(turn, places, before) - _distances(turn, places, after)
    return first + 1 + int(np.cumsum(farther)[:-1].argmin())


def _distances(points: Array, places: Array, leg: tuple[int, int]) -> Array:
    """From the straight line through the middle half of a leg."""
    quarter = (leg[1] - leg[0]) // 4
    start, way = places[leg[0] + quarter], places[leg[1] - quarter] - places[leg[0] + quarter]
    return np.asarray(np.abs(((points - start) * np.conj(way)).imag) / (abs(way) or 1.0))
