"""A simulated PC and receiver. True time is in seconds from the start; UTC is worked out here, not by Towline."""

import math
import random
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from support import nmea, ns
from towline_daemon.logger.recorder import Recorder
from towline_daemon.logger.storage import Storage
from towline_formats import logs
from towline_processing import survey
from towline_processing.streams import Streams

S = 10**9


@dataclass
class World:
    """Each fault is a list of spans of true seconds. `leap` is the true second that is second 60."""

    start: str = "2026-03-01T00:00:00"
    drift: float = 100e-6
    jitter: float = 0.0002
    delay: float = 0.12
    leap: int | None = None
    no_pulses: list = field(default_factory=list)
    no_messages: list = field(default_factory=list)
    doubled: list = field(default_factory=list)
    noisy: list = field(default_factory=list)
    late: dict = field(default_factory=dict)
    misnamed: dict = field(default_factory=dict)
    seed: int = 1

    def local(self, true):
        """The monotonic clock: a fixed rate, a daily swing of 3 ppm, and 1 ppm with the air conditioning."""
        turns = math.tau * true
        swings = (3e-6 * 86_400 * math.sin(turns / 86_400) + 1e-6 * 1800 * math.sin(turns / 1800)) / math.tau
        return round((5000 + true * (1 + self.drift) + swings) * S)

    def utc(self, true):
        if self.leap is None or true < self.leap:
            return ns(self.start) + round(true * S)
        if true < self.leap + 1:
            return ns(self.start) + self.leap * S - 10**6 + round((true - self.leap) * 10**6)
        return ns(self.start) + round((true - 1) * S)

    def events(self, seconds):
        """(true time, kind, the UTC named, whether that is second 60), in order."""
        rng, events = random.Random(self.seed), []

        no_pulses, doubled, noisy, no_messages = (
            {second for span in spans for second in range(*span)}
            for spans in (self.no_pulses, self.doubled, self.noisy, self.no_messages)
        )

        def amount(faults, second):
            return sum(size for (first, last), size in faults.items() if first <= second < last)

        for second in range(seconds):
            if second not in no_pulses:
                events.append((second + rng.gauss(0, self.jitter), "pulse", 0, False))
                if second in doubled:
                    events.append((second + 0.1, "pulse", 0, False))
            if second in noisy:
                events += [(second + rng.random(), "pulse", 0, False) for _ in range(rng.randrange(3))]
            if second not in no_messages:
                arrives = second + self.delay + rng.expovariate(100) + amount(self.late, second)
                events.append(
                    (arrives, "time", self.utc(second) + amount(self.misnamed, second) * S, second == self.leap)
                )
        return sorted(events)


def zda(utc, in_leap=False):
    text = str(np.datetime64(utc, "ns"))
    clock = "235960" if in_leap else text[11:19].replace(":", "")
    return nmea(f"GPZDA,{clock}.00,{text[8:10]},{text[5:7]},{text[:4]},,").encode() + b"\r\n"


def sail(world, seconds, folder, *, pc_offset=0.0, steps=(), slew=0.0, wait=0.004, stream_gap=(0, 0)):
    """Drive the logger's own recorder. A gyro sends 0.4 s into each second, and is read `wait` later.

    `steps` are pairs of true time and the size of a step of the PC clock. Returns the survey and the gyro's true UTC.
    """
    streams = "".join(f'[[stream]]\nname = "{name}"\n' for name in ("gps", "pps", "gyro"))
    (folder / "survey.toml").write_text(f'[log]\nbuffer_mb = 1000\n[clock]\nsource = "gps"\npps = "pps"\n{streams}')
    settings = survey.load(folder / "survey.toml")
    now, pc_ahead = -0.5, ns(world.start) - world.local(0)

    @lru_cache(1)
    def clocks_at(true):
        local, stepped = world.local(true), sum(size for when, size in steps if when <= true)
        return local, local + pc_ahead + round((pc_offset + stepped + slew * true) * S)

    def clocks():
        return clocks_at(now)

    recorder = Recorder(settings, Storage(settings), clocks)
    for stream in settings.streams:
        recorder.set_stream(stream)
    gyro = [second + 0.4 for second in range(seconds) if not stream_gap[0] <= second < stream_gap[1]]
    ticks = [(second + part, "tick", 0, False) for second in range(seconds) for part in (0.25, 0.75)]
    for moment, kind, named, in_leap in sorted(
        world.events(seconds) + ticks + [(at + wait, "gyro", 0, False) for at in gyro]
    ):
        now = moment
        if kind == "tick":
            recorder.timekeeper.watch_pc_clock()
            recorder.record([])
        elif kind == "gyro":
            recorder.record([("gyro", b"$HEHDT,1.0,T\r\n", (*clocks(), round(wait * S)))])
        else:
            recorder.record(
                [("pps", b"P", (*clocks(), 0)) if kind == "pulse" else ("gps", zda(named, in_leap), (*clocks(), 0))]
            )
    recorder.record([], is_last=True)
    assert recorder.storage.close()
    return settings, np.array([world.utc(at) for at in gyro])


def errors(settings, truth):
    """Seconds by which the gyro's UTC is out as logged, and after re-timing; and its quality as logged."""
    live = logs.load(settings.resolve("logs/gyro")).tables["HDT"]
    retimed = Streams(settings).log("gyro").tables["HDT"]
    return *((table["RecvTime"].view(np.int64) - truth) / S for table in (live, retimed)), live["TimeQuality"]


OUTAGE = (49_650, 50_250)  # where the drift changes fastest


def a_day_of_faults(folder):
    """24 hours with every fault. The receiver is a rollover behind throughout, and the PC 11 days ahead."""
    era = 7168 * 86_400
    world = World(
        start="2016-12-31T12:00:00",
        leap=43_200,
        no_pulses=[OUTAGE, (9000, 9060), *((n, n + 1) for n in range(100, 86_400, 97))],
        no_messages=[OUTAGE, (15_000, 15_120)],
        doubled=[(20_000, 20_600)],
        noisy=[(25_000, 25_600), (9000, 9060)],
        late={(30_000, 30_090): 1.3, **{(n, n + 1): 0.95 for n in range(50, 86_400, 1801)}},
        misnamed={(0, 86_400): -era, (60_000, 60_750): 3},
    )
    steps = [(5000.5, -3600.0), (35_000.5, 7.3), (50_000.5, -2.5), (70_000.5, -950_400.0)]
    return errors(*sail(world, 86_400, folder, pc_offset=950_400, steps=steps, slew=-40e-6))
