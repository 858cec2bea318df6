"""The horizontal error of a position, built up from independent parts."""

from dataclasses import dataclass

import numpy as np

from towline_formats.elementwise import Values, missing
from towline_formats.table import Array
from towline_processing.one_or_many import Rows, angle, maximum, where

COLUMNS = ("ErrMajor", "ErrMinor", "ErrBearing", "Err95")
# Err95 over the major axis, as a cubic in the ratio of the axes: from 1.96 for a line to 2.45 for a circle.
_RADIUS_95 = (1.960790, 0.004071, 0.114276, 0.371625)
ROUND_95 = sum(_RADIUS_95)


@dataclass(slots=True)
class Spread:
    """A covariance in square metres, for one position or an array of them. Independent errors add.

    `mean` is the mean of the variances along the two axes. `oriented` is half their difference, as a complex number
    whose angle is twice the bearing of the major axis.

    >>> both = Spread.along(3.0, bearing=90) + Spread.circle(4.0)
    >>> [round(float(value), 2) for value in both.columns().values()]
    [5.0, 4.0, 90.0, 11.14]
    """

    mean: Values = 0.0
    oriented: Values = 0j

    @staticmethod
    def circle(deviation: Values) -> "Spread":
        """The same standard deviation in every direction."""
        return Spread(deviation * deviation)

    @staticmethod
    def along(deviation: Values, bearing: Values) -> "Spread":
        """An error in one direction, in true degrees. Where that is NaN, it may lie in any."""
        return Spread.ellipse(deviation, 0.0, bearing)

    @staticmethod
    def vector(deviation: Values) -> "Spread":
        """An error in one direction, given as metres north + 1j east."""
        return Spread(np.square(np.abs(deviation)) / 2, np.multiply(deviation, deviation) / 2)

    @staticmethod
    def ellipse(major: Values, minor: Values, bearing: Values) -> "Spread":
        """Standard deviations along a true bearing and across it."""
        turn, along, across = np.exp(2j * np.radians(bearing)), major * major, minor * minor
        return Spread((along + across) / 2, where(missing(turn), 0j, turn) * (along - across) / 2)

    @staticmethod
    def of(track: Rows) -> "Spread":
        """From the columns of a positioned object."""
        return Spread.ellipse(track["ErrMajor"], track["ErrMinor"], track["ErrBearing"])

    def __add__(self, other: "Spread") -> "Spread":
        return Spread(self.mean + other.mean, self.oriented + other.oriented)

    def scaled(self, share: Values) -> "Spread":
        """With its variances multiplied by `share`."""
        return Spread(self.mean * share, self.oriented * share)

    def replaced(self, rows: Values, other: "Spread") -> "Spread":
        return Spread(where(rows, other.mean, self.mean), where(rows, other.oriented, self.oriented))

    def columns(self, is_placed: Values = True) -> dict[str, Array]:
        """`COLUMNS`, which are NaN where there is no position."""
        mean, difference = where(is_placed, self.mean, np.nan), np.abs(self.oriented)
        major, minor = np.sqrt(mean + difference), np.sqrt(maximum(mean - difference, 0))
        ratio = minor / maximum(major, 1e-12)
        constant, linear, square, cube = _RADIUS_95
        bearing = where(missing(mean), np.nan, np.degrees(angle(self.oriented)) / 2 % 180)
        radius = major * (constant + ratio * (linear + ratio * (square + ratio * cube)))
        return {"ErrMajor": major, "ErrMinor": minor, "ErrBearing": bearing, "Err95": radius}
