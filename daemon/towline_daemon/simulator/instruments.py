"""What each simulated instrument sends, and when its first byte leaves."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from towline_daemon.simulator.faults import apply_to_receiver
from towline_daemon.simulator.scenario import Scenario
from towline_daemon.simulator.voyage import Voyage
from towline_formats.messages import writing
from towline_formats.messages.writing import sentence
from towline_formats.table import Array
from towline_formats.times import SECOND
from towline_processing.survey import Offset

Messages = Iterator[tuple[float, bytes]]

_GNSS_LATENCY = 0.03
_GNSS_RATES = {"gps": 5, "gps2": 1}
_GEOID = 42.0
_FAULTS: dict[str, Callable[[bytes, int], bytes]] = {
    "silence": lambda message, count: b"",
    "damage": lambda message, count: message if count % 3 else message[:8] + b"~" + message[9:],
    "weak signal": lambda message, count: message.replace(b"S:170", b"S:055"),
    "no reply": lambda message, count: sentence(f"PSIMSSB,{message[9:18].decode()},M44,V,NRy,C,N,M,,,,,N,,"),
}


@dataclass(frozen=True)
class Instrument:
    """`send` takes the voyage, the UTC of its start, and the seconds at which the instrument measures."""

    name: str
    baud: int
    rate: float
    send: Callable[[Voyage, int, Array], Messages]
    phase: float = 0.0

    def messages(self, voyage: Voyage, start: int) -> Messages:
        """Each message with its true time, in seconds from the start. One waits for the one before it."""
        wire_free, count = 0.0, int(voyage.duration * self.rate)
        for first in range(0, count, 5000):
            seconds = np.arange(first, min(first + 5000, count)) / self.rate + self.phase
            for ready, message in self.send(voyage, start, seconds):
                for fault in voyage.scenario.faults:
                    if fault.stream == self.name and fault.kind in _FAULTS and fault.start <= ready < fault.end:
                        message = _FAULTS[fault.kind](message, round(ready * self.rate))
                if not message:
                    continue
                leaves = max(ready, wire_free)
                wire_free = leaves + len(message) * 10 / self.baud
                yield leaves, message


def _calendar(start: int, seconds: float) -> tuple[time.struct_time, int]:
    """The date and time, and the hundredths of a second."""
    whole, hundredths = divmod(round(seconds * 100), 100)
    return time.gmtime(start // SECOND + whole), hundredths


def _noise(voyage: Voyage, seconds: Array, deviation: float, source: int) -> Array:
    return np.random.default_rng([voyage.scenario.seed, source, int(seconds[0])]).normal(0, deviation, len(seconds))


def _gnss(voyage: Voyage, start: int, seconds: Array, stream: str = "gps") -> Messages:
    scenario = voyage.scenario
    is_second = stream != "gps"
    antenna = scenario.second_antenna if is_second and scenario.second_antenna else scenario.antenna
    taken, moved, stated, qualities = apply_to_receiver(scenario.faults, stream, _GNSS_RATES[stream], seconds)
    place, height = voyage.on_board(antenna, taken)
    sources = (10, 11) if is_second else (0, 1)
    east, north = (_noise(voyage, seconds, scenario.position_noise, source) for source in sources)
    columns = (
        seconds,
        stated,
        qualities,
        *voyage.geographic(place + moved + (east + 1j * north)[np.searchsorted(seconds, taken - 1e-6)]),
        height + voyage.heave(seconds),
        voyage.course(seconds),
    )
    rows = zip(*(each.tolist() for each in columns), strict=True)
    for at, own, quality, latitude, longitude, altitude, course in rows:
        calendar, hundredths = _calendar(start, own)
        clock = f"{time.strftime('%H%M%S', calendar)}.{hundredths:02d}"
        position = writing.position(latitude, longitude) if quality else ",,,"
        bodies = [
            *([f"GPZDA,{clock},{time.strftime('%d,%m,%Y', calendar)},00,00"] if round(at * 100) % 100 == 0 else []),
            f"GPGGA,{clock},{position},{quality},14,0.7,{altitude:.3f},M,{_GEOID:.3f},M,1.0,0001",
            f"GPVTG,{course:.2f},T,,M,{scenario.speed * 3.6 / 1.852:.2f},N,{scenario.speed * 3.6:.2f},K,D",
        ]
        yield from ((at + _GNSS_LATENCY, sentence(body)) for body in bodies)


def _speed_log(voyage: Voyage, start: int, seconds: Array) -> Messages:
    knots = (voyage.through_the_water(seconds) + _noise(voyage, seconds, 0.05, 5)) * 3.6 / 1.852
    for at, speed in zip(seconds.tolist(), knots.tolist(), strict=True):
        yield at, sentence(f"VDVBW,{speed.real:.2f},{speed.imag:.2f},A,,,V")


def _pulses(voyage: Voyage, start: int, seconds: Array) -> Messages:
    return ((at, b"P") for at in seconds.tolist())


def _gyro(voyage: Voyage, start: int, seconds: Array) -> Messages:
    for at, heading in zip(seconds.tolist(), (voyage.heading(seconds) + voyage.errors.heading).tolist(), strict=True):
        yield at, sentence(f"HEHDT,{round(heading, 2) % 360:.2f},T")


def _motion(voyage: Voyage, start: int, seconds: Array) -> Messages:
    pitch, roll = voyage.pitch(seconds) + voyage.errors.pitch, voyage.roll(seconds) + voyage.errors.roll
    roll = np.degrees(np.arcsin(np.sin(np.radians(roll)) * np.cos(np.radians(pitch))))
    heave = voyage.heave(seconds)
    acceleration = (voyage.heave(seconds + 0.1) - 2 * heave + voyage.heave(seconds - 0.1)) / 0.01
    counts = (
        np.rint(each).astype(int).tolist() for each in (acceleration * 1600, heave * 100, roll * 100, pitch * 100)
    )
    for at, vertical, up, port_up, bow_up in zip(seconds.tolist(), *counts, strict=True):
        yield at, f":00{vertical & 0xFFFF:04X} {up: 05d}F{port_up: 05d} {bow_up: 05d}\r\n".encode()


def _cable_counter(voyage: Voyage, start: int, seconds: Array) -> Messages:
    lengths = voyage.cable(seconds) * (1 + voyage.errors.cable_share) + voyage.errors.cable
    for at, length in zip(seconds.tolist(), lengths.tolist(), strict=True):
        yield at, f"{round(length):+05d}m\r".encode()


def _magnetometer(voyage: Voyage, start: int, seconds: Array) -> Messages:
    field = voyage.total_field(seconds) + _noise(voyage, seconds, 0.02, 2)
    depths = voyage.fish_depth(seconds) + voyage.errors.depth
    for at, total, depth in zip(seconds.tolist(), field.tolist(), depths.tolist(), strict=True):
        calendar, hundredths = _calendar(start, at)
        clock = f"{time.strftime('%y.%j/%H:%M:%S', calendar)}.{hundredths // 10}"
        yield (at, f"*{clock} F:{total:010.3f} S:170 D:{depth:+06.1f}m A:006.00m L0 0465ms Q:99     \r\n".encode())


def _usbl(voyage: Voyage, start: int, seconds: Array) -> Messages:
    """North and east of the reference point, with an error of half a per cent of the range."""
    offset = (voyage.fish(seconds) - voyage.on_board(Offset(), seconds)[0]) * (
        1 + 0.005 * (_noise(voyage, seconds, 1, 3) + 1j * _noise(voyage, seconds, 1, 4))
    )
    offset *= np.exp(-1j * np.radians(voyage.errors.heading))
    for at, place, depth in zip(seconds.tolist(), offset.tolist(), voyage.fish_depth(seconds).tolist(), strict=True):
        clock = writing.clock(start + round(at * SECOND))
        where = f"{place.imag:.3f},{place.real:.3f},{depth:.3f}"
        yield at, sentence(f"PSIMSSB,{clock},M44,A,,C,N,M,{where},{0.005 * abs(place):.3f},N,,")


def instruments_of(scenario: Scenario) -> list[Instrument]:
    """Only the receiver keeps step with the second."""
    instruments = [
        Instrument("gps", 38_400, _GNSS_RATES["gps"], _gnss),
        Instrument("pps", 9600, 1, _pulses),
        Instrument("gyro", 19_200, 10, _gyro, 0.037),
        Instrument("mru", 38_400, 20, _motion, 0.011),
        Instrument("cable", 4800, 2, _cable_counter, 0.13),
        Instrument("mag", 9600, 2, _magnetometer, 0.07),
    ]
    if scenario.usbl:
        instruments.append(Instrument("usbl", 9600, 0.5, _usbl, 0.29))
    if scenario.second_antenna:
        instruments.append(Instrument("gps2", 9600, _GNSS_RATES["gps2"], partial(_gnss, stream="gps2")))
    if scenario.speed_log:
        instruments.append(Instrument("log", 4800, 1, _speed_log, 0.41))
    return instruments
