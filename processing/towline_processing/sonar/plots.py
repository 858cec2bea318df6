"""The waterfall as a picture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from towline_formats.table import Array
from towline_processing.plotting.maps import add_scale_bar, crs_label
from towline_processing.plotting.pictures import colour_map
from towline_processing.recordings.positions import projection_near
from towline_processing.sonar.routes import Route, route_of
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.swath import Swath
from towline_processing.sonar.waterfalls import MOST_ROWS, Waterfall, shade_limits

__all__ = ["plot"]

_WIDTH, _DOTS_PER_INCH = 14.0, 150
_HEIGHTS = (4, 28)  # inches
_LABEL = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 2}


def plot(
    swath: Swath, waterfall: Waterfall, *, colours: str = "copper", title: str | None = None, route: Route | None = None
) -> Figure:
    """A figure of the waterfall and the altitude. The fish goes up the page, with port on the left.

    Pings are spaced by the distance along the smoothed track, if they have one. A `route` gives its grid and crossings.
    """
    route = route or route_of(swath.pings, projection_near(None, [swath.pings]), MapOptions())
    count, reach = len(swath.pings), waterfall.reach
    along = route.along if route else np.arange(count, dtype=float)
    inches = 0.8 * _WIDTH * along[-1] / (2 * reach) if route else len(waterfall.image) / _DOTS_PER_INCH
    figure = Figure((_WIDTH, float(np.clip(inches, *_HEIGHTS)) + 1.3), _DOTS_PER_INCH, layout="constrained")
    axes, side = figure.subplots(1, 2, sharey=True, width_ratios=(9, 1))

    shown, length = np.sqrt(waterfall.image), max(float(along[-1]), 1.0)
    low, high = shade_limits(shown)
    rows = _rows_in_even_steps(along, waterfall.pings_per_row, len(shown))
    image = np.where(rows[:, None] < 0, np.nan, shown[rows])
    extent = (-reach, reach, 0, length)
    axes.imshow(image, colour_map(colours), vmin=low, vmax=high, origin="lower", aspect="auto", extent=extent)
    if not waterfall.is_ground_range:
        for sign in (-1, 1):
            axes.plot(sign * waterfall.altitude, along, color="cyan", linewidth=0.6)
    kind_of_range = "Ground" if waterfall.is_ground_range else "Slant"
    axes.set(xlabel=f"{kind_of_range} range (m), port to starboard", xlim=(-reach, reach), ylim=(0, length))
    axes.set_ylabel("Distance along the line (m)" if route else "Ping")
    axes.yaxis.set_major_locator(MaxNLocator(max(round(figure.get_figheight()), 5), steps=[1, 2, 5, 10]))
    add_scale_bar(axes, 2 * reach, 1.0, thickness=length / figure.get_figheight() / 20)
    figure.suptitle(title or f"Side-scan {swath.file.path.name}", fontsize=14, parse_math=False)
    axes.set_title(_facts(swath, route, is_named=bool(title)), fontsize=9, parse_math=False)
    _plot_altitude(side, swath, waterfall, along)
    if route:
        _mark_pings(side, along)
        for ping, name in route.crossings:
            axes.axhline(along[ping], color="cyan", linewidth=0.8, linestyle="--")
            axes.text(
                0.99 * reach, along[ping], f"crosses {name}", ha="right", va="bottom", bbox=_LABEL, parse_math=False
            )
    return figure


def _rows_in_even_steps(along: Array, pings_per_row: int, count: int) -> Array:
    """The waterfall's row at each step up the page, or -1 in a gap between pings."""
    steps = min(2 * count, MOST_ROWS)
    at = np.interp((np.arange(steps) + 0.5) / steps * along[-1], along, np.arange(len(along)))
    spacing = np.diff(along, append=along[-1])
    is_gap = spacing[at.astype(int)] > max(10 * float(np.median(spacing)), 3.0)
    return np.where(is_gap, -1, np.rint(at).astype(int) // pings_per_row)


def _facts(swath: Swath, route: Route | None, *, is_named: bool) -> str:
    facts = [swath.file.path.name] if is_named else []
    if swath.frequency:
        facts.append(f"{swath.frequency:.0f} kHz")
    if len(at := swath.pings["GpsTime"][~np.isnat(swath.pings["GpsTime"])].astype("datetime64[s]")):
        facts.append(f"{at[0]} to {at[-1]}".replace("T", " "))
    if route is None:
        return ",  ".join(facts)
    start, end = (f"{each.real:.0f} E, {each.imag:.0f} N" for each in route.places[np.isfinite(route.places)][[0, -1]])
    grid = crs_label(route.projection.crs) if route.projection else "the file's own grid"
    return ",  ".join(facts) + f"\nfrom {start} to {end} on {grid}"


def _plot_altitude(axes: Axes, swath: Swath, waterfall: Waterfall, along: Array) -> None:
    if "Altitude" in swath.pings and np.isfinite(swath.pings["Altitude"]).any():
        axes.plot(swath.pings["Altitude"], along, color="0.6", linewidth=1.5, label="in the file")
    axes.plot(waterfall.altitude, along, color="C0", linewidth=0.8, label="used")
    axes.set(xlabel="Altitude (m)")
    axes.locator_params(axis="x", nbins=2)
    axes.legend(fontsize=7, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _mark_pings(axes: Axes, along: Array) -> None:
    """Contacts and edits are typed in by ping."""
    pings = np.asarray(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]).tick_values(0, len(along) - 1), int)
    pings = pings[(pings >= 0) & (pings < len(along))]
    right = axes.secondary_yaxis("right")
    right.set_ticks(along[pings], [str(ping) for ping in pings])
    right.set_ylabel("Ping")
