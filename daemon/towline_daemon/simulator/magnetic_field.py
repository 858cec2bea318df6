"""The true magnetic field of a simulated survey. It shares no formula with processing.

Places are east + i north on the voyage's plane, and a body's field is the slope of its scalar potential.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import ppigrf

from towline_daemon.simulator.voyage import Voyage
from towline_formats.table import Array

_STEP = 1e-3  # metres over which the potential's slope is taken
_FAR = 150.0  # metres beyond which a body is left out
_WAVES = 24


@dataclass(frozen=True)
class Body:
    """`moment` is east, north and up, in A m²."""

    place: complex
    depth: float
    moment: Array

    def field(self, places: Array, depths: Array) -> Array:
        """East, north and up in nT."""
        away = np.column_stack([(places - self.place).real, (places - self.place).imag, self.depth - depths])

        def potential(at: Array) -> Array:
            return np.asarray(100 * (at @ self.moment) / np.linalg.norm(at, axis=1) ** 3)

        falls = [potential(away - step) - potential(away + step) for step in _STEP * np.eye(3)]
        return np.asarray(np.column_stack(falls) / (2 * _STEP))


class Earth:
    """The main field as a plane through the IGRF, and geology as waves from 150 m to 2 km long."""

    def __init__(self, voyage: Voyage, date: datetime, geology: float, rng: np.random.Generator) -> None:
        latitude, longitude = voyage.geographic(np.array([0, 1000, 1000j]))
        vectors = np.array(ppigrf.igrf(longitude, latitude, 0.0, date))[:, 0]
        sizes = np.linalg.norm(vectors, axis=0)
        self.direction: Array = vectors[:, 0] / sizes[0]
        self._size, self._slope = sizes[0], complex(*(sizes[1:] - sizes[0])) / 1000
        lengths = np.geomspace(150, 2000, _WAVES)
        self._numbers = 2 * np.pi / lengths * np.exp(1j * rng.uniform(0, 2 * np.pi, _WAVES))
        self._heights = geology * lengths * np.sqrt(2 / np.sum(lengths**2))
        self._phases = rng.uniform(0, 2 * np.pi, _WAVES)

    def geology(self, places: Array) -> Array:
        return np.asarray(np.sin((places[:, None] * self._numbers.conj()).real + self._phases) @ self._heights)

    def total(self, places: Array, depths: Array, bodies: list[Body]) -> Array:
        main = self._size + (places * self._slope.conjugate()).real + self.geology(places)
        field = main[:, None] * self.direction
        for body in bodies:
            near = np.abs(places - body.place) < _FAR
            field[near] += body.field(places[near], depths[near])
        return np.asarray(np.linalg.norm(field, axis=1))


def quiet_day(seconds: Array, rng: np.random.Generator) -> Array:
    """A diurnal variation at seconds from midnight: the solar wave with its harmonics, and slow pulsations."""
    periods = np.array([86_400, 43_200, 28_800, 5400, 1900, 700])
    heights = np.array([14.0, 9.0, 4.0, 1.5, 0.6, 0.2])
    return np.asarray(
        np.sin(2 * np.pi * seconds[:, None] / periods + rng.uniform(0, 2 * np.pi, len(periods))) @ heights
    )
