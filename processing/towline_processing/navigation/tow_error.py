"""How far a towed body may be from where layback and USBL put it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.elementwise import Values
from towline_formats.table import Array
from towline_formats.times import SECOND
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.layback import reach_deviation, reach_of
from towline_processing.one_or_many import Columns, Rows, angle, is_many, maximum, minimum, where

# Shares of the cable's reach. A real cable bends in a turn, where the model's stays straight.
_AT_THE_START, _WHEN_LOST, _WIDEST_SET = 0.3, 0.7, 0.7
_ACROSS_IN_A_TURN, _ALONG_IN_A_TURN, _SWAY = 0.138, 0.04, 0.0005
_TURN_BEGINS = 0.03  # radians between cable and heading that are only yawing
_UNKNOWN_DEPTH = 0.3  # of the cable's length
_SLACK_SHARE, _LEAST_SLACK = 0.1, 3.0
_BACKING = 0.3  # m/s
_SWERVE = 0.02  # m/s² by which the tow point may have left a straight way during a gap
_SHORTEST_REACH = _COARSEST_COUNTER = 1.0
_BEFORE_A_COUNT = 3 * SECOND
_NOTHING = 1e-12
_SMOOTHED_AWAY = 0.005  # of what a turn does, by averaging the fixes
_LEFT_BY_THE_FIT = 0.45  # of layback's error, once that is adapted to USBL fixes
_SLACK, _NO_FLAGS = np.uint32(Flag.CABLE_SLACK), np.uint32(0)


class _Lingering(NamedTuple):
    """The metres that are left of turns, of the start, of going astern and of the counter's steps.

    What is left of unsure fixes is a variance, so it lasts twice as long: the jump that ends it would otherwise count
    as way sailed.
    """

    turn: Values = 0.0
    start: Values = 0.0
    astern: Values = 0.0
    counted: Values = 0.0
    unsure_variance: Values = 0.0


@dataclass
class TowMemory:
    """The time and cable of the last row, and the errors that have not yet died away."""

    at: int | None = None
    cable: float = 0.0
    errors: _Lingering = field(default_factory=_Lingering)


class Inputs(NamedTuple):
    """For each row: the vessel's true `heading` and its `velocity`, the true `bearing` from the body to the tow point,
    and the standard deviations of cable, depth and current. `depth` is NaN for a body without any. `swung` is the
    metres by which the heading's error moves a USBL fix. `unsure` is the standard deviation that the judge has added to
    the vessel's fix."""

    heading: Array
    velocity: Array
    bearing: Array
    cable: Array
    depth: Array
    current: float
    swung: Array
    unsure: Array


def spread_of(
    rigging: Columns, track: Rows, inputs: Inputs, cable_factor: float, memory: TowMemory
) -> tuple[Spread, Array]:
    """The error against the tow point, and the flags that it gives.

    `track` has the metres of `Slack` in the model's cable, and where it `Restarts`. With USBL it also has the seconds
    to the nearest good fix as `UsblSince`, the `UsblDeviation` of a position from those fixes, and whether the layback
    `IsAdapted` to them.
    """
    cable, drop, bearing = rigging["CableLen"] * cable_factor, rigging["Drop"], inputs.bearing
    reach = reach_of(cable, drop)
    along = reach_deviation(cable, drop, inputs.cable, inputs.depth, _UNKNOWN_DEPTH)
    speed = np.abs(inputs.velocity)
    across = reach * minimum(inputs.current / maximum(speed, 1e-3), _WIDEST_SET)

    turn, start, astern, counted, unsure_variance = _decaying_error(rigging, track, inputs, reach, memory)
    slack = maximum(track["Slack"], astern)
    along = np.sqrt(np.square(along) + np.square(_ALONG_IN_A_TURN * turn) + np.square(counted))
    across = np.sqrt(
        np.square(across) + np.square(_ACROSS_IN_A_TURN * turn) + np.square(start) + np.square(_SWAY * reach)
    )
    spread = Spread.ellipse(along, across, bearing) + Spread.circle(_WHEN_LOST * slack)
    # The tow point has only the judge's present doubt, but the body was dragged by the earlier fixes too.
    spread += Spread.circle(np.sqrt(maximum(unsure_variance - np.square(inputs.unsure), 0.0)))
    is_slack = slack > maximum(_SLACK_SHARE * reach, _LEAST_SLACK)
    if "UsblSince" in track:
        is_aided = ~np.isnan(track["UsblSince"])
        # What the fixes showed of the cable fades as a cable's length is sailed.
        faded = -np.expm1(-track["UsblSince"] * speed / maximum(reach, _SHORTEST_REACH))
        left = where(track["IsAdapted"], _LEFT_BY_THE_FIT, 1.0)
        by_usbl = Spread.circle(
            np.sqrt(np.square(track["UsblDeviation"]) + np.square(counted) + np.square(_SMOOTHED_AWAY * turn))
        ) + spread.scaled(np.square(left * faded))
        by_usbl += Spread.along(inputs.swung, bearing + 90)
        spread = spread.replaced(is_aided, by_usbl)
        is_slack &= ~is_aided | (track["QMask"] & Flag.NO_USBL.value != 0)
    return spread, where(is_slack, _SLACK, _NO_FLAGS)


def _decaying_error(rigging: Columns, track: Rows, inputs: Inputs, reach: Values, memory: TowMemory) -> _Lingering:
    """Each error shrinks by e for every cable length that is sailed. That of a turn also builds up at this rate."""
    if not is_many(reach):
        return _decaying_error_at_one_fix(rigging, track, inputs, reach, memory)
    result = np.zeros((len(_Lingering._fields), len(reach)))
    rows = np.flatnonzero(np.isfinite(track["GpsE"]))
    if not len(rows):
        return _Lingering(*result)
    at, cable, reach = rigging["GpsTime"].view(np.int64)[rows], rigging["CableLen"][rows], reach[rows]
    heading, velocity, bearing = inputs.heading[rows], inputs.velocity[rows], inputs.bearing[rows]
    seconds = (at - np.concatenate([[memory.at or at[0]], at[:-1]])) / SECOND
    paid_out = cable - np.concatenate([[memory.cable if memory.at else cable[0]], cable[:-1]])
    steps, *sources = _new_errors(heading, velocity, bearing, reach, seconds, track["Restarts"][rows])
    counted = _counter_error(paid_out)
    if len(ticks := np.flatnonzero(counted)):  # the cable was already moving before the counter showed it
        coming = ticks[np.minimum(np.searchsorted(ticks, np.arange(len(at))), len(ticks) - 1)]
        counted = np.where(np.abs(at[coming] - at) < _BEFORE_A_COUNT, counted[coming], 0)
    sources += [counted, np.square(inputs.unsure[rows])]
    # In logarithms, and grown by the way so far, the shrinking sum and the shrinking maxima are running ones.
    lengths = np.cumsum(steps)
    earlier = np.log(np.array(memory.errors)[:, None] + _NOTHING)
    grown = np.hstack([earlier, np.log(np.array(sources) + _NOTHING) + lengths])
    running = np.vstack([np.logaddexp.accumulate(grown[0]), np.maximum.accumulate(grown[1:], axis=1)])
    result[:, rows] = left = np.exp(running[:, 1:] - lengths)
    memory.at, memory.cable = int(at[-1]), float(cable[-1])
    memory.errors = _Lingering(*left[:, -1].tolist())
    return _Lingering(*result)


def _decaying_error_at_one_fix(
    rigging: Columns, track: Rows, inputs: Inputs, reach: Values, memory: TowMemory
) -> _Lingering:
    """One step of the same running sum and maxima."""
    if not math.isfinite(track["GpsE"]):
        return _Lingering(*np.zeros(len(_Lingering._fields)))
    at, cable = rigging["GpsTime"], rigging["CableLen"]
    seconds, paid_out = np.float64(at - (memory.at or at)) / SECOND, cable - (memory.cable if memory.at else cable)
    step, *sources = _new_errors(inputs.heading, inputs.velocity, inputs.bearing, reach, seconds, track["Restarts"])
    sources += [_counter_error(paid_out), np.square(inputs.unsure)]
    earlier, grown = np.log(np.array([memory.errors, sources]) + _NOTHING)
    grown += step
    running = np.maximum(earlier, grown)
    running[0] = np.logaddexp(earlier[0], grown[0])
    memory.at, memory.cable, memory.errors = at, float(cable), _Lingering(*np.exp(running - step))
    return memory.errors


def _new_errors(
    heading: Values, velocity: Values, bearing: Values, reach: Values, seconds: Values, restarts: Values
) -> tuple[Values, Values, Values, Values]:
    """The cable lengths sailed since the row before; and the metres of a turn, of a start and of going astern."""
    ahead, pull = np.exp(1j * np.radians(heading)), np.exp(1j * np.radians(bearing))
    against_heading, against_pull = np.conjugate(ahead), np.conjugate(pull)
    swing = np.abs(angle(np.multiply(ahead, against_pull))) - _TURN_BEGINS
    is_backing = ((velocity * against_heading).real < -_BACKING) | ((velocity * against_pull).real < -_BACKING)
    steps = np.abs(velocity) * np.abs(seconds) / maximum(reach, _SHORTEST_REACH)
    start = where(restarts, np.inf, _SWERVE * seconds * maximum(seconds - 1, 0))
    turn = reach * where(swing > 0, swing, 0.0) * -np.expm1(-steps)
    return steps, turn, minimum(start, _AT_THE_START * reach), reach * is_backing


def _counter_error(paid_out: Values) -> Values:
    return minimum(np.abs(paid_out), _COARSEST_COUNTER) / math.sqrt(12)
