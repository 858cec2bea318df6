"""The least-squares problem of some dipoles under several passes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import leastsq

from towline_formats.table import Array
from towline_processing.magnetics import models
from towline_processing.magnetics.track import Pass

# Priors. They decide where the readings cannot, as for one sensor on one line.
_REMANENCE = 0.4  # radians each way, so that 19 moments in 20 lie within 60° of the normal field
_PROUD = 0.3  # metres by which a source may stand above the seabed
_LEASH = 2.0  # distances from its anchor beyond which a source is held back
_LEASH_PULL = 10.0
_DEPTH_ERROR = 0.05  # metres between the sensors' depths on two passes
_LEAST_SMOOTH_DISTANCE = 0.5  # distances; a nearer source changes too much within a bin to be allowed for
_MOST_STEPS = 30
_EXPECTATIONS = 5  # for each dipole


class Problem:
    """The parameters are each dipole's source and moment and then, for several passes, a shift for each.

    `anchors` has a place near each dipole, and `distance` is their usual distance from the sensors.
    """

    def __init__(self, passes: Sequence[Pass], normal: Array, anchors: Array, distance: float) -> None:
        self.passes, self.normal, self.direction = passes, normal, normal / np.linalg.norm(normal)
        self.anchors, self.distance, self.seabed = anchors, distance, passes[0].seabed
        self.points = np.concatenate([run.points for run in passes])
        self.values = np.concatenate([run.values for run in passes])
        self.member = np.repeat(np.arange(len(passes)), [len(run.values) for run in passes])
        self.rows = [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(run.values) for run in passes)]))]
        self.shift_count = 3 * len(passes) if len(passes) > 1 else 0
        self.weigh(np.ones(len(passes)), 1.0)

    def weigh(self, excesses: Array, position_error: float) -> None:
        """Sets the weights. `excesses` is each pass's misfit divided by its noise; `position_error` is in metres."""
        self.excess = excesses[self.member]
        self.readings = self.filtered(self.values[:, None])[:, 0]
        self.pass_errors = np.array([position_error, position_error, _DEPTH_ERROR])
        self._shift_errors = np.resize(self.pass_errors, self.shift_count)

    def allow_for_bins(self, parameters: Array) -> None:
        """Takes out of the values what averaging does to these dipoles' anomalies.

        The mean of a bin is not the field at its middle. It blunts a peak by a per cent, which can be more than the
        whole anomaly of a weak neighbour.
        """
        sources, moments, shifts = self.split(parameters)
        away, _ = self.fields(parameters)
        is_smooth = np.linalg.norm(away, axis=-1).min(axis=1) > _LEAST_SMOOTH_DISTANCE * self.distance
        means = []
        for run, shift in zip(self.passes, shifts, strict=True):
            fields = models.dipole(run.track.points[run.rows] + shift - sources[:, None], 0.0, moments[:, None])
            means.append(run.mean(models.total_anomaly(fields[is_smooth], self.normal).sum(axis=0)))
        blunting = np.concatenate(means) - self.anomalies(parameters)[is_smooth].sum(axis=0)
        self.values = np.concatenate([run.values for run in self.passes]) - blunting
        self.readings = self.filtered(self.values[:, None])[:, 0]

    def filtered(self, columns: Array) -> Array:
        parts = [run.filter @ columns[..., rows, :] for run, rows in zip(self.passes, self.rows, strict=True)]
        return np.asarray(np.concatenate(parts, axis=-2) / self.excess[:, None])

    def split(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Sources, moments and shifts, a row for each."""
        own = 6 * len(self.anchors)
        dipoles, shifts = parameters[:own].reshape(-1, 6), parameters[own:]
        return dipoles[:, :3], dipoles[:, 3:], shifts.reshape(-1, 3) if len(shifts) else np.zeros((1, 3))

    def fields(self, parameters: Array) -> tuple[Array, Array]:
        """For each dipole, the way from it to each reading, and its field there."""
        sources, moments, shifts = self.split(parameters)
        away = self.points + shifts[self.member] - sources[:, None]
        return away, models.dipole(away, 0.0, moments[:, None])

    def anomalies(self, parameters: Array) -> Array:
        return models.total_anomaly(self.fields(parameters)[1], self.normal)

    def _prior_misfits(self, sources: Array, moments: Array, anchors: Array) -> Array:
        sizes = np.linalg.norm(moments, axis=-1, keepdims=True) + 1e-12
        beyond = np.linalg.norm(sources - anchors, axis=-1) / self.distance - _LEASH
        proud = np.fmax(self.seabed - sources[:, 2], 0) / _PROUD
        return np.column_stack([(moments / sizes - self.direction) / _REMANENCE, proud, _LEASH_PULL * beyond.clip(0)])

    def residuals(self, parameters: Array) -> Array:
        sources, moments, _ = self.split(parameters)
        misfit = self.filtered(self.anomalies(parameters).sum(axis=0)[:, None])[:, 0] - self.readings
        shifted = parameters[6 * len(sources) :] / self._shift_errors
        return np.concatenate([misfit, self._prior_misfits(sources, moments, self.anchors).ravel(), shifted])

    def jacobian(self, parameters: Array) -> Array:
        (sources, moments, _), (away, fields) = self.split(parameters), self.fields(parameters)
        count, own = len(self.points), 6 * len(sources)
        total, moment = fields + self.normal, moments[:, None]
        total /= np.linalg.norm(total, axis=-1, keepdims=True)
        squared, on_total, on_moment, between = (
            np.sum(one * other, axis=-1, keepdims=True)
            for one, other in ((away, away), (away, total), (away, moment), (total, moment))
        )
        by_place = 3 * (moment * on_total + total * on_moment + away * (between - 5 * on_moment * on_total / squared))
        by_place /= squared**2.5
        by_moment = (3 * away * on_total / squared - total) / squared**1.5
        columns = np.zeros((count, len(parameters)))
        columns[:, :own] = np.hstack([*np.concatenate([-by_place, by_moment], axis=-1)])
        if self.shift_count:
            columns[np.arange(count)[:, None], own + 3 * self.member[:, None] + np.arange(3)] = by_place.sum(axis=0)
        expectations = np.zeros((_EXPECTATIONS * len(sources) + self.shift_count, len(parameters)))
        for number, (source, moment, anchor) in enumerate(zip(sources, moments, self.anchors, strict=True)):
            block, size = expectations[_EXPECTATIONS * number :, 6 * number :], np.linalg.norm(moment) + 1e-12
            block[:3, 3:6] = (np.eye(3) - np.outer(moment, moment) / size**2) / size / _REMANENCE
            block[3, 2] = -float(source[2] < self.seabed) / _PROUD
            if (length := np.linalg.norm(source - anchor)) > _LEASH * self.distance:
                block[4, :3] = _LEASH_PULL * (source - anchor) / length / self.distance
        expectations[_EXPECTATIONS * len(sources) :, own:] = np.diag(1 / self._shift_errors)
        return np.vstack([self.filtered(columns), expectations])

    def start(self, choices: Array) -> Array:
        """The best of some choices of sources, of shape (choices, dipoles, 3), with the moments that suit it."""
        # By reciprocity, this is the anomaly of a unit moment along each axis.
        shapes = models.dipole(self.points[:, None], choices[:, None], self.direction)
        shapes = self.filtered(shapes.reshape(len(choices), len(self.points), -1))
        square, right = shapes.mT @ shapes, shapes.mT @ self.readings
        damping = 1e-9 * np.trace(square, axis1=1, axis2=2)[:, None, None] + 1e-300
        moments = np.linalg.solve(square + damping * np.eye(square.shape[1]), right[..., None])[..., 0]
        expected = self._prior_misfits(choices.reshape(-1, 3), moments.reshape(-1, 3), choices.reshape(-1, 3))
        best = np.argmin(np.sum(expected.reshape(len(choices), -1) ** 2, axis=1) - np.sum(moments * right, axis=1))
        return np.append(np.hstack([choices[best], moments[best].reshape(-1, 3)]), np.zeros(self.shift_count))

    def solved(self, start: Array) -> tuple[float, Array]:
        """The cost and the parameters."""
        parameters, _, outcome, *_ = leastsq(
            self.residuals, start, Dfun=self.jacobian, full_output=True, ftol=1e-3, maxfev=_MOST_STEPS
        )
        cost = float(np.sum(outcome["fvec"] ** 2))
        return (cost, parameters) if np.isfinite(cost) else (np.inf, start)

    def excesses(self, parameters: Array) -> Array:
        """Each pass's RMS misfit divided by its noise, and at least 1."""
        left = self.residuals(parameters)[: len(self.points)] * self.excess
        return np.asarray(np.sqrt(np.maximum(np.bincount(self.member, left**2) / np.bincount(self.member), 1)))
