"""The International Geomagnetic Reference Field along a track."""

from datetime import datetime

import numpy as np

from towline_formats.table import Array

IGRF_YEARS = (np.datetime64("1900-01-01", "us"), np.datetime64("2030-01-01", "us"))
_CELL = 0.05  # degrees; between nodes so close the field is straight to 0.01 nT
_EARTH_RADIUS = 6_371_200.0
_NODES_AT_ONCE = 2000


def igrf(latitude: Array, longitude: Array, depth: Array, instants: Array) -> Array:
    """North, east and down in nT, of shape (rows, 3). Beyond the model's years, its nearest date is used.

    The model is slow, so it is evaluated on a fixed lattice round the track, at the first and the last time.
    """
    import ppigrf  # it brings pandas, which a constant normal field can do without

    field = np.full((len(latitude), 3), np.nan)
    if not (known := np.isfinite(latitude + longitude)).any():
        return field
    (row, north), (column, east) = (np.divmod(each[known] / _CELL, 1) for each in (latitude, longitude))
    cells, members = np.unique(row + 1j * column, return_inverse=True)
    nodes, corners = np.unique(cells[:, None] + np.array([0, 1, 1j, 1 + 1j]), return_inverse=True)
    dates = instants[known].astype("datetime64[us]").clip(*IGRF_YEARS)
    first, last = dates.min(), dates.max()
    ends: list[datetime] = [first.item(), last.item()]
    parts = np.array_split(nodes * _CELL, len(nodes) // _NODES_AT_ONCE + 1)
    eastwards, northwards, upwards = np.concatenate(
        [ppigrf.igrf(part.imag, part.real.clip(-89.999, 89.999), 0.0, ends) for part in parts], axis=-1
    )
    at_nodes = np.stack([northwards, eastwards, -upwards], axis=-1)
    shares = ((1 - north) * (1 - east), north * (1 - east), (1 - north) * east, north * east)
    early, late = np.sum(
        [at_nodes[:, corner[members]] * share[:, None] for corner, share in zip(corners.T, shares, strict=True)], axis=0
    )
    elapsed = (dates - first) / max(last - first, np.timedelta64(1, "us"))
    nearer_the_core = 1 + 3 * np.nan_to_num(depth[known]) / _EARTH_RADIUS
    field[known] = (early + (late - early) * elapsed[:, None]) * nearer_the_core[:, None]
    return field
