"""Bulk reading against a pynmea2 loop that gives the same columns, and its growth with size.

Both sides start from the file on disk, parse every stamp, verify every checksum and end with numpy columns,
which are then compared.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pynmea2

from towline_formats import logs

TARGET = 30


def sentences(count):
    """A ship's mix of eight sentences. Signs and digit counts vary at random, which a real ship's do less."""
    rng = random.Random(1)
    now = datetime(2026, 3, 1, 20, tzinfo=UTC)
    for step in range(count // 8):
        now += timedelta(seconds=0.5)
        clock = f"{now:%H%M%S}.{now.microsecond // 10_000:02d}"
        position = f"22{rng.uniform(0, 59):09.6f},S,017{rng.uniform(0, 59):09.6f},W"
        heading, knots = step * 0.01 % 359.9, rng.uniform(3, 12)
        errors = ",".join(f"{rng.uniform(0.1, 2):.3f}" for _ in range(3))
        for body in (
            f"INZDA,{clock},{now:%d,%m,%Y},,",
            f"INGGA,{clock},{position},2,{rng.randint(6, 14):02d},0.9,{rng.gauss(0, 2):.2f},M,4.67,M,2.0,0136",
            f"INVTG,{heading:.2f},T,{(heading + 24.7) % 360:.2f},M,{knots:.1f},N,{knots * 1.852:.1f},K,D",
            f"INRMC,{clock},A,{position},{knots:.1f},{heading:.2f},{now:%d%m%y},24.7,W,D",
            f"INGST,{clock},{errors},{rng.uniform(0, 180):.0f},{errors}",
            f"HEHDT,{heading:.2f},T",
            f"PSXN,23,{rng.gauss(0, 4):.2f},{rng.gauss(0, 2):.2f},{heading:.2f},{rng.gauss(0, 1):.2f}",
            f"SDDPT,{rng.uniform(20, 4000):.2f},6.50,12000.0",
        ):
            stamp = now + timedelta(microseconds=rng.randrange(100_000, 400_000))
            yield f"{stamp:%Y-%m-%dT%H:%M:%S.%f}Z ${body}*{reduce(xor, body.encode()):02X}\n"


def on_day(time_of_day, stamp):
    instant = datetime.combine(stamp.date(), time_of_day).timestamp()
    return instant + round((stamp.timestamp() - instant) / 86_400) * 86_400


def pynmea2_loop(path):
    rows = defaultdict(list)
    with path.open() as file:
        for line in file:
            text, _, sentence = line.partition(" ")
            stamp = datetime.fromisoformat(text)
            received = stamp.timestamp()
            m = pynmea2.parse(sentence, check=True)
            kind = getattr(m, "sentence_type", "PSXN23")
            if kind == "GGA":
                row = (
                    on_day(m.timestamp, stamp),
                    m.latitude,
                    m.longitude,
                    m.gps_qual,
                    float(m.num_sats),
                    float(m.horizontal_dil),
                    m.altitude,
                    float(m.geo_sep),
                    float(m.age_gps_data),
                )
            elif kind == "RMC":
                variation = float(m.mag_variation) * (-1 if m.mag_var_dir == "W" else 1)
                row = (
                    m.datetime.timestamp(),
                    m.latitude,
                    m.longitude,
                    m.spd_over_grnd * 1.852,
                    m.true_course,
                    variation,
                )
            elif kind == "ZDA":
                row = (m.datetime.timestamp(),)
            elif kind == "VTG":
                row = (received, m.true_track, float(m.mag_track), m.spd_over_grnd_kmph)
            elif kind == "GST":
                row = (
                    on_day(m.timestamp, stamp),
                    m.rms,
                    m.std_dev_major,
                    m.std_dev_minor,
                    m.orientation,
                    m.std_dev_latitude,
                    m.std_dev_longitude,
                    m.std_dev_altitude,
                )
            elif kind == "HDT":
                row = (received, float(m.heading))
            elif kind == "DPT":
                row = (received, float(m.depth), float(m.offset), float(m.range))
            else:
                row = (received, m.roll, m.pitch, m.head, -m.heave)
            rows[kind].append((received, *row))
    return {kind: np.array(values).T for kind, values in rows.items()}


COLUMNS = {
    "GGA": "GpsLat GpsLon GpsFixQuality GpsSatNum GpsHorizDilution GpsAltSea GpsHgtGeoid GpsDgpsUpdate",
    "RMC": "GpsLat GpsLon GpsSpeed GpsCourseT Variation",
    "ZDA": "",
    "VTG": "GpsCourseT GpsCourseM GpsSpeed",
    "GST": "GpsRangeRms GpsErrMajor GpsErrMinor GpsErrBearing GpsErrLat GpsErrLon GpsErrAlt",
    "HDT": "GpsHeading",
    "DPT": "EchoDepth EchoOffset EchoRange",
    "PSXN23": "MotionRoll MotionPitch GpsHeading MotionHeave",
}


def assert_same(tables, baseline):
    for kind, names in COLUMNS.items():
        for name, expected in zip(["CompTime", "GpsTime", *names.split()], baseline[kind], strict=True):
            ours = tables[kind][name]
            is_time = ours.dtype.kind == "M"
            ours = ours.astype(np.int64) / 1e9 if is_time else ours
            np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-6 if is_time else 1e-9, err_msg=name)


def best_of(runs, function):
    """The shortest wall time with its CPU time, and the result."""
    timings = []
    for _ in range(runs):
        wall, cpu = time.perf_counter(), time.process_time()
        result = function()
        timings.append((time.perf_counter() - wall, time.process_time() - cpu))
    return *min(timings), result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sentences", type=int, default=1_000_000)
    count = parser.parse_args().sentences
    lines = list(sentences(4 * count))
    with tempfile.TemporaryDirectory() as folder:
        paths = {size: Path(folder, f"{size}.log") for size in (count // 2, count, 2 * count, 4 * count)}
        for size, path in paths.items():
            path.write_text("".join(lines[:size]))
        del lines
        slow, _, baseline = best_of(3, lambda: pynmea2_loop(paths[count]))
        fast, cpu, log = best_of(3, lambda: logs.load(paths[count]))
        assert_same(log.tables, baseline)
        print(f"{count:,} sentences, {paths[count].stat().st_size / 1e6:.0f} MB, {os.cpu_count()} cores, best of 3")
        print(f"pynmea2 loop  {slow:7.3f} s")
        print(f"towline       {fast:7.3f} s  ({cpu:.3f} s of CPU)")
        print(f"ratio         {slow / fast:7.1f}    (target {TARGET}; per core {slow / cpu:.1f})")
        for size, path in paths.items():
            seconds = best_of(3, lambda path=path: logs.load(path))[0]
            print(f"{size:>10,} sentences {seconds:6.3f} s  {seconds / size * 1e9:4.0f} ns each")
    return slow / fast < TARGET


if __name__ == "__main__":
    sys.exit(main())
