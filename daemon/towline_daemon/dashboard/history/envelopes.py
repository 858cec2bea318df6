"""A column as the least and greatest value of each stretch of time, so that no spike is lost between the pixels."""

import numpy as np

from towline_formats.table import Array

FINEST = 0.5
"""Seconds in the narrowest bin."""

EMPTY: Array = np.zeros((0, 3))
"""An envelope has a row for each bin: its start in seconds since 1970, and its least and greatest value.

Of an angle, these are the ends of an arc. An arc across north has an end below 0 or above 360.
"""


def of_samples(seconds: Array, values: Array) -> Array:
    if not (is_known := np.isfinite(values)).all():
        seconds, values = seconds[is_known], values[is_known]
    return np.array([seconds, values, values]).T


def binned(envelope: Array, width: float, *, is_angle: bool) -> Array:
    """In time order. Bins count from 1970, so a chart that moves on keeps its shape."""
    if not len(envelope):
        return EMPTY
    numbers = np.floor(envelope[:, 0] / width)
    if (numbers[1:] < numbers[:-1]).any():
        order = np.argsort(numbers, kind="stable")
        numbers, envelope = numbers[order], envelope[order]
    starts = np.concatenate([[0], np.flatnonzero(numbers[1:] != numbers[:-1]) + 1])
    low, high = envelope[:, 1], envelope[:, 2]
    if is_angle:
        middle = (low + high) / 2
        turns = 360 * np.round((middle - np.repeat(middle[starts], np.diff(starts, append=len(middle)))) / 360)
        low, high = low - turns, high - turns
    return np.column_stack(
        [numbers[starts] * width, np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)]
    )
