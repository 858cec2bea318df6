"""How far one record of a signal is shifted against another, and how well that is known."""

from typing import NamedTuple

import numpy as np
from scipy.signal import correlate

from towline_formats.errors import InputError
from towline_formats.table import Array

FEWEST = 30
_BLOCKS = 12
_SEARCH_SAMPLES, _SEARCH_STEPS = 20_000, 400
_LARGEST_GAIN = 10.0
_LEAST_SHARED = 0.5  # of the variance


class CannotTell(InputError):
    """The data are not enough for an estimate. The text says why."""


class Estimate(NamedTuple):
    """A measured value. `uncertainty` is one standard deviation, from the scatter of the data."""

    value: float
    uncertainty: float
    samples: int


class Record(NamedTuple):
    """Values of shape (samples, channels) at rising places. A step over `gap` is not interpolated across."""

    places: Array
    values: Array
    gap: float

    def at(self, places: Array) -> Array:
        return np.column_stack([np.interp(places, self.places, channel) for channel in self.values.T])

    def covers(self, places: Array, margin: float) -> Array:
        stretch = np.r_[-1, 0, np.cumsum(np.diff(self.places) > self.gap)[:-1], -2]
        stretch[1:-1] = np.where(np.diff(self.places) > self.gap, -3, stretch[1:-1])
        first, last = (stretch[np.searchsorted(self.places, places + each)] for each in (-margin, margin))
        return np.asarray((first == last) & (first >= 0))


def shift_between(record: Record, reference: Record, limit: float, what: str) -> Estimate:
    """The shift, up to `limit` either way, for which record(x) = gain x reference(x - shift) + a straight line."""
    if not 0 < limit < np.inf:
        raise InputError(f"{what}: the search limit must be above 0, not {limit!r}")
    if min(len(record.places), len(reference.places)) < FEWEST:
        raise CannotTell(f"{what}: each record needs {FEWEST} good samples or more")
    spacing = float(np.median(np.diff(reference.places)))
    half_width = 2 * spacing
    rows = reference.covers(record.places, limit + half_width)
    if rows.sum() < FEWEST:
        raise CannotTell(f"{what}: the records overlap in only {rows.sum()} samples, away from their gaps and ends")
    places, values = record.places[rows], record.values[rows]

    some = slice(None, None, len(places) // _SEARCH_SAMPLES + 1)
    trials = np.linspace(-limit, limit, int(np.clip(8 * limit / spacing, 40, _SEARCH_STEPS)) + 1)
    costs = np.array(
        [
            _power(_misfit_and_gain(values[some], reference.at(places[some] - each), places[some])[0], places[some])
            for each in trials
        ]
    )
    best = int(costs.argmin())
    if costs[best] >= (1 - _LEAST_SHARED) * _power(values[some], places[some]) - 1e-18 * np.mean(values**2):
        raise CannotTell(
            f"{what}: the records share no feature within {limit:g}; a steady value or slope tells nothing"
        )
    if best in (0, len(trials) - 1):
        raise CannotTell(f"{what}: the best match is at the end of the search, {trials[best]:g}; widen it")
    rivals = np.flatnonzero(costs <= 1.5 * costs[best] + 0.02 * np.ptp(costs)).tolist()
    if any(costs[min(each, best) : max(each, best) + 1].max() > costs[best] + 0.3 * np.ptp(costs) for each in rivals):
        raise CannotTell(f"{what}: the signal repeats itself, so several shifts match; narrow the search")

    # Least squares would favour shifts at which interpolation averages the noise away. A centred slope does not.
    shift = float(trials[best])
    for _ in range(6):
        slope = _without_trend(
            reference.at(places - shift + half_width) - reference.at(places - shift - half_width), places
        )
        nearby = reference.at(places - shift + spacing / 2) - reference.at(places - shift - spacing / 2)
        misfit, gain = _misfit_and_gain(values, reference.at(places - shift), places)
        information = gain * float((slope * nearby).sum()) / spacing
        if not information > 0 or not abs(shift := shift - float((slope * misfit).sum()) / information) < limit:
            raise CannotTell(f"{what}: the signal changes too little against its noise")
    # The reference's own noise looks like information, so it is measured again with the other record's slope.
    own = (record.at(places + spacing / 2) - record.at(places - spacing / 2)) / spacing
    shared = min(float((slope * own).sum()), information)
    if not shared > 0:
        raise CannotTell(f"{what}: the signal changes too little against its noise")
    return Estimate(shift, _scatter(slope, misfit) / shared, len(places))


def block_scatter(terms: Array) -> float:
    """The standard deviation of a sum whose terms resemble their neighbours."""
    sums = np.array([block.sum() for block in np.array_split(terms, _BLOCKS)])
    return float(np.sqrt(_BLOCKS) * sums.std(ddof=1))


def _scatter(slope: Array, misfit: Array) -> float:
    """Of the sum of slope x misfit. Blocks miss the error of one short feature; autocorrelations do not."""
    variance = sum(
        float(correlate(one, one, method="fft") @ correlate(other, other, method="fft")) / len(one)
        for one, other in zip(slope.T, misfit.T, strict=True)
    )
    return max(max(variance, 0.0) ** 0.5, block_scatter((slope * misfit).sum(axis=1)))


def _without_trend(values: Array, places: Array) -> Array:
    centred, values = places - places.mean(), values - values.mean(axis=0)
    return np.asarray(values - centred[:, None] * (centred @ values) / (centred @ centred))


def _misfit_and_gain(values: Array, model: Array, places: Array) -> tuple[Array, float]:
    """The misfit, and the gain that makes it least: two passes never see a feature from quite the same distance."""
    values, model = _without_trend(values, places), _without_trend(model, places)
    gain = float(np.clip((values * model).sum() / ((model**2).sum() or 1.0), 1 / _LARGEST_GAIN, _LARGEST_GAIN))
    return values - gain * model, gain


def _power(values: Array, places: Array) -> float:
    return float(np.mean(_without_trend(values, places) ** 2))
