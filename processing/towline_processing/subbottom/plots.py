"""Pictures of sections. A section of any size is read in blocks and thinned to what a picture can show."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.plotting.pictures import colour_map
from towline_processing.subbottom.filters import attribute
from towline_processing.subbottom.section import Section
from towline_processing.subbottom.timing import taken

__all__ = ["View", "draw", "fence", "plot"]

_COLOURS = ("tab:red", "tab:cyan", "tab:orange", "tab:green", "tab:purple", "tab:blue")
_DOTS_PER_INCH = 130
_FENCE_CELLS = 120_000
_PIXELS_IN_A_WAVE = 10  # with fewer, its sign is only speckle


@dataclass(frozen=True, kw_only=True)
class View:
    """What a picture shows. `top` and `bottom` are in ms, or m. `limits` are the amplitudes at the ends of the colour
    map `colours`.

    By default the whole section is shown, and the limits leave out the loudest samples. Waves are shown as their
    envelope if they are too dense to make out, or if the limits have no room for their troughs.
    """

    traces: tuple[int, int] | None = None
    top: float | None = None
    bottom: float | None = None
    limits: tuple[float, float] | None = None
    colours: str = "gray_r"


class Raster(NamedTuple):
    """`values` has a row for each of `traces`, and spans `extent`: left, right, bottom and top."""

    values: Array
    traces: Array
    extent: tuple[float, float, float, float]


def raster(section: Section, view: View, most: tuple[int, int] = (2000, 1200)) -> Raster:
    """Every so many traces, on one time axis. Of samples that share a pixel the largest is kept, so no echo is lost."""
    first, last = view.traces or (0, len(section) - 1)
    first, last = max(first, 0), min(last, len(section) - 1)
    if first > last:
        raise InputError(f"{section.name}: its traces are 0 to {len(section) - 1}, so there are none to show")
    stride = -(-(last - first + 1) // most[0])
    traces = np.arange(first, last + 1, stride)
    step, begins = section.intervals[traces].min() / 1000, section.delays[traces].min()
    ends = section.to_time(section.lengths - 1)[traces].max()
    top = begins if view.top is None else begins + step * max(np.floor((view.top - begins) / step), 0)
    bottom = ends if view.bottom is None else min(view.bottom, ends)
    if not top <= bottom:
        raise InputError(f"{section.name}: its samples lie from {begins:g} to {ends:g}, so there are none to show")
    step = max(step, (bottom - top) / 200_000)  # a wild delay must not size the picture
    count = int((bottom - top) / step + 1.5)
    pooled = -(-count // most[1])
    times = top + step * np.arange(-(-count // pooled) * pooled)
    parts, as_envelope = [], None
    for run in section._runs(first, last + 1):
        rows = traces[(traces >= run.start) & (traces < run.stop)]
        if not len(rows):
            continue
        block = section.read(run)
        block = np.where(np.isfinite(block), block, np.nan)
        for some in np.array_split(rows, min(len(rows) * len(times) // section.block + 1, len(rows))):
            places = np.rint((times - section.delays[some, None]) * 1000 / section.intervals[some, None])
            cells = taken(block[some - run.start], places)
            if as_envelope is None and (np.abs(cells) > 0).any():
                turns = (np.diff(np.sign(cells)) == 2).sum(axis=1).max()
                as_envelope = view.limits[0] >= 0 and turns > 0 if view.limits else turns * _PIXELS_IN_A_WAVE > most[1]
            if as_envelope:
                cells = taken(attribute(block[some - run.start], "amplitude"), places)
            cells = cells.reshape(len(some), -1, pooled)
            largest = np.nan_to_num(np.abs(cells), nan=-1).argmax(axis=2)
            parts.append(np.take_along_axis(cells, largest[..., None], axis=2)[..., 0])
    extent = (first - stride / 2, traces[-1] + stride / 2, times[-1] + step / 2, top - step / 2)
    return Raster(np.concatenate(parts), traces, extent)


def colouring(values: Array, view: View) -> dict[str, Any]:
    known = values[np.isfinite(values) & (values != 0)]
    loud = float(np.percentile(np.abs(known), 99)) if len(known) else 1.0
    low, high = view.limits or (-loud if (known < 0).mean() > 0.05 else 0, loud) if len(known) else (0, 1)
    if not low < high:
        raise InputError(f"the amplitude limits must rise, and {low:g} to {high:g} do not")
    return {"cmap": colour_map(view.colours).with_extremes(bad="white"), "norm": Normalize(low, high)}


def _vertical_label(section: Section) -> str:
    return "Depth (m)" if section.is_depth else "Two-way time (ms)"


def draw(axes: Axes, section: Section, view: View | None = None) -> None:
    """Draws the section with its horizons onto axes of trace number and ms or m."""
    view = view or View()
    picture = raster(section, view)
    colours = colouring(picture.values, view)
    axes.imshow(picture.values.T, extent=picture.extent, aspect="auto", interpolation_stage="data", **colours)
    lines = []
    for number, horizon in enumerate(section.horizons.values()):
        style: dict[str, Any] = {} if horizon.style.strip("-.:") else {"color": _COLOURS[number % len(_COLOURS)]}
        lines += axes.plot(section.to_time(horizon.samples), horizon.style or "-", linewidth=0.9, **style)
    if lines:
        for text in axes.legend(lines, list(section.horizons), loc="lower right", fontsize="small").get_texts():
            text.set_parse_math(False)
    axes.set(xlim=picture.extent[:2], ylim=picture.extent[2:], xlabel="Trace", ylabel=_vertical_label(section))
    axes.locator_params(axis="x", integer=True)
    axes.set_title(Path(section.name).name, parse_math=False)


def plot(section: Section, view: View | None = None, *, size: tuple[float, float] = (13, 7)) -> Figure:
    """The section as a figure of `size` inches, with a colour bar, and UTC along the top if the traces have times."""
    figure = Figure(size, _DOTS_PER_INCH, layout="constrained")
    axes = figure.subplots()
    draw(axes, section, view)
    figure.colorbar(axes.images[0], label="Amplitude", fraction=0.03, pad=0.01)
    navigation = section.navigation()
    if "GpsTime" in navigation:
        left, right = axes.get_xlim()
        ticks = np.array([each for each in axes.get_xticks() if max(left, 0) <= each < right and each % 1 == 0], int)
        ticks = ticks[ticks < len(section)]
        if len(ticks := ticks[~np.isnat(navigation["GpsTime"][ticks])]):
            stamps = np.datetime_as_string(navigation["GpsTime"][ticks], "s")
            above = axes.secondary_xaxis("top")
            above.set_xticks(ticks, [each[11:] for each in stamps], fontsize="small")
            axes.set_title(f"{axes.get_title()}    {stamps[0][:10]}", parse_math=False)
    return figure


def _spread_repeated_fixes(places: Array) -> Array:
    """Traces that repeat a fix are spread towards the next one, or they would have no width."""
    fresh = np.flatnonzero(np.r_[True, places[1:] != places[:-1]])
    return np.asarray(np.interp(np.arange(len(places)), fresh, places[fresh]))


def fence(
    sections: Sequence[Section],
    view: View | None = None,
    *,
    height: float = 0.35,
    azimuth: float = -50.0,
    elevation: float = 25.0,
    most: tuple[int, int] | None = None,
) -> Figure:
    """Sections hung along their tracks, in 3D. `height` is that of the box against its longer side.

    `most` is the number of traces and samples drawn of each.
    """
    view = view or View()
    if len({each.is_depth for each in sections}) != 1:
        raise InputError("a fence needs sections that are all in time or all in depth")
    side = int(np.sqrt(_FENCE_CELLS / len(sections)))
    corners, values = [], []
    for section in sections:
        navigation = section.positions()
        picture = raster(section, view, most or (side, side))
        places = _spread_repeated_fixes(navigation["GpsE"] + 1j * navigation["GpsN"])[picture.traces]
        levels = np.linspace(picture.extent[3], picture.extent[2], picture.values.shape[1] + 1)
        trace, row = np.nonzero(np.isfinite(picture.values[:-1]) & np.isfinite(np.diff(places))[:, None])
        ends = places[trace[:, None] + np.array([0, 1, 1, 0])]
        corners.append(np.stack([ends.real, ends.imag, levels[row[:, None] + np.array([0, 0, 1, 1])]], axis=2))
        values.append(picture.values[trace, row])
    cells, shown = np.concatenate(corners), np.concatenate(values)
    if not len(cells):
        raise InputError("a fence needs two or more traces with a position")
    colours = ScalarMappable(**colouring(shown, view))
    figure = Figure((12, 7.5), _DOTS_PER_INCH, layout="constrained")
    axes: Any = figure.add_subplot(projection="3d", azim=azimuth, elev=elevation)
    # One collection, so that cells of all sections are painted from back to front.
    axes.add_collection3d(Poly3DCollection(cells, facecolors=colours.to_rgba(shown), linewidths=0, antialiased=False))
    low, high = cells.min(axis=(0, 1)), cells.max(axis=(0, 1))
    spans = np.maximum((high - low)[:2], 0.3 * (high - low)[:2].max() + 1)
    (west, south), (east, north) = ((low + high)[:2] / 2 + sign * spans / 2 for sign in (-1, 1))
    axes.set(xlim=(west, east), ylim=(south, north), zlim=(high[2], low[2]), zlabel=_vertical_label(sections[0]))
    axes.set_box_aspect((*spans, height * spans.max()), zoom=1.1)
    for axis, label, span in zip((axes.xaxis, axes.yaxis), ("Easting", "Northing"), spans, strict=True):
        axis.set_label_text(label)
        axis.labelpad = 18
        axis.get_major_locator().set_params(nbins=max(round(5 * span / spans.max()), 2))
        axis.set_major_formatter("{x:.0f}")
    for section, own in zip(sections, corners, strict=True):
        if len(own):
            axes.text(*own[0, 0], Path(section.name).stem, fontsize="small", parse_math=False, zorder=1000)
    figure.colorbar(colours, ax=axes, label="Amplitude", shrink=0.5)
    return figure
