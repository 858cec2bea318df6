"""A vessel that tows a streamer and a gun through a changing current.

The streamer is a chain of elastic links, moved by the balance of tension and drag; its inertia is far smaller than
either. Places are complex metres: real along the line, imaginary to port.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded

from towline_formats.table import Array
from towline_processing.survey import Offset

_LINK = 12.5  # metres
_STEP = 1.0  # seconds
_STIFFNESS = 8e5  # newtons for a strain of 1
_FRICTION = 0.35  # N/m at 1 m/s along the cable
_CROSS_DRAG = 28.0  # N/m at 1 m/s across it
_BIRD_LIFT = 150.0  # N for each m/s of cross flow and of speed, on a bird's body and fin
_BUOY_DRAG = 90.0  # N at 1 m/s


@dataclass(frozen=True)
class Spread:
    """Distances are metres of cable from the tow point."""

    channels: tuple[float, ...] = tuple(64.3 + 6.25 * n for n in range(192))
    birds: tuple[float, ...] = tuple(62.2 + 100 * n for n in range(13))
    buoy: float = 1418.4
    depth: float = 3.0
    tow_point: Offset = Offset(forward=-22.0, starboard=-4.0, up=2.0)
    gun_tow_point: Offset = Offset(forward=-22.0, starboard=5.0, up=3.0)
    gun_cable: float = 54.0
    gun_depth: float = 2.5


@dataclass(frozen=True)
class Turn:
    """To port, from `start` metres along the line."""

    start: float
    radius: float


class Tow:
    """Seconds count from the start of the run-in.

    `current` is the cross-current's swing in m/s, and `wind` the newtons that push the buoy to port. With a `turn`,
    the vessel leaves the line.
    """

    def __init__(
        self,
        spread: Spread,
        speed: float,
        current: float,
        wind: float,
        duration: float,
        seed: int,
        turn: Turn | None = None,
    ) -> None:
        self._turn = turn
        self.spread, self._speed, self._current, self._wind = spread, speed, current, wind
        self._phases = np.random.default_rng([seed, 0]).uniform(0, 2 * np.pi, 12)
        joints = np.array([0, *spread.birds, spread.buoy])  # a bird's drag bends the cable at the bird itself
        links = np.r_[0, np.cumsum(np.ceil(np.diff(joints) / _LINK - 0.01))]
        self._nodes = np.interp(np.arange(links[-1] + 1), links, joints)
        self._seconds = np.arange(0, duration + 2 * _STEP, _STEP)
        self._cable, self._tension = self._pull_cable()
        self._gun = self._pull_gun()

    def _wave(self, number: int, where: Array, period: float) -> Array:
        return np.asarray(np.sin(2 * np.pi * where / period + self._phases[number]))

    @property
    def current_deviation(self) -> float:
        """The root mean square of `water` across the line."""
        return float(self._current * np.sqrt(0.3**2 + (1 + 0.3**2 + 0.4**2) / 2))

    def water(self, places: Array, seconds: Array) -> Array:
        """A turning tide, and eddies about as long as the streamer."""
        across = (
            self._wave(0, seconds, 2400) + 0.3 * self._wave(1, seconds, 700) + 0.4 * self._wave(2, places.real, 1700)
        )
        return np.asarray(self._current * (1j * (0.3 + across) + 0.3 * self._wave(3, seconds, 3000)))

    def sailed(self, seconds: Array) -> Array:
        return np.asarray(self._speed * (seconds + 3 * self._wave(4, seconds, 500)))

    def vessel(self, seconds: Array) -> Array:
        along, aside = self.sailed(seconds), 2 * self._wave(5, seconds, 190) + 0.7 * self._wave(6, seconds, 70)
        if not (turn := self._turn):
            return np.asarray(along + 1j * aside)
        centre = np.minimum(along, turn.start) + 1j * turn.radius
        return np.asarray(centre + 1j * (aside - turn.radius) * np.exp(1j * (along - centre.real) / turn.radius))

    def yaw(self, seconds: Array) -> Array:
        """Radians to port of the line: the bow points where the vessel goes through the water."""
        through_water = (
            self.vessel(seconds + 0.5) - self.vessel(seconds - 0.5) - self.water(self.vessel(seconds), seconds)
        )
        return np.asarray(np.angle(through_water) + np.radians(0.5) * self._wave(7, seconds, 9))

    def on_board(self, offset: Offset, seconds: Array) -> Array:
        return np.asarray(
            self.vessel(seconds) + complex(offset.forward, -offset.starboard) * np.exp(1j * self.yaw(seconds))
        )

    def depth(self, distances: Array, seconds: Array) -> Array:
        """Of shape (times, distances). The birds hold it, but for a slow wave that runs down the cable."""
        spread = self.spread
        held = (min(spread.birds[0], *spread.channels), max(spread.birds[-1], *spread.channels))
        level = np.interp(distances, [0, *held, spread.buoy], [-spread.tow_point.up, spread.depth, spread.depth, 0])
        return np.asarray(level + 0.25 * self._wave(8, distances - self._speed * seconds[:, None], 900))

    def cable(self, distances: Array, seconds: Array) -> Array:
        """Of shape (times, distances)."""
        along = np.array([np.interp(distances, self._nodes, each) for each in self._cable])
        return np.column_stack([np.interp(seconds, self._seconds, each) for each in along.T])

    def cable_yaw(self, distances: Array, seconds: Array) -> Array:
        return np.angle(self.cable(distances - _LINK / 2, seconds) - self.cable(distances + _LINK / 2, seconds))

    def tension(self, seconds: Array) -> Array:
        """Newtons at the tow point."""
        return np.asarray(np.interp(seconds, self._seconds, self._tension))

    def gun(self, seconds: Array) -> Array:
        return np.asarray(np.interp(seconds, self._seconds, self._gun))

    def _pull_gun(self) -> Array:
        """It drifts with the water until its cable pulls."""
        spread = self.spread
        reach = np.sqrt(spread.gun_cable**2 - (spread.gun_tow_point.up + spread.gun_depth) ** 2)
        tow_points = self.on_board(spread.gun_tow_point, self._seconds)
        places = [tow_points[0] - reach]
        for tow_point, water in zip(tow_points[1:], self.water(tow_points - reach, self._seconds)[1:], strict=True):
            astern = places[-1] + water * _STEP - tow_point
            places.append(tow_point + astern * reach / abs(astern))
        return np.array(places)

    def _pull_cable(self) -> tuple[Array, Array]:
        link, head = np.diff(self._nodes), self.on_board(self.spread.tow_point, self._seconds)
        rest = np.sqrt(link**2 - np.diff(self.depth(self._nodes, np.zeros(1))[0]) ** 2)
        birds = np.isin(self._nodes[1:], self.spread.birds)
        places = head[0] - np.r_[0, np.cumsum(rest * 1.002)] * np.exp(1j * self.yaw(np.zeros(1)))
        velocity = np.full(len(rest), complex(self._speed))
        history, tensions = [places], [0.0]
        for second, next_head in zip(self._seconds[1:], head[1:], strict=True):
            # Taking the head's move out first leaves only small changes for the linear step to find.
            shift = next_head - places[0]
            links = places[:-1] - places[1:]
            length = np.abs(links)
            ahead, tension = links / length, np.maximum(_STIFFNESS * (length / rest - 1), 1.0)
            tangent = ahead + np.r_[ahead[1:], ahead[-1]]
            tangent /= np.abs(tangent)
            water = self.water(places[1:], second)
            flow = (velocity - water) / tangent
            along = _FRICTION * link * np.abs(flow)
            across = along + _CROSS_DRAG * link * np.abs(flow.imag) + _BIRD_LIFT * birds * np.abs(flow.real)
            along[-1] = across[-1] = _BUOY_DRAG * abs(flow[-1])
            pull = tension * ahead
            force = pull - np.r_[pull[1:], -1j * self._wind]
            drag, springs = _tensor(tangent, along, across), _tensor(ahead, _STIFFNESS / rest, tension / length)
            slip = shift / _STEP - water
            load = (
                np.column_stack([force.real, force.imag])
                - drag[..., 0] * slip.real[:, None]
                - drag[..., 1] * slip.imag[:, None]
            )
            moves = _solve_node_moves(drag / _STEP, springs, load)
            velocity = (shift + moves) / _STEP
            places = places + shift + np.r_[0, moves]
            history.append(places)
            tensions.append(tension[0])
        return np.array(history), np.array(tensions)


def _tensor(direction: Array, along: Array, across: Array) -> Array:
    """Of shape (nodes, 2, 2)."""
    unit = np.column_stack([direction.real, direction.imag])
    return np.asarray(
        (along - across)[:, None, None] * unit[:, :, None] * unit[:, None] + across[:, None, None] * np.eye(2)
    )


def _solve_node_moves(damping: Array, springs: Array, load: Array) -> Array:
    """The move of each node, which hangs on the spring of its own index and pulls the next."""
    own = damping + springs
    own[:-1] += springs[1:]
    bands = np.zeros((7, load.size))
    for row in (0, 1):
        for column in (0, 1):
            bands[3 + row - column, column::2] = own[:, row, column]
            bands[1 + row - column, 2 + column :: 2] = bands[5 + row - column, column:-2:2] = -springs[1:, row, column]
    moves = solve_banded((3, 3), bands, load.ravel(), check_finite=False)
    return np.asarray(moves[::2] + 1j * moves[1::2])
