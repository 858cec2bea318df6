"""What the bus has brought, until the archive has it too. Each part keeps two hours at most."""

import math
from array import array

import numpy as np

from towline_daemon.dashboard.history.envelopes import FINEST
from towline_formats.table import Array
from towline_processing.angles import signed_angle

_LONGEST = 7200.0
_TRACK_STEP = 1.0
_OUT_OF_STEP = 2.0  # seconds by which the messages of one instrument may disagree about the time


class _Rows:
    """Rows of numbers. The first of each is its time."""

    def __init__(self, width: int, step: float) -> None:
        self._cells, self._width, self._most = array("d"), width, round(_LONGEST / step) * width

    def _append(self, *row: float) -> None:
        if self._cells and row[0] < self._cells[-self._width]:  # the clock has been set back
            del self._cells[:]
        self._cells.extend(row)
        if len(self._cells) > self._most + 100 * self._width:
            del self._cells[: -self._most]

    def rows(self) -> Array:
        return np.array(self._cells).reshape(-1, self._width)

    def forget(self, before: float) -> None:
        del self._cells[: self._width * int(np.searchsorted(self.rows()[:, 0], before))]


class RecentColumn(_Rows):
    """Its rows are an envelope."""

    def __init__(self, *, is_angle: bool) -> None:
        super().__init__(3, FINEST)
        self._is_angle = is_angle

    def add(self, time: float, value: float) -> None:
        cells, start = self._cells, time - time % FINEST
        if not (cells and 0 <= cells[-3] - start <= _OUT_OF_STEP):
            self._append(start, value, value)
            return
        if self._is_angle:
            value = cells[-2] + signed_angle(value - cells[-2])
        if value < cells[-2]:
            cells[-2] = value
        elif value > cells[-1]:
            cells[-1] = value


class RecentTrack(_Rows):
    def __init__(self) -> None:
        super().__init__(4, _TRACK_STEP)

    def add(self, time: float, latitude: float, longitude: float, heading: float) -> None:
        cells = self._cells
        if cells and -_OUT_OF_STEP < time - cells[-4] < 0.95 * _TRACK_STEP:
            if math.isnan(latitude) == math.isnan(cells[-3]):
                return
            time = max(time, cells[-4] + 0.001)
        self._append(time, latitude, longitude, heading)

    def add_break(self, time: float) -> None:
        self.add(time, math.nan, math.nan, math.nan)
