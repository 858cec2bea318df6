"""Offsets on a moving vessel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.elementwise import Values
from towline_formats.table import Array
from towline_processing.one_or_many import maximum, minimum
from towline_processing.survey.sections.base import Angles, Offset

__all__ = ["rotate"]


def rotate(lever: Offset, heading: ArrayLike, pitch: ArrayLike = 0, roll: ArrayLike = 0) -> tuple[Array, Array, Array]:
    """A lever arm as metres north, east and up. Angles are in degrees; bow up and port up are positive.

    >>> [round(float(part), 3) for part in rotate(Offset(forward=10), heading=90, pitch=10)]
    [0.0, 9.848, 1.736]
    """
    heading, pitch, roll = np.radians(heading), np.radians(pitch), np.radians(roll)
    cos_h, cos_p, cos_r = np.cos(heading), np.cos(pitch), np.cos(roll)
    sin_h, sin_p, sin_r = np.sin(heading), np.sin(pitch), np.sin(roll)
    starboard = lever.starboard * cos_r + lever.up * sin_r
    rolled_up = lever.up * cos_r - lever.starboard * sin_r
    forward = lever.forward * cos_p - rolled_up * sin_p
    up = lever.forward * sin_p + rolled_up * cos_p
    return forward * cos_h - starboard * sin_h, forward * sin_h + starboard * cos_h, up


def unmounted(pitch: Array, roll: Array, mounting: Angles) -> tuple[Array, Array]:
    """The vessel's pitch and roll, from those of a sensor that is turned on it.

    One that faces starboard has its port side towards the bow:

    >>> [round(float(angle), 3) for angle in unmounted(np.array(0.0), np.array(5.0), Angles(heading=90))]
    [5.0, 0.0]
    """
    pitch, roll = np.radians(pitch), np.radians(roll)
    zenith = Offset(np.sin(pitch), -np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll))  # type: ignore[arg-type]
    forward, starboard, up = rotate(zenith, mounting.heading, mounting.pitch, mounting.roll)
    return np.degrees(np.arcsin(forward)), np.degrees(np.arctan2(-starboard, up))


def between(start: Offset, end: Offset) -> Offset:
    return Offset(end.forward - start.forward, end.starboard - start.starboard, end.up - start.up)


def euler_roll(roll: Values, pitch: Values, constants: Mapping[str, Any]) -> Values:
    """The roll about the pitched keel, in degrees, from the roll of a message with these `constants`.

    Most sensors send just that. TSS sensors measure it against the horizontal, and their message says so.

    >>> round(float(euler_roll(30.0, 45.0, {"RollAgainstHorizontal": True})), 3), euler_roll(30.0, 45.0, {})
    (45.0, 30.0)
    """
    if not constants.get("RollAgainstHorizontal"):
        return roll
    sine = np.sin(np.radians(roll)) / np.cos(np.radians(pitch))
    return np.degrees(np.arcsin(minimum(maximum(sine, -1), 1)))
