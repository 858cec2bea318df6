"""Short side-scan lines over the simulator's seabed, as XTF. Places are metres from `ORIGIN`, as east + 1j north."""

import numpy as np
import rasterio
from scipy.ndimage import uniform_filter

from towline_daemon.simulator.side_scan import SideScan
from towline_formats import xtf
from towline_formats.table import Table

CRS = "EPSG:32631"
ORIGIN = 500_000 + 6_200_000j  # on the central meridian, where grid north is true north
RANGE, ALTITUDE, SPEED, PING = 25.0, 5.0, 2.0, 0.1
REACH = np.sqrt(RANGE**2 - ALTITUDE**2)


def straight(start, bearing, metres):
    return start + np.arange(0, metres + 1e-6, SPEED * PING) * 1j * np.exp(-1j * np.radians(bearing))


def echoes(places, boxes=(), gain=3000):
    """Port from far to near, and starboard."""
    ahead, random = np.gradient(places), np.random.default_rng(len(places))
    sonar, altitude = SideScan(RANGE, 250, tuple(boxes)), np.full(len(places), ALTITUDE)
    port, starboard = (sonar.echoes(places, side * ahead / np.abs(ahead), altitude, random) for side in (1j, -1j))
    return [(gain * each).astype(np.uint16) for each in (port[:, ::-1], starboard)]


def pings_at(places, start=0.0, **columns):
    """`start` is in seconds. `columns` go before the true ones."""
    milliseconds = np.rint((start + np.arange(len(places)) * PING) * 1000).astype("timedelta64[ms]")
    true = {"GpsE": (ORIGIN + places).real, "GpsN": (ORIGIN + places).imag}
    true["Heading"] = (90 - np.angle(np.gradient(places), deg=True)) % 360
    table = Table({"GpsTime": np.datetime64("2026-03-01T10:00", "ns") + milliseconds})
    for name, values in (true | columns).items():
        table[name] = np.broadcast_to(values, len(places)).astype(float)
    return table


def write_line(path, places, boxes=(), *, gain=3000, start=0.0, **columns):
    xtf.create(path, pings_at(places, start, **columns), echoes(places, boxes, gain), RANGE)
    return path


class Mosaic:
    """As GDAL reads it. `places` are the middles of the cells."""

    def __init__(self, path, origin=ORIGIN):
        with rasterio.open(path) as file:
            self.greys, self.transform, self.cell = file.read(1).astype(float), file.transform, file.res[0]
        rows, columns = np.indices(self.greys.shape) + 0.5
        self.places = complex(self.transform.c, self.transform.f) - origin + self.cell * (columns - 1j * rows)

    def at(self, places):
        """0 outside."""
        offset = (np.asarray(places) - self.places[0, 0]) / self.cell
        rows, columns = np.rint(-offset.imag).astype(int), np.rint(offset.real).astype(int)
        is_inside = (rows >= 0) & (columns >= 0) & (rows < len(self.greys)) & (columns < self.greys.shape[1])
        return np.where(is_inside, self.greys[rows * is_inside, columns * is_inside], 0)

    def bright_spot(self, near, radius=8.0):
        """The middle of what is much brighter than the seabed."""
        is_bright = (np.abs(self.places - near) < radius) & (uniform_filter(self.greys, 3) > 195)
        assert is_bright.sum() * self.cell**2 > 1, "there is no object"
        return complex(self.places[is_bright].mean())
