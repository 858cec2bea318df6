"""Survey lines from a track alone: it is cut at its gaps and turns. No distance is assumed, so any scale will do."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from towline_formats.table import Array, Table
from towline_formats.text.names import is_tie_name
from towline_processing.thinning import corner_rows

_GAP = 20  # usual steps
_LEAST_GAP = 0.01  # of the track's extent, since a hovering drone makes very short steps
_TOLERANCE = 0.01  # of the extent; the track may stray so far from a straight leg
_SMALLEST = 0.002  # of the extent; smaller moves are the receiver's drift
_JITTERS = 2.5  # times the usual second difference, which noise from fix to fix stays within
_WINDING = 1.3  # a leg is not straight if its way is so much longer than its chord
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


def ties_among(names: Sequence[str], tracks: Sequence[Table]) -> Array:
    """By their names, if those tell some lines from the others; else by their directions."""
    is_named = np.array([is_tie_name(name) for name in names], bool)
    if is_named.any() and not is_named.all():
        return is_named
    places = (each["GpsE"] + 1j * each["GpsN"] for each in tracks)
    return are_ties(np.array([each[-1] - each[0] if len(each) else 0j for each in places]))


def is_scattered(places: Array) -> bool:
    """Whether successive rows jump about the whole area, as in a table that was sorted by its values."""
    known = places[np.isfinite(places)]
    if len(known) < 100:
        return False
    # The least of several lags, since the rows of a frame's sensors may take turns.
    return min(float(np.median(np.abs(known[lag:] - known[:-lag]))) for lag in range(1, 8)) > _extent(known) / 10


def _extent(places: Array) -> float:
    return float(np.hypot(np.ptp(places.real), np.ptp(places.imag)))


def _turns(places: Array) -> list[int]:
    if len(places) < 2 * _FEWEST_POINTS or not _extent(places):
        return []
    noise = _JITTERS * float(np.median(np.abs(np.diff(places, 2))))
    smallest = max(_SMALLEST * _extent(places), 4 * noise)
    step = float(np.median(np.abs(places[_FEWEST_POINTS:] - places[:-_FEWEST_POINTS]))) / _FEWEST_POINTS
    legs = _legs(places, _corners(places, noise, smallest, int(smallest / (step or smallest)) + 1))
    lengths = np.array([abs(places[last] - places[first]) for first, last in legs])
    ordered = np.sort(lengths)
    usual = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    lines = [
        (first, last)
        for (first, last), length in zip(legs, lengths, strict=True)
        if length >= _SHORTEST_LEG * usual and last - first + 1 >= _FEWEST_POINTS
    ]
    return [
        _middle_of_turn(places, before, after)
        for before, after in pairwise(lines)
        if not _is_continuation(places, before, after)
    ]


def _is_continuation(places: Array, before: tuple[int, int], after: tuple[int, int]) -> bool:
    """Whether a leg continues the one before it, as after a swerve or a stop."""
    way, further = places[before[1]] - places[before[0]], places[after[1]] - places[after[0]]
    between = places[(after[0] + after[1]) // 2] - places[before[1]]
    return bool(np.abs(np.angle(np.array([further, between]) * np.conj(way))).max() < _TURN / 2)


def _corners(places: Array, noise: float, smallest: float, stride: int) -> list[int]:
    """The rows that Douglas and Peucker's method keeps.

    It overlooks a track that goes to and fro within its tolerance. Such a leg is halved and looked at more closely,
    down to the `smallest` extent, which the track covers in `stride` rows.
    """
    corners = set(corner_rows(places.real, places.imag, max(_TOLERANCE * _extent(places), noise)).tolist())
    for first, last in pairwise(sorted(corners)):
        leg = places[first : last + 1]
        way = np.abs(np.diff(leg[::stride])).sum()
        if way > _WINDING * abs(leg[-1] - leg[0]) and len(leg) > 2 * _FEWEST_POINTS and _extent(leg) > smallest:
            middle = (first + last) // 2
            for start, end in ((first, middle), (middle, last)):
                corners.update(start + row for row in _corners(places[start : end + 1], noise, smallest, stride))
    return sorted(corners)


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
