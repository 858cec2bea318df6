"""Targets from tracks, the strongest first.

Each is fitted to every pass near it and then taken out of the readings. So its flanks, and its traces on other lines,
are not found again, and a weak neighbour comes to light. The same search serves one line and a whole survey.
"""

from collections.abc import Sequence

import numpy as np

from towline_formats.table import Array
from towline_processing.magnetics import common_noise
from towline_processing.magnetics.area import SAME_PASS, Approach, Area, Sighting, Target
from towline_processing.magnetics.fitting import fit
from towline_processing.magnetics.scanning import Match, scan
from towline_processing.magnetics.track import Track

_HALF_LENGTH = 5.0  # distances that a fit takes in either way along each pass
_WEIGHED_HALF_LENGTH = 10.0  # the same once the spectrum tells how far the background can be trusted
_USUAL_POSITION_ERROR = 0.3  # metres
_LEAST_POSITION_ERROR = 0.05
_GAUGING_ROUNDS, _MOST_GAUGES = 2, 20
_CLEAR = 10  # times the threshold; so strong a target shows the position errors of its passes
_ABREAST = 2.5  # distances within which another pass helps the fit
_MOST_PASSES = 8
_FEWEST_READINGS = 8  # of a pass
_ROUND_RANGE = 3.0  # a round fits the anomalies that are at most so many times weaker than its strongest
_MOST_ROUNDS = 30
_SETTLING_ROUNDS = 2
_SEGMENT = 10  # times the farthest distance, for the spectrum of the noise
_UNMISTAKABLE = 4.0  # times the threshold; so strong an anomaly counts even if its source is far beyond reach
_WIDENINGS = 3
_OVERLAP = 1.8  # times the sum of two targets' distances
_LARGEST_GROUP = 3
_PEAK_DISTANCES = 6  # that are tried under a peak
_POOR_MISFIT = 10.0  # times the noise


class Search:
    """`normal` is the normal field's vector.

    `position_error` is how far, in metres, a pass may be out of place. Without it, the clear targets tell.
    """

    def __init__(self, tracks: Sequence[Track], normal: Array, threshold: float, position_error: float | None) -> None:
        self.tracks = tracks
        self.targets: list[Target] = []
        self._area, self._threshold = Area(tracks, normal), threshold
        self._position_error, self._is_error_given = position_error or _USUAL_POSITION_ERROR, bool(position_error)
        self._farthest, self._half_length = np.inf, _HALF_LENGTH

    @property
    def clear_targets(self) -> list[Target]:
        """The targets that are strong enough to show the position errors of their passes."""
        return [target for target in self.targets if target.dipole.gain >= _CLEAR * self._threshold]

    def sweep(self, nearest: float, farthest: float) -> None:
        """Finds what lies between these distances from any track.

        The noise that the sensors share and the error of their positions can be measured only once the targets are
        out, so the search is made twice.
        """
        self._farthest = farthest
        self._find_strongest_first(nearest, farthest)
        spectra = common_noise.spectra(self.tracks, nearest / 3, _SEGMENT * farthest)
        assumed = self._position_error
        if is_coloured := any(spectrum and len(spectrum.sizes) for spectrum in spectra):
            for track, spectrum in zip(self.tracks, spectra, strict=True):
                track.spectrum = spectrum
            self._half_length = _WEIGHED_HALF_LENGTH
        for _ in range(0 if self._is_error_given else _GAUGING_ROUNDS):
            self._gauge_position_error()
        if is_coloured or self._position_error != assumed:
            for target in self.targets:
                target.seen, target.others = target.seen._replace(unrest=1.0), None
            self._area.changed.update(range(len(self.tracks)))
            self._refit_disturbed()
            self._find_strongest_first(nearest, farthest)

    def _gauge_position_error(self) -> None:
        """Estimates it from the shifts of targets that fit well. The error assumed so far counts as one sample."""
        plain = [each for each in self.clear_targets if each.dipole.explained > 0.95 and len(each.passes) > 1]
        squares, count = self._position_error**2, 1.0
        for target in plain[:_MOST_GAUGES]:
            self._area.put_back(target)
            self._refit([target], target.distance, afresh=False)
            self._area.take_out(target)
            squares += np.sum(target.dipole.shifts[:, :2] ** 2)
            count += target.dipole.told_shifts
        if plain:
            self._position_error = max(float(np.sqrt(squares / count)), _LEAST_POSITION_ERROR)

    def _find_strongest_first(self, nearest: float, farthest: float) -> None:
        waiting: dict[int, dict[Sighting, float]] = {}
        tried: set[tuple[int, int, float]] = set()

        def key(seen: Sighting) -> tuple[int, int, float]:
            return seen.track, round(seen.along / seen.distance), seen.distance

        for _ in range(_MOST_ROUNDS):
            waiting |= {number: self._sightings(number, nearest, farthest) for number in sorted(self._area.changed)}
            self._area.changed.clear()
            # Geology makes wide anomalies score low, so the order is by what they are in nT.
            fresh = ((size, seen) for each in waiting.values() for seen, size in each.items() if key(seen) not in tried)
            if not (queue := sorted(fresh, reverse=True)):
                return
            least, count = queue[0][0] / _ROUND_RANGE, len(self.targets)
            for size, seen in queue:
                if size >= least and self._unexplained_strength(seen) >= max(least, size / 2):
                    tried.add(key(seen))
                    if not self._is_crowded(seen):
                        self.add(seen, unless_doubtful=True)
            if len(self.targets) > count:
                self._refit_disturbed()

    def add(self, seen: Sighting, unless_doubtful: bool = False) -> Target | None:
        """A new target, if there are enough readings for a fit."""
        run = self.tracks[seen.track].passing(seen.along, seen.distance, _HALF_LENGTH * seen.distance)
        if not (alone := fit([run], self._area.normal, seen.distance, self._position_error)):
            return None
        target = Target(seen, alone[0], [Approach(seen.distance, seen.track, seen.along)])
        distance = float(np.clip(target.distance, seen.distance / 2, 2 * seen.distance))
        for _ in range(_WIDENINGS):
            self._refit([target], distance, afresh=True)
            if target.distance < 1.3 * distance or seen.score < _UNMISTAKABLE * self._threshold:
                break
            distance = target.distance
        if unless_doubtful and self._is_doubtful(target):
            return None
        self._area.take_out(target)
        target.others = self._field_of_others(target)
        self.targets.append(target)
        if len(group := self._overlapping_group(target)) > 1:
            self._refit_and_prune(group, keep=None if unless_doubtful else target)
        return target if target in self.targets else None

    def add_at(self, places: Array, nearest: float, farthest: float) -> set[Target]:
        """New targets at those places, north and east, where there is an anomaly that no target explains yet."""
        self._farthest, added = farthest, set()
        ladder = np.geomspace(nearest, farthest, _PEAK_DISTANCES).tolist()
        for place in places:
            _, number, along = self._area.nearest(place)
            track = self.tracks[number]
            score, distance = max((Match(track, along, each).strength(), each) for each in ladder)
            apart, distances = self._distances_to_targets(np.append(place, 0))
            seen = Sighting(number, along, distance, score=score)
            if (apart < distances).any() or not self._unexplained_strength(seen) or self._is_crowded(seen):
                continue
            if target := self.add(seen, unless_doubtful=True):
                added.add(target)
        if added:
            self._refit_disturbed()
        return added

    def lines_of(self, target: Target) -> list[str]:
        """The lines on which a target can be seen, the nearest first."""
        near = self._area.near(target.dipole.source, 2 * _ABREAST * target.distance)
        shown = (
            each
            for each in near
            if Match(self.tracks[each.track], each.along, each.distance).strength(self._area.share(target, each.track))
            >= self._threshold * target.seen.unrest
        )
        return list(dict.fromkeys(self.tracks[each.track].line for each in (target.passes[0], *shown)))

    def _sightings(self, number: int, nearest: float, farthest: float) -> dict[Sighting, float]:
        found = {}
        for score, along, distance in scan(self.tracks[number], nearest, farthest, self._threshold):
            if size := self._unexplained_strength(Sighting(number, along, distance)):
                found[Sighting(number, along, distance, max(size / score, 1.0), score)] = size
        return found

    def _unexplained_strength(self, seen: Sighting) -> float:
        """The strength of the anomaly that no target explains there. It is 0 for noise, or another fit's error."""
        track, least = self.tracks[seen.track], self._threshold * seen.unrest
        match = Match(track, seen.along, seen.distance)
        return left if (left := match.strength()) >= least and match.is_no_flaw(track.doubt, least) else 0.0

    def _distances_to_targets(self, place: Array) -> tuple[Array, Array]:
        """How far each target is from a place, seen from above, and how far from the sensors."""
        sources = np.array([each.dipole.source for each in self.targets]).reshape(-1, 3)
        return np.linalg.norm((sources - place)[:, :2], axis=1), np.array([each.distance for each in self.targets])

    def _is_crowded(self, seen: Sighting) -> bool:
        """Whether several poor fits are there already. Without this limit a wreck would get dipoles without end."""
        track = self.tracks[seen.track]
        apart, distances = self._distances_to_targets(
            track.points[track.rows_around(seen.along, 2 * seen.distance)].mean(axis=0)
        )
        poor = np.array([each.dipole.misfit > _POOR_MISFIT * track.noise.max() for each in self.targets], bool)
        return int(np.sum(poor & (apart < 3 * np.maximum(distances, seen.distance)))) >= _LARGEST_GROUP

    def _overlapping_group(self, target: Target) -> list[Target]:
        """It and the neighbours whose anomalies overlap its own, so that none can be fitted alone."""
        apart, distances = self._distances_to_targets(target.dipole.source)
        shares = apart / (distances + target.distance)
        return [self.targets[row] for row in np.argsort(shares)[:_LARGEST_GROUP] if shares[row] < _OVERLAP]

    def _is_doubtful(self, target: Target) -> bool:
        """Whether a target explains too little, is geology, or only makes up for the errors of other fits."""
        _, number, along = target.passes[0]
        track, least = self.tracks[number], self._threshold * target.seen.unrest
        own = (
            self._area.share(target, number)
            if target.taken_out
            else self._area.field_of(target, number, along, slice(None))
        )
        others = track.doubt - own * target.doubt if target.taken_out else track.doubt.astype(float)
        match = Match(track, along, min(target.distance, 1.5 * self._farthest))
        is_geology = target.distance > 1.5 * self._farthest and target.seen.score < _UNMISTAKABLE * self._threshold
        is_adrift = target.dipole.spread.max() > target.distance and match.strength(others) > least
        return target.dipole.gain < least or is_geology or is_adrift or not match.is_no_flaw(others, least, own)

    def _refit_and_prune(self, group: list[Target], keep: Target | None = None) -> None:
        """Fits a group together, without those that then prove to be nothing."""
        while group:
            for target in group:
                self._area.put_back(target)
            afresh = len(group) == 1 and group[0].dipole.explained < 0.9
            self._refit(group, min(target.distance for target in group), afresh)
            for target in group:
                self._area.take_out(target)
            if not (doubtful := [each for each in group if each is not keep and self._is_doubtful(each)]):
                break
            self._area.put_back(weakest := min(doubtful, key=lambda target: target.dipole.gain))
            self.targets.remove(weakest)
            group = [target for target in group if target is not weakest]
        for target in group:
            target.others = self._field_of_others(target)

    def _refit_disturbed(self) -> None:
        """Fits again whatever has new neighbours."""
        for _ in range(_SETTLING_ROUNDS):
            for target in list(self.targets):
                if target.taken_out and self._is_disturbed(target):
                    self._refit_and_prune(self._overlapping_group(target))

    def _field_of_others(self, target: Target) -> Array:
        """The other targets' field on this target's nearest passes, less a background, in units of the noise."""
        parts = []
        for _, number, along in target.passes[:3]:
            track = self.tracks[number]
            others = track.modelled - self._area.share(target, number)
            run = track.passing(along, target.distance, _HALF_LENGTH * target.distance)
            parts.append(run.local(run.binned(others)) / run.noise)
        return np.concatenate(parts)

    def _is_disturbed(self, target: Target) -> bool:
        if target.others is None:
            return True
        change = float(np.linalg.norm(self._field_of_others(target) - target.others))
        return change > max(2.0, 0.003 * target.dipole.gain)

    def _refit(self, group: list[Target], distance: float, afresh: bool) -> None:
        """Fits a group to all passes near it. `distance` sets how long a pass is, and how far it is averaged."""
        near = [self._area.near(each.dipole.source, _ABREAST * max(distance, each.distance)) for each in group]
        spans: list[list[Approach]] = []
        for approach in sorted(each for own in near for each in own[:_MOST_PASSES]):
            same = (span for span in spans if span[0].track == approach.track)
            if span := next(
                (each for each in same if abs(each[0].along - approach.along) < SAME_PASS * distance), None
            ):
                span.append(approach)
            else:
                spans.append([approach])
        runs, middles = [], []
        for span in spans[:_MOST_PASSES]:
            first, last = min(each.along for each in span), max(each.along for each in span)
            middle = Approach(span[0].distance, span[0].track, (first + last) / 2)
            run = self.tracks[middle.track].passing(
                middle.along, distance, (last - first) / 2 + self._half_length * distance
            )
            if len(run.values) >= _FEWEST_READINGS:
                runs.append(run)
                middles.append(middle)
        sources = None if afresh and len(runs) > 1 else np.array([each.dipole.source for each in group])
        dipoles = fit(runs, self._area.normal, distance, self._position_error, sources) if runs else []
        for target, dipole in zip(group, dipoles, strict=False):
            passes = [
                self._area.approach(each.track, each.along, SAME_PASS * distance, dipole.source) for each in middles
            ]
            order = np.argsort([each.distance for each in passes])
            target.dipole, target.passes = dipole._replace(shifts=dipole.shifts[order]), [passes[row] for row in order]
