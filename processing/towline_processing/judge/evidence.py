"""What the judge is told of each fix, and what it answers."""

import math
from typing import NamedTuple

from towline_formats.times import SECOND
from towline_processing.geodesy.ellipsoid import in_metres

UNKNOWN = complex(math.nan, math.nan)
_SHORT_HISTORY = 30 * SECOND


class Fix(NamedTuple):
    """Times are nanoseconds. Vectors are north + 1j east, in metres or metres per second.

    arrival, own: when the message came, and the time that it states.
    deviation: of each coordinate, in metres.
    clock: the quality letter of `arrival`.
    lever: from the antenna to the vessel's reference point.
    water: the vessel's velocity through the water.
    """

    arrival: int
    own: int
    latitude: float
    longitude: float
    deviation: float
    flags: int = 0
    clock: str = "U"
    heading: float = math.nan
    lever: complex = 0j
    water: complex = UNKNOWN


class Finding(NamedTuple):
    """What one check holds against a fix. Without a `flag` the fix is used, but it may be out by `error` metres."""

    flag: int
    cause: str
    error: float = 0.0


def step(start: Fix, end: Fix) -> complex:
    """From one fix to another."""
    cosine = math.cos(math.radians((start.latitude + end.latitude) / 2))
    return complex(in_metres(end.latitude - start.latitude, end.longitude - start.longitude, cosine))


def outweighs_the_start(history: int, lasted: int) -> bool:
    """Whether what has `lasted` since a break shows that the receiver's first moments were the wrong ones."""
    return history < _SHORT_HISTORY and lasted > max(3 * SECOND, 10 * history)


def distance_text(metres: float) -> str:
    return f"{metres / 1000:.1f} km" if metres >= 2000 else f"{metres:.0f} m" if metres >= 10 else f"{metres:.1f} m"
