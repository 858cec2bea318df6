"""The echoes of a side-scan over a seabed with boxes on it. Rays are cast in the upright plane across the fish."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array

_RAYS_A_SAMPLE = 2
_BOX_STRENGTH, _WATER = 4.0, 0.02


class Box(NamedTuple):
    """Metres. `place` is its middle, as east + 1j north, and its length lies along the `bearing`."""

    name: str
    place: complex
    length: float
    width: float
    height: float
    bearing: float = 0.0

    def holds(self, places: Array) -> Array:
        turned = (places - self.place) * np.exp(1j * np.radians(self.bearing))
        return np.asarray((np.abs(turned.imag) <= self.length / 2) & (np.abs(turned.real) <= self.width / 2))


@dataclass(frozen=True)
class SideScan:
    """`range` is in metres. The echo fades by what the sonar's own gain curve leaves of the losses."""

    range: float = 40.0
    samples: int = 500
    boxes: tuple[Box, ...] = ()

    def echoes(self, places: Array, sideways: Array, altitude: Array, random: np.random.Generator) -> Array:
        """One side's amplitudes from near to far, of about 1. `sideways` is a step of a metre along each beam."""
        step, height = self.range / self.samples, altitude[:, None]
        slant = (np.arange(self.samples) + 0.5) * step
        across = np.sqrt(np.maximum(slant**2 - height**2, 0))
        strength = np.where(slant >= height, seabed_strength(places[:, None] + sideways[:, None] * across), 0)
        for box in self.boxes:
            abeam = (box.place - places) / sideways
            size = np.hypot(box.length, box.width) / 2
            for ping in np.flatnonzero((np.abs(abeam.imag) < size) & (abeam.real > -size)):
                self._add_box(strength[ping], across[ping], box, places[ping], sideways[ping], altitude[ping])
        angle = np.arctan2(across, height)
        pattern = (0.4 + np.exp(-(((angle - 1.0) / 0.35) ** 2))) * (1 + slant / 15) ** -0.8
        return np.asarray((strength * pattern + _WATER * pattern.mean()) * random.rayleigh(0.8, strength.shape))

    def _add_box(
        self, strength: Array, across: Array, box: Box, place: complex, sideways: complex, altitude: float
    ) -> None:
        """It hides the seabed under it and behind it. Its top is nearer to the fish than that seabed."""
        step = self.range / self.samples
        rays = np.arange(0, self.range, step / _RAYS_A_SAMPLE)
        if not len(hits := rays[box.holds(place + sideways * rays)]):
            return
        drop = altitude - box.height
        strength[(across >= hits[0]) & (across <= hits[-1] * altitude / drop)] = 0
        nearest, farthest = np.hypot(hits[0], drop), max(np.hypot(hits[-1], drop), np.hypot(hits[0], altitude))
        strength[round(nearest / step) : round(farthest / step)] += _BOX_STRENGTH


def seabed_strength(places: Array) -> Array:
    """Rippled sand."""
    return np.asarray(1 + 0.2 * np.sin(2 * np.pi * (0.6 * places.real + places.imag) / 4))
