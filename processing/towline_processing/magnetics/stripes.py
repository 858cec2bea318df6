"""Stripes along the lines, which errors of level leave in a grid. To take them out is also called microlevelling."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d

from towline_formats.errors import InputError
from towline_formats.maps import Grid
from towline_formats.table import Array
from towline_processing.magnetics.line_frame import frame_around, resampled
from towline_processing.magnetics.transforms import require_north_up, with_gaps_filled
from towline_processing.tables import require_positive

__all__ = ["find_stripes"]

_WIDEST = 6.0  # spacings; the cut-off wavelength across the lines
_FILTER_ORDER = 8
_ROUNDS = 2


def find_stripes(field: Grid, *, bearing: float, spacing: float, length: float) -> Grid:
    """The stripes of a grid, to subtract from it.

    A stripe is narrow across the lines and long along them. So the waves across the lines that are shorter than 6
    spacings are taken, and then their running median along the lines, which passes over what is shorter than `length`.
    A pipeline or a dyke that runs along the lines is taken for one.

    bearing: of the lines, in degrees clockwise from the grid's north.
    spacing: between the lines, in grid units.
    length: of the shortest stripe, in grid units.

    >>> north, east = np.mgrid[:100, :100].reshape(2, -1)
    >>> striped = Grid.from_points(east, north, 0.1 * east + 2 * np.cos(np.pi * east / 5))
    >>> find_stripes(striped, bearing=0, spacing=5, length=20).sample([50, 55], [50, 50]).round(1)
    array([ 2., -2.])
    """
    require_positive(spacing=spacing, length=length)
    require_north_up(field)
    if not np.isfinite(bearing):
        raise InputError(f"`bearing` must be a number of degrees, not {bearing}")
    cell = field.placement.a
    frame = frame_around(*field.to_points()[:2], bearing, cell, margin=2 * cell)
    turned = resampled(replace(field, values=with_gaps_filled(field.values)), frame, order=3).values
    is_surveyed = np.isfinite(resampled(field, frame, order=0).values)
    window = 2 * round(min(length / cell, turned.shape[1])) + 1
    stripes = np.zeros_like(turned)
    for _ in range(_ROUNDS):
        narrow = _narrow_waves(turned - stripes, _WIDEST * spacing / cell)
        stripes += _long_part(np.where(is_surveyed, narrow, np.nan), window)
    values = resampled(replace(frame, values=stripes), field, order=3).values
    return replace(field, values=np.where(np.isfinite(field.values), values, np.nan).astype(np.float32))


def _narrow_waves(values: Array, wavelength: float) -> Array:
    """A high-pass filter down each column."""
    ends = values[0] + np.linspace(0, 1, len(values))[:, None] * (values[-1] - values[0])
    cycles = (np.arange(len(values)) * wavelength / (2 * len(values)))[:, None] ** _FILTER_ORDER
    return np.asarray(fft.idct(fft.dct(values - ends, axis=0) * cycles / (1 + cycles), axis=0))


def _long_part(values: Array, window: int) -> Array:
    """The smoothed running median of each row's known values."""
    result = np.zeros_like(values)
    for row, target in zip(values, result, strict=True):
        if len(known := np.flatnonzero(np.isfinite(row))) > window // 2:
            level = uniform_filter1d(median_filter(row[known], window, mode="mirror"), window // 2 + 1, mode="mirror")
            target[:] = np.interp(np.arange(len(row)), known, level)
    return result
