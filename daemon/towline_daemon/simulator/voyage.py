"""The truth: where the vessel and the fish are at any moment.

It shares no geometry with processing, so tests can hold one against the other. It works in metres on a plane
that touches the survey, turns lever arms with scipy, and tows the fish on a cable that bends.
"""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Proj
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from towline_daemon.simulator.route import route
from towline_daemon.simulator.scenario import Scenario
from towline_formats.elementwise import Values
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.survey import Offset

_CABLE_LINKS = 6
_CABLE_STEP = 0.2  # seconds
_RUN_OUT_SECONDS = 2.0
_CHORD = 2.0  # metres either side over which the vessel's direction is taken


class Voyage:
    """Times are seconds from the start. `lines` are the start and end of each planned line."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._grid = Projection(scenario.crs)
        planned = [self._grid.to_geographic(*np.array(line.points).T) for line in scenario.plan]
        for line, (latitude, _) in zip(scenario.plan, planned, strict=True):
            steps = np.abs(np.diff(line.points, axis=0)).sum(axis=1)
            if len(line.points) < 2 or not steps.all() or np.isnan(latitude).any():
                raise InputError(
                    f"line {line.name} cannot be sailed: it needs two or more distinct points in {scenario.crs}"
                )
        self._plane = Proj(proj="sterea", lat_0=planned[0][0][0], lon_0=planned[0][1][0], ellps="WGS84")
        lines = [np.array([1, 1j]) @ self._plane(longitude, latitude) for latitude, longitude in planned]
        run_out = _RUN_OUT_SECONDS * scenario.speed
        self._path, self._distance, marks = route(lines, scenario.run_in, run_out + _CHORD, scenario.turn_radius)
        self.duration = float(self._distance[-1] - _CHORD) / scenario.speed
        self.lines = [(start / scenario.speed, end / scenario.speed) for start, end in marks]
        self._phases = np.random.default_rng(scenario.seed).uniform(0, 2 * np.pi, (4, 2))
        self._targets = [line.mean() + 2 for line in lines]
        self._fish = self._tow()

    def _wave(self, index: int, seconds: Array, period: float, amplitude: float) -> Array:
        first, second = self._phases[index]
        turns = 2 * np.pi * seconds / period
        return np.asarray(
            self.scenario.swell * amplitude * (0.7 * np.sin(turns + first) + 0.3 * np.sin(1.6 * turns + second))
        )

    def _on_path(self, distance: Array) -> Array:
        return np.asarray(np.interp(distance, self._distance, self._path))

    def _course_on_plane(self, seconds: Array) -> Array:
        distance = seconds * self.scenario.speed
        chord = self._on_path(distance + _CHORD) - self._on_path(distance - _CHORD)
        return np.asarray(90 - np.degrees(np.angle(chord)))

    def _true_north(self, seconds: Array) -> Array:
        """Degrees to add to a direction on the plane."""
        latitude, longitude = self.geographic(self._on_path(seconds * self.scenario.speed))
        return np.asarray(self._plane.get_factors(longitude, latitude).meridian_convergence)

    def _yaw(self, seconds: Array) -> Array:
        return self._wave(3, seconds, 13.0, 1.5)

    def course(self, seconds: Array) -> Array:
        return np.asarray((self._course_on_plane(seconds) + self._true_north(seconds)) % 360)

    def heading(self, seconds: Array) -> Array:
        return np.asarray((self.course(seconds) + self._yaw(seconds)) % 360)

    def roll(self, seconds: Array) -> Array:
        return self._wave(0, seconds, 7.0, 6.0)

    def pitch(self, seconds: Array) -> Array:
        return self._wave(1, seconds, 5.5, 2.5)

    def heave(self, seconds: Array) -> Array:
        return self._wave(2, seconds, 8.0, 1.0)

    def on_board(self, offset: Offset, seconds: Array) -> tuple[Array, Array]:
        """A point's place on the plane, and its height above the water."""
        angles = [self._course_on_plane(seconds) + self._yaw(seconds), self.pitch(seconds), self.roll(seconds)]
        rotation = Rotation.from_euler("ZYX", np.column_stack(angles), degrees=True)
        north, east, down = rotation.apply([offset.forward, offset.starboard, -offset.up]).T
        return self._on_path(seconds * self.scenario.speed) + east + 1j * north, -down

    def cable(self, seconds: Array) -> Array:
        """A fifth more is paid out at 0.25 m/s after the first line."""
        length = self.scenario.cable
        return np.asarray(length + np.clip(0.25 * (seconds - self.lines[0][1]), 0, round(length / 5)))

    def fish_depth(self, seconds: Array) -> Array:
        return np.asarray(self.cable(seconds) * (0.25 + 0.01 * np.sin(seconds / 15)))

    def fish(self, seconds: Array) -> Array:
        return np.asarray(self._fish(seconds))

    def total_field(self, seconds: Array) -> Array:
        """A regional slope, and a vertical dipole 6 m below the fish near the middle of each line."""
        place = self.fish(seconds)
        field = 50_000 + 0.003 * place.imag
        for target in self._targets:
            distance = np.hypot(np.abs(place - target), 6.0)
            field += 4000 * (3 * (6.0 / distance) ** 2 - 1) / distance**3
        return np.asarray(field)

    def geographic(self, place: ArrayLike) -> tuple[Array, Array]:
        longitude, latitude = self._plane(np.real(place), np.imag(place), inverse=True)
        return latitude, longitude

    def _tow(self) -> CubicSpline:
        """Each link of the cable is dragged by the one ahead, so in a turn it follows the wake."""
        seconds = np.arange(0, self.duration + 2 * _CABLE_STEP, _CABLE_STEP)
        tow_point, height = self.on_board(self.scenario.tow_point, seconds)
        reach = np.sqrt(np.maximum(self.cable(seconds) ** 2 - (height + self.fish_depth(seconds)) ** 2, 0))
        ahead = (self._path[1] - self._path[0]) / abs(self._path[1] - self._path[0])
        leader, drift = tow_point.tolist(), complex(*self.scenario.current) * _CABLE_STEP
        for _ in range(_CABLE_LINKS):
            lengths = (reach / _CABLE_LINKS).tolist()
            joint, track = complex(leader[0] - ahead * lengths[0]), []
            for point, length in zip(leader, lengths, strict=True):
                joint += drift
                if (distance := abs(joint - point)) > length:
                    joint = point + (joint - point) * length / distance
                track.append(joint)
            leader = track
        return CubicSpline(seconds, leader)

    def pc_clock(self, seconds: Values) -> Values:
        """What the PC clock reads, in seconds from the true start."""
        return self.scenario.clock_offset + seconds * (1 + self.scenario.clock_drift * 1e-6)

    def truth(self, start: int, seconds: Array | None = None) -> Table:
        """The reference point, the fish (`Tb`) and the PC clock; by default ten times a second."""
        seconds = np.arange(int(self.duration * 10)) / 10 if seconds is None else seconds
        table = Table()
        for name, elapsed in (("GpsTime", seconds), ("CompTime", self.pc_clock(seconds))):
            table[name] = (start + np.rint(elapsed * 1e9).astype(np.int64)).view("datetime64[ns]")
        for prefix, place in (("", self.on_board(Offset(), seconds)[0]), ("Tb", self.fish(seconds))):
            table[f"{prefix}GpsE"], table[f"{prefix}GpsN"] = self._grid.to_grid(*self.geographic(place))
        for name, value in {
            "TbDepth": self.fish_depth,
            "CableLen": self.cable,
            "GpsHeading": self.heading,
            "MotionRoll": self.roll,
            "MotionPitch": self.pitch,
            "MotionHeave": self.heave,
        }.items():
            table[name] = value(seconds)
        return table
