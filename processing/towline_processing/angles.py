"""Angles in degrees."""

from typing import TypeVar

from towline_formats.table import Array

Degrees = TypeVar("Degrees", float, Array)


def signed_angle(degrees: Degrees) -> Degrees:
    """From -180 to 180: a longitude, or a turn that is positive to the right.

    >>> signed_angle(350 - 10)
    -20
    """
    signed: Degrees = (degrees + 180) % 360 - 180
    return signed
