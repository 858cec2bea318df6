"""Loess: a local quadratic fit with tricube weights."""

import numpy as np
import scipy  # its parts load when first used, which spares most runs a second

from towline_formats.errors import InputError
from towline_formats.table import Array

__all__ = ["loess"]

_SHORTEST = 5  # samples; a parabola passes through fewer almost exactly
_DIRECT = 64  # the longest kernel for which plain convolution beats the FFT


def odd_span(span: int) -> int:
    if not span >= 1 or span % 1:
        raise InputError(f"the smoothing span must be a whole number of samples, 1 or more, not {span!r}")
    return int(span) - 1 + int(span) % 2


def loess(values: Array, span: int, *, seconds: Array | None = None, breaks: Array | None = None) -> Array:
    """Values smoothed over `span` samples; an even span is made odd by taking one off.

    NaN stays and parts the series, as does each sample for which `breaks` is true. With `seconds`, uneven
    sampling is allowed for, so that steady motion comes through unchanged.

    >>> loess(np.arange(7.0) ** 2, 5).round(6) + 0
    array([ 0.,  1.,  4.,  9., 16., 25., 36.])
    """
    span = odd_span(span)
    result = np.array(values, float)
    known = np.isfinite(result) if seconds is None else np.isfinite(result + seconds)
    if span < _SHORTEST or not known.any():
        return result
    opens = known & ~np.r_[False, known[:-1]]
    if breaks is not None:
        opens |= known & breaks
    starts, level = np.flatnonzero(opens[known]), result[known.argmax()]
    series = result[known] - level
    smooth = _fit_term(series, starts, span, 0)
    if seconds is not None and (np.abs(np.diff(seconds := seconds[known], 2)) > 1e-7).any():
        # Each fit holds at the fitted time, so it is carried along its own slope to the sample's.
        rise, pace = _fit_term(series, starts, span, 1), _fit_term(seconds, starts, span, 1)
        smooth += (seconds - _fit_term(seconds, starts, span, 0)) * rise / np.where(pace > 0, pace, np.inf)
    result[known] = smooth + level
    return result


def _weights(length: int, places: Array, term: int) -> Array:
    """For each place in a window, what each sample adds to the fit's value (term 0) or slope (term 1)."""
    offsets = np.arange(length) - places[:, None]
    radius = np.abs(offsets).max(axis=1, keepdims=True) + 1
    scaled = offsets / radius
    powers = scaled[:, None, :] ** np.arange(3)[:, None]
    weighted = powers * ((1 - np.abs(scaled) ** 3) ** 3)[:, None, :]
    return np.asarray(np.linalg.solve(weighted @ powers.transpose(0, 2, 1), weighted)[:, term] / radius**term)


def _fit_term(series: Array, starts: Array, span: int, term: int) -> Array:
    """The fit's value or slope at each sample. A convolution does the inside of a stretch, and a matrix its ends."""
    lengths, half = np.diff(starts, append=len(series)), span // 2
    result = np.zeros(len(series))
    if (long := lengths >= span).any():
        kernel = _weights(span, np.array([half]), term)[0, ::-1]
        result = (
            np.convolve(series, kernel, "same") if span <= _DIRECT else scipy.signal.oaconvolve(series, kernel, "same")
        )
        ends = _weights(span, np.arange(half), term)
        for first, way in ((starts[long], 1), ((starts + lengths - 1)[long], -1)):
            rows = first[:, None] + way * np.arange(span)
            result[rows[:, :half]] = series[rows] @ ends.T * way**term
    for length in np.unique(lengths[~long]):
        rows = starts[lengths == length, None] + np.arange(length)
        if length < _SHORTEST:
            result[rows] = 0 if term else series[rows]
        else:
            result[rows] = series[rows] @ _weights(length, np.arange(length), term).T
    return result
