"""One simulated seismic line: when it was shot, what went wrong, and where everything truly was."""

from dataclasses import dataclass, field

import numpy as np
from pyproj import Transformer

from towline_daemon.simulator.surveys.streamer_physics import Spread, Tow, Turn
from towline_formats.table import Array, Table

CRS = "EPSG:32631"
START = np.datetime64("2026-03-01T23:35:00", "ns")
DECLINATION = 2.4
"""Degrees, as the survey file states it."""

_PLANE = "+proj=sterea +lat_0=56 +lon_0=5.6 +datum=WGS84"
_BEARING = np.radians(26)
_FIRST_FIX = 1001


@dataclass(frozen=True)
class StreamerScenario:
    """Noise is a standard deviation, in degrees or in metres on each axis.

    compass_bias: of each bird, for the whole line. declination_error: of all birds alike.
    turn_radius: metres, of a turn to port that begins at the first shot.
    faults: whether shots are missed, doubled and misnumbered, and guns and sensors fail now and then.
    """

    name: str = "0006_HR_29"
    spread: Spread = field(default_factory=Spread)
    shots: int = 200
    shot_interval: float = 6.25
    speed: float = 2.1
    current: float = 0.2
    wind: float = 0.0
    samples: int = 250
    compass_noise: float = 0.3
    compass_bias: float = 0.1
    declination_error: float = 0.5
    buoy_noise: float = 0.7
    position_noise: float = 0.05
    faults: bool = True
    seed: int = 1
    turn_radius: float | None = None


class Line:
    """`seconds` and `fix` have every shot point. `planted` has the rows of each kind of fault."""

    def __init__(self, scenario: StreamerScenario) -> None:
        self.scenario, spread = scenario, scenario.spread
        run_in = 1.3 * spread.buoy + 100
        self.duration = (run_in + scenario.shots * scenario.shot_interval) / scenario.speed + 60
        turn = Turn(run_in, scenario.turn_radius) if scenario.turn_radius else None
        self.tow = Tow(spread, scenario.speed, scenario.current, scenario.wind, self.duration, scenario.seed, turn)
        clock = np.arange(0, self.duration, 0.5)
        marks = run_in + scenario.shot_interval * np.arange(scenario.shots)
        self.seconds = (np.interp(marks, self.tow.sailed(clock), clock) + self.noise(0, 0.02, len(marks))).round(2)
        self.fix = _FIRST_FIX + np.arange(scenario.shots)
        kinds = (
            "not fired",
            "not recorded",
            "not in the gun log",
            "doubled",
            "misnumbered",
            "late gun",
            "low pressure",
        )
        places = np.random.default_rng([scenario.seed, 1]).permutation(np.arange(3, scenario.shots - 4, 4))
        each = scenario.faults * min(max(scenario.shots // 150, 1), len(places) // len(kinds))
        self.planted = {kind: np.sort(places[n * each : (n + 1) * each]) for n, kind in enumerate(kinds)}
        self.planted["not fired"] = np.union1d(self.planted["not fired"], self.planted["not fired"][:1] + 1)
        self._to_geographic, self._to_grid = (Transformer.from_crs(_PLANE, crs, always_xy=True) for crs in (4326, CRS))

    def rows_without(self, *kinds: str) -> Array:
        return np.setdiff1d(np.arange(len(self.fix)), np.concatenate([self.planted[kind] for kind in kinds]))

    def noise(self, source: int, deviation: float, shape: int | tuple[int, ...]) -> Array:
        return np.random.default_rng([self.scenario.seed, 2, source]).normal(0, deviation, shape)

    def instants(self, seconds: Array) -> Array:
        return np.asarray(START + np.rint(seconds * 1e6).astype("m8[us]"))

    def heading(self, yaw: Array) -> Array:
        """Degrees from true north."""
        return np.asarray(np.degrees(_BEARING - yaw) % 360)

    def geographic(self, places: Array) -> tuple[Array, Array]:
        longitude, latitude = self._to_geographic.transform(*self._east_north(places))
        return latitude, longitude

    def grid(self, places: Array) -> tuple[Array, Array]:
        east, north = self._to_grid.transform(*self._east_north(places))
        return east, north

    def _east_north(self, places: Array) -> tuple[Array, Array]:
        turned = places * np.exp(1j * (np.pi / 2 - _BEARING))
        return turned.real, turned.imag

    def seabed(self, places: Array) -> Array:
        """A slope with sand waves."""
        return np.asarray(70 + 0.004 * places.real + 0.02 * places.imag + 1.5 * np.sin(places.real / 40))

    def truth(self) -> Table:
        """A row per shot point, fired or not."""
        distances = np.array(self.scenario.spread.channels)
        gun, channels = self.tow.gun(self.seconds), self.tow.cable(distances, self.seconds)
        table = Table({"Fix": self.fix, "GpsTime": self.instants(self.seconds)})
        for prefix, places in (("Gun", gun), ("Ch", channels)):
            table[f"{prefix}GpsE"], table[f"{prefix}GpsN"] = self.grid(places)
            table[f"{prefix}WaterDepth"] = self.seabed(places)
        table["ChDepth"] = self.tow.depth(distances, self.seconds)
        table["Feather"] = np.degrees(np.angle(channels[:, 0] - channels[:, -1]))
        return table
