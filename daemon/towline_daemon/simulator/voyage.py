"""The truth: where the vessel and the fish are at any moment.

It shares no geometry with processing, so tests can hold one against the other. It works in metres on a plane
that touches the survey, turns lever arms with scipy, and tows the fish on a cable that drag bends.
"""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Proj
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from towline_daemon.simulator.faults import Fault, of_kind
from towline_daemon.simulator.route import route
from towline_daemon.simulator.scenario import Scenario
from towline_daemon.simulator.sensor_errors import SensorErrors
from towline_formats.elementwise import Values
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.survey import Offset

_CABLE_LINKS = 5
_CABLE_STEPS = (0.15, 0.5)  # seconds: the shortest and the longest
# A 10 mm armoured cable and a sonar fish. Drags are in newtons at 1 m/s, and the cable's figures are per metre.
_NORMAL_DRAG, _TANGENTIAL_DRAG, _CABLE_WEIGHT = 6.2, 0.3, 2.6
_FISH_DRAG, _FISH_WEIGHT = 60.0, 150.0
_STILL = 0.05  # m/s; some drag is left even in slack water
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
        self._setbacks = [
            (each, _setback(each, scenario.speed)) for each in of_kind(scenario.faults, "vessel", "astern")
        ]
        self.duration = self._time_at_distance(float(self._distance[-1] - _CHORD))
        self.lines = [(self._time_at_distance(start), self._time_at_distance(end)) for start, end in marks]
        self.errors = SensorErrors.drawn(scenario.deviations, scenario.seed)
        self._phases = np.random.default_rng(scenario.seed).uniform(0, 2 * np.pi, (4, 2))
        self._targets = [line.mean() + 2 for line in lines]
        self._fish = self._tow()

    def _wave(self, index: int, seconds: Array, period: float, amplitude: float) -> Array:
        first, second = self._phases[index]
        turns = 2 * np.pi * seconds / period
        return np.asarray(
            self.scenario.swell * amplitude * (0.7 * np.sin(turns + first) + 0.3 * np.sin(1.6 * turns + second))
        )

    def _distance_sailed(self, seconds: Array) -> Array:
        """Metres along the route."""
        distance = seconds * self.scenario.speed
        for fault, metres in self._setbacks:
            distance = distance - metres * _smooth_step((seconds - fault.start) / (fault.end - fault.start))
        return distance

    def _time_at_distance(self, distance: float) -> float:
        """When the vessel first comes so far."""
        if not self._setbacks:
            return distance / self.scenario.speed
        seconds = np.arange(0, (distance + sum(metres for _, metres in self._setbacks)) / self.scenario.speed + 1, 0.05)
        return float(seconds[np.argmax(self._distance_sailed(seconds) >= distance)])

    def through_the_water(self, seconds: Array) -> Array:
        """The vessel's velocity, as ahead + 1j to starboard."""
        before, after = (self._on_path(self._distance_sailed(seconds + shift)) for shift in (-0.5, 0.5))
        ground = after - before
        bow = 1j * np.exp(-1j * np.radians(self._course_on_plane(seconds) + self._yaw(seconds)))
        return np.asarray(np.conj((ground - complex(*self.scenario.current)) / bow))

    def _on_path(self, distance: Array) -> Array:
        return np.asarray(np.interp(distance, self._distance, self._path))

    def _course_on_plane(self, seconds: Array) -> Array:
        distance = self._distance_sailed(seconds)
        chord = self._on_path(distance + _CHORD) - self._on_path(distance - _CHORD)
        return np.asarray(90 - np.degrees(np.angle(chord)))

    def _true_north(self, seconds: Array) -> Array:
        """Degrees to add to a direction on the plane."""
        latitude, longitude = self.geographic(self._on_path(self._distance_sailed(seconds)))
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
        return self._on_path(self._distance_sailed(seconds)) + east + 1j * north, -down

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
        scenario, current = self.scenario, complex(*self.scenario.current)
        step = float(np.clip(scenario.cable / scenario.speed / (8 * _CABLE_LINKS), *_CABLE_STEPS))
        seconds = np.arange(0, self.duration + 2 * step, step)
        tow_point, height = self.on_board(scenario.tow_point, seconds)
        flow = scenario.speed * 1j * np.exp(-1j * np.radians(self._course_on_plane(seconds))) - current
        reach = _bowed_cable_reach(self.cable(seconds), height + self.fish_depth(seconds), np.abs(flow))
        through_water = tow_on_chain(tow_point - current * seconds, reach, complex(flow[0]), step)
        return CubicSpline(seconds, through_water + current * seconds)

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


def _smooth_step(share: Array) -> Array:
    """From 0 to 1, with no sudden change of speed or acceleration."""
    share = np.clip(share, 0, 1)
    return np.asarray(share - np.sin(2 * np.pi * share) / (2 * np.pi))


def _setback(fault: Fault, speed: float) -> float:
    """The metres of way that are lost in slowing, going the fault's `size` astern, and speeding up again."""
    share = np.linspace(0, 1, 2001)

    def astern(lost: float) -> float:
        distance = speed * (fault.end - fault.start) * share - lost * _smooth_step(share)
        return float((np.maximum.accumulate(distance) - distance).max()) - abs(fault.size)

    return float(brentq(astern, 0, 2 * (abs(fault.size) + speed * (fault.end - fault.start))))


def _bowed_cable_reach(cable: Array, drop: Array, speed: Array) -> Array:
    """The cable's length seen from above. It bows where its weight and the lift of the flow do not balance."""
    sine = np.clip(drop / np.maximum(cable, 1e-9), -1, 1)
    load = _CABLE_WEIGHT * np.sqrt(1 - sine**2) - _NORMAL_DRAG * (speed * sine) ** 2
    along = _TANGENTIAL_DRAG * speed**2 + _CABLE_WEIGHT * np.abs(sine)
    tension = np.hypot(_FISH_DRAG * speed**2, _FISH_WEIGHT) + along * cable / 2
    chord = cable * np.sinc(np.arctan(load * cable / (2 * tension)) / np.pi)
    return np.asarray(np.sqrt(np.maximum(chord**2 - drop**2, 1e-6)))


def tow_on_chain(tow_points: Array, reach: Array, flow: complex, step: float) -> Array:
    """The fish's way through the water, on a chain of links whose tension balances their drag at every step.

    Going up from the fish, tangential drag adds to the tension, and each joint's balance is solved in terms of the
    joint ahead. Going down from the tow point, those give the new places, at their right distances.
    """
    ahead = flow / abs(flow) if flow else 1j
    joints = [
        complex(tow_points[0] - flow * step - ahead * reach[0] * n / _CABLE_LINKS) for n in range(_CABLE_LINKS + 1)
    ]
    velocities, sideways = [flow] * len(joints), [0.0] * len(joints)
    own, share = [0j] * len(joints), [0.0] * len(joints)
    upwards, downwards, track = range(_CABLE_LINKS, 0, -1), range(1, _CABLE_LINKS + 1), []
    for tow_point, link in zip(tow_points.tolist(), (reach / _CABLE_LINKS).tolist(), strict=True):
        tension, pull, behind, follows = 0.0, 0.0, 0j, 0.0
        for n in upwards:
            is_fish = n == _CABLE_LINKS
            tangent = joints[n - 1] - joints[n if is_fish else n + 1]
            tangent /= abs(tangent) or 1.0
            relative = velocities[n] * tangent.conjugate()
            sideways[n] = (sideways[n] + abs(relative.imag)) / 2  # unaveraged, square-law drag would ring
            length, speed = link / 2 if is_fish else link, abs(relative.real) + _STILL
            body_drag = _FISH_DRAG if is_fish else 0.0
            along = (_TANGENTIAL_DRAG * length + body_drag) * (abs(relative) + _STILL)
            across = along + _NORMAL_DRAG * length * sideways[n]
            tension += along * speed
            push = across * joints[n] / step + (across - along) * relative.real * tangent + pull * behind
            stiffness = across / step + tension / link + pull * (1 - follows)
            pull = tension / link
            own[n], share[n] = behind, follows = push / stiffness, pull / stiffness
        joints[0] = free = tow_point
        for n in downwards:
            leader, free = free, own[n] + share[n] * free
            place = joints[n - 1] + (free - leader) * link / (abs(free - leader) or 1.0)
            velocities[n], joints[n] = (place - joints[n]) / step, place
        track.append(joints[-1])
    return np.array(track)
