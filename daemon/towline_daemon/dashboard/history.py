"""The recent past, in fixed memory: columns for the strip charts, and tracks for the map."""

import math

import numpy as np

BIN = 0.5
LONGEST = 7200.0
_BINS = int(LONGEST / BIN)
_CHART_POINTS = 360
_TRACK_POINTS = 3000


class Column:
    """The least and greatest value of each half second, so that no spike is lost between the pixels."""

    def __init__(self) -> None:
        self._numbers = np.full(_BINS, -1, np.int64)
        self._limits = np.zeros((_BINS, 2))
        self._number, self._low, self._high = -1, 0.0, 0.0
        self.latest, self.heard = math.nan, -math.inf

    def add(self, value: float, now: float) -> None:
        if (number := int(now / BIN)) != self._number:
            self._store()
            self._number, self._low, self._high = number, value, value
        elif not self._low <= value <= self._high:
            self._low, self._high = min(self._low, value), max(self._high, value)
        self.latest, self.heard = value, now

    def _store(self) -> None:
        if self._number >= 0:
            self._numbers[self._number % _BINS] = self._number
            self._limits[self._number % _BINS] = self._low, self._high

    def points(self, seconds: float, now: float) -> list[tuple[float, float, float]]:
        """Age in seconds, least and greatest value; oldest first."""
        self._store()
        last = int(now / BIN)
        wanted = np.arange(max(last - min(int(seconds / BIN), _BINS - 1), 0), last + 1)
        numbers = wanted[self._numbers[wanted % _BINS] == wanted]
        if not len(numbers):
            return []
        starts = np.flatnonzero(np.diff(numbers // math.ceil(len(wanted) / _CHART_POINTS), prepend=-1))
        low, high = self._limits[numbers % _BINS].T
        ages = np.round(now - numbers[starts] * BIN, 1)
        return list(
            zip(
                ages.tolist(),
                np.minimum.reduceat(low, starts).tolist(),
                np.maximum.reduceat(high, starts).tolist(),
                strict=True,
            )
        )


class Track:
    """Its older part thins out as it grows. None marks a break."""

    def __init__(self) -> None:
        self.points: list[tuple[float, float] | None] = []

    def add(self, point: tuple[float, float] | None) -> None:
        last = self.points[-1] if self.points else None
        if point == last or (point and last and math.dist(point, last) < 1):
            return
        self.points.append(point and (round(point[0], 1), round(point[1], 1)))
        if len(self.points) > _TRACK_POINTS:
            older, newer = self.points[: _TRACK_POINTS // 2], self.points[_TRACK_POINTS // 2 :]
            self.points = [
                each for index, each in enumerate(older) if index % 2 or (each is None and index > 100)
            ] + newer
            del self.points[: max(0, len(self.points) - _TRACK_POINTS + 100)]
