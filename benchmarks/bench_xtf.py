"""Reads every header and sample of a 200 MB XTF file with Towline and with pyxtf, and compares the results.

With long pings pyxtf itself is close to a bare read of the file, so there the target is a share of that read's speed.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyxtf

from bench_read import best_of
from towline_formats import xtf
from towline_formats.table import Table

TIMES_PYXTF = 5
SHARE_OF_BARE_READ = 0.6
LONG_PING = 4096  # samples
# Channels, samples and attitude packets per ping. The first is like the real files.
SHAPES = ((2, 1024, 0), (2, 1024, 2), (2, 4096, 0), (4, 4096, 0))


def write(path, megabytes, channels, width, attitudes):
    count = megabytes * 10**6 // (256 + channels * (64 + 2 * width) + 64 * attitudes)
    random = np.random.default_rng(1)
    at = np.datetime64("2026-03-01T10:00", "ns") + np.arange(count) * np.timedelta64(100, "ms")
    pings = Table({"GpsTime": at, "GpsLat": 56 + np.arange(count) * 2e-6, "GpsLon": np.full(count, 3.0)})
    samples = [random.integers(0, 2**16, (count, width), np.uint16) for _ in range(channels)]
    attitude = Table({"GpsTime": np.repeat(at, attitudes), "MotionRoll": random.normal(size=count * attitudes)})
    xtf.create(path, pings, samples, 75.0, attitude=attitude)


def with_towline(path):
    """The samples are arrays in memory, not views of the file."""
    file = xtf.read(path)
    channels = range(len(file.channels))
    return file.headers, [file.samples(n) for n in channels], [file.channel_headers(n) for n in channels], file.table(3)


def assert_same(ours, theirs):
    headers, samples, _, attitude = ours
    pings = theirs[1][pyxtf.XTFHeaderType.sonar]
    assert headers["HSensorYcoordinate"].tolist() == [ping.SensorYcoordinate for ping in pings]
    assert len(attitude) == len(theirs[1].get(pyxtf.XTFHeaderType.attitude, ()))
    for number, channel in enumerate(samples):
        assert np.array_equal(channel, [ping.data[number] for ping in pings])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=200)
    megabytes, missed = parser.parse_args().megabytes, False
    print(f"{megabytes} MB in the page cache, {os.cpu_count()} cores, best of 5")
    print("channels  samples  attitudes    pyxtf  towline  ratio    by CPU  bare read  share  target")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line.xtf")
        for shape in SHAPES:
            write(path, megabytes, *shape)
            slow, slow_cpu, theirs = best_of(5, lambda: pyxtf.xtf_read(str(path)))
            fast, cpu, ours = best_of(5, lambda: with_towline(path))
            bare = best_of(5, lambda: len(np.fromfile(path, np.uint8)))[0]
            assert_same(ours, theirs)
            del ours, theirs
            if shape[1] >= LONG_PING:
                target, is_met = f"share {SHARE_OF_BARE_READ}", bare / fast >= SHARE_OF_BARE_READ
            elif shape == SHAPES[0]:
                target, is_met = f"ratio {TIMES_PYXTF}", slow / fast >= TIMES_PYXTF
            else:
                target, is_met = "none", True
            missed |= not is_met
            times = f"{slow:7.3f}s {fast:7.3f}s {slow / fast:6.1f} {slow_cpu / cpu:9.1f} {bare:9.3f}s"
            print(
                "{:8} {:8} {:10}".format(*shape), times, f"{bare / fast:6.2f} ", target + ("" if is_met else ", missed")
            )
    return missed


if __name__ == "__main__":
    sys.exit(main())
