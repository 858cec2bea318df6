"""What goes wrong on the voyage, and when. All of it follows from the seed."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from soak.palmer import RECEIVERS, STREAMS
from towline_daemon.simulator.faults import Fault

SERVICES = ("log", "live", "dashboard")
_CALM = 1200  # seconds at each end of the voyage
_SPARED = (0.2, 0.85)
"""Nothing is killed in this part of the voyage, so that a leak has time to show."""


class Mishap(NamedTuple):
    """`subject` is a service or a stream."""

    kind: str
    subject: str
    start: int
    end: int


def _log_uniform(rng, least, most):
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _in_turn(rng, choices):
    """So that even a short voyage meets each."""
    return cycle([choices[index] for index in rng.permutation(len(choices))])


def on_board(seed, duration):
    """About two an hour, one after the other."""
    rng, mishaps = np.random.default_rng([seed, 1]), []
    others = [("pause", name) for name in SERVICES] + [("unplug", name) for name in STREAMS]
    others = _in_turn(rng, [*others, ("reload", "ports"), ("reload", "alarms"), ("reload", "mistake")])
    victims, start = _in_turn(rng, SERVICES), _CALM
    while start < duration - _CALM:
        may_kill = not _SPARED[0] < start / duration < _SPARED[1]
        kind, subject = ("kill", next(victims)) if may_kill and len(mishaps) % 2 == 0 else next(others)
        length = 0 if kind == "reload" else round(_log_uniform(rng, 2, 90 if kind == "pause" else 500))
        mishaps.append(Mishap(kind, subject, start, start + length))
        start += length + round(rng.uniform(60, min(3600, duration / 20)))
    return mishaps


def _cannot_be_seen(kind, struck, start, end, mishap):
    """Whether the mishap puts a fault among those that `docs/judging.md` lists under "What cannot be seen"."""
    if kind == "time":  # while the logger's clock is new
        return (mishap.kind, mishap.subject) == ("kill", "log") and mishap.start < end and start < mishap.end + 960
    if kind == "drift":  # with no other receiver
        return mishap.subject in set(RECEIVERS) - set(struck) and mishap.start < end and start < mishap.end
    is_outage = mishap.subject in RECEIVERS or (mishap.kind == "kill" and mishap.subject != "dashboard")
    begins_unseen = is_outage and mishap.start - 10 < start < mishap.end + 20
    return kind in ("jump", "freeze") and len(struck) == 2 and begins_unseen


def of_gnss(seed, duration, mishaps):
    """About one an hour, and half of them meet a mishap. Jamming and spoofing strike both receivers at once."""
    rng, faults = np.random.default_rng([seed, 2]), []
    kinds = ("jump", "freeze", "time", "no fix", "silence", "simulated")
    cases = [(kind, struck) for kind in kinds for struck in (["s330"], ["seap"], RECEIVERS)]
    cases, start = _in_turn(rng, [*cases, ("drift", ["s330"]), ("drift", ["seap"])]), _CALM
    while True:
        kind, struck = next(cases)
        length, bearing = round(_log_uniform(rng, 6, 800)), rng.uniform(0, 360)
        sizes = {
            "jump": _log_uniform(rng, 20, 50_000),
            "drift": _log_uniform(rng, 0.03, 2),
            "time": round(_log_uniform(rng, 1, 10_000)) * int(rng.choice([-1, 1])),
        }
        if rng.random() < 0.5 and (mishap := next((each for each in mishaps if each.start > start + length), None)):
            start = round(rng.uniform(mishap.start - length, mishap.end))
        while any(_cannot_be_seen(kind, struck, start, start + length, each) for each in mishaps):
            start += 60
        if start + length > duration - _CALM:
            return faults
        faults += [Fault(name, kind, start, start + length, sizes.get(kind, 0), bearing) for name in struck]
        start += length + round(rng.uniform(300, min(5400, duration / 15)))
