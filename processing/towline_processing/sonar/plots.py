"""The waterfall as a picture."""

import numpy as np
from matplotlib.figure import Figure

from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.plotting.pictures import colour_map
from towline_processing.sonar.swath import Swath
from towline_processing.sonar.waterfalls import Waterfall

__all__ = ["plot"]

_WIDTH, _DOTS_PER_INCH = 14.0, 150


def plot(swath: Swath, waterfall: Waterfall, *, colours: str = "copper") -> Figure:
    """A figure of the waterfall and the altitude. The fish goes up the page, with port on the left."""
    count, reach = len(swath.pings), waterfall.reach
    figure = Figure((_WIDTH, _figure_height(swath, waterfall) + 1), _DOTS_PER_INCH, layout="constrained")
    axes, side = figure.subplots(1, 2, sharey=True, width_ratios=(9, 1))
    shown = np.sqrt(waterfall.image)
    low, high = np.percentile(shown[np.isfinite(shown)], (0.5, 99.7)) if np.isfinite(shown).any() else (0, 1)
    extent = (-reach, reach, -0.5, len(shown) * waterfall.pings_per_row - 0.5)
    axes.imshow(shown, colour_map(colours), vmin=low, vmax=high, origin="lower", aspect="auto", extent=extent)
    if not waterfall.is_ground_range:
        for sign in (-1, 1):
            axes.plot(sign * waterfall.altitude, np.arange(count), color="cyan", linewidth=0.6)
    kind_of_range = "Ground" if waterfall.is_ground_range else "Slant"
    axes.set(xlabel=f"{kind_of_range} range (m), port to starboard", ylabel="Ping", xlim=(-reach, reach))
    at = swath.pings["GpsTime"][~np.isnat(swath.pings["GpsTime"])].astype("datetime64[s]")
    axes.set_title(swath.file.path.name + (f"   {at[0]} to {at[-1]}" if len(at) else ""), parse_math=False)
    if "Altitude" in swath.pings:
        side.plot(swath.pings["Altitude"], np.arange(count), color="0.6", linewidth=1.5, label="in the file")
    side.plot(waterfall.altitude, np.arange(count), color="C0", linewidth=0.8, label="used")
    side.set(xlabel="Altitude (m)", ylim=(-0.5, count - 0.5))
    side.locator_params(axis="x", nbins=2)
    side.legend(fontsize=7, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def _figure_height(swath: Swath, waterfall: Waterfall) -> float:
    """Inches: true to scale where the positions tell the length of the line, within reason."""
    pings, length = swath.pings, 0.0
    if "GpsE" in pings:
        places = pings["GpsE"] + 1j * pings["GpsN"]
    else:
        places = METRES_PER_DEGREE * (pings["GpsLon"] * np.cos(np.radians(pings["GpsLat"])) + 1j * pings["GpsLat"])
    if len(places := places[np.isfinite(places)]):
        length = float(np.abs(np.diff(places[np.linspace(0, len(places) - 1, 20).astype(int)])).sum())
    inches = 0.85 * _WIDTH * length / (2 * waterfall.reach) or len(waterfall.image) / _DOTS_PER_INCH
    return float(np.clip(inches, 4, 28))
