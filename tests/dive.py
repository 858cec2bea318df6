"""A ship and an ROV, with what their instruments send, for processing and for the live engine alike.

The ship steams north at 1 m/s along the central meridian of UTM zone 31, heading 30°. Places are east + 1j north, in
grid metres from its start.
"""

import cmath
import csv
import math
import warnings

import numpy as np

from bridge import EAST, NORTH, SCALE, START, TO_DEGREES, Bridge, clock, text_of
from support import nmea
from towline_formats import rawlog
from towline_processing import survey
from towline_processing.process import process

HEADING, DEPTH, SECONDS = 30.0, 80.0, 100
SURVEY = """
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = "{position}"
heading = "{heading}"
"""
ROV = '[[towed]]\nname = "rov"\nusbl = "usbl"\n'


def ship(second):
    return 1j * second


def rov(second):
    """East at 1.5 m/s, straight back, and then it lies still."""
    return 60 + 40j + 1.5 * (second if second < 30 else max(60 - second, 0))


def degrees(place):
    return TO_DEGREES.transform(EAST + place.real, NORTH + place.imag)


def minutes(place):
    latitude, longitude = (divmod(round(each * 60, 7), 60) for each in degrees(place))
    return "{:02.0f}{:010.7f},N,{:03.0f}{:010.7f},E".format(*latitude, *longitude)


def gga(second, place, *, height=10.0, quality=4, talker="GP", satellites="12", station=""):
    return nmea(f"{talker}GGA,{clock(second)},{minutes(place)},{quality},{satellites},1.0,{height},M,,M,,{station}")


def beacon_gga(second, place, **more):
    return gga(second, place, **{"height": -DEPTH, "quality": 2, "satellites": "00"} | more)


def psonlld(second, place, name="2401", depth=DEPTH, errors="0.50,0.50,0.00", status="A"):
    latitude, longitude = degrees(place)
    return nmea(f"PSONLLD,{clock(second)},{name},{status},{latitude:.9f},{longitude:.9f},{depth},{errors},0.2,,,,")


def ptsag(second, place, number=2, depth=DEPTH):
    return nmea(f"PTSAG,#{second:.0f},{clock(second)},01,03,2026,{number},{minutes(place)},F,{depth},1,9999.00")


def psimssb(second, place, form):
    way = (place - ship(second)) / SCALE
    from_bow = way * cmath.exp(1j * math.radians(HEADING))
    latitude, longitude = map(math.radians, degrees(place))
    x, y = {
        "C,H": (from_bow.real, from_bow.imag),
        "C,N": (way.imag, way.real),
        "C,E": (way.real, way.imag),
        "P,H": (abs(way), math.degrees(math.atan2(from_bow.real, from_bow.imag)) % 360),
        "P,N": (abs(way), math.degrees(math.atan2(way.real, way.imag)) % 360),
        "U,N": (NORTH + place.imag, EAST + place.real),
        "U,E": (EAST + place.real, NORTH + place.imag),
        "R,N": (latitude, longitude),
        "R,E": (longitude, latitude),
    }[form]
    return nmea(f"PSIMSSB,{clock(second)},M17,A,,{form},M,{x:.10f},{y:.10f},{DEPTH},0.5,N,,")


def every(interval, *messages, late=0.0, seconds=SECONDS):
    """Pairs of arrival and text. Each of `messages` gives a second's text, or None."""
    sent = ((second, message(second)) for second in np.arange(0, seconds, interval).tolist() for message in messages)
    return [(second + late, text) for second, text in sent if text]


class Dive:
    """`streams` have pairs as `every` gives them, and `keys` more lines for their tables in the survey file."""

    def __init__(self, folder, rest=ROV, *, position="gps", heading="gyro", keys=None, seconds=SECONDS, **streams):
        usual = {
            "gps": every(1, lambda second: gga(second, ship(second)), seconds=seconds),
            "gyro": every(1, lambda _: nmea(f"HEHDT,{HEADING},T"), seconds=seconds),
        }
        self.folder, self.path, self.streams = folder, folder / "survey.toml", usual | streams
        tables = (
            f'[[stream]]\nname = "{name}"\nfiles = "{name}.log"\n{(keys or {}).get(name, "")}\n'
            for name in self.streams
        )
        self.path.write_text("".join(tables) + SURVEY.format(position=position, heading=heading) + rest)
        (folder / "lines.txt").write_text(f"2026-03-01,L1,10:00:05,{text_of(seconds - 5)[11:19]}\n")
        for name, sent in self.streams.items():
            (folder / f"{name}.log").write_bytes(_as_log(sorted(sent, key=lambda each: each[0])))
        self.warnings, self.alarms = "", {}

    def ashore(self, name="rov"):
        """The columns of the object's CSV file, with `Second` and `Place`."""
        with warnings.catch_warnings(action="ignore"):
            result = process(survey.load(self.path), jobs=1)
        assert not result.errors, result.errors
        self.warnings = "\n".join(result.warnings)
        with (self.folder / "out" / "L1" / f"{name}.csv").open() as file:
            return _as_columns(list(csv.DictReader(file)))

    def at_sea(self, name="rov"):
        """The same, from the bus. `alarms` gets the last text of each that was raised, by its rule and subject."""
        bridge = Bridge(self.path)
        sent = sorted(((*each, name) for name, own in self.streams.items() for each in own), key=lambda each: each[0])
        for second, text, stream in sent:
            while bridge.now + 0.5 < second:
                bridge.now += 0.5
                bridge.engine.tick(bridge.now)
            bridge.send(stream, text.decode("latin-1") if isinstance(text, bytes) else text + "\r\n", second)
        bridge.close()
        raised = (alarm for state in bridge.published["state/"] for alarm in state["alarms"])
        self.alarms = {(each["rule"], each["subject"]): each["text"] for each in raised if each["rule"] != "logger"}
        track = _as_columns([body["values"] for body in bridge.published[f"position/{name}/"]])
        return {column: values[during(track, 5, sent[-1][0] + 1)] for column, values in track.items()}


def _as_log(sent):
    """Text as another logger stamps it, and binary frames in a raw log."""
    if not any(isinstance(text, bytes) for _, text in sent):
        return "".join(f"{text_of(second)} {text}\n" for second, text in sent).encode()
    records = (rawlog.stamped(text_of(second), text_of(second), "P", frame) for second, frame in sent)
    return rawlog.header({}) + b"".join(records)


def _as_columns(rows):
    names = {name for row in rows for name in row if "Time" not in name}
    track = {
        name: np.array([math.nan if row.get(name) in ("", None) else float(row[name]) for row in rows])
        for name in names
    }
    track["Second"] = (np.array([row["GpsTime"][:-1] for row in rows], "M8[ns]").view(np.int64) - START) / 1e9
    track["Place"] = (
        track.get("GpsE", math.nan) - EAST + 1j * (track.get("GpsN", math.nan) - NORTH + 0 * track["Second"])
    )
    track["QMask"] = track["QMask"].astype(int)
    return track


def misses(track, truth=rov):
    """Metres from the true place in each row; NaN where there is no position."""
    return np.abs(track["Place"] - [truth(second) for second in track["Second"]])


def during(track, first, last):
    return (track["Second"] >= first) & (track["Second"] <= last)
