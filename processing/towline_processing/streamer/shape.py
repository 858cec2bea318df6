"""The streamer's shape at each shot: a traverse along the birds' headings, closed on the tail buoy.

Places are east + 1j north, in metres from the tow point. Headings are radians from grid north, towards the vessel.
Distances are metres of cable from the tow point.
"""

from typing import NamedTuple

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.navigation.layback import reach_of
from towline_processing.streamer.shots import nearest

MOST_STRETCH = 0.03
"""A buoy that is farther than this share from the cable's end gives only a direction."""
MEMORY = 300.0
"""Time constant in seconds with which a misclosure fades at shots that have no fix of the buoy."""

_TRACK_STEP = 5.0  # seconds; over less, a track's length is mostly noise
_LONGEST_BREAK = 120.0  # seconds without a fix, after which an earlier track says nothing
_RESUMES_WITHIN = 10.0  # seconds after the first shot in which a break still counts as before the line
_SHORTEST_TRACK = 1.0  # metres
_SEGMENT = 12.5  # metres, over which the cable is taken as straight
_MOST_SEGMENTS = 400
_TRACK_CHORD = 200.0  # metres; a cable does not follow quicker wanderings of the vessel
_COMPASS_REACH = 50.0  # metres from a bird at which the heading is twice as uncertain, in variance
_BEND_REACH = 300.0  # metres
_WIDEST_TURN = np.radians([60.0, 5.0])  # to a believable buoy: without birds, and from the line's usual with them


class Track:
    """Where the tow point has been."""

    def __init__(self, seconds: Array, places: Array) -> None:
        self._seconds, self._places = seconds, places
        self._sailed = np.r_[0, np.cumsum(np.abs(np.diff(places)))]

    @property
    def length(self) -> float:
        return float(self._sailed[-1])

    @property
    def speed(self) -> float:
        """The usual one, in m/s."""
        return float(np.median(np.diff(self._sailed) / np.diff(self._seconds)))

    def turn(self, seconds: Array, length: float) -> Array:
        """By how much the course has changed over the last `length` metres, at each time."""
        courses = self.course(seconds, np.linspace(0, length, 9), max(length / 4, min(length, _TRACK_CHORD)))
        return np.asarray(np.ptp(np.unwrap(courses), axis=1))

    def course(self, seconds: Array, behind: Array, chord: float) -> Array:
        """Of shape (times, distances): the course made good over a chord, at these distances back along the track."""
        chord = min(chord, self.length)
        middle = np.interp(seconds, self._seconds, self._sailed)[:, None] - behind
        middle = middle.clip(chord / 2, self.length - chord / 2)
        ahead, astern = (np.interp(middle + side * chord / 2, self._sailed, self._places) for side in (1, -1))
        return np.asarray(np.arctan2((ahead - astern).real, (ahead - astern).imag))


def track_through(seconds: Array, places: Array, first_shot: float) -> Track:
    """The track from a thinned set of fixes. It starts after the last long break before the first shot."""
    rows = np.flatnonzero(np.isfinite(places))
    rows = np.union1d(rows[np.unique(seconds[rows] // _TRACK_STEP, return_index=True)[1]], rows[-1:])
    after_breaks = rows[1:][np.diff(seconds[rows]) > _LONGEST_BREAK]
    start = after_breaks[seconds[after_breaks] <= first_shot + _RESUMES_WITHIN].max(initial=0)
    rows = rows[rows >= start]
    if not len(rows) or (track := Track(seconds[rows], places[rows])).length < _SHORTEST_TRACK:
        raise InputError("the vessel does not move, so nothing tells where the streamer lies")
    return track


class Sensors(NamedTuple):
    """`values` has shape (shots, sensors), with NaN where a sensor gives nothing."""

    distances: Array
    values: Array

    def along(self, distances: Array) -> Array:
        """Straight between the sensors that work and level beyond them; NaN for a shot with none."""
        order = np.argsort(self.distances)
        places, values = self.distances[order], self.values[:, order]
        result = np.full((len(values), len(distances)), np.nan)
        # Most shots have every sensor, and share one set of weights.
        if len(places) and (whole := np.isfinite(values).all(1)).any():
            result[whole] = values[whole] @ [np.interp(distances, places, each) for each in np.eye(len(places))]
        for row in np.flatnonzero(np.isnan(result[:, 0]) & np.isfinite(values).any(1)):
            known = np.isfinite(values[row])
            result[row] = np.interp(distances, places[known], values[row, known])
        return result


class Shape(NamedTuple):
    """`places` has shape (shots, nodes). `misclosure` is NaN where the buoy was not used.

    `turn` (radians clockwise) and `stretch` are what the buoy shows for the whole line, or NaN.
    """

    nodes: Array
    places: Array
    misclosure: Array
    turn: float
    stretch: float

    def at(self, distances: Array) -> Array:
        return between_nodes(self.nodes, self.places, distances)


def between_nodes(nodes: Array, values: Array, distances: Array) -> Array:
    """From shape (shots, nodes) to (shots, distances)."""
    place = np.interp(distances, nodes, np.arange(len(nodes)))
    before = np.minimum(place.astype(int), len(nodes) - 2)
    return np.asarray(values[:, before] + np.diff(values)[:, before] * (place - before))


def nodes_for(length: float) -> Array:
    return np.linspace(0, length, int(np.clip(length / _SEGMENT, 8, _MOST_SEGMENTS)) + 1)


def turned(radians: Array) -> Array:
    """Angles from -pi to pi."""
    return np.asarray(radians - 2 * np.pi * np.rint(radians / (2 * np.pi)))


def solve(seconds: Array, track: Track, nodes: Array, depths: Array, birds: Sensors, buoy: Array) -> Shape:
    """`depths` is given at the nodes, the last of which is the buoy. `buoy` is NaN where it has no fix."""
    middles = (nodes[1:] + nodes[:-1]) / 2
    with_birds = np.isfinite(birds.values).any(1)
    reach = reach_of(np.diff(nodes), np.diff(depths))
    headings = _headings(seconds, track, middles, birds)
    places = np.zeros((len(seconds), len(nodes)), complex)
    places[:, 1:] = -np.cumsum(reach * np.sin(headings), 1) - 1j * np.cumsum(reach * np.cos(headings), 1)

    with np.errstate(all="ignore"):
        mismatch = np.log(buoy / places[:, -1])  # stretch + 1j turn, anticlockwise
    seen = np.isfinite(mismatch) & (np.abs(mismatch.imag) < _WIDEST_TURN[0]) & (np.abs(mismatch.real) < 0.7)
    if not seen.any():
        return Shape(nodes, places, np.full(len(seconds), np.nan), np.nan, np.nan)
    # What stays the same all along the line is the declination's error and the cable's stretch.
    typical = seen & with_birds if (seen & with_birds).any() else seen
    usual = complex(np.median(mismatch.real[typical]), np.median(mismatch.imag[typical]))
    rest = mismatch - usual
    seen &= np.where(with_birds, np.abs(rest) < _WIDEST_TURN[1], np.abs(rest.real) < 3 * MOST_STRETCH)
    usual = mismatch[typical & seen].mean() if (typical & seen).any() else usual
    stretch, turn, rest = usual.real, usual.imag, mismatch - usual
    believed_stretch = stretch if abs(stretch) <= MOST_STRETCH else 0.0
    places *= np.exp(complex(believed_stretch, turn))
    misclosure = np.where(seen, np.abs(places[:, -1] * np.expm1(np.where(seen, rest, 0))), np.nan)
    if seen.any():
        rest = np.interp(seconds, seconds[seen], rest[seen])
        since = np.abs(seconds - seconds[seen][nearest(seconds[seen], seconds)])
        rest[with_birds] *= np.exp(-since[with_birds] / MEMORY)
        places[~with_birds] *= np.exp(rest[~with_birds, None])
        built_up = shares(nodes, Sensors(birds.distances, birds.values[with_birds]))
        places[with_birds] += (places[with_birds, -1] * np.expm1(rest[with_birds]))[:, None] * built_up
    return Shape(nodes, places, misclosure, -turn if with_birds.any() else np.nan, float(np.expm1(stretch)))


def _headings(seconds: Array, track: Track, distances: Array, birds: Sensors) -> Array:
    """Without birds the cable follows the track, at the angle to it that it had when there last were some."""
    counts = np.isfinite(birds.values).sum(1)
    headings = np.full((len(seconds), len(distances)), np.nan)
    if counts.any():
        first = birds.values[np.arange(len(seconds)), np.isfinite(birds.values).argmax(1), None]
        headings = first + headings_along(Sensors(birds.distances, turned(birds.values - first)), distances)
    if counts.all():
        return headings
    course = track.course(seconds, distances, _TRACK_CHORD)
    if not (known := counts > 0).any():
        return course
    aside = turned(headings - course)[known]
    carried = np.column_stack([np.interp(seconds, seconds[known], each) for each in aside.T])
    return np.where(known[:, None], headings, course + carried)


def headings_along(birds: Sensors, distances: Array) -> Array:
    """Between the birds and beyond them. Their values must have no jump of a full turn."""
    return np.asarray(birds.along(distances) + _bend_beyond(birds, distances))


def _bend_beyond(birds: Sensors, distances: Array) -> Array:
    """Behind the last working bird, the cable goes on bending as it does there, but less and less."""
    working = np.where(np.isfinite(birds.values), birds.distances, -np.inf)
    if working.shape[1] < 2:
        return np.zeros(1)
    last_two = np.argsort(working)[:, -2:]
    places, headings = birds.distances[last_two], np.take_along_axis(birds.values, last_two, 1)
    bend = np.nan_to_num(np.diff(headings) / np.maximum(np.diff(places), _COMPASS_REACH))
    return np.asarray(-bend * _BEND_REACH * np.expm1(-np.maximum(distances - places[:, 1:], 0) / _BEND_REACH))


def shares(nodes: Array, birds: Sensors) -> Array:
    """How much of the misclosure has built up at each node: most where the cable is far from a working compass."""
    if not len(birds.values):
        return np.zeros((0, len(nodes)))
    patterns, which = np.unique(np.isfinite(birds.values), axis=0, return_inverse=True)
    apart = np.abs((nodes[1:] + nodes[:-1])[:, None] / 2 - birds.distances)
    variances = np.array([1 + (apart[:, working].min(1) / _COMPASS_REACH) ** 4 for working in patterns])
    sums = np.cumsum(np.pad(variances, ((0, 0), (1, 0))), 1)
    return np.asarray((sums / sums[:, -1:])[which.ravel()])
