"""How the lines of a survey lie: their direction, and the distances between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.magnetics.sensors import mean_of_sensors, median

_SEGMENTS = 60  # of a line
_PROBES = 300
_PARALLEL = np.cos(np.radians(30))
_LEAST_SHARE = 0.3  # of the track that must have a neighbour, for there to be a spacing
_ORDINARY = (2.5, 5.0)  # spacings; a gap up to the first is always ordinary, and one over the second never


class Layout(NamedTuple):
    """`bearing` is that of the main lines, in degrees clockwise from the grid's north. The rest is in grid units.

    `widest_gap` is the most that lies between ordinary lines. It and `spacing` are NaN if no lines run side by side.
    """

    bearing: float
    spacing: float
    widest_gap: float


def layout_of(lines: Sequence[Table]) -> Layout:
    """Measured at right angles to the track, so tie lines do not count. Nor do lines that were run twice."""
    tracks = [_few_places(each) for each in lines]
    starts = np.concatenate([np.zeros(0, complex), *(track[:-1] for track in tracks)])
    ways = np.concatenate([np.zeros(0, complex), *(np.diff(track) for track in tracks)])
    starts, ways = starts[ways != 0], ways[ways != 0]
    if not len(ways):
        return Layout(0.0, np.nan, np.nan)
    lengths = np.abs(ways)
    direction = np.sqrt(np.sum(ways**2 / lengths))
    if (is_main := np.abs((ways * direction.conjugate()).real) > _PARALLEL * lengths * abs(direction)).any():
        direction = np.sqrt(np.sum((ways**2 / lengths)[is_main]))
    bearing = float(np.degrees(np.arctan2(direction.real, direction.imag)) % 180)
    probes = np.searchsorted(np.cumsum(lengths), (np.arange(_PROBES) + 0.5) / _PROBES * lengths.sum())
    gaps = np.array([_gap_beside(probe, starts, ways) for probe in probes])
    if np.isfinite(gaps).mean() < _LEAST_SHARE:
        return Layout(bearing, np.nan, np.nan)
    spacing = median(gaps)
    return Layout(bearing, spacing, float(np.clip(1.2 * np.nanquantile(gaps, 0.9), *spacing * np.array(_ORDINARY))))


def _few_places(line: Table) -> Array:
    places = mean_of_sensors(line["GpsE"]) + 1j * mean_of_sensors(line["GpsN"])
    places = places[np.isfinite(places)]
    return np.asarray(places[np.linspace(0, len(places) - 1, min(len(places), _SEGMENTS + 1)).astype(int)])


def _gap_beside(segment: int, starts: Array, ways: Array) -> float:
    """The distance to the next parallel track, on the side where that is farther. NaN if there is none."""
    turn = abs(ways[segment]) / ways[segment]
    first, step = (starts - starts[segment] - ways[segment] / 2) * turn, ways * turn
    is_abreast = ((first.real > 0) != (first.real + step.real > 0)) & (np.abs(step.real) > _PARALLEL * np.abs(step))
    is_abreast[segment] = False
    first, step = first[is_abreast], step[is_abreast]
    abeam = first.imag - first.real * step.imag / step.real
    return max((float(side.min()) for side in (abeam[abeam > 0], -abeam[abeam < 0]) if len(side)), default=np.nan)
