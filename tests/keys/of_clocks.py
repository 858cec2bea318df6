"""How the stamps of each computer are re-timed."""

from keys.harness import Change
from keys.ship_worlds import fast_clock

_CLOCK = {"clock.source": "gps"}
_COMPUTER = {f"stream.{name}.computer": "bridge" for name in ("gps", "gps2", "pulses", "gyro")} | {
    "computer": [{"name": "bridge", "source": "gps"}]
}


def _timing(section, place, before):
    """[clock] and [[computer]] share these keys."""
    with_pulses = before | {f"{place}.pps": "pulses"}
    return [
        Change(f"{section}.source", fast_clock, {f"{place}.source": "gps2"}, before),
        Change(f"{section}.pps", fast_clock, {f"{place}.pps": "pulses"}, before),
        Change(f"{section}.side", fast_clock, {f"{place}.side": "before"}, with_pulses),
        Change(f"{section}.window", fast_clock, {f"{place}.window": [0.8, 1.4]}, with_pulses),
        Change(f"{section}.delay", fast_clock, {f"{place}.delay": 0.3}, before),
        Change(f"{section}.retime", fast_clock, {f"{place}.retime": False}, before),
    ]


CHANGES = [
    *_timing("Clock", "clock", _CLOCK),
    *_timing("Computer", "computer.bridge", _COMPUTER),
    # The name says whose stamps the delay is for.
    Change(
        "Computer.name",
        fast_clock,
        {"computer.sonar.name": "bridge"},
        _COMPUTER | {"computer": [{"name": "sonar", "delay": 0.3}]},
    ),
    Change("Stream.computer", fast_clock, {"stream.gyro.computer": "sonar"}, {"stream.gps2.computer": "sonar"}),
]
