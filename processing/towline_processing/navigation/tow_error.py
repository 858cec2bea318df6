"""How far a towed body may be from where layback and USBL put it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.layback import reach_deviation, reach_of

# Shares of the cable's reach. A real cable bends in a turn, where the model's stays straight.
_AT_THE_START, _WHEN_LOST, _WIDEST_SET = 0.3, 0.7, 0.7
_ACROSS_IN_A_TURN, _ALONG_IN_A_TURN = 0.16, 0.1
_TURN_BEGINS = 0.03  # radians between cable and heading that are only yawing
_UNKNOWN_DEPTH = 0.3  # of the cable's length
_SLACK_SHARE, _LEAST_SLACK = 0.1, 3.0
_BACKING = 0.3  # m/s
_SWERVE = 0.02  # m/s² by which the tow point may have left a straight way during a gap
_SHORTEST_REACH = 1.0
_USBL_FORGOTTEN = 60.0  # seconds over which what the fixes showed of the cable fades
_LEFT_BY_THE_FIT = 0.5  # of layback's error, once that is adapted to USBL fixes


@dataclass
class TowMemory:
    """The time of the last row, and the errors that have not yet died away, in metres."""

    at: int | None = None
    turn: float = 0.0
    start: float = 0.0
    lost: float = 0.0


class Inputs(NamedTuple):
    """For each row: the vessel's true `heading` and its `velocity`, the true `bearing` from the body to the tow point,
    and the standard deviations of cable, depth, current and heading. `depth` is NaN for a body without any."""

    heading: Array
    velocity: Array
    bearing: Array
    cable: Array
    depth: Array
    current: float
    heading_deviation: Array


def spread_of(
    rigging: Table, track: Table, inputs: Inputs, cable_factor: float, memory: TowMemory
) -> tuple[Spread, Array]:
    """The error against the tow point, and the flags that it gives.

    `track` has the metres of `Slack` in the model's cable, and where it `Restarts`. With USBL it also has the seconds
    to the nearest good fix as `UsblSince`, and the `UsblDeviation` of a position from those fixes.
    """
    cable, drop, bearing = rigging["CableLen"] * cable_factor, rigging["Drop"], inputs.bearing
    reach = reach_of(cable, drop)
    along = reach_deviation(cable, drop, inputs.cable, inputs.depth, _UNKNOWN_DEPTH)
    speed = np.abs(inputs.velocity)
    across = reach * np.minimum(inputs.current / np.maximum(speed, 1e-3), _WIDEST_SET)

    turn, start, lost = _lingering(rigging, track, inputs, reach, memory)
    slack = np.maximum(track["Slack"], lost)
    along = np.hypot(along, _ALONG_IN_A_TURN * turn**2 / np.maximum(reach, _SHORTEST_REACH))
    across = np.sqrt(across**2 + (_ACROSS_IN_A_TURN * turn) ** 2 + start**2)
    spread = Spread.ellipse(along, across, bearing) + Spread.circle(_WHEN_LOST * slack)
    is_slack = slack > np.maximum(_SLACK_SHARE * reach, _LEAST_SLACK)
    if "UsblSince" in track:
        is_aided = ~np.isnan(track["UsblSince"])
        faded = 1 - np.exp(-track["UsblSince"] / _USBL_FORGOTTEN)
        by_usbl = Spread.circle(track["UsblDeviation"]) + spread.scaled((_LEFT_BY_THE_FIT * faded) ** 2)
        by_usbl += Spread.along(np.radians(inputs.heading_deviation) * reach, bearing + 90)
        spread = spread.replaced(is_aided, by_usbl)
        is_slack &= ~is_aided | (track["QMask"] & Flag.NO_USBL.value != 0)
    return spread, is_slack * np.uint32(Flag.CABLE_SLACK)


def _lingering(rigging: Table, track: Table, inputs: Inputs, reach: Array, memory: TowMemory) -> Array:
    """What turns, the start and going astern have left. Each shrinks by e for every cable length that is sailed."""
    result = np.zeros((3, len(reach)))
    rows = np.flatnonzero(np.isfinite(track["GpsE"]))
    if not len(rows):
        return result
    at, reach = rigging["GpsTime"].view(np.int64)[rows], reach[rows]
    heading, velocity, bearing = inputs.heading[rows], inputs.velocity[rows], inputs.bearing[rows]
    seconds = (at - np.concatenate([[memory.at or at[0]], at[:-1]])) / SECOND
    ahead, pull = np.exp(1j * np.radians(heading)), np.exp(1j * np.radians(bearing))
    swing = np.minimum(np.abs(np.angle(ahead * pull.conj())), math.pi / 2)
    is_backing = ((velocity * ahead.conj()).real < -_BACKING) | ((velocity * pull.conj()).real < -_BACKING)
    sources = [
        reach * np.sin(np.fmax(swing - _TURN_BEGINS, 0)),
        np.where(
            track["Restarts"][rows], _AT_THE_START * reach, np.minimum(_SWERVE * seconds**2, _AT_THE_START * reach)
        ),
        reach * is_backing,
    ]
    lengths = np.cumsum(np.abs(velocity) * seconds / np.maximum(reach, _SHORTEST_REACH))
    earlier = np.array([[memory.turn], [memory.start], [memory.lost]])
    # The largest of all that has come before, each shrunk by the way since: a running maximum of logarithms.
    logarithms = np.maximum(np.log(np.array(sources) + 1e-9) + lengths, np.log(earlier + 1e-9))
    result[:, rows] = left = np.exp(np.maximum.accumulate(logarithms, axis=1) - lengths)
    memory.at, (memory.turn, memory.start, memory.lost) = int(at[-1]), left[:, -1].tolist()
    return result
