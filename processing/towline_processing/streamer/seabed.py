"""Water depth from a multibeam belt, whose soundings may be scattered or on a grid."""

import numpy as np

from towline_formats.table import Array

_MOST_CELLS = 8_000_000
_CENSUS_CELL = 25.0  # metres


def depths_at(soundings: Array, depths: Array, places: Array, reach: float) -> Array:
    """Places are east + 1j north in metres. NaN where no sounding lies within about `reach`.

    The soundings are spread over cells as wide as their spacing, which are then interpolated. What falls in a hole is
    tried again with wider cells.
    """
    wanted = places.ravel()
    result = np.full(len(wanted), np.nan)
    if not len(rows := np.flatnonzero(np.isfinite(wanted))):
        return result.reshape(places.shape)
    # In the frame of the line, the cells cover a narrow strip whichever way it runs.
    origin = wanted[rows].mean()
    frame = np.exp(-0.5j * np.angle(np.sum((wanted[rows] - origin) ** 2)))
    wanted, soundings = (wanted - origin) * frame, (soundings - origin) * frame
    margin = 2 * reach * (1 + 1j)
    corner = complex(wanted[rows].real.min(), wanted[rows].imag.min()) - margin
    size = complex(wanted[rows].real.max(), wanted[rows].imag.max()) + margin - corner
    wanted, soundings = wanted - corner, soundings - corner
    inside = (soundings.real >= 0) & (soundings.real < size.real) & (soundings.imag >= 0) & (soundings.imag < size.imag)
    inside &= np.isfinite(depths)
    soundings, depths = soundings[inside], depths[inside]
    cell = max(_spacing(soundings, size), np.sqrt(size.real * size.imag / _MOST_CELLS))
    while len(soundings) and len(rows):
        result[rows] = _interpolate_soundings(soundings / cell, depths, wanted[rows] / cell, size / cell)
        rows, cell = rows[np.isnan(result[rows])], cell * 2
        if cell * 1.5 > reach:
            break
    return result.reshape(places.shape)


def _spacing(soundings: Array, size: complex) -> float:
    cell = max(_CENSUS_CELL, np.sqrt(size.real * size.imag / _MOST_CELLS))
    cells = (soundings.real / cell).astype(np.int64) * (int(size.imag / cell) + 1) + (soundings.imag / cell).astype(int)
    return max(1.0, cell * float(np.sqrt(np.count_nonzero(np.bincount(cells)) / max(len(soundings), 1))))


def _corners(places: Array, width: int) -> list[tuple[Array, Array]]:
    """The four nodes around each place, and their weights."""
    row, column = places.real.astype(np.int64), places.imag.astype(np.int64)
    along, across, first = places.real - row, places.imag - column, row * width + column
    return [
        (first + down * width + right, (along if down else 1 - along) * (across if right else 1 - across))
        for down in (0, 1)
        for right in (0, 1)
    ]


def _interpolate_soundings(soundings: Array, depths: Array, places: Array, size: complex) -> Array:
    width = int(size.imag) + 2
    count = (int(size.real) + 2) * width
    weights, sums = np.zeros(count), np.zeros(count)
    for nodes, shares in _corners(soundings, width):
        weights += np.bincount(nodes, shares, count)
        sums += np.bincount(nodes, shares * depths, count)
    weight, total = np.zeros(len(places)), np.zeros(len(places))
    for nodes, shares in _corners(places, width):
        weight += shares * weights[nodes]
        total += shares * sums[nodes]
    return np.asarray(np.divide(total, weight, out=np.full(len(places), np.nan), where=weight > 0.02))
