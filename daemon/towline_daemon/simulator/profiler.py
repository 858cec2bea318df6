"""A chirp sub-bottom profiler, and the ground that it sounds.

Places are east + 1j north on the voyage's plane, and depths are metres below chart datum. Times come from ray paths,
and share nothing with processing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array


class Layer(NamedTuple):
    """`reflection` is that of its top. Its thickness swells and thins by `relief` every `wavelength` metres."""

    velocity: float
    reflection: float
    thickness: float
    relief: float
    wavelength: float


@dataclass(frozen=True)
class Ground:
    """Soft mud, whose echo is weaker than that of the sand below, and a pipe buried in the mud."""

    depth: float = 18.0
    water: float = 1500.0
    layers: tuple[Layer, ...] = (
        Layer(1560.0, 0.16, 4.0, 1.0, 230.0),
        Layer(1750.0, 0.24, 6.0, 2.0, 370.0),
        Layer(1900.0, -0.15, 0.0, 0.0, 1.0),
    )
    pipe: tuple[complex, complex] = (-500 - 30j, 500 + 270j)
    pipe_radius: float = 0.4
    pipe_cover: float = 1.5

    def tops(self, place: Array) -> Array:
        """The depth of each layer's top, of shape (layers, places). The first is the seabed."""
        seabed = self.depth + 1.2 * np.sin(place.imag / 80) + 0.008 * place.real
        thicknesses = [
            layer.thickness + layer.relief * np.sin(2 * np.pi * (place.imag + 0.4 * place.real) / layer.wavelength)
            for layer in self.layers[:-1]
        ]
        return np.cumsum([seabed, *thicknesses], axis=0)

    def times(self, place: Array, height: Array) -> Array:
        """Two-way ms to each layer's top, from a transducer `height` metres above the datum."""
        paths = np.diff(self.tops(place), axis=0, prepend=-height[None])
        velocities = np.array([self.water, *(layer.velocity for layer in self.layers[:-1])])
        return np.cumsum(2000 * paths / velocities[:, None], axis=0)

    def off_pipe(self, place: Array) -> Array:
        start, end = self.pipe
        return np.asarray(((place - start) * abs(end - start) / (end - start)).imag)

    def pipe_times(self, place: Array, height: Array) -> Array:
        """Two-way ms by the quickest path, which bends at the seabed."""
        start, end = self.pipe
        aside = self.off_pipe(place)
        seabed = self.tops(place - 1j * aside * (end - start) / abs(end - start))[0]
        in_mud = np.abs(aside)[:, None] * np.linspace(0, 1, 201)
        water = np.hypot(np.abs(aside)[:, None] - in_mud, (seabed + height)[:, None]) / self.water
        mud = (np.hypot(in_mud, self.pipe_cover + self.pipe_radius) - self.pipe_radius) / self.layers[0].velocity
        return np.asarray(2000 * (water + mud).min(axis=1))


@dataclass(frozen=True)
class Profiler:
    """`interval` is in µs, `frequency` in Hz, and `pulse` is the standard deviation of the compressed chirp in ms.

    `noise` is a share of the seabed's echo, and `lost` the share of pings that bubbles blank out.
    """

    interval: int = 40
    samples: int = 1400
    frequency: float = 5000.0
    pulse: float = 0.09
    noise: float = 0.06
    lost: float = 0.003
    ground: Ground = Ground()

    def traces(self, place: Array, height: Array, seed: int = 1) -> Array:
        """A trace for each place and height above the datum, as float32 of shape (traces, samples), with no delay.

        Besides layers and pipe they hold the outgoing pulse, the seabed's multiple, a school of fish and noise.
        """
        ground, random, count = self.ground, np.random.default_rng(seed), len(place)
        times, echoes = ground.times(place, height), np.zeros((count, self.samples))
        spreading = 2000 * ground.depth / ground.water / ground.layers[0].reflection  # makes the seabed about 1
        for layer, time in zip(ground.layers, times, strict=True):
            strength = layer.reflection * spreading / time * np.exp(-0.02 * (time - times[0]))
            self._add_echo(echoes, time, strength * random.lognormal(0, 0.12, count))
        self._add_echo(echoes, 2 * times[0], -0.3 * np.ones(count))
        self._add_echo(echoes, ground.pipe_times(place, height), 1.2 * np.exp(-((ground.off_pipe(place) / 8) ** 2)))
        school = np.exp(-(((place.imag - 210) / 4) ** 2))
        for _ in range(4):
            self._add_echo(echoes, times[0] * random.uniform(0.6, 0.7, count), school * random.uniform(0.3, 1.2, count))
        below = np.arange(self.samples) * self.interval / 1000 - times[0, :, None]
        echoes += self._hiss(random, count) * np.where(below > 0.2, 0.06 * np.exp(-np.abs(below) / 10), 0)
        echoes[random.random(count) < self.lost] = 0
        self._add_echo(echoes, np.full(count, self.pulse), np.full(count, 4.0))
        noise = 0.7 * self._hiss(random, count) + 0.7 * random.standard_normal(echoes.shape)
        return np.asarray(echoes + self.noise * noise, np.float32)

    def _wavelet(self, lag: Array) -> Array:
        return np.asarray(np.exp(-0.5 * (lag / self.pulse) ** 2) * np.cos(2e-3 * np.pi * self.frequency * lag))

    def _add_echo(self, echoes: Array, time: Array, strength: Array) -> None:
        step = self.interval / 1000
        reach = int(4 * self.pulse / step) + 1
        rows = np.rint(time / step).astype(int)[:, None] + np.arange(-reach, reach + 1)
        values = strength[:, None] * self._wavelet(rows * step - time[:, None])
        inside = (rows >= 0) & (rows < self.samples)
        echoes[np.nonzero(inside)[0], rows[inside]] += values[inside]

    def _hiss(self, random: np.random.Generator, count: int) -> Array:
        """Noise of deviation 1 in the band of the chirp."""
        wavelet = self._wavelet((np.arange(self.samples) - self.samples // 2) * self.interval / 1000)
        spectra = np.fft.rfft(random.standard_normal((count, self.samples))) * np.fft.rfft(wavelet)
        return np.fft.irfft(spectra, self.samples) / np.linalg.norm(wavelet)
