"""Pictures of sections."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from towline_formats.table import Array, Table
from towline_processing.angles import signed_angle
from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, has, pair
from towline_processing.subbottom.fences import fence
from towline_processing.subbottom.lines import distances
from towline_processing.subbottom.misties import OUTLIER
from towline_processing.subbottom.rasters import DOTS_PER_INCH, View, colouring, raster, vertical_label
from towline_processing.subbottom.section import METRES_IN_A_MILLISECOND, Section
from towline_processing.tracking.picks import CONFIDENT

__all__ = ["View", "draw", "fence", "plot"]

_COLOURS = ("tab:red", "tab:cyan", "tab:orange", "tab:green", "tab:purple", "tab:blue")
_DOUBTFUL = {"color": "gold", "marker": ".", "markersize": 3, "linestyle": ""}
_LEAST_LENGTH = 10.0  # metres; a shorter line was recorded on the spot
_COLUMNS = 2000
_TICKS_TO_AN_INCH, _NAMES_TO_AN_INCH = 0.7, 6


def draw(axes: Axes, section: Section, view: View | None = None) -> None:
    """Draws the section with its horizons onto axes of trace number and ms or m."""
    _draw_along(axes, section, view or View(), None, None)


def _draw_along(axes: Axes, section: Section, view: View, along: Array | None, crossings: Table | None) -> None:
    """`along` is each trace's distance, if that is the axis."""
    picture = raster(section, view)
    values, extent = picture.values, picture.extent
    if along is None:
        along = np.arange(len(section), dtype=float)
        axes.set_xlabel("Trace")
        axes.locator_params(axis="x", integer=True)
    else:
        places = along[picture.traces]
        evenly = np.linspace(places[0], places[-1], _COLUMNS)
        values = values[np.rint(np.interp(evenly, places, np.arange(len(places)))).astype(int)]
        extent = (places[0], places[-1], *extent[2:])
        axes.set_xlabel("Distance along the line (m)")
    axes.imshow(values.T, extent=extent, aspect="auto", interpolation_stage="data", **colouring(picture.values, view))
    keys, doubts, colours = [], [], {}
    for number, (name, horizon) in enumerate(section.horizons.items()):
        style: dict[str, Any] = {} if horizon.style.strip("-.:") else {"color": _COLOURS[number % len(_COLOURS)]}
        levels = section.to_time(horizon.samples)
        (line,) = axes.plot(along, levels, horizon.style or "-", linewidth=0.9, **style)
        keys.append((line, name))
        colours[name] = line.get_color()
        if horizon.confidence is not None and (weak := np.isfinite(levels) & (horizon.confidence < CONFIDENT)).any():
            doubts = [(axes.plot(along[weak], levels[weak], **_DOUBTFUL)[0], "doubtful pick")]  # type: ignore[arg-type]
    axes.set(xlim=extent[:2], ylim=extent[2:], ylabel=vertical_label(section))
    keys += doubts
    if crossings is not None and len(crossings):
        keys += _mark_crossings(axes, crossings, along, "Depth" if section.is_depth else "TwoWayTime", colours)
    if keys:
        for text in axes.legend(*zip(*keys, strict=True), loc="lower right", fontsize="small").get_texts():
            text.set_parse_math(False)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.set_title(view.title or Path(section.name).name, parse_math=False)


def _mark_crossings(
    axes: Axes, crossings: Table, along: Array, column: str, colours: dict[str, Any]
) -> list[tuple[Line2D, str]]:
    """Returns their entries for the legend."""
    (left, right), last_named = axes.get_xlim(), -np.inf
    room = (right - left) / (_NAMES_TO_AN_INCH * axes.figure.bbox.width / axes.figure.dpi)
    for trace, name in sorted(set(zip(crossings["Trace"].tolist(), crossings["LineName"].tolist(), strict=True))):
        if not left <= (place := along[trace]) <= right:
            continue
        axes.axvline(place, color="tab:blue", linewidth=0.6, linestyle="--")
        if place - last_named > room:
            box, last_named = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}, place
            placing: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "rotation": 90, "va": "top"}
            axes.text(place, 0.99, name, color="tab:blue", size=8, ha="center", bbox=box, parse_math=False, **placing)
    keys = []
    is_outlier = crossings["Verdict"] == OUTLIER
    for rows, marker, label in (
        (~is_outlier, "o", "pick of the crossing line"),
        (is_outlier, "D", "its pick, an outlier"),
    ):
        if (rows := rows & np.isfinite(crossings[column])).any():
            faces = [colours.get(name, "white") for name in crossings["Horizon"][rows].tolist()]
            places, levels = along[crossings["Trace"][rows]], crossings[column][rows]
            axes.scatter(places, levels, s=36, c=faces, marker=marker, edgecolors="k", zorder=3)
            keys.append((Line2D([], [], color="k", marker=marker, markerfacecolor="white", linestyle=""), label))
    return keys


def plot(
    section: Section, view: View | None = None, *, size: tuple[float, float] = (13, 7), crossings: Table | None = None
) -> Figure:
    """The section as a figure of `size` inches, with a colour bar, and trace numbers and UTC along the top.

    `crossings` marks other lines and their picks. It has this section's `Trace`, and their `LineName`, `Horizon`,
    `TwoWayTime` or `Depth`, and `Verdict`.
    """
    view, figure = view or View(), Figure(size, DOTS_PER_INCH, layout="constrained")
    axes, navigation = figure.subplots(), section.navigation()
    first, last = np.clip(view.traces or (0, len(section) - 1), 0, len(section) - 1)
    along = None if view.by_trace else _metres_along(navigation)
    if along is not None and not (along[-1] >= _LEAST_LENGTH and along[last] > along[first]):
        along = None
    _draw_along(axes, section, view, along, crossings)
    figure.colorbar(axes.images[0], label="Amplitude", fraction=0.03, pad=0.01)
    _add_traces_and_times(axes, navigation, along, first, last, size[0])
    notes = _notes(navigation, first, last)
    if along is not None:
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        metres = (bottom - top) * (1 if section.is_depth else METRES_IN_A_MILLISECOND)
        figure.supxlabel(" ", size=8)
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        ratio = (right - left) / axes.bbox.width / (metres / axes.bbox.height)
        notes.append(f"vertical exaggeration {float(f'{ratio:.2g}'):g}" + ("" if section.is_depth else " at 1500 m/s"))
    figure.supxlabel(";  ".join(notes), size=8, parse_math=False)
    return figure


def _metres_along(navigation: Table) -> Array | None:
    if has(navigation, GRID).any():
        east, north = pair(navigation, GRID)
        return np.asarray(distances(east + 1j * north) * navigation.constants.get("MetresPerUnit", 1.0))
    if not (known := has(navigation, GEOGRAPHIC)).any():
        return None
    latitude, longitude = pair(navigation, GEOGRAPHIC)
    across = signed_angle(longitude - longitude[known][0]) * np.cos(np.radians(latitude[known].mean()))
    return distances(METRES_PER_DEGREE * (across + 1j * latitude))


def _add_traces_and_times(
    axes: Axes, navigation: Table, along: Array | None, first: int, last: int, inches: float
) -> None:
    ticks = np.asarray(MaxNLocator(int(_TICKS_TO_AN_INCH * inches), integer=True).tick_values(first, last)).astype(int)
    ticks = np.unique(ticks[(ticks >= first) & (ticks <= last)])
    places, kept = ticks if along is None else along[ticks], list[int]()
    for at, place in enumerate(places):  # where the boat was slow, they would be printed over each other
        if not kept or place - places[kept[-1]] > 0.7 / inches * np.ptp(axes.get_xlim()):
            kept.append(at)
    ticks, rows = ticks[kept], {}
    if along is not None:
        rows["Trace"] = [str(each) for each in ticks]
    if "GpsTime" in navigation and not np.isnat(navigation["GpsTime"][ticks]).all():
        rows["UTC"] = [each[11:] for each in np.datetime_as_string(navigation["GpsTime"][ticks], "s")]
    if rows:
        above = axes.secondary_xaxis("top")
        above.set_xticks(places[kept], ["\n".join(each) for each in zip(*rows.values(), strict=True)], fontsize="small")
        above.set_xlabel(" and ".join(rows), fontsize="small")


def _notes(navigation: Table, first: int, last: int) -> list[str]:
    """The day, and where the picture begins and ends."""
    shown, notes = navigation.take(slice(first, last + 1)), []
    if "GpsTime" in shown and len(times := shown["GpsTime"][~np.isnat(shown["GpsTime"])]):
        notes.append(str(times[0])[:10])
    if (known := has(shown, GRID)).any():
        ends = [f"{shown['GpsE'][known][at]:.0f} E {shown['GpsN'][known][at]:.0f} N" for at in (0, -1)]
        notes += [f"from {ends[0]} to {ends[1]}", navigation.constants.get("GridName", "grid not named")]
    elif (known := has(shown, GEOGRAPHIC)).any():
        ends = [f"{shown['GpsLat'][known][at]:.5f}°, {shown['GpsLon'][known][at]:.5f}°" for at in (0, -1)]
        notes += [f"from {ends[0]} to {ends[1]}", "WGS 84"]
    return notes
