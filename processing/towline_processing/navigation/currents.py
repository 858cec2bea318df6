"""The flow of the water over the survey area."""

from contextlib import suppress

import numpy as np
import scipy  # its parts load when first used, which spares most runs a second
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.table import Array


class Current:
    """The water's flow: `speed` in metres per second, `towards` degrees from grid north.

    It is the same everywhere, or given at scattered points: then linear between them, and outside them the nearest.
    """

    def __init__(
        self, speed: ArrayLike, towards: ArrayLike, east: ArrayLike | None = None, north: ArrayLike | None = None
    ) -> None:
        try:
            given = np.array(
                np.broadcast_arrays(speed, towards, *(each for each in (east, north) if each is not None)), float
            )
        except ValueError:
            raise InputError("a current needs as many speeds and directions as points") from None
        given = given.reshape(len(given), -1)
        if not given.size or not np.isfinite(given).all():
            raise InputError("a current's speeds, directions and points must all be numbers")
        self.uniform = given.shape[1] == 1
        if not self.uniform and len(given) != 4:
            raise InputError("a current with several speeds needs `east` and `north` to say where each holds")
        self._flow = 1j * given[0] * np.exp(-1j * np.radians(given[1]))
        self._linear = None
        if not self.uniform:
            self._origin = given[2:].mean(axis=1)
            self._tree = scipy.spatial.KDTree(given[2:].T - self._origin)
            with suppress(scipy.spatial.QhullError):  # points in one row enclose nothing
                self._linear = scipy.interpolate.LinearNDInterpolator(self._tree.data, self._flow)

    def at(self, places: Array) -> Array:
        """The velocity at places, both as east + 1j north."""
        if self.uniform:
            return np.full(len(places), self._flow[0])
        points = np.column_stack([places.real, places.imag]) - self._origin
        flow: Array = self._linear(points) if self._linear else np.full(len(places), np.nan, complex)
        outside = np.isnan(flow)
        flow[outside] = self._flow[self._tree.query(points[outside])[1]]
        return flow
