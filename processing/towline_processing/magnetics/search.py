"""Targets from tracks, the strongest first.

Each is fitted to every pass near it and then taken out of the readings. So its flanks, and its traces on other lines,
are not found again, and a weak neighbour comes to light. The same search serves one line and a whole survey.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from towline_formats.table import Array
from towline_processing.magnetics import common_noise, models
from towline_processing.magnetics.fitting import Dipole, fit
from towline_processing.magnetics.scanning import scan, strengths
from towline_processing.magnetics.track import Track

_HALF_LENGTH = 5.0  # distances that a fit takes in either way along each pass
_ABREAST = 2.5  # distances within which another pass helps the fit
_MOST_PASSES = 8
_FEWEST_READINGS = 8  # of a pass
_LEFT_OVER = 0.3  # share of a fitted anomaly that may remain without being a target of its own
_FAINT = 0.1  # share of the noise at which a field no longer matters
_TIER = 3.0  # a round takes the anomalies down to this part of its strongest
_MOST_ROUNDS = 30
_SETTLING_ROUNDS = 3
_SEGMENT = 10  # times the farthest distance, for the spectrum of the noise
_PLAIN = 4.0  # thresholds from which an anomaly counts although its source is far beyond reach
_INDEX_STEP = 1.0  # metres


class Sighting(NamedTuple):
    """An anomaly on one track. `unrest` is the `strength` that counts as a score of 1 there."""

    track: int
    along: float
    distance: float
    unrest: float = 1.0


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


class Search:
    """`normal` is the normal field's vector. `position_error` is how far, in metres, a pass may be out of place."""

    def __init__(self, tracks: Sequence[Track], normal: Array, threshold: float, position_error: float) -> None:
        self.tracks = tracks
        self.targets: list[Target] = []
        self._normal, self._threshold, self._position_error = normal, threshold, position_error
        self._farthest = np.inf
        self._changed = set(range(len(tracks)))
        marks = [np.unique(track.along // _INDEX_STEP, return_index=True)[1] for track in tracks]
        self._marked = np.repeat(np.arange(len(tracks)), [len(rows) for rows in marks])
        self._along = np.concatenate([track.along[rows] for track, rows in zip(tracks, marks, strict=True)])
        self._index = KDTree(np.concatenate([track.points[rows] for track, rows in zip(tracks, marks, strict=True)]))

    def sweep(self, nearest: float, farthest: float) -> None:
        """Finds what lies between these distances from any track.

        The noise that the sensors share can be measured only once the targets are out, so the search is made twice.
        """
        self._farthest = farthest
        self._sweep(nearest, farthest)
        spectra = common_noise.spectra(self.tracks, nearest / 3, _SEGMENT * farthest)
        if any(spectrum and len(spectrum.sizes) for spectrum in spectra):
            for track, spectrum in zip(self.tracks, spectra, strict=True):
                track.spectrum = spectrum
            for target in self.targets:
                target.seen, target.others = target.seen._replace(unrest=1.0), None
            self._changed.update(range(len(self.tracks)))
            self._settle()
            self._sweep(nearest, farthest)

    def _sweep(self, nearest: float, farthest: float) -> None:
        waiting: dict[int, dict[Sighting, float]] = {}
        tried: set[tuple[int, int, float]] = set()

        def key(seen: Sighting) -> tuple[int, int, float]:
            return seen.track, round(seen.along / seen.distance), seen.distance

        for _ in range(_MOST_ROUNDS):
            waiting |= {number: self._sightings(number, nearest, farthest) for number in sorted(self._changed)}
            self._changed.clear()
            # Geology makes wide anomalies score low, so the order is by what they are in nT.
            fresh = ((size, seen) for each in waiting.values() for seen, size in each.items() if key(seen) not in tried)
            if not (queue := sorted(fresh, reverse=True)):
                return
            least = queue[0][0] / _TIER
            for size, seen in queue:
                if size >= least and self._standing(seen) >= max(least, size / 2):
                    tried.add(key(seen))
                    self.add(seen, unless_doubtful=True)
            self._settle()

    def add(self, seen: Sighting, unless_doubtful: bool = False) -> Target | None:
        """A new target, if there are enough readings for a fit."""
        own = Approach(seen.distance, seen.track, seen.along)
        run = self.tracks[seen.track].passing(seen.along, seen.distance, _HALF_LENGTH * seen.distance)
        if (alone := fit([run], self._normal, seen.distance, self._position_error)) is None:
            return None
        target = Target(seen, alone, [own])
        self._refit(target, afresh=True)
        if unless_doubtful and self._is_doubtful(target):
            return None
        self._take_out(target)
        self.targets.append(target)
        return target

    def lines_of(self, target: Target) -> list[str]:
        """Those on which it can be seen, the nearest first."""
        near = self._near(target.dipole.source, 2 * _ABREAST * target.distance)
        shown = (
            each
            for each in near
            if strengths(self.tracks[each.track], each.along, each.distance, self._share(target, each.track))[1]
            >= self._threshold * target.seen.unrest
        )
        return list(dict.fromkeys(self.tracks[each.track].line for each in (target.passes[0], *shown)))

    def _sightings(self, number: int, nearest: float, farthest: float) -> dict[Sighting, float]:
        found = {}
        for score, along, distance in scan(self.tracks[number], nearest, farthest, self._threshold):
            if size := self._standing(Sighting(number, along, distance)):
                found[Sighting(number, along, distance, max(size / score, 1.0))] = size
        return found

    def _standing(self, seen: Sighting) -> float:
        """The strength of what is unexplained there; 0 if that is noise, or the flaws of a fit."""
        track = self.tracks[seen.track]
        left, modelled = strengths(track, seen.along, seen.distance, track.modelled)
        return left if left >= self._threshold * seen.unrest and left > _LEFT_OVER * modelled else 0.0

    def _is_doubtful(self, target: Target) -> bool:
        """It explains too little, it is geology, or it only patches the fit of a body that is no dipole."""
        seen, track = target.seen, self.tracks[target.seen.track]
        left, modelled = strengths(track, seen.along, seen.distance, track.modelled)
        sources = np.array([each.dipole.source for each in self.targets if each is not target]).reshape(-1, 3)
        return bool(
            target.dipole.gain < self._threshold * seen.unrest
            or (target.distance > 1.5 * self._farthest and left < _PLAIN * self._threshold * seen.unrest)
            or left <= _LEFT_OVER * modelled
            or (np.linalg.norm(sources - target.dipole.source, axis=1) < target.distance / 2).any()
        )

    def _settle(self) -> None:
        """Fits again whatever has new neighbours, and drops what then proves to be nothing."""
        for _ in range(_SETTLING_ROUNDS):
            for target in [each for each in self.targets if self._is_disturbed(each)]:
                self._put_back(target)
                self._refit(target, afresh=target.dipole.explained < 0.9)
                if not self._is_doubtful(target):
                    self._take_out(target)
                else:
                    self.targets.remove(target)

    def _share(self, target: Target, number: int) -> Array:
        values = np.zeros(len(self.tracks[number].values))
        for track, rows, anomaly in target.taken_out:
            if track == number:
                values[rows] += anomaly
        return values

    def _others(self, target: Target) -> Array:
        """Where it was fitted, what a background cannot take up of the other targets' field, in units of the noise."""
        parts = []
        for _, number, along in target.passes[:3]:
            track = self.tracks[number]
            others = track.modelled - self._share(target, number)
            run = track.passing(along, target.distance, _HALF_LENGTH * target.distance, others)
            parts.append(run.local(run.values) / run.noise)
        return np.concatenate(parts)

    def _is_disturbed(self, target: Target) -> bool:
        if target.others is None:
            return True
        change = float(np.linalg.norm(self._others(target) - target.others))
        return change > max(2.0, 0.003 * target.dipole.gain)

    def _near(self, source: Array, radius: float) -> list[Approach]:
        """Each pass within a radius, the nearest first."""
        marks = np.array(self._index.query_ball_point(source, radius + _INDEX_STEP, return_sorted=True), int)
        ends = (np.diff(self._along[marks]) > radius) | (np.diff(self._marked[marks]) > 0)
        found = []
        for run in np.split(marks, np.flatnonzero(ends) + 1) if len(marks) else ():
            number = int(self._marked[run[0]])
            track = self.tracks[number]
            rows = slice(*np.searchsorted(track.along, self._along[run[[0, -1]]] + [0, _INDEX_STEP]))
            distances = np.linalg.norm(track.points[rows] - source, axis=1)
            found.append(Approach(float(distances.min()), number, float(track.along[rows][distances.argmin()])))
        return sorted(found)

    def _refit(self, target: Target, afresh: bool) -> None:
        """On all passes near it, over a length that suits its distance."""
        seen, source = target.seen, target.dipole.source
        distance = float(np.clip(target.distance, seen.distance / 2, 2 * seen.distance))
        near = self._near(source, _ABREAST * distance)[:_MOST_PASSES] or target.passes
        runs = {each: self.tracks[each.track].passing(each.along, distance, _HALF_LENGTH * distance) for each in near}
        runs = {each: run for each, run in runs.items() if len(run.values) >= _FEWEST_READINGS}
        start = None if afresh and len(runs) > 1 else source
        if runs and (dipole := fit([*runs.values()], self._normal, distance, self._position_error, start)):
            target.dipole, target.passes = dipole, list(runs)

    def _take_out(self, target: Target) -> None:
        dipole, noise = target.dipole, self.tracks[target.seen.track].noise.min()
        reach = np.cbrt(2 * np.linalg.norm(dipole.moment) / (_FAINT * noise))
        radius = float(np.clip(reach, 8 * target.distance, 50 * target.distance))
        for _, number, along in self._near(dipole.source, radius):
            track = self.tracks[number]
            rows = track.rows_around(along, radius)
            shifts = (
                shift
                for each, shift in zip(target.passes, dipole.shifts, strict=True)
                if each.track == number and abs(each.along - along) < radius / 2
            )
            body = models.dipole(track.points[rows] + next(shifts, 0.0), dipole.source, dipole.moment)
            target.taken_out.append((number, rows, anomaly := models.total_anomaly(body, self._normal)))
            track.modelled[rows] += anomaly
            self._changed.add(number)
        target.others = self._others(target)

    def _put_back(self, target: Target) -> None:
        for number, rows, anomaly in target.taken_out:
            self.tracks[number].modelled[rows] -= anomaly
            self._changed.add(number)
        target.taken_out.clear()
