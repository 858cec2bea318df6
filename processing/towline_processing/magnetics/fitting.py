"""The dipole that best explains one or several passes."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from towline_formats.table import Array
from towline_processing.magnetics import models
from towline_processing.magnetics.track import BACKGROUND_DEGREE, Pass

_FIRST_ERROR = 0.05  # of the amplitude; until each pass's misfit is known, one may not outweigh all else
# Where the readings cannot decide, as for one sensor on one line, these expectations do.
_REMANENCE = 0.5  # radians by which a moment usually strays from the normal field
_PROUD = 0.3  # metres by which a source may stand above the seabed
_LEASH = 2.0  # distances from the anomaly's middle beyond which a source is held back
_DEPTH_ERROR = 0.05  # metres between the sensors' depths on two passes
_MOST_STEPS = 40
_START_TILTS = np.radians(np.arange(-80, 81, 20))
_START_RANGES = (0.7, 1.0, 1.5)
_START_LEADS = (-0.4, 0.0, 0.4)


class Dipole(NamedTuple):
    """`shifts` has the correction to each pass's position, and `spread` the standard deviations of `source`.

    `distance` is from the nearest sensor.
    `amplitude` is from trough to peak, and `misfit` the RMS of what is left, both in nT. `gain` is how far the
    dipole stands out, in units of the noise. `explained` is its share of the readings' power.
    """

    source: Array
    moment: Array
    shifts: Array
    spread: Array
    distance: float
    amplitude: float
    misfit: float
    gain: float
    explained: float


class _Problem:
    """The parameters are source, moment and, for several passes, a shift for each. Backgrounds are projected out."""

    def __init__(self, passes: Sequence[Pass], normal: Array, distance: float, position_error: float) -> None:
        self.passes, self.normal, self.direction = passes, normal, normal / np.linalg.norm(normal)
        self.points = np.concatenate([run.points for run in passes])
        self.member = np.repeat(np.arange(len(passes)), [len(run.values) for run in passes])
        self.rows = [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(run.values) for run in passes)]))]
        self.values = np.concatenate([run.values for run in passes])
        self.distance, self.middle, self.seabed = distance, _middle(passes[0], distance), passes[0].seabed
        self.shift_errors = np.tile([position_error, position_error, _DEPTH_ERROR], len(passes) * (len(passes) > 1))
        amplitude = _FIRST_ERROR * np.ptp(passes[0].local(passes[0].values))
        self.weigh(np.hypot(1, [amplitude / run.noise.mean() for run in passes]))

    def weigh(self, excesses: Array) -> None:
        """By how many times its noise each pass is expected to miss."""
        self.excess = excesses[self.member]
        self.readings = self.projected(self.values[:, None])[:, 0]

    def left(self, parameters: Array) -> Array:
        """What the dipole does not explain, in units of the noise."""
        return np.asarray(self.residuals(parameters)[: len(self.points)] * self.excess)

    def _beyond(self, source: Array) -> float:
        return max(float(np.linalg.norm(source - self.middle)) / self.distance - _LEASH, 0.0)

    def projected(self, columns: Array) -> Array:
        parts = [run.filter @ columns[..., rows, :] for run, rows in zip(self.passes, self.rows, strict=True)]
        return np.asarray(np.concatenate(parts, axis=-2) / self.excess[:, None])

    def shifts(self, parameters: Array) -> Array:
        return parameters[6:].reshape(-1, 3) if len(parameters) > 6 else np.zeros((1, 3))

    def _field(self, parameters: Array) -> tuple[Array, Array]:
        away = self.points + self.shifts(parameters)[self.member] - parameters[:3]
        return away, models.dipole(away, 0.0, parameters[3:6])

    def anomaly(self, parameters: Array) -> Array:
        return models.total_anomaly(self._field(parameters)[1], self.normal)

    def _strayed(self, moments: Array) -> Array:
        sizes = np.linalg.norm(moments, axis=-1, keepdims=True) + 1e-12
        return np.asarray((moments / sizes - self.direction) / _REMANENCE)

    def _proud(self, depths: Array) -> Array:
        return np.asarray(np.fmax(self.seabed - depths, 0) / _PROUD)

    def residuals(self, parameters: Array) -> Array:
        misfit = self.projected(self.anomaly(parameters)[:, None])[:, 0] - self.readings
        expectations = self._strayed(parameters[3:6]), self._proud(parameters[2:3]), [10 * self._beyond(parameters[:3])]
        return np.concatenate([misfit, *expectations, parameters[6:] / self.shift_errors])

    def jacobian(self, parameters: Array) -> Array:
        (away, field), moment, count = self._field(parameters), parameters[3:6], len(self.points)
        total = field + self.normal
        total /= np.linalg.norm(total, axis=1, keepdims=True)
        squared, on_total = np.sum(away**2, axis=1, keepdims=True), np.sum(away * total, axis=1, keepdims=True)
        on_moment, between = (away @ moment)[:, None], (total @ moment)[:, None]
        by_place = 3 * (moment * on_total + total * on_moment + away * (between - 5 * on_moment * on_total / squared))
        by_place /= squared**2.5
        columns = np.zeros((count, len(parameters)))
        columns[:, :3], columns[:, 3:6] = -by_place, (3 * away * on_total / squared - total) / squared**1.5
        if len(parameters) > 6:
            columns[np.arange(count)[:, None], 6 + 3 * self.member[:, None] + np.arange(3)] = by_place
        expectations, size = np.zeros((len(parameters) - 1, len(parameters))), np.linalg.norm(moment) + 1e-12
        expectations[:3, 3:6] = (np.eye(3) - np.outer(moment, moment) / size**2) / size / _REMANENCE
        expectations[3, 2] = -float(parameters[2] < self.seabed) / _PROUD
        if self._beyond(parameters[:3]):
            outwards = parameters[:3] - self.middle
            expectations[4, :3] = 10 * outwards / np.linalg.norm(outwards) / self.distance
        expectations[5:, 6:] = np.diag(1 / self.shift_errors)
        return np.vstack([self.projected(columns), expectations])

    def tried(self, sources: Array) -> tuple[Array, Array]:
        """The best moment at each of some places, and its cost."""
        # By reciprocity, this is the anomaly of a unit moment along each axis.
        shapes = self.projected(models.dipole(self.points, sources[:, None], self.direction))
        normal_matrix, right = shapes.mT @ shapes, shapes.mT @ self.readings
        damping = 1e-9 * np.trace(normal_matrix, axis1=1, axis2=2)[:, None, None] + 1e-300
        moments = np.linalg.solve(normal_matrix + damping * np.eye(3), right[..., None])[..., 0]
        expectations = np.sum(self._strayed(moments) ** 2, axis=1) + self._proud(sources[:, 2]) ** 2
        return moments, expectations - np.sum(moments * right, axis=1)

    def solved(self, start: Array) -> tuple[float, Array]:
        parameters, _, outcome, *_ = leastsq(
            self.residuals, start, Dfun=self.jacobian, full_output=True, ftol=1e-3, maxfev=_MOST_STEPS
        )
        cost = float(np.sum(outcome["fvec"] ** 2))
        return (cost, parameters) if np.isfinite(cost) else (np.inf, start)


def fit(
    passes: Sequence[Pass], normal: Array, distance: float, position_error: float, start: Array | None = None
) -> Dipole | None:
    """The dipole about `distance` from the middle of the first pass, or None if there are too few readings.

    `normal` is the normal field's vector. With `start`, the search begins from that place alone.
    """
    if sum(len(run.values) - BACKGROUND_DEGREE - len(np.unique(run.sensors)) for run in passes) < 7:
        return None
    problem = _Problem(passes, normal, distance, position_error)
    solutions = []
    for sources in _starts(passes[0], distance) if start is None else [start[None]]:
        moments, costs = problem.tried(sources)
        row = costs.argmin()
        solutions.append(problem.solved(np.r_[sources[row], moments[row], np.zeros(len(problem.shift_errors))]))
    _, best = min(solutions, key=lambda solution: solution[0])
    for _ in range(2):
        misses = np.bincount(problem.member, problem.left(best) ** 2) / np.bincount(problem.member)
        problem.weigh(np.sqrt(np.maximum(misses, 1)))
        _, best = problem.solved(best)
    readings, left, anomaly = problem.readings * problem.excess, problem.left(best), problem.anomaly(best)
    jacobian = problem.jacobian(best)
    sizes = np.linalg.norm(jacobian, axis=0) + 1e-300
    variances = np.diag(np.linalg.inv((jacobian / sizes).T @ (jacobian / sizes) + 1e-12 * np.eye(len(best))))
    distances = np.linalg.norm(problem.points - best[:3], axis=1)
    near = distances <= 2.5 * distances.min()
    unseen = np.array([position_error, position_error, _DEPTH_ERROR]) * (len(passes) == 1)
    pairs = list(zip(passes, problem.rows, strict=True))
    misses = np.concatenate([run.local(run.values - anomaly[rows]) for run, rows in pairs])
    signal = np.concatenate([run.local(anomaly[rows]) for run, rows in pairs])[near]
    return Dipole(
        source=best[:3],
        moment=best[3:6],
        shifts=problem.shifts(best),
        spread=np.hypot(np.sqrt(np.abs(variances[:3])) / sizes[:3], unseen),
        distance=float(distances.min()),
        amplitude=float(max(anomaly.max(), 0) - min(anomaly.min(), 0)),
        misfit=float(np.sqrt(np.mean(misses[near] ** 2))),
        gain=float(np.sqrt(max(readings @ readings - left @ left, 0))),
        explained=float(np.sum(signal**2) / (np.sum(signal**2) + np.sum(misses[near] ** 2) or 1.0)),
    )


def _middle(run: Pass, distance: float) -> Array:
    return np.asarray(run.points[np.abs(run.along) <= np.abs(run.along).min() + distance / 4].mean(axis=0))


def _starts(run: Pass, distance: float) -> list[Array]:
    """Places to port and to starboard of the pass, since each side has its own best answer."""
    middle = _middle(run, distance)
    north, east = (run.along - run.along.mean()) @ (run.points - middle)[:, :2]
    ahead = np.array([north, east, 0.0]) / (np.hypot(north, east) or 1.0)
    abeam, down = np.array([-ahead[1], ahead[0], 0.0]), np.array([0.0, 0.0, 1.0])
    return [
        np.array(
            [
                middle + distance * (lead * ahead + size * (np.sin(tilt) * abeam + np.cos(tilt) * down))
                for tilt, size, lead in product(tilts, _START_RANGES, _START_LEADS)
            ]
        )
        for tilts in (_START_TILTS[_START_TILTS < 0], _START_TILTS[_START_TILTS >= 0])
    ]
