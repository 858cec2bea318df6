"""A section of any size, read in blocks and thinned to what a picture can show."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import Normalize

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.plotting.pictures import colour_map
from towline_processing.subbottom.filters import attribute
from towline_processing.subbottom.section import Section
from towline_processing.subbottom.timing import taken

DOTS_PER_INCH = 130
_PIXELS_IN_A_WAVE = 10  # with fewer, its sign is only speckle


@dataclass(frozen=True, kw_only=True)
class View:
    """What a picture shows. `top` and `bottom` are in ms, or m. `limits` are the amplitudes at the ends of the colour
    map `colours`.

    By default the whole section is shown, and the limits leave out the loudest samples. Waves are shown as their
    envelope if they are too dense to make out, or if the limits have no room for their troughs. A section that has
    positions is drawn to scale along its track, unless it is to be drawn `by_trace`.
    """

    traces: tuple[int, int] | None = None
    top: float | None = None
    bottom: float | None = None
    limits: tuple[float, float] | None = None
    colours: str = "gray_r"
    title: str | None = None
    by_trace: bool = False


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


def vertical_label(section: Section) -> str:
    return "Depth (m)" if section.is_depth else "Two-way time (ms)"
