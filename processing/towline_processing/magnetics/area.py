"""The tracks of a search, with the fields of its targets taken out of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from towline_formats.table import Array
from towline_processing.magnetics import models
from towline_processing.magnetics.fitting import Dipole
from towline_processing.magnetics.track import Track

_LEFT_OVER = (0.04, 0.3)  # the least and most share of a fitted anomaly that may remain without being a target
_FAINT = 0.1  # share of the noise at which a field no longer matters
SAME_PASS = 10.0  # distances along one track
_INDEX_STEP = 1.0  # metres


class Sighting(NamedTuple):
    """An anomaly on one track. `score` is its strength divided by `unrest`, the local level of noise and geology."""

    track: int
    along: float
    distance: float
    unrest: float = 1.0
    score: float = 0.0


class Approach(NamedTuple):
    """Where a track comes closest to a place."""

    distance: float
    track: int
    along: float


@dataclass(eq=False)
class Target:
    """`passes` are those of the fit, in the order of the dipole's shifts."""

    seen: Sighting
    dipole: Dipole
    passes: list[Approach]
    taken_out: list[tuple[int, slice, Array]] = field(default_factory=list)
    others: Array | None = None
    """The other targets' field on its first pass when it was last fitted."""

    @property
    def distance(self) -> float:
        return self.dipole.distance

    @property
    def doubt(self) -> float:
        """The share of its field that may be wrong, to judge by its misfit and by how its passes disagree."""
        moved = np.abs(self.dipole.shifts).max() / self.distance
        return float(np.clip(3 * np.sqrt(1 - self.dipole.explained) + moved, *_LEFT_OVER))


class Area:
    """`normal` is the normal field's vector. `changed` has the tracks whose model has changed."""

    def __init__(self, tracks: Sequence[Track], normal: Array) -> None:
        self.tracks, self.normal = tracks, normal
        self.changed = set(range(len(tracks)))
        marks = [np.unique(track.along // _INDEX_STEP, return_index=True)[1] for track in tracks]
        self._marked = np.repeat(np.arange(len(tracks)), [len(rows) for rows in marks])
        self._along = np.concatenate([track.along[rows] for track, rows in zip(tracks, marks, strict=True)])
        self._index = KDTree(np.concatenate([track.points[rows] for track, rows in zip(tracks, marks, strict=True)]))

    def near(self, source: Array, radius: float) -> list[Approach]:
        """Each pass within a radius, the nearest first."""
        marks = np.array(self._index.query_ball_point(source, radius + _INDEX_STEP, return_sorted=True), int)
        ends = (np.diff(self._along[marks]) > radius) | (np.diff(self._marked[marks]) > 0)
        found = []
        for run in np.split(marks, np.flatnonzero(ends) + 1) if len(marks) else ():
            first, last = self._along[run[[0, -1]]]
            found.append(
                self.approach(int(self._marked[run[0]]), (first + last) / 2, (last - first) / 2 + _INDEX_STEP, source)
            )
        return sorted(found)

    def nearest(self, place: Array) -> Approach:
        """The pass that comes closest to a place, north and east, seen from above."""
        distance, mark = self._plan_index.query(place)
        return Approach(float(distance), int(self._marked[mark]), float(self._along[mark]))

    @cached_property
    def _plan_index(self) -> KDTree:
        return KDTree(self._index.data[:, :2])

    def approach(self, number: int, along: float, half_length: float, source: Array) -> Approach:
        track = self.tracks[number]
        rows = track.rows_around(along, half_length)
        distances = np.linalg.norm(track.points[rows] - source, axis=1)
        return Approach(float(distances.min()), number, float(track.along[rows][distances.argmin()]))

    def share(self, target: Target, number: int) -> Array:
        values = np.zeros(len(self.tracks[number].values))
        for track, rows, anomaly in target.taken_out:
            if track == number:
                values[rows] += anomaly
        return values

    def field_of(self, target: Target, number: int, along: float, rows: slice) -> Array:
        shifts = (
            shift
            for each, shift in zip(target.passes, target.dipole.shifts, strict=True)
            if each.track == number and abs(each.along - along) < SAME_PASS * target.distance
        )
        points = self.tracks[number].points[rows] + next(shifts, 0.0)
        return models.total_anomaly(models.dipole(points, target.dipole.source, target.dipole.moment), self.normal)

    def take_out(self, target: Target) -> None:
        dipole, noise = target.dipole, self.tracks[target.seen.track].noise.min()
        reach = np.cbrt(2 * np.linalg.norm(dipole.moment) / (_FAINT * noise))
        radius = float(np.clip(reach, 8 * target.distance, 50 * target.distance))
        for _, number, along in self.near(dipole.source, radius):
            rows = self.tracks[number].rows_around(along, radius)
            target.taken_out.append((number, rows, anomaly := self.field_of(target, number, along, rows)))
            self.tracks[number].modelled[rows] += anomaly
            self.tracks[number].doubt[rows] += anomaly * target.doubt
            self.changed.add(number)

    def put_back(self, target: Target) -> None:
        for number, rows, anomaly in target.taken_out:
            self.tracks[number].modelled[rows] -= anomaly
            self.tracks[number].doubt[rows] -= anomaly * target.doubt
            self.changed.add(number)
        target.taken_out.clear()
