"""The logs of a ship that sails north for a minute at 2 m/s, along easting 500000 of UTM zone 31."""

import math

from support import gga, nmea

SECONDS = range(60)
_METRES_IN_A_MINUTE_NORTH, _METRES_IN_A_MINUTE_EAST = 1853.8, 1194.9


def clock(second):
    return f"10{second // 60:02d}{second % 60:02d}.00"


def utc(second):
    return f"2026-03-01T10:{second // 60:02.0f}:{second % 60:09.6f}Z"


def log(*messages, late=0.1, seconds=SECONDS, stamp=utc):
    """Each of `messages` gives the text that is sent in a second."""
    return "".join(f"{stamp(second + late)} {message(second)}\n" for second in seconds for message in messages)


def _place(second, east):
    return (f"50{2 * second / _METRES_IN_A_MINUTE_NORTH:09.6f},N", f"003{east / _METRES_IN_A_MINUTE_EAST:09.6f},E")


def fix(second, east=0.0, quality=4, ahead=0):
    """`east` is in metres off the ship's true way, and `ahead` in seconds by which the fix's time is wrong."""
    return gga(clock(second + ahead), *_place(second, east), quality)


def dated_fix(second, east=0.0):
    return nmea(f"GPRMC,{clock(second)},A,{','.join(_place(second, east))},3.9,0.0,010326,,,A")


def heading(second, mean=8, talker="HE"):
    return nmea(f"{talker}HDT,{mean + 3 * math.sin(second / 3):.2f},T")


def attitude(second):
    roll, pitch, heave = 4 * math.sin(second), 2 * math.cos(second), 0.5 * math.sin(second / 2)
    return nmea(f"PASHR,{clock(second)},8.00,T,{roll:.2f},{pitch:.2f},{heave:.2f},0.1,0.1,0.1,2,1")


def depth(metres):
    return nmea(f"SDDPT,{metres:.2f},0.0")


def write_survey(folder, settings, files):
    """Returns the survey file. `files` gives the text, or the bytes, for each path."""
    for name, content in {"survey.toml": settings, **files}.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "survey.toml"
