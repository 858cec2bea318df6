"""Levelling of magnetic lines."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Table
from towline_processing.magnetics.outlines import outline
from towline_processing.magnetics.sensors import median, require_readings
from towline_processing.navigation.levelling import Levelling, level, with_shifts

__all__ = ["level_lines"]

_METHODS = ("crossovers", "median")
_CROSSOVER_NOISE = 0.05  # nT by which even the best crossover may be out
_POSITION_ERROR = 1.0  # metres
_BETWEEN_READINGS = 0.1  # the error of interpolation, as a position error in steps between readings


def level_lines(lines: Iterable[Table], *, method: Literal["crossovers", "median"] = "crossovers") -> Levelling:
    """The shift of each line in nT that levels the residual field, and the misfits at the crossovers.

    MagLevelled = MagResidual + shift. The sensors are averaged, and so are the readings over 2 m or more.
    Then `navigation.levelling.level` finds the shifts by least squares. A crossover on a steep anomaly counts little,
    and a line that has no other is not shifted far.

    lines: tables from `corrections.correct`, with `GpsE` and `GpsN`. They are read one at a time.
    method: "crossovers" makes the lines agree where they cross. "median" brings each line's median to 0.

    >>> along, zero = np.arange(0.0, 21), np.zeros(21)
    >>> both = {"MagAlong": along, "MagGradTotal": zero}
    >>> north = Table({"GpsE": zero + 9, "GpsN": along, "MagResidual": zero + 5, **both})
    >>> east = Table({"GpsE": along, "GpsN": zero + 9, "MagResidual": zero + 1, **both})
    >>> level_lines([north, east]).shifts.round(3)
    array([-2.,  2.])
    """
    if method not in _METHODS:
        raise InputError(f"there is no levelling method {method!r}; {suggestion(str(method), _METHODS)}")
    outlines = []
    for number, line in enumerate(lines):
        require_readings(line, f"line {number}", "GpsE", "GpsN", "MagAlong", "MagResidual", "MagGradTotal")
        outlines.append(outline(line))
    return level_outlines(outlines, method)


def level_outlines(outlines: Sequence[Table], method: str) -> Levelling:
    """`method` is the survey file's `level`. The crossovers are listed whichever it is."""
    step = median(np.array([median(np.diff(each["GpsKP"])) for each in outlines]))
    error = float(np.fmax(_POSITION_ERROR, _BETWEEN_READINGS * step))
    levelled = level(outlines, "MagResidual", method="least-squares", noise=_CROSSOVER_NOISE, position_error=error)
    if method == "median":
        return with_shifts(levelled.crossings, -np.nan_to_num([median(each["MagResidual"]) for each in outlines]))
    if method == "none":
        return with_shifts(levelled.crossings, np.zeros(len(outlines)))
    return levelled
