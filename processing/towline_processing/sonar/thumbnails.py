"""A small picture of a contact, true to scale, as it lies on the waterfall."""

import io

import numpy as np
from PIL import Image, ImageDraw

from towline_processing.plotting.pictures import colour_map
from towline_processing.sonar.lines import SIDES
from towline_processing.sonar.measuring import Size, View, ground_of, pings_around, relative
from towline_processing.sonar.swath import Swath

_PIXELS = 240
_LEAST_HALF, _MOST_HALF = 6.0, 40.0  # metres from the middle to the edge


def thumbnail(view: View, size: Size, swath: Swath) -> bytes:
    """A PNG in ground range, with the fish going up. Ticks at the edges point at the contact."""
    line, sign = view.line, SIDES[view.side]
    altitude = float(line.pings["Altitude"][view.ping])
    across = float(ground_of(view.range, altitude, swath))
    shadow = across * size.height / max(altitude - size.height, 0.1 * altitude)
    half = float(np.clip(np.nanmax([_LEAST_HALF, size.length, 1.3 * shadow]), _LEAST_HALF, _MOST_HALF))
    offsets = ((np.arange(_PIXELS) + 0.5) / _PIXELS * 2 - 1) * half

    rows = pings_around(line, view.ping, 4 * half)
    ground = (across + sign * offsets).astype(np.float32)
    level = relative(swath.seabed(view.side, rows, ground, line.pings["Altitude"][rows], 2 * half / _PIXELS))
    level[:, ground < 0] = np.nan
    along = line.along()[rows] - line.along()[view.ping]
    at = np.interp(-offsets, along, np.arange(len(rows)), left=np.nan, right=np.nan)
    shown = np.where(np.isnan(at)[:, None], np.nan, level[np.rint(np.nan_to_num(at)).astype(int)])
    colours = colour_map("copper").with_extremes(bad="0.5")
    image = Image.fromarray(colours(np.sqrt(shown) / 2, bytes=True)[..., :3])

    draw, middle = ImageDraw.Draw(image), _PIXELS // 2
    for first, last in ((0, 10), (_PIXELS - 10, _PIXELS)):
        draw.line([(middle, first), (middle, last)], "cyan")
        draw.line([(first, middle), (last, middle)], "cyan")
    metres = next(each for each in (20, 10, 5, 2) if each <= 0.7 * half)
    draw.line([(8, _PIXELS - 8), (8 + metres / half * middle, _PIXELS - 8)], "white", 3)
    draw.text((8, _PIXELS - 24), f"{metres} m", "white")
    image.save(buffer := io.BytesIO(), "png")
    return buffer.getvalue()
