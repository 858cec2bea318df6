"""What can go wrong on a simulated survey."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array

Kind = Literal[
    "silence", "damage", "weak signal", "time", "jump", "drift", "freeze", "no fix", "simulated", "no reply", "astern"
]

_RECEIVERS = ("gps", "gps2")
_STREAMS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("time", "jump", "drift", "freeze", "no fix", "simulated"), _RECEIVERS),
    **dict.fromkeys(("silence", "damage"), (*_RECEIVERS, "pps", "gyro", "mru", "cable", "mag", "usbl", "log")),
    "weak signal": ("mag",),
    "no reply": ("usbl",),
    "astern": ("vessel",),
}
_SIZED = ("time", "jump", "drift", "astern")
_QUALITIES = {"no fix": 0, "simulated": 8}


class Fault(NamedTuple):
    """Seconds from the start, between which a stream misbehaves.

    `size` is the seconds by which a receiver's `time` is ahead, the metres of a `jump`, the m/s of a `drift`, or the
    metres that the `vessel` goes `astern`. A position moves towards `bearing`.
    """

    stream: str
    kind: Kind
    start: float
    end: float
    size: float = 0.0
    bearing: float = 90.0

    def during(self, seconds: Array) -> Array:
        return np.asarray((seconds >= self.start) & (seconds < self.end))


def of_kind(faults: Iterable[Fault], stream: str, kind: Kind) -> list[Fault]:
    return [each for each in faults if (each.stream, each.kind) == (stream, kind)]


def apply_to_receiver(
    faults: tuple[Fault, ...], stream: str, rate: float, seconds: Array
) -> tuple[Array, Array, Array, Array]:
    """When it takes the antenna's place, by how much it moves that, the time that it states, and its fix quality."""
    taken, moved, stated, quality = seconds, np.zeros(len(seconds), complex), seconds, np.full(len(seconds), 4)
    for fault in (each for each in faults if each.stream == stream):
        during, towards = fault.during(seconds), 1j * np.exp(-1j * np.radians(fault.bearing))
        if fault.kind in ("jump", "drift"):
            moved += during * towards * fault.size * (seconds - fault.start if fault.kind == "drift" else 1)
        elif fault.kind == "freeze":
            taken = np.where(during, math.floor(fault.start * rate - 1e-6) / rate, taken)
        elif fault.kind == "time":
            stated = stated + during * fault.size
        elif fault.kind in _QUALITIES:
            quality[during] = _QUALITIES[fault.kind]
    return taken, moved, stated, quality


def parse(text: str) -> Fault:
    """As on the command line.

    >>> parse("gps, jump, 300, 420, 41000")
    Fault(stream='gps', kind='jump', start=300.0, end=420.0, size=41000.0, bearing=90.0)
    """
    stream, _, rest = (part.strip() for part in text.partition(","))
    kind, _, rest = (part.strip() for part in rest.partition(","))
    try:
        numbers = [float(each) for each in rest.split(",")]
    except ValueError:
        numbers = []
    if kind not in _STREAMS and rest:
        raise InputError(f"--fault {text}: there is no fault {kind!r}; {suggestion(kind, get_args(Kind))}")
    least = 3 if kind in _SIZED else 2
    if not least <= len(numbers) <= 4 or not np.isfinite(numbers).all() or numbers[0] >= numbers[1]:
        raise InputError(
            f"--fault {text}: give stream, kind, start and end in seconds, and size, as in gps,jump,60,90,500"
        )
    if stream not in _STREAMS[kind]:
        raise InputError(f"--fault {text}: this fault is for {' or '.join(_STREAMS[kind])}")
    return Fault(stream, kind, *numbers)  # type: ignore[arg-type]
