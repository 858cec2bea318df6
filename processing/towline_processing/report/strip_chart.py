"""Series against time, in panels above each other, as SVG.

Every line has such a chart, and matplotlib took as long to draw it as the line's navigation takes to solve.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from towline_formats.table import Array
from towline_formats.times import DAY, SECOND, iso

COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf")
# In half pixels, so that whole numbers are fine enough.
_PAGE, _LEFT, _WIDTH, _HEIGHT, _APART, _ROW = 1980, 190, 1720, 230, 34, 40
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
    legend, top = _legend(names)
    ticks = [((each - start) / (end - start) * _WIDTH + _LEFT, text) for each, text in _time_ticks(start, end)]
    parts = []
    for panel in panels:
        parts += [f'<path stroke="#e4e4e4" d="M{x:.0f} {top}v{_HEIGHT}"/>' for x, _ in ticks]
        parts += _panel(panel, top, start, end)
        top += _HEIGHT + _APART
    parts += [_text(x, top, text, "middle") for x, text in ticks]
    size = f'width="{_PAGE // 2}" viewBox="0 0 {_PAGE} {top + 20}"'
    style = 'font-family="sans-serif" font-size="26" stroke-width="2" stroke-linecap="round" stroke-linejoin="round"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{legend}{"".join(parts)}</svg>'


def _text(x: float, y: float, text: str, anchor: str, more: str = "") -> str:
    shown = "".join(each if each.isprintable() else " " for each in text)  # XML has no control characters
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{more}>{escape(shown)}</text>'


def _legend(names: Sequence[str]) -> tuple[str, int]:
    """With the height that it takes."""
    parts, x, y = [], _LEFT, _ROW // 2
    for number, name in enumerate(names):
        width = 90 + 16 * len(name)
        if x > _LEFT and x + width > _PAGE:
            x, y = _LEFT, y + _ROW
        parts.append(f'<path stroke="{COLOURS[number % len(COLOURS)]}" stroke-width="4" d="M{x} {y}h40"/>')
        parts.append(_text(x + 52, y + 9, name, "start"))
        x += width
    return "".join(parts), y + _ROW


def _time_ticks(start: int, end: int) -> list[tuple[int, str]]:
    least = (end - start) / 8
    step = next((each * SECOND for each in _TIME_STEPS if each * SECOND >= least), math.ceil(least / DAY) * DAY)
    shown = slice(11, 19) if step < 60 * SECOND else slice(11, 16) if end - start < DAY else slice(5, 16)
    return [(each, iso(each)[shown].replace("T", " ")) for each in range(start + -start % step, end + 1, step)]


def _value_ticks(low: float, high: float) -> list[tuple[float, str]]:
    power = math.floor(math.log10((high - low) / 5))
    step = next(each * 10.0**power for each in (1, 2, 5, 10) if each * 10.0**power >= (high - low) / 5)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = (count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value:.{decimals}f}") for value in values]


def _panel(panel: Panel, top: int, start: int, end: int) -> Iterator[str]:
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
        across = (series.instants[rows].view(np.int64) - start) / (end - start) * _WIDTH + _LEFT
        return np.column_stack([across, height(series.values[rows])])

    for value, text in _value_ticks(low, high) if len(values) else ():
        yield f'<path stroke="#e4e4e4" d="M{_LEFT} {height(value):.0f}h{_WIDTH}"/>'
        yield _text(_LEFT - 12, float(height(value)) + 9, text, "end")
    yield f'<rect x="{_LEFT}" y="{top}" width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="#333"/>'
    yield _text(-top - _HEIGHT / 2, 34, panel.title, "middle", ' transform="rotate(-90)"')
    for series, rows in zip(panel.series, shown, strict=True):
        colour = COLOURS[series.number % len(COLOURS)]
        yield f'<path fill="none" stroke="{colour}" d="{_path(points(series, rows), series.instants[rows])}"/>'
    for series in panel.series:
        rows = np.flatnonzero(series.flagged & np.isfinite(series.values))
        rows = rows[np.unique(rows * (_WIDTH // 2) // len(series.values), return_index=True)[1]]
        ticks = "".join(f"M{x:.0f} {y - 7:.0f}v14" for x, y in points(series, rows).tolist())
        yield f'<path stroke="red" d="{ticks}"/>' * bool(ticks)


def _path(points: Array, instants: Array) -> str:
    """Broken where a value is missing, and where rows are: a gap stays a gap."""
    known, steps = np.isfinite(points[:, 1]), np.diff(instants.view(np.int64))
    is_gap = (np.diff(points[:, 0]) > 8) & (steps > 5 * np.percentile(steps, 75)) if len(steps) else steps > 0
    breaks = np.flatnonzero(is_gap | ~known[1:] | ~known[:-1]) + 1
    parts = (np.rint(each).astype(int) for each in np.split(points, breaks) if np.isfinite(each).all())
    return "".join(f"M{' '.join(map(str, each.ravel().tolist()))}h0" for each in parts if len(each))


def _extremes(values: Array) -> Array:
    """The rows that make the picture: the least and the most for each column of pixels."""
    width = len(values) // (_WIDTH // 2)
    if width < 3:
        return np.arange(len(values))
    blocks = values[: len(values) // width * width].reshape(-1, width)
    missing = np.isnan(blocks)
    ends = np.column_stack([np.where(missing, np.inf, blocks).argmin(1), np.where(missing, -np.inf, blocks).argmax(1)])
    return np.append(np.sort(ends) + width * np.arange(len(blocks))[:, None], np.arange(blocks.size, len(values)))
