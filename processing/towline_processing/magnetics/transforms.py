"""Grids that follow from a grid of the magnetic field: derivatives, upward continuation and reduction to the pole."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import binary_dilation, gaussian_filter1d

from towline_formats.errors import InputError
from towline_formats.maps import Grid
from towline_formats.table import Array
from towline_processing.magnetics.surface import FEWEST_NODES, Points, minimum_curvature
from towline_processing.tables import require_positive

__all__ = ["Transforms"]

LEAST_INCLINATION = 20.0  # degrees
_PADDING = 0.2  # of the grid's size, on each side
_LEAST_PADDING = 16  # cells
_STIFF_LENGTH = 3.0  # cells over which a slope dies away beyond the data
_FILLING_STEPS = 30
_FILTER_ORDER = 12


class Transforms:
    """The derived grids of one field. Each has the field's cells, and is empty where the field is.

    The field is taken as measured on one level, above all its sources. Its empty cells are filled smoothly, its
    regional plane is set aside, and it is tapered to nothing beyond its edges. Each method then multiplies its Fourier
    transform by a function of the wavenumber k, in radians per metre.

    field: a total-field anomaly in nT, with north up and square cells.
    scale: grid units per metre.
    shortest: metres. Shorter waves are left out of the derivatives, which would otherwise bring out their noise.

    >>> north, east = np.mgrid[40:-41:-1, -40:41].reshape(2, -1)
    >>> pole = 1000 * (2 * 5**2 - east**2 - north**2) / (east**2 + north**2 + 5**2) ** 2.5  # a dipole 5 m down
    >>> field = Transforms(Grid.from_points(east, north, pole))
    >>> [round(each.sample(0, 0).item(), 1) for each in (field.vertical_derivative(), field.upward(5))]
    [9.6, 2.0]
    """

    def __init__(self, field: Grid, *, scale: float = 1.0, shortest: float | None = None) -> None:
        require_positive(scale=scale, shortest=shortest)
        require_north_up(field)
        self._field, cell = field, field.placement.a / scale
        filled = with_gaps_filled(field.values)
        self._plane = _plane_through_the_edges(filled)
        self._plane_east = float(self._plane[0, -1] - self._plane[0, 0]) / (cell * (filled.shape[1] - 1))
        self._plane_north = float(self._plane[0, 0] - self._plane[-1, 0]) / (cell * (filled.shape[0] - 1))
        padded = _with_tapered_rows(_with_tapered_rows((filled - self._plane).T).T)
        self._shape, self._spectrum = padded.shape, fft.rfft2(padded)
        self._north = (-2 * np.pi * fft.fftfreq(padded.shape[0], cell)).astype(np.float32)[:, None]
        self._east = (2 * np.pi * fft.rfftfreq(padded.shape[1], cell)).astype(np.float32)
        self._wavenumber = np.hypot(self._north, self._east)
        self._shortest = shortest or 0.0

    def east_derivative(self) -> Grid:
        """∂T/∂x in nT/m, towards the grid's east."""
        return self._as_grid(self._gradient[0])

    def north_derivative(self) -> Grid:
        """∂T/∂y in nT/m, towards the grid's north."""
        return self._as_grid(self._gradient[1])

    def vertical_derivative(self) -> Grid:
        """∂T/∂z in nT/m, from the factor |k|. z is down, so it is positive over a positive anomaly."""
        return self._as_grid(self._gradient[2])

    def horizontal_derivative(self) -> Grid:
        """The total horizontal derivative in nT/m: √((∂T/∂x)² + (∂T/∂y)²)."""
        return self._as_grid(np.hypot(*self._gradient[:2]))

    def analytic_signal(self) -> Grid:
        """The length of the gradient in nT/m: √((∂T/∂x)² + (∂T/∂y)² + (∂T/∂z)²). It peaks near each source."""
        east, north, down = self._gradient
        return self._as_grid(np.sqrt(east**2 + north**2 + down**2))

    def tilt(self) -> Grid:
        """The tilt angle, from -90 to 90 degrees: arctan(vertical derivative / total horizontal derivative)."""
        east, north, down = self._gradient
        return self._as_grid(np.degrees(np.arctan2(down, np.hypot(east, north))))

    def upward(self, height: float) -> Grid:
        """The field in nT at `height` metres above the sensors, from the factor exp(-|k| height)."""
        require_positive(height=height)
        return self._as_grid(self._filtered(np.exp(-self._wavenumber * height)) + self._plane)

    def reduced_to_pole(self, declination: float, inclination: float) -> Grid:
        """The field in nT that the sources would give at the pole, if they are magnetised along the Earth's field.

        The factor is 1 / (sin I + i cos I cos(D - θ))², where θ is the bearing of k. Near the equator that has no
        bound. So if I is within 20° of level, the factor keeps its phase and takes the size that it has at 20°. No wave
        then grows more than 8.5 times, but anomalies come out too weak and stretched from east to west.

        declination: D, in degrees clockwise from the grid's north.
        inclination: I, in degrees down.
        """
        if not (abs(inclination) <= 90 and np.isfinite(declination)):
            raise InputError(f"{declination} and {inclination} are not a declination and an inclination in degrees")
        dip, safe_dip = np.radians([inclination, max(abs(inclination), LEAST_INCLINATION)]).tolist()
        along = np.cos(np.arctan2(self._east, self._north) - np.float32(np.radians(declination)))
        phase = np.arctan2(np.cos(dip, dtype=np.float32) * along, np.sin(dip, dtype=np.float32))
        size = 1 / (1 - np.cos(safe_dip, dtype=np.float32) ** 2 * (1 - along**2))
        factor = size * np.exp(-2j * phase)
        factor[0, 0] = 0  # a wave without direction; the edges give the level instead
        reduced = self._filtered(factor)
        return self._as_grid(reduced - np.median(_edges(reduced)) + self._plane)

    @cached_property
    def _gradient(self) -> tuple[Array, Array, Array]:
        passed = 1 / (1 + np.minimum(self._wavenumber * (self._shortest / (2 * np.pi)), 100) ** _FILTER_ORDER)
        east, north, down = (self._filtered(passed * k) for k in (1j * self._east, 1j * self._north, self._wavenumber))
        return east + self._plane_east, north + self._plane_north, down

    def _filtered(self, factor: Array) -> Array:
        rows, columns = self._field.values.shape
        return np.array(fft.irfft2(self._spectrum * factor, self._shape)[:rows, :columns])

    def _as_grid(self, values: Array) -> Grid:
        return replace(self._field, values=np.where(np.isfinite(self._field.values), values, np.nan).astype(np.float32))


def require_north_up(grid: Grid) -> None:
    place = grid.placement
    if place.b or place.d or place.a <= 0 or not np.isclose(place.a, -place.e):
        raise InputError("the grid must have north up and square cells")
    if grid.values.ndim != 2 or min(grid.values.shape) < FEWEST_NODES or not np.isfinite(grid.values).any():
        raise InputError(f"the grid must have values, and at least {FEWEST_NODES} rows and columns")


def with_gaps_filled(values: Array) -> Array:
    is_empty = ~np.isfinite(values)
    if not is_empty.any():
        return values.astype(np.float32)
    rows, columns = np.nonzero(binary_dilation(is_empty, iterations=3) & ~is_empty)
    rim = Points(rows.astype(float), columns.astype(float), values[rows, columns])
    filling = minimum_curvature(rim, (values.shape[0], values.shape[1]), _STIFF_LENGTH, _FILLING_STEPS)
    return np.where(is_empty, filling, values).astype(np.float32)


def _edges(values: Array) -> Array:
    return np.concatenate([values[0], values[-1], values[1:-1, 0], values[1:-1, -1]])


def _plane_through_the_edges(values: Array) -> Array:
    """An anomaly inside the grid would tilt a plane that is fitted to all cells."""
    rows, columns = map(np.asarray, np.indices(values.shape, np.float32))
    design = np.column_stack([_edges(rows), _edges(columns), np.ones(len(_edges(rows)))])
    down, across, level = np.linalg.lstsq(design, _edges(values))[0].tolist()
    return np.asarray(down * rows + across * columns + level)


def _with_tapered_rows(values: Array) -> Array:
    """With rows added that lead from the last row round to the first, without a step or a corner."""
    padding = max(round(_PADDING * len(values)), _LEAST_PADDING)
    count = fft.next_fast_len(len(values) + 2 * padding, real=True) - len(values)
    beyond = np.arange(1, count + 1, dtype=np.float32)[:, None]
    taper = np.cos(np.pi / 2 * beyond / (count + 1)) ** 2
    after, before = (taper * _continued(edge, inner, beyond) for edge, inner in (values[:-3:-1], values[:2]))
    return np.vstack([values, after + before[::-1]])


def _continued(edge: Array, inner: Array, beyond: Array) -> Array:
    """Rows at some cells `beyond` an edge. Its slope and its roughness die away, lest noise be drawn out to streaks."""
    level, slope = gaussian_filter1d(np.array([edge, edge - inner]), _STIFF_LENGTH, mode="nearest")
    fading = np.exp(-beyond / _STIFF_LENGTH)
    return np.asarray(level + fading * (edge - level) + _STIFF_LENGTH * (1 - fading) * slope)
