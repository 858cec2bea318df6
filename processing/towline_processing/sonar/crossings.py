"""Where the tracks of side-scan lines cross."""

from collections.abc import Sequence

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.navigation.crossovers import at_intersections

_CORNERS = 200  # of a track


def crossings(tracks: Sequence[Array]) -> Table:
    """Each track is the place of each ping, or NaN. A row has `GpsE` and `GpsN`, the numbers of the `First` and the
    `Second` track, and their `FirstPing` and `SecondPing`.
    """
    return at_intersections([_corners(track) for track in tracks], "Ping", also="Ping")


def _corners(track: Array) -> Table:
    known = np.flatnonzero(np.isfinite(track))
    pings = np.unique(np.r_[known[:: len(known) // _CORNERS + 1], known[-1:]])
    return Table({"GpsE": track[pings].real, "GpsN": track[pings].imag, "Ping": pings})
