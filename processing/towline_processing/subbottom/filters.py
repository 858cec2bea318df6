"""Filters along traces, across them and in both directions, and the attributes of the analytic signal."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage
from scipy.interpolate import CubicSpline

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array
from towline_processing.subbottom.horizons import floats
from towline_processing.subbottom.steps import AttributeName

_DIRECT = 32  # weights; longer windows are quicker by running sums or transforms


def checked_weights(weights: ArrayLike, dimensions: int, normalise: bool) -> Array:
    kernel = np.asarray(weights, float)
    if kernel.ndim != dimensions or not kernel.size or not np.isfinite(kernel).all():
        raise InputError(f"the weights must be {'a row' if dimensions == 1 else 'rows'} of numbers")
    if normalise and abs(kernel.sum()) <= 1e-12 * np.abs(kernel).sum():
        raise InputError("the weights add up to 0, so they cannot be normalised")
    return kernel / kernel.sum() if normalise else kernel


def _nan_as_zero(data: Array) -> Array:
    return np.where(np.isfinite(data), data, 0)


def _window_sums(data: Array, weights: Array, axis: int) -> Array:
    if axis == 1 and len(weights) > _DIRECT and (weights == weights[0]).all():
        means = ndimage.uniform_filter1d(data, len(weights), axis, mode="constant")
        return np.asarray(means * float(weights.sum()))
    return np.asarray(ndimage.correlate1d(data, weights, axis, mode="constant"))


def sliding(data: Array, weights: Array, axis: int, keep_edges: bool) -> Array:
    """Correlation. A window that holds a NaN or passes an end gives NaN, or with `keep_edges` does without."""
    known = np.isfinite(data)
    complete = bool(known.all())
    sums = _window_sums(data if complete else _nan_as_zero(data), weights, axis)
    if complete:  # one trace, or one sample of each, then tells it all
        known = known[:1] if axis else known[:, :1]
    if not keep_edges:
        return np.where(ndimage.minimum_filter1d(known, len(weights), axis, mode="constant"), sums, np.nan)
    if (weights >= 0).all() and weights.any():
        share = _window_sums(known.astype(data.dtype), weights / weights.sum(), axis)
        sums /= np.where(share > 0, share, 1)
    return np.where(known, sums, np.nan)


def filter_along(samples: ArrayLike, weights: ArrayLike, *, normalise: bool = True, keep_edges: bool = False) -> Array:
    """Slides n weights down each trace; weight n // 2 lies on the sample that is computed.

    Where the window passes an end or holds a NaN the result is NaN. With `keep_edges` the rest of the window is used.

    >>> filter_along([[0, 4, 8, 0]], [1, 2, 1])
    array([[nan,  4.,  5., nan]])
    """
    return sliding(floats(samples), checked_weights(weights, 1, normalise), 1, keep_edges)


def filter_across(samples: ArrayLike, weights: ArrayLike, *, normalise: bool = True, keep_edges: bool = False) -> Array:
    """As `filter_along`, from trace to trace."""
    return sliding(floats(samples), checked_weights(weights, 1, normalise), 0, keep_edges)


def filter_2d(samples: ArrayLike, kernel: ArrayLike, *, normalise: bool = True, keep_edges: bool = False) -> Array:
    """Slides a kernel of shape (traces, samples), whose origin is (n - 1) // 2 on each axis, with zeros outside.

    A NaN spreads over the kernel; with `keep_edges` it counts as 0 and stays where it is.
    """
    data, weights = floats(samples), checked_weights(kernel, 2, normalise)
    (count, length), (rows, columns) = data.shape, weights.shape
    origin = (rows % 2 - 1, columns % 2 - 1)
    if weights.size <= 4 * _DIRECT:
        result = ndimage.correlate(_nan_as_zero(data), weights, mode="constant", origin=origin)
    else:  # transformed along the traces only, so that rounding does not depend on how many there are
        size = fft.next_fast_len(length + columns, real=True)
        spectra = np.pad(fft.rfft(_nan_as_zero(data), size), (((rows - 1) // 2, rows // 2), (0, 0)))
        total = np.zeros_like(spectra[:count])
        for row, response in enumerate(fft.rfft(weights[:, ::-1].astype(data.dtype), size)):
            total += spectra[row : row + count] * response
        result = fft.irfft(total, size)[:, columns // 2 :][:, :length]
    missing = ~np.isfinite(data)
    if missing.any() and not keep_edges:
        missing = ndimage.maximum_filter(missing, weights.shape, mode="constant", origin=origin)
    return np.where(missing, np.nan, result)


def round_kernel(weights: ArrayLike, *, normalise: bool = True, aspect: float = 1.0) -> Array:
    """A kernel 2n + 1 square from n weights that run outwards from its centre.

    A step of one trace counts as `aspect` samples.
    """
    radial = checked_weights(weights, 1, False)
    steps = np.arange(-len(radial), len(radial) + 1)
    distance = np.hypot(aspect * steps[:, None], steps)
    return checked_weights(np.interp(distance, np.arange(len(radial)), radial, right=0), 2, normalise)


def band_pass(
    samples: ArrayLike, interval: float, low: float | None = None, high: float | None = None, *, order: int = 4
) -> Array:
    """A Butterworth filter run both ways, so that nothing moves. `interval` is in µs.

    The amplitude is halved at `low` and `high`, in Hz; either may be left out.
    """
    data, nyquist = floats(samples), 5e5 / interval
    corners = [each for each in (low, high) if each is not None]
    if not corners or min(corners) <= 0 or (len(corners) == 2 and corners[0] >= corners[1]):
        raise InputError("a band-pass needs `low` or `high` or both, in Hz, with 0 < low < high")
    if corners[-1] >= nyquist:
        raise InputError(f"samples {interval:g} µs apart hold frequencies below {nyquist:g} Hz, not {corners[-1]:g}")
    length, known = data.shape[1], np.isfinite(data)
    if high and 0 < high * length < nyquist:  # under half a wave in the whole trace
        raise InputError(f"traces of {length * interval / 1000:g} ms hold nothing below {high:g} Hz; give Hz, not kHz")
    ringing = int(min(4 * order * nyquist / corners[0], 2 * length))
    size = fft.next_fast_len(length + ringing, real=True)
    frequencies = np.maximum(fft.rfftfreq(size, interval * 1e-6), 1e-9)
    with np.errstate(over="ignore"):
        response = 1 / (1 + ((low or 0) / frequencies) ** (2 * order))
        response /= 1 + (frequencies / (high or np.inf)) ** (2 * order)
    mean = _trace_means(data, known)  # an offset would ring at the ends
    spectra = fft.rfft(np.where(known, data - mean, 0), size)
    spectra *= response.astype(data.dtype)
    return np.where(known, fft.irfft(spectra, size)[:, :length] + (0 if low else mean), np.nan)


def _trace_means(data: Array, known: Array) -> Array:
    sums = np.where(known, data, 0).sum(1, float, keepdims=True)
    return np.asarray(sums / np.maximum(known.sum(1, keepdims=True), 1), data.dtype)


def quadrature(data: Array, size: int | None = None) -> Array:
    """The Hilbert transform, by real transforms, which take half the time and memory of scipy's."""
    size = size or data.shape[1]
    return np.asarray(fft.irfft(fft.rfft(data, size) * -1j, size)[:, : data.shape[1]])


def attribute(samples: ArrayLike, name: AttributeName) -> Array:
    """Amplitude, phase in radians, its cosine, or frequency in radians a sample, which is one sample shorter.

    "envelope" is the amplitude about the trace's mean, with that mean added again.
    """
    if name not in get_args(AttributeName):
        raise InputError(f"there is no attribute {name!r}; {suggestion(name, get_args(AttributeName))}")
    data = floats(samples)
    known = np.isfinite(data)
    mean = _trace_means(data, known) if name == "envelope" else 0
    real = np.where(known, data - mean, 0)
    imaginary = np.where(known, quadrature(real), np.nan)
    if name in ("amplitude", "envelope"):
        return np.asarray(np.hypot(real, imaginary) + mean)
    phase = np.arctan2(imaginary, real)
    if name == "frequency":
        return np.asarray((np.diff(phase) + np.pi) % (2 * np.pi) - np.pi)
    return np.asarray(np.cos(phase) if name == "cosine" else phase)


def envelope(samples: ArrayLike, method: Literal["analytic", "rms", "peak"], window: int) -> Array:
    """The upper envelope over `window` samples: by a Hilbert filter, as a running RMS, or as a spline over peaks."""
    if method not in (methods := ("analytic", "rms", "peak")):
        raise InputError(f"there is no envelope {method!r}; {suggestion(method, methods)}")
    if window < 1:
        raise InputError(f"the window must be 1 sample or more, not {window}")
    data = floats(samples)
    known = np.isfinite(data)
    mean = _trace_means(data, known)
    centred = np.where(known, data - mean, 0)
    if method == "rms":
        size = np.sqrt(np.maximum(sliding(data * 0 + centred**2, np.full(window, 1 / window), 1, True), 0))
    elif method == "analytic":
        lags = np.arange(window | 1) - window // 2
        taps = np.where(lags % 2, -2 / (np.pi * np.where(lags, lags, 1)), 0) * np.kaiser(len(lags), 8)
        size = np.hypot(centred, ndimage.correlate1d(centred, taps, 1, mode="constant"))
    else:
        size = np.array([_spline_over_peaks(trace, window) for trace in centred], data.dtype).reshape(data.shape)
    return np.where(known, size + mean, np.nan)


def _spline_over_peaks(trace: Array, apart: int) -> Array:
    from scipy.signal import find_peaks  # slow to import, and needed only here

    peaks = find_peaks(trace, distance=apart)[0]
    if len(peaks) < 2:
        return np.full(len(trace), trace.max())
    return np.asarray(CubicSpline(peaks, trace[peaks])(np.arange(len(trace)).clip(peaks[0], peaks[-1])))
