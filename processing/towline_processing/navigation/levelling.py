"""Shifting whole lines up or down until they agree where they cross."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.navigation.geometry import closest_pair, places_of
from towline_processing.tables import require

__all__ = ["Levelling", "level"]


class Levelling(NamedTuple):
    """The `shifts` to add, one to each line. `crossings` has each misfit, first line less second."""

    shifts: Array
    crossings: Table
    rms_before: float
    rms_after: float
    converged: bool


def level(
    lines: Sequence[Table], column: str = "GpsZ", *, reach: float = 3.0, tolerance: float = 0.001, rounds: int = 10_000
) -> Levelling:
    """Shifts the line with the largest mean misfit by that mean, until none exceeds `tolerance` or `rounds` run out.

    Two lines cross, once, where their closest points are less than `reach` apart.
    """
    for line in lines:
        require(line, column)
    lines = [line.take(np.isfinite(line[column] + places_of(line))) for line in lines]
    corners = {
        number: (np.array([line["GpsE"].min(), line["GpsN"].min()]), np.array([line["GpsE"].max(), line["GpsN"].max()]))
        for number, line in enumerate(lines)
        if len(line)
    }
    found = []
    for one, other in combinations(corners, 2):
        apart = np.maximum(corners[one][0] - corners[other][1], corners[other][0] - corners[one][1]).max()
        if apart < reach and (pair := closest_pair(lines[one], lines[other], within=reach)):
            misfit = float(lines[one][column][pair.first_row]) - float(lines[other][column][pair.second_row])
            found.append((one, other, *(lines[one][name][pair.first_row] for name in ("GpsE", "GpsN")), misfit))
    ones, others, east, north, before = np.array(found, float).reshape(-1, 5).T
    first, second, shifts = ones.astype(int), others.astype(int), np.zeros(len(lines))
    counts = np.maximum(np.bincount(np.r_[first, second], minlength=len(lines)), 1)
    for remaining in range(max(rounds, 0), -1, -1):
        after = before + shifts[first] - shifts[second]
        means = np.bincount(np.r_[first, second], np.r_[after, -after], len(lines)) / counts
        if (converged := bool((np.abs(means) <= tolerance).all())) or not remaining:
            break
        worst = np.abs(means).argmax()
        shifts[worst] -= means[worst]
    crossings = Table({"First": first, "Second": second, "GpsE": east, "GpsN": north, "Before": before, "After": after})
    rms = [float(np.sqrt(np.mean(misfits**2))) if found else np.nan for misfits in (before, after)]
    return Levelling(shifts, crossings, rms[0], rms[1], converged)
