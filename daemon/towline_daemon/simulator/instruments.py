"""What each simulated instrument sends, and when its first byte leaves."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from towline_daemon.simulator.scenario import Scenario
from towline_daemon.simulator.voyage import Voyage
from towline_formats.messages import writing
from towline_formats.messages.writing import sentence
from towline_formats.table import Array
from towline_formats.times import SECOND
from towline_processing.survey import Offset

Messages = Iterator[tuple[float, bytes]]

_GNSS_LATENCY = 0.03
_GEOID = 42.0
_FAULTS: dict[str, Callable[[bytes, int], bytes]] = {
    "silence": lambda message, count: b"",
    "damage": lambda message, count: message if count % 3 else message[:8] + b"~" + message[9:],
    "weak signal": lambda message, count: message.replace(b"S:170", b"S:055"),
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
                    if fault.stream == self.name and fault.start <= ready < fault.end:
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


def _gnss(voyage: Voyage, start: int, seconds: Array) -> Messages:
    scenario = voyage.scenario
    place, height = voyage.on_board(scenario.antenna, seconds)
    east, north = (_noise(voyage, seconds, scenario.position_noise, source) for source in (0, 1))
    columns = (
        seconds,
        *voyage.geographic(place + east + 1j * north),
        height + voyage.heave(seconds),
        voyage.course(seconds),
    )
    for at, latitude, longitude, altitude, course in zip(*(each.tolist() for each in columns), strict=True):
        calendar, hundredths = _calendar(start, at)
        clock = f"{time.strftime('%H%M%S', calendar)}.{hundredths:02d}"
        position = writing.position(latitude, longitude)
        bodies = [
            *([f"GPZDA,{clock},{time.strftime('%d,%m,%Y', calendar)},00,00"] if hundredths == 0 else []),
            f"GPGGA,{clock},{position},4,14,0.7,{altitude:.3f},M,{_GEOID:.3f},M,1.0,0001",
            f"GPVTG,{course:.2f},T,,M,{scenario.speed * 3.6 / 1.852:.2f},N,{scenario.speed * 3.6:.2f},K,D",
        ]
        yield from ((at + _GNSS_LATENCY, sentence(body)) for body in bodies)


def _pulses(voyage: Voyage, start: int, seconds: Array) -> Messages:
    return ((at, b"P") for at in seconds.tolist())


def _gyro(voyage: Voyage, start: int, seconds: Array) -> Messages:
    for at, heading in zip(seconds.tolist(), voyage.heading(seconds).tolist(), strict=True):
        yield at, sentence(f"HEHDT,{round(heading, 2) % 360:.2f},T")


def _motion(voyage: Voyage, start: int, seconds: Array) -> Messages:
    pitch = voyage.pitch(seconds)
    roll = np.degrees(np.arcsin(np.sin(np.radians(voyage.roll(seconds))) * np.cos(np.radians(pitch))))
    heave = voyage.heave(seconds)
    acceleration = (voyage.heave(seconds + 0.1) - 2 * heave + voyage.heave(seconds - 0.1)) / 0.01
    counts = (
        np.rint(each).astype(int).tolist() for each in (acceleration * 1600, heave * 100, roll * 100, pitch * 100)
    )
    for at, vertical, up, port_up, bow_up in zip(seconds.tolist(), *counts, strict=True):
        yield at, f":00{vertical & 0xFFFF:04X} {up: 05d}F{port_up: 05d} {bow_up: 05d}\r\n".encode()


def _cable_counter(voyage: Voyage, start: int, seconds: Array) -> Messages:
    for at, length in zip(seconds.tolist(), voyage.cable(seconds).tolist(), strict=True):
        yield at, f"{round(length):+05d}m\r".encode()


def _magnetometer(voyage: Voyage, start: int, seconds: Array) -> Messages:
    field = voyage.total_field(seconds) + _noise(voyage, seconds, 0.02, 2)
    for at, total, depth in zip(seconds.tolist(), field.tolist(), voyage.fish_depth(seconds).tolist(), strict=True):
        calendar, hundredths = _calendar(start, at)
        clock = f"{time.strftime('%y.%j/%H:%M:%S', calendar)}.{hundredths // 10}"
        yield (at, f"*{clock} F:{total:010.3f} S:170 D:{depth:+06.1f}m A:006.00m L0 0465ms Q:99     \r\n".encode())


def _usbl(voyage: Voyage, start: int, seconds: Array) -> Messages:
    """North and east of the reference point, with an error of half a per cent of the range."""
    offset = (voyage.fish(seconds) - voyage.on_board(Offset(), seconds)[0]) * (
        1 + 0.005 * (_noise(voyage, seconds, 1, 3) + 1j * _noise(voyage, seconds, 1, 4))
    )
    for at, place, depth in zip(seconds.tolist(), offset.tolist(), voyage.fish_depth(seconds).tolist(), strict=True):
        clock = writing.clock(start + round(at * SECOND))
        yield at, sentence(f"PSIMSSB,{clock},M44,A,,C,N,M,{place.imag:.3f},{place.real:.3f},{depth:.3f},0.300,N,,")


def instruments_of(scenario: Scenario) -> list[Instrument]:
    """Only the receiver keeps step with the second."""
    return [
        Instrument("gps", 38_400, 5, _gnss),
        Instrument("pps", 9600, 1, _pulses),
        Instrument("gyro", 19_200, 10, _gyro, 0.037),
        Instrument("mru", 38_400, 20, _motion, 0.011),
        Instrument("cable", 4800, 2, _cable_counter, 0.13),
        Instrument("mag", 9600, 2, _magnetometer, 0.07),
        *[Instrument("usbl", 9600, 0.5, _usbl, 0.29)] * scenario.usbl,
    ]
