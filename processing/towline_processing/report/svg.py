"""The parts of the navigation plots, which are written as SVG.

Every run draws them, and loading and using matplotlib for that took a sixth of a day's processing. Lengths are in half
pixels, so that whole numbers are fine enough.
"""

import math
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from towline_formats.table import Array

PAGE, LEFT, WIDTH = 1980, 190, 1720
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf")
_ROW = 40


def colour(number: int) -> str:
    """Never red, which is for flags."""
    return _COLOURS[number % len(_COLOURS)]


def document(parts: Iterable[str], height: int) -> str:
    size = f'width="{PAGE // 2}" viewBox="0 0 {PAGE} {height}"'
    style = 'font-family="sans-serif" font-size="26" stroke-width="2" stroke-linecap="round" stroke-linejoin="round"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{"".join(parts)}</svg>'


def text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    shown = "".join(each if each.isprintable() else " " for each in words)  # XML has no control characters
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {more}>{escape(shown)}</text>'


def legend(names: Sequence[str]) -> tuple[str, int]:
    """With the height that it takes."""
    parts, x, y = [], LEFT, _ROW // 2
    for number, name in enumerate(names):
        width = 90 + 16 * len(name)
        if x > LEFT and x + width > PAGE:
            x, y = LEFT, y + _ROW
        parts += [
            f'<path stroke="{colour(number)}" stroke-width="4" d="M{x} {y}h40"/>',
            text(x + 52, y + 9, name, "start"),
        ]
        x += width
    return "".join(parts), y + _ROW


def ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Round values between two, with their labels.

    >>> ticks(0.93, 1.5, 5)
    [(1.0, '1.0'), (1.2, '1.2'), (1.4, '1.4')]
    """
    power = math.floor(math.log10((high - low) / most))
    step = next(each * 10.0**power for each in (1, 2, 5, 10, 20) if each * 10.0**power >= (high - low) / most)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = (round(count * step, decimals) for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value:.{decimals}f}") for value in values]


def frame(
    top: int, height: int, title: str, across: Iterable[tuple[float, str]], down: Iterable[tuple[float, str]]
) -> str:
    """A box with grid lines at the places of its labels, and its title on the left."""
    lines, labels = [], [text(-top - height / 2, 30, title, more='transform="rotate(-90)"')]
    for x, label in across:
        lines.append(f"M{x:.0f} {top}v{height}")
        if label:
            labels.append(text(x, top + height + 34, label))
    for y, label in down:
        lines.append(f"M{LEFT} {y:.0f}h{WIDTH}")
        labels.append(text(LEFT - 12, y + 9, label, "end"))
    box = f'<rect x="{LEFT}" y="{top}" width="{WIDTH}" height="{height}" fill="none" stroke="#333"/>'
    return f'<path stroke="#888" opacity="0.25" d="{"".join(lines)}"/>{box}{"".join(labels)}'


def curve(points: Array, stroke: str, more: str = "", gaps: Array | bool = False) -> str:
    """Broken where a point is missing, and after each point but the last for which `gaps` is true."""
    known = np.asarray(np.isfinite(points).all(1))
    parts = np.split(points, np.flatnonzero(gaps | ~known[1:] | ~known[:-1]) + 1)
    whole = (np.rint(each).astype(np.int64).ravel().tolist() for each in parts if len(each) and np.isfinite(each).all())
    moves = "".join(f"M{' '.join(map(str, each))}h0" for each in whole)
    return f'<path fill="none" stroke="{stroke}" {more} d="{moves}"/>'
