"""What the worlds of the profiler and the streamer share. Their ship steams north at 2 m/s, as in `bridge`."""

import numpy as np

from bridge import EAST, NORTH, START, fix, heading, text_of
from towline_formats import segy


def write_rows(path, rows):
    path.write_text("".join(f"{row}\n" for row in rows))


def write_log(path, seconds, *instruments):
    """Each instrument gives its text at a time."""
    write_rows(path, (f"{text_of(at)} {instrument(at)}" for at in seconds for instrument in instruments))


def write_ship_log(path, seconds):
    write_log(path, seconds, fix, heading)


def write_places(path, rows):
    """Each row begins with metres east and north of the ship's start."""
    write_rows(path, (" ".join(map(str, (EAST + east, NORTH + north, *rest))) for east, north, *rest in rows))


def stamps(seconds):
    """The time fields of SEG-Y traces."""
    return segy.time_fields((START + np.floor(seconds).astype(np.int64) * 10**9).astype("datetime64[ns]"))
