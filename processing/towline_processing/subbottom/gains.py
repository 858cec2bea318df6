"""Gain that grows with time, and gain that follows the signal."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array
from towline_processing.subbottom.filters import checked_weights, sliding
from towline_processing.subbottom.horizons import Level, floats, nearest, per_trace
from towline_processing.subbottom.steps import GainMethod

# The coefficients' names, and the weight of sample j of n. j is 1 at the start.
_CURVES: dict[str, tuple[str, Callable[..., Array]]] = {
    "nn": ("A B", lambda j, n, a, b: a * j / n + b),
    "pow": ("A B", lambda j, n, a, b: (a * j / n) ** b),
    "lg": ("A B C dt", lambda j, n, a, b, c, dt=1.0: a * j * dt + 20 * b * np.log10(j * dt) + c),
    "exp": ("A B C dt", lambda j, n, a, b, c, dt=1.0: (a * j * dt if a else 1.0) * np.exp(b * j * dt) + c),
}


def gain(
    samples: ArrayLike,
    method: GainMethod,
    coefficients: Sequence[float] | Array,
    *,
    start: Level | None = None,
    most: float | None = None,
    keep_edges: bool = False,
) -> Array:
    """The samples times their `gain_weights`.

    >>> gain([[1.0, 1.0, 1.0, 1.0]], "nn", [4, 1], start=1)
    array([[1., 2., 3., 4.]])
    """
    data = floats(samples)
    with np.errstate(over="ignore", invalid="ignore"):
        result = data * gain_weights(data, method, coefficients, start=start, most=most, keep_edges=keep_edges)
    if (np.isinf(result) & np.isfinite(data)).any():
        raise InputError(f"the {method} gain makes samples too large to hold; lower it, or cap it with `most`")
    return np.asarray(result)


def gain_weights(
    samples: ArrayLike,
    method: GainMethod,
    coefficients: Sequence[float] | Array,
    *,
    start: Level | None = None,
    most: float | None = None,
    keep_edges: bool = False,
) -> Array:
    """What each sample is multiplied by: a plain factor, not decibels, and no more than `most`.

    With j = 1 at `start`, N samples in a trace and t = j dt:

        nn       A, B          A j / N + B
        pow      A, B          (A j / N) ** B
        lg       A, B, C, dt   A t + 20 B log10(t) + C
        exp      A, B, C, dt   A t exp(B t) + C, or for A = 0, exp(B t) + C
        agc      n weights w   n / sum(abs(w x)), the weights being scaled to add up to 1
        agc_pow  n weights w   n / sqrt(sum((w x) ** 2))

    Above `start`, and on traces where it is NaN, the weight is 1. The last two ignore `start`, and treat the ends
    of the trace as `filter_along` does.
    """
    data = floats(samples)
    if method in ("agc", "agc_pow"):
        weights = _agc_factors(data, checked_weights(coefficients, 1, True), method == "agc_pow", keep_edges)
        return weights if most is None else np.minimum(weights, most)
    if method not in _CURVES:
        raise InputError(f"there is no gain {method!r}; {suggestion(method, [*_CURVES, 'agc', 'agc_pow'])}")
    names, curve = _CURVES[method]
    if not len(names.removesuffix(" dt").split()) <= len(coefficients) <= len(names.split()):
        raise InputError(f"the {method} gain takes the coefficients {names.replace(' ', ', ')}")
    count, length = data.shape
    first = np.nan_to_num(nearest(per_trace(start, count)), nan=length).clip(-100 * length, length).astype(np.int32)
    counted = np.arange(1.0, length - min(first.min(initial=0), 0) + 1)
    with np.errstate(all="ignore"):
        table = np.minimum(curve(counted, length, *coefficients), np.inf if most is None else most).astype(data.dtype)
    if not np.isfinite(table).all():
        sample = np.argmin(np.isfinite(table))
        raise InputError(f"the {method} gain has no finite weight {sample} samples down; check it, or give `most`")
    steps = np.arange(1, length + 1, dtype=np.int32) - first[:, None]
    return np.asarray(np.insert(table, 0, 1)[np.maximum(steps, 0)])


def _agc_factors(data: Array, weights: Array, squared: bool, keep_edges: bool) -> Array:
    if squared:
        level = np.sqrt(np.maximum(sliding(data.astype(float) ** 2, weights**2, 1, keep_edges), 0))
    else:
        level = sliding(np.abs(data), np.abs(weights), 1, keep_edges)
    with np.errstate(divide="ignore", over="ignore"):
        factors = (len(weights) / level).astype(data.dtype, copy=False)
    return np.where((level <= 0) | np.isinf(factors), 1, factors)  # silence stays silence
