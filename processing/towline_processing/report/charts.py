"""Values along a line, in even bins. Each bin keeps its least and greatest value, so no spike is lost."""

import math
from collections.abc import Mapping

import msgspec
import numpy as np

from towline_formats.table import Array
from towline_formats.times import SECOND

_MOST_BINS = 3000


def abscissa(along: Array) -> Array:
    """Times become seconds since 1970. Metres along the line stay as they are."""
    if along.dtype.kind != "M":
        return along.astype(float)
    return np.where(np.isnat(along), np.nan, along.view(np.int64) / SECOND)


class Series(msgspec.Struct, frozen=True):
    name: str
    content: bytes

    @property
    def bins(self) -> Array:
        """A row for each bin, with its least and greatest value."""
        return np.frombuffer(self.content, np.float64).reshape(-1, 2)


class Chart(msgspec.Struct, frozen=True):
    """Make it with `of`. The first bin begins at `start`, and each is `width` seconds or metres wide."""

    title: str
    unit: str
    start: float
    width: float
    series: list[Series]
    decimals: int = 2
    downwards: bool = False
    circular: bool = False
    layer: str = ""

    @classmethod
    def of(
        cls,
        title: str,
        unit: str,
        along: Array,
        values: Mapping[str, Array],
        *,
        decimals: int = 2,
        downwards: bool = False,
        circular: bool = False,
        layer: str = "",
    ) -> "Chart":
        """A chart that zooms and pans. `along` has rising times, or metres for a line without times.

        `values` has a series for each name. Draw depths `downwards`, and degrees of a compass as `circular`.
        The places of the listings with this `layer` are named on it.
        """
        x = abscissa(along)
        rows = np.flatnonzero(np.isfinite(x))
        rows = rows[np.argsort(x[rows], kind="stable")]
        start, width, bins = _bins(x[rows])
        firsts, series = np.flatnonzero(np.diff(bins, prepend=-1)), []
        for name, each in values.items():
            known = each[rows].astype(float)
            if np.isfinite(known).any():
                known = _unwrapped(known) if circular else np.where(np.isfinite(known), known, np.nan)
                extremes = np.full((bins[-1] + 1, 2), np.nan)
                extremes[bins[firsts]] = np.column_stack([pick.reduceat(known, firsts) for pick in (np.fmin, np.fmax)])
                series.append(Series(name, extremes.tobytes()))
        return cls(title, unit, start, width, series, decimals, downwards, circular, layer)


def bin_count(chart: Chart) -> int:
    return sum(len(each.bins) for each in chart.series)


def coarser(chart: Chart, factor: int) -> Chart:
    """With so many bins joined into one."""
    series = []
    for each in chart.series:
        firsts = np.arange(0, len(each.bins), factor)
        low, high = np.fmin.reduceat(each.bins[:, 0], firsts), np.fmax.reduceat(each.bins[:, 1], firsts)
        series.append(Series(each.name, np.column_stack([low, high]).tobytes()))
    return msgspec.structs.replace(chart, width=chart.width * factor, series=series)


def _bins(x: Array) -> tuple[float, float, Array]:
    """A bin is a whole number of usual steps wide, so that an even sensor leaves none empty."""
    if not len(x):
        return 0.0, 1.0, np.zeros(0, int)
    steps = np.diff(x[: 20 * _MOST_BINS])
    steps = steps[steps > 0]
    usual = float(np.sort(steps)[int(0.9 * (len(steps) - 1))]) if len(steps) else 1.0
    start, width = float(x[0]) - usual / 2, usual * max(math.ceil((x[-1] - x[0]) / usual / _MOST_BINS), 1)
    return start, width, ((x - start) / width).astype(int)


def _unwrapped(degrees: Array) -> Array:
    """So that a bin which passes north is a short arc."""
    is_known = np.isfinite(degrees)
    result, known = np.full(len(degrees), np.nan), degrees[is_known]
    result[is_known] = known - 360 * np.cumsum(np.rint(np.diff(known, prepend=known[0]) / 360))
    return result
