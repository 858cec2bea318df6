"""The dipoles that best explain one or several passes."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_processing.magnetics.dipole_problem import Problem
from towline_processing.magnetics.track import BACKGROUND_DEGREE, Pass

_FIRST_ERROR = 0.05  # share of the amplitude that is assumed as misfit at first, so that no pass dominates
_POOR_MISFIT = 3.0  # times the noise; a fit that misses by more is tried again with its passes free to move
_FREE_PASS_ERROR = 3.0  # metres
_LEAST_BEAM = 0.2  # metres across the frame from which it tells port from starboard
_REWEIGHINGS = 4
_START_TILTS = np.radians(np.arange(-80, 81, 20))
_START_RANGES = (0.7, 1.0, 1.5)
_START_LEADS = (-0.4, 0.0, 0.4)


class Dipole(NamedTuple):
    """`shifts` has the correction to each pass's position, and `spread` the standard deviations of `source`.

    `told_shifts` is the effective number of horizontal shifts that the readings determine, rather than the prior.
    `distance` is from the nearest sensor. `amplitude` is from trough to peak, and `misfit` the RMS of what is left,
    both in nT. `gain` is how far the dipole stands out, in units of the noise, and `explained` its share of the power.
    """

    source: Array
    moment: Array
    shifts: Array
    told_shifts: float
    spread: Array
    distance: float
    amplitude: float
    misfit: float
    gain: float
    explained: float


def fit(
    passes: Sequence[Pass], normal: Array, distance: float, position_error: float, sources: Array | None = None
) -> list[Dipole]:
    """A dipole for each of `sources`, from which the search starts; none if there are too few readings.

    Without `sources`, one dipole is sought about `distance` from the middle of the first pass. `normal` is the normal
    field's vector.
    """
    anchors = _middle_of_pass(passes[0], distance)[None] if sources is None else sources
    if sum(len(run.values) - BACKGROUND_DEGREE - run.by_sensor.shape[1] for run in passes) < 7 * len(anchors):
        return []
    problem = Problem(passes, normal, anchors, distance)
    choices = _starts_on_each_side(passes[0], distance) if sources is None else [sources[None]]
    cost, best = _reweighted_fit(problem, choices, position_error, position_error)
    if len(passes) > 1 and problem.excess.max() > _POOR_MISFIT:
        freed = _reweighted_fit(problem, choices, max(_FREE_PASS_ERROR, position_error), position_error)
        best = freed[1] if freed[0] < cost else best
        problem.weigh(problem.excesses(best), position_error)
    return _dipoles_with_errors(problem, best)


def _reweighted_fit(
    problem: Problem, choices: list[Array], first_error: float, position_error: float
) -> tuple[float, Array]:
    """The cost and the parameters of a fit that is repeated, each time with less weight on passes that fit badly.

    The cost is twice the negative log likelihood.
    """
    first = problem.passes[0]
    amplitude = _FIRST_ERROR * np.ptp(first.local(first.values))
    problem.weigh(np.hypot(1, [amplitude / run.noise.mean() for run in problem.passes]), first_error)
    cost, best = min((problem.solved(problem.start(each)) for each in choices), key=lambda solution: solution[0])
    for number in range(_REWEIGHINGS):
        problem.allow_for_bins(best)
        excesses = problem.excesses(best)
        if number and np.allclose(excesses[problem.member], problem.excess, rtol=0.2):
            break
        problem.weigh(excesses, position_error)
        cost, best = problem.solved(best)
    return cost + 2 * float(np.log(problem.excess).sum()), best


def _dipoles_with_errors(problem: Problem, best: Array) -> list[Dipole]:
    def local(values: Array) -> Array:
        return np.concatenate([run.local(values[rows]) for run, rows in zip(problem.passes, problem.rows, strict=True)])

    sources, moments, shifts = problem.split(best)
    anomalies, jacobian = problem.anomalies(best), problem.jacobian(best)
    sizes = np.linalg.norm(jacobian, axis=0) + 1e-300
    variances = np.diag(np.linalg.inv((jacobian / sizes).T @ (jacobian / sizes) + 1e-12 * np.eye(len(best))))
    of_sources, _, of_shifts = problem.split(np.sqrt(np.abs(variances)) / sizes)
    if len(shifts) == 1:  # one pass cannot show its own error of position, so the expected one is added
        spreads, told = np.hypot(of_sources, problem.pass_errors), 0.0
    else:
        spreads, told = of_sources, float(np.sum(1 - (of_shifts / problem.pass_errors)[:, :2] ** 2))
    unexplained = problem.values - anomalies.sum(axis=0)
    left, *shares = problem.filtered(np.column_stack([unexplained, *anomalies])).T * problem.excess
    misses, dipoles = local(unexplained), []
    for source, moment, spread, anomaly, share in zip(sources, moments, spreads, anomalies, shares, strict=True):
        spread = np.hypot(spread, _error_abeam(problem.passes, source))
        distances = np.linalg.norm(problem.points - source, axis=1)
        near = distances <= 2.5 * distances.min()
        signal, missed = np.mean(local(anomaly)[near] ** 2), np.mean(misses[near] ** 2)
        amplitude = float(max(anomaly.max(), 0) - min(anomaly.min(), 0))
        gain = float(np.sqrt(max(share @ (share + 2 * left), 0)))
        quality = float(np.sqrt(missed)), gain, float(signal / (signal + missed or 1.0))
        dipoles.append(Dipole(source, moment, shifts, told, spread, float(distances.min()), amplitude, *quality))
    return dipoles


def _error_abeam(passes: Sequence[Pass], source: Array) -> Array:
    """One sensor on one line cannot tell port from starboard, so the whole distance abeam counts as an error."""
    run, *others = passes
    _, abeam = _ahead_and_abeam(run)
    of_sensors = run.points @ abeam @ run.by_sensor / run.by_sensor.sum(axis=0)
    if others or np.ptp(of_sensors) >= _LEAST_BEAM:
        return np.zeros(3)
    return np.asarray(abeam * (source @ abeam - of_sensors.mean()))


def _ahead_and_abeam(run: Pass) -> tuple[Array, Array]:
    """Unit vectors ahead and to starboard."""
    north, east = (run.along - run.along.mean()) @ (run.points - run.points[0])[:, :2]
    ahead = np.array([north, east, 0.0]) / (np.hypot(north, east) or 1.0)
    return ahead, np.array([-ahead[1], ahead[0], 0.0])


def _middle_of_pass(run: Pass, distance: float) -> Array:
    return np.asarray(run.points[np.abs(run.along) <= np.abs(run.along).min() + distance / 4].mean(axis=0))


def _starts_on_each_side(run: Pass, distance: float) -> list[Array]:
    """Places to port and to starboard of the pass, since each side has its own best answer."""
    middle, (ahead, abeam), down = _middle_of_pass(run, distance), _ahead_and_abeam(run), np.array([0.0, 0.0, 1.0])
    return [
        np.array(
            [
                [middle + distance * (lead * ahead + size * (np.sin(tilt) * abeam + np.cos(tilt) * down))]
                for tilt, size, lead in product(tilts, _START_RANGES, _START_LEADS)
            ]
        )
        for tilts in (_START_TILTS[_START_TILTS < 0], _START_TILTS[_START_TILTS >= 0])
    ]
