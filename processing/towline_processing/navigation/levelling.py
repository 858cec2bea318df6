"""Shifting whole lines up or down until they agree where they cross."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array, Table
from towline_processing.navigation import crossovers
from towline_processing.navigation.geometry import places_of
from towline_processing.tables import require, require_positive

__all__ = ["Levelling", "level"]

_METHODS = ("stepwise", "least-squares")
_REWEIGHINGS = 20
_SMALL_SHIFT = 20.0  # times the noise; any line may be so far out of level
_DOUBT = 3.0  # standard deviations of a shift that its crossings alone could have made


class Levelling(NamedTuple):
    """The `shifts` to add, one to each line. `crossings` has each misfit, first line less second."""

    shifts: Array
    crossings: Table
    rms_before: float
    rms_after: float
    converged: bool


def level(
    lines: Sequence[Table],
    column: str = "GpsZ",
    *,
    reach: float = 3.0,
    tolerance: float = 0.001,
    rounds: int = 10_000,
    method: Literal["stepwise", "least-squares"] = "stepwise",
    noise: float = 0.05,
    position_error: float = 1.0,
) -> Levelling:
    """A shift for each line that makes a column agree where the lines cross.

    At each crossing, After = Before + shift[First] - shift[Second]. The shifts make the sum of After² least.
    A line that crosses no other gets 0.

    lines: tables with `GpsE`, `GpsN` and the `column`.
    method: "stepwise" is Ge0MLib's. It shifts the line with the largest mean misfit by that mean, again and again.
        Two lines cross once, at their closest points, and all crossings count alike.
        "least-squares" takes every intersection at 20° or more, and gives wild misfits less weight.
        The shifts of lines that are tied together have a mean of 0.
    reach: for "stepwise", grid units within which the closest points must lie.
    tolerance: for "stepwise", the mean misfit at which it stops, in the column's unit.
    rounds: for "stepwise", the most steps that it takes.
    noise: for "least-squares", the error of a crossing on flat ground, in the column's unit. If the lines have a
        `Slope` (that unit per metre), the error that `position_error` gives is added. A line that crosses others only
        on steep slopes is then shifted about as little as the others, unless its misfit is over 6 times that error.
    position_error: for "least-squares", metres by which a crossing may be out of place.

    >>> north = Table({"GpsE": [0, 0, 0], "GpsN": [-5, 0, 5], "GpsZ": [10.4, 10.4, 10.4]})
    >>> east = Table({"GpsE": [-5, 0, 5], "GpsN": [0, 0, 0], "GpsZ": [10.0, 10.0, 10.0]})
    >>> level([north, east]).shifts.round(3), level([north, east], method="least-squares").shifts.round(3)
    (array([-0.4,  0. ]), array([-0.2,  0.2]))
    """
    if method not in _METHODS:
        raise InputError(f"there is no levelling method {method!r}; {suggestion(str(method), _METHODS)}")
    require_positive(noise=noise, position_error=position_error)
    for line in lines:
        require(line, column)
    lines = [line.take(np.isfinite(line[column] + places_of(line))) for line in lines]
    if method == "stepwise":
        crossings = crossovers.at_closest_points(lines, column, reach)
        return with_shifts(crossings, *_stepwise_shifts(crossings, len(lines), tolerance, rounds))
    crossings = crossovers.at_intersections(lines, column)
    return with_shifts(crossings, least_squares_shifts(crossings, len(lines), noise, position_error))


def with_shifts(crossings: Table, shifts: Array, converged: bool = True) -> Levelling:
    """What these shifts make of the crossings."""
    crossings = crossings.select(crossings.names)
    crossings["After"] = _misfits_after(crossings, shifts)
    return Levelling(shifts, crossings, _rms(crossings["Before"]), _rms(crossings["After"]), converged)


def _misfits_after(crossings: Table, shifts: Array) -> Array:
    return np.asarray(crossings["Before"] + shifts[crossings["First"]] - shifts[crossings["Second"]])


def _rms(misfits: Array) -> float:
    return float(np.sqrt(np.mean(misfits**2))) if len(misfits) else np.nan


def _stepwise_shifts(crossings: Table, count: int, tolerance: float, rounds: int) -> tuple[Array, bool]:
    """Also tells whether every line's mean misfit came within the tolerance."""
    ties, shifts = np.r_[crossings["First"], crossings["Second"]], np.zeros(count)
    counts = np.maximum(np.bincount(ties, minlength=count), 1)
    for remaining in range(max(rounds, 0), -1, -1):
        after = _misfits_after(crossings, shifts)
        means = np.bincount(ties, np.r_[after, -after], count) / counts
        if (np.abs(means) <= tolerance).all():
            return shifts, True
        if remaining:
            worst = np.abs(means).argmax()
            shifts[worst] -= means[worst]
    return shifts, False


def least_squares_shifts(crossings: Table, count: int, noise: float, position_error: float = 1.0) -> Array:
    """A crossing on a steep slope says more about position than about level, so it counts for little."""
    if not len(crossings):
        return np.zeros(count)
    sparse = scipy.sparse
    rows, ties = np.tile(np.arange(len(crossings)), 2), np.r_[crossings["First"], crossings["Second"]]
    design = sparse.csr_array((np.repeat([1.0, -1.0], len(crossings)), (rows, ties)), (len(crossings), count))
    slopes = np.nan_to_num(crossings["Slope"]) if "Slope" in crossings else np.zeros(len(crossings))
    errors = np.hypot(noise, position_error * slopes)
    weights, pulls = errors**-2.0, np.zeros(count)
    for _ in range(_REWEIGHINGS):
        weighted = design.T @ sparse.diags_array(weights)
        anchored = weighted @ design + sparse.diags_array(pulls + 1e-12 * weights.max())
        shifts = sparse.linalg.spsolve(anchored.tocsc(), -weighted @ crossings["Before"])
        misses = np.abs(crossings["Before"] + design @ shifts) / errors
        weights = errors**-2.0 / np.maximum(misses / max(2 * np.median(misses), 1.0), 1)
        pulls = _pulls_towards_zero(shifts, ties, np.tile(errors, 2), _SMALL_SHIFT * noise)
    _, groups = sparse.csgraph.connected_components(abs(design.T) @ abs(design))
    return np.asarray(shifts - (np.bincount(groups, shifts) / np.bincount(groups))[groups])


def _pulls_towards_zero(shifts: Array, ties: Array, errors: Array, small_shift: float) -> Array:
    """Each line's weight on staying where it is: that of a prior with long tails, as wide as the lines' sure shifts.

    None is needed if each line has a crossing whose error is under `small_shift`. Else the sure lines need theirs too,
    or they would all follow the doubtful one. `ties` has the line of each of the `errors`.
    """
    weights = np.bincount(ties, errors**-2.0, len(shifts))
    is_tied = weights > 0
    if np.isin(ties, ties[errors < small_shift]).all():
        return np.zeros(len(shifts))
    offsets = shifts - np.median(shifts[is_tied])
    sure = np.maximum(offsets[is_tied] ** 2 - (2 * _DOUBT) ** 2 / weights[is_tied], 0)
    spread = max(float(np.median(sure)), small_shift**2)
    return np.asarray(is_tied / (spread + (offsets / _DOUBT) ** 2))
