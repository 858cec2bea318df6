"""Mosaics of real files, against the places and the echoes that follow from pyxtf's reading of them."""

import numpy as np
import pytest
import pyxtf
from pyproj import Geod, Transformer
from scipy.ndimage import uniform_filter

from side_scan import Mosaic
from support import towline

# The grid, and the altitude of a file that states none
FILES = {
    "Demowreck.xtf": ("EPSG:32610", None),
    "scotsman-iver2.xtf": ("EPSG:32619", None),
    "wizmap_wreck.xtf": ("EPSG:32618", 6.9),
}


def seabed_by_pyxtf(path, crs, altitude):
    """Grid places, and the root of the echo at each: (pings, samples) for each side."""
    header, packets = pyxtf.xtf_read(str(path))
    pings = [ping for ping in packets[pyxtf.XTFHeaderType.sonar] if ping.SensorXcoordinate]
    x, y, heading, stated = (
        np.array([getattr(ping, name) for ping in pings], float)
        for name in ("SensorXcoordinate", "SensorYcoordinate", "SensorHeading", "SensorPrimaryAltitude")
    )
    to_grid, rows = Transformer.from_crs(4326, crs, always_xy=True), np.arange(len(pings))
    if header.NavUnits == 0:
        x, y = to_grid.transform(x, y, direction="INVERSE")
    fixes = np.flatnonzero(np.diff(x + 1j * y, prepend=0))
    x, y = (np.interp(rows, fixes, each[fixes]) for each in (x, y))
    if not heading.any():
        heading = Geod(ellps="WGS84").inv(
            *(each[(rows + step).clip(0, rows[-1])] for step in (-20, 20) for each in (x, y))
        )[0]
    height = np.full(len(pings), altitude) if altitude else stated
    for side, turn in enumerate((-90, 90)):
        echoes = np.array([ping.data[side] for ping in pings], float)[:, :: 1 if side else -1]
        slant = (np.arange(echoes.shape[1]) + 0.5) / echoes.shape[1] * pings[0].ping_chan_headers[side].SlantRange
        echoes = uniform_filter(echoes, (3, round(0.5 / slant[1]) | 1))
        used = np.flatnonzero((slant > 1.5 * height.max()) & (slant < 0.9 * slant[-1]))[::6]
        ground = np.sqrt(slant[used] ** 2 - height[:, None] ** 2)
        starts = (np.broadcast_to(each[:, None], ground.shape) for each in (x, y, heading + turn))
        east, north = to_grid.transform(*Geod(ellps="WGS84").fwd(*starts, ground)[:2])
        yield (east + 1j * north)[20:-20], np.sqrt(echoes[20:-20, used])


def texture(shades):
    """What is left without the beam pattern and any gain."""
    return (shades / uniform_filter(shades, (41, 9))).clip(0.5, 1.5).ravel()


@pytest.mark.parametrize("name", FILES)
def test_pixels_lie_where_pyxtf_puts_their_samples(data, tmp_path, name):
    crs, altitude = FILES[name]
    towline("sonar", "mosaic", data / "xtf" / name, "--crs", crs, "--cell", 0.2, "-o", tmp_path / "mosaic.tif")
    mosaic = Mosaic(tmp_path / "mosaic.tif", 0)
    mosaic.greys = uniform_filter(mosaic.greys, 3)
    shifts = (np.arange(-4, 5)[:, None] + 1j * np.arange(-4, 5)).ravel() * 0.2
    for places, shades in seabed_by_pyxtf(data / "xtf" / name, crs, altitude):
        assert (mosaic.at(places) > 0).mean() > 0.999
        likeness = [np.corrcoef(texture(mosaic.at(places + shift) + 1), texture(shades))[0, 1] for shift in shifts]
        assert abs(shifts[np.argmax(likeness)]) <= 0.4
        assert likeness[len(shifts) // 2] > 0.5
