"""Series against time, in panels above each other."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from towline_formats.table import Array
from towline_formats.times import DAY, SECOND, iso
from towline_processing.report import svg
from towline_processing.report.svg import LEFT, WIDTH

_HEIGHT, _APART = 230, 34
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)


@dataclass
class Series:
    """`number` is the place of its name in the legend. Where `flagged` is true it gets a red tick."""

    number: int
    instants: Array
    values: Array
    flagged: Array


@dataclass
class Panel:
    title: str
    series: list[Series]
    downwards: bool = False


def draw(panels: Sequence[Panel], names: Sequence[str], start: int, end: int) -> str:
    end = max(end, start + SECOND)
    legend, top = svg.legend(names)
    ticks = [((each - start) / (end - start) * WIDTH + LEFT, label) for each, label in _time_ticks(start, end)]
    parts = [legend]
    for panel in panels:
        parts += _panel(panel, top, start, end, ticks if panel is panels[-1] else [(x, "") for x, _ in ticks])
        top += _HEIGHT + _APART
    return svg.document(parts, top + 20)


def _time_ticks(start: int, end: int) -> list[tuple[int, str]]:
    least = (end - start) / 8
    step = next((each * SECOND for each in _TIME_STEPS if each * SECOND >= least), math.ceil(least / DAY) * DAY)
    shown = slice(11, 19) if step < 60 * SECOND else slice(11, 16) if end - start < DAY else slice(5, 16)
    return [(each, iso(each)[shown].replace("T", " ")) for each in range(start + -start % step, end + 1, step)]


def _panel(panel: Panel, top: int, start: int, end: int, times: list[tuple[float, str]]) -> Iterator[str]:
    shown = [_extremes(each.values) for each in panel.series]
    values = np.concatenate([each.values[rows] for each, rows in zip(panel.series, shown, strict=True)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    margin = max((high - low) * 0.06, 0.05 if high - low > 1e-6 else 1.0, abs(high) * 1e-9)
    low, high = low - margin, high + margin

    def height(value: Array | float) -> Array:
        share = (np.asarray(value) - low) / (high - low)
        return np.asarray(top + _HEIGHT * (share if panel.downwards else 1 - share))

    def points(series: Series, rows: Array) -> Array:
        across = (series.instants[rows].view(np.int64) - start) / (end - start) * WIDTH + LEFT
        return np.column_stack([across, height(series.values[rows])])

    labels = [(float(height(value)), label) for value, label in svg.ticks(low, high, 5) if len(values)]
    yield svg.frame(top, _HEIGHT, panel.title, times, labels)
    for series, rows in zip(panel.series, shown, strict=True):
        places = points(series, rows)
        yield svg.curve(places, svg.colour(series.number), gaps=_gaps(places[:, 0], series.instants[rows]))
    for series in panel.series:
        rows = np.flatnonzero(series.flagged & np.isfinite(series.values))
        rows = rows[np.unique(rows * (WIDTH // 2) // len(series.values), return_index=True)[1]]
        ticks = "".join(f"M{x:.0f} {y - 7:.0f}v14" for x, y in points(series, rows).tolist())
        if ticks:
            yield f'<path stroke="red" d="{ticks}"/>'


def _gaps(across: Array, instants: Array) -> Array:
    """Where rows are missing for long enough to be seen."""
    steps = np.diff(instants.view(np.int64))
    return np.asarray((np.diff(across) > 8) & (steps > 5 * np.percentile(steps if len(steps) else 0, 75)))


def _extremes(values: Array) -> Array:
    """The rows that make the picture: the least and the most for each column of pixels."""
    width = len(values) // (WIDTH // 2)
    if width < 3:
        return np.arange(len(values))
    blocks = values[: len(values) // width * width].reshape(-1, width)
    missing = np.isnan(blocks)
    ends = np.column_stack([np.where(missing, np.inf, blocks).argmin(1), np.where(missing, -np.inf, blocks).argmax(1)])
    return np.append(np.sort(ends) + width * np.arange(len(blocks))[:, None], np.arange(blocks.size, len(values)))
