"""The International Geomagnetic Reference Field along a track, which magnetometers and compasses both need."""

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.table import Array

IGRF_YEARS = (np.datetime64("1900-01-01", "us"), np.datetime64("2030-01-01", "us"))
_CELL = 0.05  # degrees; between nodes so close the field is straight to 0.01 nT
_EARTH_RADIUS = 6_371_200.0
_NODES_AT_ONCE = 2000


def igrf(latitude: ArrayLike, longitude: ArrayLike, times: ArrayLike, *, depth: ArrayLike = 0.0) -> Array:
    """The Earth's main field at places and times, as north, east and down in nT along the last axis.

    `depth` is in metres. Beyond the model's years, its nearest date is used. The model is slow, so it is evaluated
    on a fixed lattice round the track, at the first and the last time and each New Year between.
    """
    import ppigrf  # it brings pandas, which a constant normal field can do without

    latitude, longitude, times, depth = np.broadcast_arrays(latitude, longitude, np.asarray(times, "M8[us]"), depth)
    field = np.full((*latitude.shape, 3), np.nan)
    if not (known := np.isfinite(latitude + longitude) & ~np.isnat(times)).any():
        return field
    (row, north), (column, east) = (np.divmod(each[known] / _CELL, 1) for each in (latitude, longitude))
    cells, members = np.unique(row + 1j * column, return_inverse=True)
    nodes, corners = np.unique(cells[:, None] + np.array([0, 1, 1j, 1 + 1j]), return_inverse=True)
    dates = times[known].clip(*IGRF_YEARS)
    years = np.arange(dates.min().astype("M8[Y]"), dates.max().astype("M8[Y]")) + 1
    epochs = np.unique(np.r_[dates.min(), years.astype(dates.dtype), dates.max()])
    parts = np.array_split(nodes * _CELL, len(nodes) // _NODES_AT_ONCE + 1)
    eastwards, northwards, upwards = np.concatenate(
        [ppigrf.igrf(part.imag, part.real.clip(-89.999, 89.999), 0.0, epochs.tolist()) for part in parts], axis=-1
    )
    at_nodes = np.stack([northwards, eastwards, -upwards], axis=-1)
    shares = ((1 - north) * (1 - east), north * (1 - east), (1 - north) * east, north * east)
    place = np.interp(dates.view(np.int64), epochs.view(np.int64), np.arange(len(epochs)))
    early, late = (
        np.sum(
            [at_nodes[epoch, each[members]] * share[:, None] for each, share in zip(corners.T, shares, strict=True)], 0
        )
        for epoch in (np.floor(place).astype(int), np.ceil(place).astype(int))
    )
    nearer_the_core = 1 + 3 * np.nan_to_num(depth[known]) / _EARTH_RADIUS
    field[known] = (early + (late - early) * (place % 1)[:, None]) * nearer_the_core[:, None]
    return field
