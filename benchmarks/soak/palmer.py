"""Ten real minutes of R/V Nathaniel B. Palmer, continued into a survey of any length.

The ship repeats those minutes' steps, with all their yaw, surge and receiver noise, and turns about at the end of each
line. Places are complex: easting, and northing as the imaginary part. Times are seconds since `START`.
"""

import math
import time
from datetime import UTC, datetime
from itertools import cycle

import numpy as np
from pyproj import Transformer

from support import nmea
from towline_daemon.simulator.faults import apply_to_receiver

START = int(datetime(2014, 7, 31, 21, tzinfo=UTC).timestamp())
RECEIVERS = {"s330": "IN", "seap": "GP"}
STREAMS = (*RECEIVERS, "gyr1", "mbdp", "tsg1")
LINE, TURN = 4 * 3600, 600
"""Seconds from one line's start to the next, and those of them in which the ship turns."""
FIX_AT = 0.16
"""Within its second."""
CABLE, DEPTH = 200, 20

_LOOP = 600
_GRID = Transformer.from_crs(4326, 32728, always_xy=True)
_SURVEY = """
stream = [
    {{ name = "s330", port = "ports/s330", instrument = "seapath" }},
    {{ name = "seap", port = "ports/seap", instrument = "seapath", offset = {{ {offset} }} }},
    {{ name = "gyr1", port = "ports/gyr1", instrument = "gyro", baud = {baud} }},
    {{ name = "mbdp", port = "ports/mbdp", instrument = "centre-beam" }},
    {{ name = "tsg1", port = "ports/tsg1", instrument = "sbe45", baud = {baud} }},
]
bus = {{ address = "ipc://bus" }}
dashboard = {{ port = 0 }}
clock = {{ source = "s330", fallback = "seap", delay = 0.115 }}
project = {{ name = "NBP1406", crs = "EPSG:32728", lines = "lines.txt" }}
vessel = {{ position = ["s330", "seap"], heading = "gyr1", attitude = "s330", water_depth = "mbdp" }}
towed = [{{ name = "fish", cable = {cable}, depth = {depth} }}]
qc = {{ clear_after = {clear_after} }}
"""


def _recorded(folder, stream, kind=""):
    """The stamps and the messages."""
    rows = [line.split(" ", 1) for line in (folder / f"NBP1406_{stream}-2014-08-01").read_text().splitlines()]
    rows = [(stamp, text) for stamp, text in rows if kind in text]
    midnight = datetime(2014, 8, 1, tzinfo=UTC)
    stamps = [(datetime.fromisoformat(stamp) - midnight).total_seconds() for stamp, _ in rows]
    return np.array(stamps), [text for _, text in rows]


def _real_fixes(folder, stream):
    """The place at each second of the loop, and the fields of the GGA after its quality."""
    fields = [text.partition("*")[0].split(",") for text in _recorded(folder, stream, "GGA")[1]]
    seconds = [60 * int(row[1][2:4]) + float(row[1][4:]) for row in fields]
    south, west = (np.array([float(row[at]) for row in fields]) for at in (2, 4))
    east, north = _GRID.transform(*(-(each // 100 + each % 100 / 60) for each in (west, south)))
    places = np.interp(np.arange(1, _LOOP + 2) + FIX_AT, seconds, east + 1j * north)
    return places, [",".join(row[7:]) for row in fields]


def _minutes(degrees, width):
    whole, millionths = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{width}}{millionths / 1e6:09.6f}"


class Voyage:
    """`truth` has the place of the vessel and the fish at each second's fix. Instruments speak every `interval`."""

    def __init__(self, folder, duration, interval, faults):
        self.duration, self._interval, self._faults = duration, interval, faults
        (first, first_fields), (second, second_fields) = (_real_fixes(folder, name) for name in RECEIVERS)
        self._fields = dict(zip(RECEIVERS, (first_fields, second_fields), strict=True))
        stamps, headings = _recorded(folder, "gyr1")
        headings = np.interp(np.arange(1, _LOOP + 1) + 0.285, stamps, [float(each.split(",")[1]) for each in headings])
        self._attitudes = [
            text.split(",")[2:4] + text[:-3].split(",")[5:] for text in _recorded(folder, "s330", "PSXN,23")[1]
        ]
        self._others = {name: _recorded(folder, name) for name in ("mbdp", "tsg1")}

        seconds = np.arange(duration + 1)
        line, into_line = np.divmod(seconds, LINE)
        share = np.clip((into_line - (LINE - TURN)) / TURN, 0, 1)
        to_port = np.pi * np.where(line % 2, 1 - share, share)
        looped, turned = seconds % _LOOP, np.exp(1j * to_port)
        vessel = first[0] + np.concatenate(([0], np.cumsum(np.diff(first)[looped] * turned)[:-1]))
        self._antennas = {"s330": vessel, "seap": vessel + (second - first)[looped] * turned}
        self._headings = (headings[looped] - np.degrees(to_port)) % 360
        self._second_antenna = np.mean((second - first)[:-1] * np.exp(1j * np.radians(headings)))
        self.truth = {"vessel": vessel, "fish": _dragged(vessel, math.sqrt(CABLE**2 - DEPTH**2))}

    def survey_file(self, baud=9600, clear_after=10):
        offset = f"forward = {self._second_antenna.imag:.2f}, starboard = {self._second_antenna.real:.2f}"
        return _SURVEY.format(offset=offset, baud=baud, clear_after=clear_after, cable=CABLE, depth=DEPTH)

    def line_log(self, until):
        """Each line takes its turn with it, so that every position is in a line."""
        spans = ((time.gmtime(START + at), time.gmtime(START + min(at + LINE, until))) for at in range(0, until, LINE))
        return "".join(
            time.strftime(f"%Y/%m/%d L{number:03} %H:%M:%S ", start) + time.strftime("%H:%M:%S\n", end)
            for number, (start, end) in enumerate(spans, 1)
        )

    def rounds(self):
        """Each second at which the instruments speak, and their messages by stream."""
        depths, waters = (cycle(f"{text}\r\n".encode() for text in self._others[name][1]) for name in ("mbdp", "tsg1"))
        for hour in range(0, self.duration, 3600):
            seconds = np.arange(hour, min(hour + 3600, self.duration), self._interval)
            receivers = [self._receiver(name, seconds) for name in RECEIVERS]
            for second, first, other in zip(seconds.tolist(), *receivers, strict=True):
                heading, (roll, pitch, heave) = self._headings[second], self._attitudes[second % _LOOP + 1]
                if first:
                    first.append(_sentence(f"PSXN,23,{roll},{pitch},{heading:.2f},{heave}"))
                messages = {"gyr1": [_sentence(f"HEHDT,{heading:.2f},T")], "s330": first, "seap": other}
                if second % 12 < self._interval:
                    messages |= {"mbdp": [next(depths)], "tsg1": [next(waters)]}
                yield second, messages

    def _receiver(self, name, seconds):
        faults = tuple(each for each in self._faults if each.start <= seconds[-1] and each.end > seconds[0])
        taken, moved, stated, qualities = apply_to_receiver(faults, name, 1 / self._interval, seconds)
        places = self._antennas[name][np.rint(taken).astype(int)] + moved
        longitudes, latitudes = _GRID.transform(places.real, places.imag, direction="INVERSE")
        silences = [each for each in faults if (each.stream, each.kind) == (name, "silence")]
        talker, columns = RECEIVERS[name], (seconds, stated, qualities, latitudes, longitudes)
        for second, own, quality, latitude, longitude in zip(*(each.tolist() for each in columns), strict=True):
            if any(each.start <= second < each.end for each in silences):
                yield []
                continue
            clock, date = time.strftime("%H%M%S %d,%m,%Y", time.gmtime(START + own)).split()
            place = f"{_minutes(latitude, 2)},S,{_minutes(longitude, 3)},W" if quality else ",,,"
            quality = 1 if quality == 4 else quality  # the simulator's receiver is RTK, and these are not
            fix = f"{talker}GGA,{clock}.16,{place},{quality},{self._fields[name][second % _LOOP]}"
            yield [_sentence(f"{talker}ZDA,{clock}.17,{date},,"), _sentence(fix)]


def _sentence(body):
    return f"{nmea(body)}\r\n".encode()


def _dragged(tow_points, layback):
    """A body on a taut cable moves straight towards its tow point."""
    places = np.empty_like(tow_points)
    course = tow_points[60] - tow_points[0]
    place = complex(tow_points[0] - layback * course / abs(course))
    for index, tow_point in enumerate(map(complex, tow_points)):
        places[index] = place = tow_point + (place - tow_point) * layback / abs(place - tow_point)
    return places
