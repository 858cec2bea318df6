"""Running means and medians over a number of rows."""

import numpy as np
import scipy

from towline_formats.table import Array


def running_mean(values: Array, reach: int) -> Array:
    """Over `reach` rows to each side. The window shrinks towards the ends, so that a straight line stays as it is.

    >>> running_mean(np.array([0.0, 3, 0, 3]), 1)
    array([0., 1., 2., 3.])
    """
    rows, sums = np.arange(len(values)), np.r_[0, np.cumsum(values)]
    reaches = np.minimum(np.minimum(rows, rows[::-1]), reach)
    return np.asarray((sums[rows + reaches + 1] - sums[rows - reaches]) / (2 * reaches + 1))


def running_median_of_places(places: Array, count: int) -> Array:
    """Of the real and of the imaginary parts, each by itself."""
    east, north = (scipy.ndimage.median_filter(each, count, mode="mirror") for each in (places.real, places.imag))
    return np.asarray(east + 1j * north)
