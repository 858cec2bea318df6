"""The surface of minimum curvature through scattered points, on the nodes of a grid.

It makes  weight Σ (z(point) - value)² + Σ (z_xx² + 2 z_xy² + z_yy²) + tension Σ (z_x² + z_y²)  least, with distances
in cells. Conjugate gradients find it, starting from the same surface on cells of twice the size. That start is so
good that the number of steps does not grow with the grid.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, cg

from towline_formats.table import Array

FEWEST_NODES = 3  # along each side
_WEIGHT = 100.0  # a higher one follows the noise of two points that lie close together
_BENDING_DIAGONAL = 20.0
_COARSEST = 8  # nodes along the longer side
_STEPS, _MOST_STEPS = 60, 240
_TOLERANCE = 1e-4
_FILTER_ORDER = 12
_ALIASED = 0.3  # the size of the waves that the lines cannot resolve, as a share of those in the octave that they can


class Points(NamedTuple):
    """`rows` and `columns` need not be whole numbers."""

    rows: Array
    columns: Array
    values: Array


def block_means(points: Points) -> Points:
    """The mean place and value of the points in each quarter of a cell."""
    rows, columns = (np.floor(2 * each + 0.5).astype(np.int64) for each in points[:2])
    _, members, counts = np.unique((rows << 32) + columns, return_inverse=True, return_counts=True)
    return Points(*(np.bincount(members, each) / counts for each in points))


def minimum_curvature(points: Points, shape: tuple[int, int], stiff_length: float, steps: int = _STEPS) -> Array:
    """Beyond the points, a slope dies away over `stiff_length` cells."""
    level = float(np.median(points.values))
    return np.asarray(_surface(points._replace(values=points.values - level), shape, stiff_length, steps) + level)


def without_line_ripple(surface: Array, points: Points, spacing: float, stiff_length: float) -> Array:
    """Minimum curvature bends most at the lines, and so adds a ripple that derivatives bring out.

    Waves shorter than two `spacing`, in cells, are filtered out. What the points then lack is gridded and added.
    That would make anomalies ring if they are narrower than the spacing, so a surface with those is left as it is.
    """
    margin = min(round(4 * spacing) + 1, max(surface.shape))
    padded = np.pad(surface, margin, "reflect", reflect_type="odd")
    padded = np.pad(padded, [(0, fft.next_fast_len(size, real=True) - size) for size in padded.shape], "edge")
    down, across = (np.arange(size, dtype=np.float32) * spacing / size for size in padded.shape)
    shortness, waves = np.hypot(down[:, None], across), fft.dctn(padded)
    unresolved, resolved = waves[shortness >= 1], waves[(shortness >= 0.5) & (shortness < 1)]
    if np.linalg.norm(unresolved) > _ALIASED * np.linalg.norm(resolved):
        return surface
    rows, columns = surface.shape
    smooth = fft.idctn(waves / (1 + np.minimum(shortness, 100) ** _FILTER_ORDER))
    smooth = smooth[margin : margin + rows, margin : margin + columns]
    lacking = points.values - _sampling_matrix(points, (rows, columns)) @ smooth.ravel()
    return np.asarray(smooth + minimum_curvature(points._replace(values=lacking), (rows, columns), stiff_length))


def _surface(points: Points, shape: tuple[int, int], stiff_length: float, steps: int) -> Array:
    start = np.zeros(shape, np.float32)
    if max(shape) > _COARSEST:
        halved = block_means(Points(points.rows / 2, points.columns / 2, points.values))
        rows, columns = (max(size // 2 + 1, FEWEST_NODES) for size in shape)
        coarse = _surface(halved, (rows, columns), stiff_length / 2, min(2 * steps, _MOST_STEPS))
        start = _with_rows_between(_with_rows_between(coarse.T).T)[: shape[0], : shape[1]]
    sampling, tension = _sampling_matrix(points, shape), stiff_length**-2.0
    spreading = sampling.T

    def forces(nodes: Array) -> Array:
        return np.asarray(_elastic_forces(nodes.reshape(shape), tension) + spreading @ (_WEIGHT * (sampling @ nodes)))

    diagonal = _BENDING_DIAGONAL + 4 * tension + _WEIGHT * sampling.power(2).sum(axis=0)
    system = LinearOperator((start.size, start.size), forces, dtype=np.float32)
    scaling = LinearOperator(system.shape, lambda each: each / diagonal, dtype=np.float32)
    unbalanced = spreading @ (_WEIGHT * points.values.astype(np.float32)) - forces(start.ravel())
    change, _ = cg(system, unbalanced, rtol=_TOLERANCE, maxiter=steps, M=scaling)
    return np.asarray(start + change.reshape(shape))


def _with_rows_between(values: Array) -> Array:
    """A new row between each two, by cubic interpolation."""
    padded = np.pad(values, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    result = np.empty((2 * len(values) - 1, values.shape[1]), np.float32)
    result[::2] = values
    result[1::2] = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
    return result


def _sampling_matrix(points: Points, shape: tuple[int, int]) -> sparse.csr_array:
    """It gives the surface at each point, from a parabola each way through the nine nearest nodes."""
    nodes, shares = [], []
    for places, size in zip(points[:2], shape, strict=True):
        middle = np.clip(np.rint(places), 1, size - 2)
        offset = (places - middle).astype(np.float32)
        nodes.append(middle.astype(np.int32)[:, None] + np.arange(-1, 2, dtype=np.int32))
        shares.append(np.column_stack([offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2]))
    weights = (shares[0][:, :, None] * shares[1][:, None]).ravel()
    indices = (nodes[0][:, :, None] * shape[1] + nodes[1][:, None]).ravel()
    starts = np.arange(0, len(weights) + 1, 9, dtype=np.int32)
    return sparse.csr_array((weights, indices, starts), (len(points.values), shape[0] * shape[1]))


def _elastic_forces(surface: Array, tension: float) -> Array:
    """Half the gradient of the energy of bending and tension. The edges are free."""
    down, across = surface[1:] - surface[:-1], surface[:, 1:] - surface[:, :-1]
    twist = 2 * (down[:, 1:] - down[:, :-1])
    on_down, on_across = tension * down, tension * across
    _add_transposed_difference(on_down, down[1:] - down[:-1])
    _add_transposed_difference(on_down.T, twist.T)
    _add_transposed_difference(on_across.T, (across[:, 1:] - across[:, :-1]).T)
    forces = np.zeros_like(surface)
    _add_transposed_difference(forces, on_down)
    _add_transposed_difference(forces.T, on_across.T)
    return forces.ravel()


def _add_transposed_difference(target: Array, differences: Array) -> None:
    target[1:] += differences
    target[:-1] -= differences
