"""The arithmetic of derived values. Angles are degrees clockwise, and NaN is no value."""

from collections.abc import Callable, Mapping

import numpy as np

from towline_formats.table import Array
from towline_processing.survey.formulas import Node, Operation
from towline_processing.survey.sections.derived import Calibration

STANDSTILL = 0.2
"""Metres per second below which anemometers and receivers may leave the direction out."""
_ROUNDING = 1e-9

_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%": np.mod,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "floor": np.floor,
    "sind": lambda angle: np.sin(np.radians(angle)),
    "cosd": lambda angle: np.cos(np.radians(angle)),
    "tand": lambda angle: np.tan(np.radians(angle)),
    "asind": lambda ratio: np.degrees(np.arcsin(ratio)),
    "acosd": lambda ratio: np.degrees(np.arccos(ratio)),
    "atand": lambda ratio: np.degrees(np.arctan(ratio)),
    "atan2d": lambda y, x: np.degrees(np.arctan2(y, x)),
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
}


def evaluate(node: Node, inputs: Mapping[str, Array]) -> Array:
    """NaN where any step of the formula has no finite result."""
    if not isinstance(node, Operation):
        return np.asarray(inputs[node] if isinstance(node, str) else node, float)
    arguments = [evaluate(each, inputs) for each in node.arguments]
    with np.errstate(all="ignore"):
        result = _FUNCTIONS[node.name](*arguments)
    is_known = np.isfinite(result)
    for each in arguments:  # NaN to the power of 0 would be 1
        is_known = is_known & ~np.isnan(each)
    return np.where(is_known, result, np.nan)


def calibrated(readings: Array, calibration: Calibration) -> Array:
    """NaN beyond the ends of a table."""
    if calibration.table:
        known, values = np.array(sorted(calibration.table)).T
        return np.asarray(np.interp(readings, known, values, left=np.nan, right=np.nan))
    with np.errstate(all="ignore"):
        result = np.polynomial.polynomial.polyval(readings, calibration.polynomial)
    return np.where(np.isfinite(result), result, np.nan)


def within_a_turn(degrees: Array, lowest: float = 0) -> Array:
    turned = (degrees - lowest) % 360
    return np.where(turned > 360 - _ROUNDING, 0, turned) + lowest


def vector(direction: Array, speed: Array) -> Array:
    """North + 1j east. A calm needs no direction."""
    is_calm = np.isnan(direction) & (np.abs(speed) <= STANDSTILL)
    return np.where(is_calm, 0, speed * np.exp(1j * np.radians(direction)))


def direction_and_speed(vectors: Array) -> tuple[Array, Array]:
    """A calm has the speed 0, and no direction."""
    speed = np.abs(vectors)
    is_calm = speed < _ROUNDING
    return np.where(is_calm, np.nan, within_a_turn(np.angle(vectors, deg=True))), np.where(is_calm, 0, speed)


def true_wind(relative: Array, zero: Array, way: Array) -> Array:
    """By Smith, Bourassa and Sharp (1999). Both winds are vectors that point to where the wind comes from.

    `zero` is the true bearing of the anemometer's zero line, and `way` the ship's velocity over the ground.
    """
    return np.asarray(relative * np.exp(1j * np.radians(zero)) - way)


def window_sums(values: Array, counts: Array) -> Array:
    """For each row, the sum of the last `counts` values up to it.

    It adds blocks of 1, 2, 4... values. Unlike a running total, such a sum owes nothing to values outside its window:
    one wild value spoils no later sum, and the result is the same wherever the array starts.
    """
    sums, ends = np.zeros_like(values), np.arange(len(values))
    blocks, size = values.copy(), 1
    while size <= counts.max(initial=0):
        rows = np.flatnonzero(counts & size)
        sums[rows] += blocks[ends[rows]]
        ends[rows] -= size
        blocks[size:] = blocks[size:] + blocks[:-size]
        size *= 2
    return sums
