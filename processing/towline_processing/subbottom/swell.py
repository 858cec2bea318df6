"""Telling swell from seabed in a row of picks."""

import numpy as np
from scipy.linalg import solveh_banded

from towline_formats.table import Array
from towline_processing.subbottom.horizons import bridged

_CUT_OFF = 2.2  # times the swell's period; the smoother then lets 4 % of it through
_NOT_SWELL = 5.0  # standard deviations
_PERIODS_LEARNT, _PERIODS_PREDICTED = 8, 4  # periods at each end of the line
_LAGS_IN_A_PERIOD, _LAGS = 10, 14


def swell_in(picks: Array, period: float, resolution: float) -> Array:
    """The part of the picks that repeats every `period` traces or sooner.

    It is bridged over gaps, and over picks that lie far outside the swell and more than `resolution` from the rest.
    """
    swell = picks - _without_swell(picks, period)
    calm = np.abs(swell) <= max(_NOT_SWELL * 1.48 * np.nanmedian(np.abs(swell)), resolution)
    if calm.sum() >= 3:
        picks = np.where(calm, picks, np.nan)
        swell = picks - _without_swell(picks, period)
    return bridged(swell)


def _without_swell(picks: Array, period: float) -> Array:
    """The picks without swell. They are extended at both ends first, or the smoother would follow the last wave."""
    known = np.flatnonzero(np.isfinite(picks))
    inner = picks[known[0] : known[-1] + 1]
    before, after = (_predict_beyond_end(each, period) for each in (bridged(inner)[::-1], bridged(inner)))
    smooth = np.full(len(picks), np.nan)
    whole = _whittaker(np.concatenate([before[::-1], inner, after]), period * _CUT_OFF)
    smooth[known[0] : known[-1] + 1] = whole[len(before) :][: len(inner)]
    return smooth


def _predict_beyond_end(values: Array, period: float) -> Array:
    """Values beyond the end: the last stretch's slope, plus its waves by Burg's linear prediction, which is stable."""
    stride = max(round(period / _LAGS_IN_A_PERIOD), 1)
    last = values[-round(_PERIODS_LEARNT * max(period, _LAGS)) :]
    steps = np.arange(len(last) + stride * int(_PERIODS_PREDICTED * period / stride))
    slope = np.polyval(np.polyfit(steps[: len(last)], last, 1), steps)
    waves = np.zeros(len(steps))
    waves[: len(last)] = forward = backward = last - slope[: len(last)]
    weights = np.ones(1)
    for _ in range(min(_LAGS, len(last) // (2 * stride))):
        forward, backward = forward[stride:], backward[:-stride]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward + 1e-30)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        weights = np.append(weights, 0) + reflection * np.append(weights, 0)[::-1]
    lags = stride * np.arange(1, len(weights))
    for step in range(len(last), len(steps)):
        waves[step] = -weights[1:] @ waves[step - lags]
    return np.asarray(slope + waves)[len(last) :]


def _whittaker(values: Array, cut_off: float) -> Array:
    """Halves a wave that is `cut_off` traces long, and crosses gaps."""
    stiffness, inner, known = (cut_off / (2 * np.pi)) ** 4, np.ones(len(values) - 2), np.isfinite(values)
    bands = np.zeros((3, len(values)))
    bands[0] = known + stiffness * np.convolve(inner, [1, 4, 1])
    bands[1, :-1] = stiffness * np.convolve(inner, [-2, -2])
    bands[2, :-2] = stiffness
    mean = values[known].mean()
    return np.asarray(solveh_banded(bands, np.where(known, values - mean, 0), lower=True, overwrite_ab=True) + mean)
