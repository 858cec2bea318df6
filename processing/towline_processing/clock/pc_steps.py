"""A PC clock that was stepped reads the same twice, or skips. Records are sorted into its unbroken pieces."""

from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_formats.times import SECOND


class Piece(NamedTuple):
    """The first and last reading known between two steps. It may reach a little beyond either."""

    first: int
    last: int


class PieceFinder:
    """Follows one stream through its files, in order. `slack` is how far a piece may reach beyond its readings."""

    def __init__(self, pieces: list[Piece], slack: int) -> None:
        self._pieces, self._slack = pieces, slack
        self._current: int | None = None
        self._previous = 0

    def __call__(self, stamps: Array) -> Array:
        pieces, found, row = self._pieces, np.zeros(len(stamps), np.intp), 0
        while row < len(stamps):
            if self._current is None:
                self._current, self._previous = self._nearest(int(stamps[0]), 0), int(stamps[0])
            rest = stamps[row:]
            stays = len(rest) if self._current == len(pieces) - 1 else self._how_many_stay(rest, self._current)
            found[row : row + stays] = self._current
            row += stays
            self._previous = int(stamps[row - 1]) if stays else self._previous
            if row < len(stamps):
                self._current, self._previous = self._nearest(int(stamps[row]), self._current + 1), int(stamps[row])
        return found

    def _how_many_stay(self, stamps: Array, index: int) -> int:
        piece, following = self._pieces[index], self._pieces[index + 1]
        if following.first > piece.last:
            leaves = stamps > (piece.last + following.first) // 2
        else:
            leaves = stamps > piece.last + self._slack
        before = np.append(self._previous, stamps[:-1])
        # A small fall is jitter unless it comes where the step is known to be.
        leaves |= (stamps < before) & ((before > piece.last - self._slack) | (stamps < before - SECOND))
        return int(np.argmax(leaves)) if leaves.any() else len(stamps)

    def _nearest(self, stamp: int, start: int) -> int:
        def distance(index: int) -> int:
            piece = self._pieces[index]
            return max(piece.first - self._slack - stamp, stamp - piece.last - self._slack, 0)

        return min(range(start, len(self._pieces)), key=distance)
