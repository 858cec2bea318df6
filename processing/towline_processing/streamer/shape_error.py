"""How far the streamer may lie from its solved shape, seen from the tow point.

Each independent cause is a column of errors along the cable. It goes through the same traverse and the same closure on
the tail buoy as the readings did, and what is left of all causes adds as variances. Angles are radians.
"""

from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_processing.streamer import shape
from towline_processing.streamer.shape import Sensors, Shape, Track
from towline_processing.streamer.shots import nearest

# Shares of the feather that a current gives: for the cable as a whole, and for its bends of each wavelength in metres.
_STRAIGHT_FEATHER = 0.7
_BENDS = {3200: 0.3, 1600: 0.55, 800: 0.06, 400: 0.02, 200: 0.015, 100: 0.01}
_SWAY, _SWAY_REACH = 0.4, 20.0  # metres by which the tow point sways, and of cable that sways with it
_WANDER = 1.0  # metres by which the vessel steers about the track that a cable follows
_CUT_CORNER = 0.22  # of the vessel's change of course, by which the middle of a cable turns off the track
_FEATHER_LASTS = 250.0  # seconds, after which an earlier feather tells no more than none
_STRETCH_SLOPE = 0.8  # the tension, and so the stretch, falls from head to tail
_SLOWEST, _WIDEST_FEATHER = 0.1, 0.7  # m/s, radians


class Causes(NamedTuple):
    """Standard deviations.

    noise, bias: of one smoothed reading of a compass, and of that compass all along the line.
    declination: of all compasses alike.
    current: across the cable, in m/s.
    stretch: as a share of the cable's length.
    """

    noise: float
    bias: float
    declination: float
    current: float
    stretch: float


class ShapeError(NamedTuple):
    """Each has shape (shots, nodes): variances in m², and the share of the place that comes from the buoy's fix."""

    across: Array
    along: Array
    of_buoy: Array


class _Line(NamedTuple):
    """`feather` is what the current's standard deviation gives, and `length` the metres from first shot to last."""

    nodes: Array
    causes: Causes
    feather: float
    length: float

    @property
    def middles(self) -> Array:
        return np.asarray((self.nodes[1:] + self.nodes[:-1]) / 2)


class _Shots(NamedTuple):
    """The change of course over the cable's length, seconds to a fix of the buoy, and metres of misclosure on it."""

    turn: Array
    since_buoy: Array
    misclosure: Array

    def take(self, rows: Array) -> "_Shots":
        """As columns, which hold for every node."""
        return _Shots(*(each[rows, None] for each in self))


def solve(cable: Shape, seconds: Array, track: Track, birds: Sensors, causes: Causes) -> ShapeError:
    nodes = cable.nodes
    with_birds, with_buoy = np.asarray(np.isfinite(birds.values).any(1)), np.isfinite(cable.misclosure)
    since_birds, since_buoy = _seconds_to_known(seconds, with_birds), _seconds_to_known(seconds, with_buoy)
    line = _Line(nodes, causes, feather_of(causes.current, track), track.speed * np.ptp(seconds))
    shots = _Shots(track.turn(seconds, nodes[-1]), since_buoy, np.where(with_birds & with_buoy, cable.misclosure, 0))

    across, of_buoy = np.zeros((2, len(seconds), len(nodes)))
    if with_birds.any():
        # A shot without birds takes their angle to the track from the shots around it, and so their errors too.
        working = np.isfinite(birds.values[with_birds][nearest(seconds[with_birds], seconds)])
        patterns, which = np.unique(working, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            rows = which.ravel() == number
            across[rows], of_buoy[rows] = _across_variance_with_birds(line, birds.distances[pattern], shots.take(rows))
    if (rows := ~with_birds).any():
        across[rows] += _across_variance_without_birds(line, shots.take(rows), since_birds[rows, None])
        of_buoy[rows] = nodes / nodes[-1] if with_buoy.any() else 0
    return ShapeError(across, np.broadcast_to(_along_variance(cable, causes.stretch), across.shape), of_buoy)


def feather_of(current: float, track: Track) -> float:
    """The angle by which a current across the track sets a cable."""
    return min(current / max(track.speed, _SLOWEST), _WIDEST_FEATHER)


def _seconds_to_known(seconds: Array, is_known: Array) -> Array:
    """Seconds to the nearest shot at which something is known; infinite if there is none."""
    if not is_known.any():
        return np.full(len(seconds), np.inf)
    return np.asarray(np.abs(seconds - seconds[is_known][nearest(seconds[is_known], seconds)]))


def _stale_feather_share(since: Array) -> Array:
    """The variance of a feather that was last measured `since` seconds ago, as a share of an unmeasured one's.

    It rises to 2, because an old value can be worse than none.
    """
    return np.where(np.isinf(since), 1, np.minimum((since / _FEATHER_LASTS) ** 2, 2))


def _bends(distances: Array, feather: float) -> Array:
    """Of shape (distances, causes): a sine and a cosine of each wavelength."""
    phases = 2 * np.pi * distances[:, None] / list(_BENDS)
    sizes = feather * np.array(list(_BENDS.values()))
    return np.hstack([sizes * np.sin(phases), sizes * np.cos(phases)])


def _share_not_followed(nodes: Array) -> Array:
    """The share of a quick move of the tow point that each node does not follow."""
    return np.asarray(-np.expm1(-nodes / _SWAY_REACH)[:, None])


def _metres_aside(nodes: Array, angles: Array) -> Array:
    """Metres aside at the nodes, from errors of heading between them."""
    return np.pad(np.cumsum(angles * np.diff(nodes)[:, None], 0), ((1, 0), (0, 0)))


def _variance(aside: Array, closure: Array | None = None) -> Array:
    """With a `closure`, that share of each cause's error at the tail is taken out."""
    left = aside if closure is None else aside - closure[:, None] * aside[-1]
    return np.asarray((left**2).sum(1))


def _across_variance_with_birds(line: _Line, distances: Array, shots: _Shots) -> tuple[Array, Array]:
    """The variance across the cable, and the buoy's share. `distances` are those of the working birds."""
    nodes, middles, causes, straight = line.nodes, line.middles, line.causes, line.nodes / line.nodes[-1]
    weights = shape.headings_along(Sensors(distances, np.eye(len(distances))), middles).T
    of_compass = _metres_aside(nodes, weights)
    unseen = _metres_aside(nodes, _bends(middles, line.feather) - weights @ _bends(distances, line.feather))
    of_turn = _metres_aside(nodes, (middles - weights @ distances)[:, None] / nodes[-1])
    # A bend that is long beside the line stays all along it, and so does a part of any other.
    stays = np.tile(np.sinc(np.minimum(line.length / np.array(list(_BENDS)), 0.7)), 2)
    steady = np.hstack([causes.declination * nodes[:, None], causes.bias * of_compass, unseen * stays])
    changing = np.hstack(
        [causes.noise * of_compass, unseen * np.sqrt(1 - stays**2), _SWAY * _share_not_followed(nodes)]
    )
    unclosed = _variance(changing) + shots.turn**2 * _variance(of_turn)
    if np.isinf(shots.since_buoy).all():
        return _variance(steady) + unclosed, np.zeros(len(nodes))

    shares = shape.shares(nodes, Sensors(distances, np.zeros((1, len(distances)))))[0]
    in_turns = (_variance(of_turn, shares) + _variance(of_turn, straight)) / 2
    # A misclosure far beyond what these causes give may have arisen anywhere on the cable.
    unexplained = np.maximum(shots.misclosure**2 - 4 * unclosed[:, -1:], 0) * straight * (1 - straight)
    closed = _variance(changing, shares) + shots.turn**2 * in_turns + unexplained
    kept = np.exp(-2 * shots.since_buoy / shape.MEMORY)
    # The buoy's own error is partly steady too.
    return _variance(steady, straight) + kept * closed + (1 - kept) * unclosed, (straight + shares) / 2


def _across_variance_without_birds(line: _Line, shots: _Shots, since_birds: Array) -> Array:
    """The variance across a cable that is taken to follow the vessel's track."""
    nodes, straight = line.nodes, line.nodes / line.nodes[-1]
    feathered = _STRAIGHT_FEATHER * line.feather * nodes[:, None]
    bent = _metres_aside(nodes, _bends(line.middles, line.feather))
    of_water = np.hstack([feathered, bent, _WANDER * _share_not_followed(nodes)])
    of_turn = _CUT_CORNER * _metres_aside(nodes, 0.4 + 1.2 * line.middles[:, None] / nodes[-1])
    unclosed = _variance(of_water) + shots.turn**2 * _variance(of_turn)
    if np.isinf(shots.since_buoy).all():
        return np.asarray(_stale_feather_share(since_birds) * unclosed)
    closed = _variance(of_water, straight) + shots.turn**2 * _variance(of_turn, straight)
    of_feather = _stale_feather_share(np.minimum(since_birds, shots.since_buoy)) * unclosed[:, -1:] * straight**2
    return np.asarray(_stale_feather_share(since_birds) * closed + of_feather)


def _along_variance(cable: Shape, stretch: float) -> Array:
    """The variance along the cable, the same at every shot."""
    nodes = cable.nodes
    uneven = _STRETCH_SLOPE * stretch * nodes * (1 - nodes / nodes[-1])
    if np.isnan(cable.stretch):
        return np.asarray((stretch * nodes + uneven) ** 2)
    if abs(cable.stretch) > shape.MOST_STRETCH:  # nothing tells whether the cable's length or the buoy's is wrong
        return np.asarray((cable.stretch / 2 * nodes) ** 2)
    # More stretch than a cable has comes from a wrong length somewhere in it, and is spread over all of it.
    misplaced = max(cable.stretch**2 - (2 * stretch) ** 2, 0) * nodes * (nodes[-1] - nodes)
    return np.asarray(uneven**2 + misplaced / 2)
