"""A ship's instruments and logger, as the live engine hears them. Time is simulated."""

from collections import defaultdict
from datetime import UTC, datetime
from functools import cache

import msgspec
from pyproj import Transformer

from support import nmea, ns
from towline_daemon.live import orders
from towline_daemon.live.engine import Engine
from towline_processing import survey

START = ns("2026-03-01T10:00:00")
TO_DEGREES = Transformer.from_crs(32631, 4326)
EAST, NORTH = 500_000.0, 6_200_000.0  # on the central meridian, where grid north is true north
SCALE = 0.9996

SURVEY = "".join(
    f'[[stream]]\nname = "{name}"\n' for name in ("gps", "gps2", "gyro", "gyro2", "cable", "mag", "usbl", "echo")
)
SURVEY += """
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = ["gps", "gps2"]
heading = ["gyro", "gyro2"]
water_depth = "echo"
[[towed]]
name = "fish"
cable = "cable"
depth = "mag"
usbl = "usbl"
"""


@cache
def text_of(seconds):
    return f"{datetime.fromtimestamp(START / 1e9 + seconds, UTC):%Y-%m-%dT%H:%M:%S.%fZ}"


def clock(seconds):
    return text_of(seconds)[11:22].replace(":", "")


@cache
def fix(seconds, east=0.0, north=None, quality=1, satellites=9, hdop=0.9):
    """By default the ship steams north at 2 m/s."""
    latitude, longitude = TO_DEGREES.transform(EAST + east, NORTH + (2 * seconds if north is None else north))
    where = f"{int(latitude):02d}{latitude % 1 * 60:010.7f},N,"
    where += f"{int(longitude):03d}{min(longitude % 1 * 60, 59.9999999):010.7f},E"
    return nmea(f"GPGGA,{clock(seconds)},{where},{quality},{satellites},{hdop},1.0,M,,M,,")


def heading(seconds, degrees=0.0):
    return nmea(f"HEHDT,{(degrees + 0.01 * (round(seconds * 2) % 2)) % 360:.2f},T")


def seaspy(seconds, field=None, signal=170, depth=30.0, altitude=9.0, leak=0):
    field = 50_000 + 0.01 * seconds if field is None else field
    return (
        f"*26.060/10:00:00.0 F:{field:010.3f} S:{signal:03d} D:{depth:+06.1f}m A:{altitude:06.2f}m L{leak} 0465ms Q:99"
    )


def beacon(seconds, east=0.0, north=-40.0):
    return nmea(f"PSIMSSB,{clock(seconds)},M1,A,,C,N,M,{north:.2f},{east:.2f},30.0,0.3,N,,")


USUAL = {
    "gyro": heading,
    "gyro2": heading,
    "cable": lambda _: "+0050m",
    "mag": seaspy,
    "echo": lambda _: nmea("SDDPT,38.0,2.0"),
    "gps": fix,
    "gps2": fix,
}


class Bridge:
    """Each instrument sends twice a second. `published` has what went on the bus, by topic, as a client reads it."""

    def __init__(self, path, now=0.0):
        self.path, self.published = path, defaultdict(list)
        self.now, self._numbers = now, defaultdict(int)
        self.engine = Engine(survey.load(path), self._publish, ["logger"], now)

    def _publish(self, topic, body):
        self.published[topic].append(msgspec.json.decode(msgspec.json.encode(body)))

    def raw_body(self, stream, text, seconds):
        self._numbers[stream] += 1
        stamp = text_of(seconds)
        body = {"stream": stream, "run": "r", "seq": self._numbers[stream], "pc": stamp, "utc": stamp, "quality": "P"}
        return body | {"data": text}

    def send(self, stream, text, seconds):
        self.engine.receive("logger", f"raw/{stream}/", self.raw_body(stream, text, seconds), seconds)

    def sail(self, seconds, status=lambda status: status, **instruments):
        """An instrument gives its text, None for nothing, or a pair of text and delay."""
        instruments = USUAL | instruments
        for _ in range(round(2 * seconds)):
            self.now += 0.5
            for name, instrument in instruments.items():
                if sent := instrument and instrument(self.now):
                    text, delay = sent if isinstance(sent, tuple) else (sent, 0)
                    self.send(name, text + "\r\n", self.now + delay)
            state = {
                "host": "pc",
                "clock": {"utc": text_of(self.now), "quality": "P", "best": "P", "problem": None},
                "streams": {name: {"state": "open", "problem": None} for name in USUAL},
                "disks": [{"folder": "logs", "hours_left": 900, "problem": None, "lost": 0}],
            }
            if state := status(state):
                self.engine.receive("logger", "status/", state, self.now)
            self.engine.tick(self.now)
        return self

    def act(self, **fields):
        return self.engine.obey(orders.parse(fields), self.now)

    def position(self, name):
        """East and north of the start, in metres; None without a position."""
        body = self.published[f"position/{name}/"][-1]
        return ((body["values"]["GpsE"] - EAST), (body["values"]["GpsN"] - NORTH)) if body["valid"] else None

    @property
    def active(self):
        return {(alarm["rule"], alarm["subject"]) for alarm in self.published["state/"][-1]["alarms"]}

    def close(self):
        self.engine.close()
