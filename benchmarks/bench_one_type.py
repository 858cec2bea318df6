"""GGA alone out of a real log of eight types, against a pynmea2 loop that parses every line and keeps GGA.

The loop verifies checksums, but reads no stamp and converts no value. Towline must give the same fixes, and on a
damaged copy it must report the same rejects as when it reads every type. It needs TOWLINE_TEST_DATA.
"""

import argparse
import os
import random
import sys
import tempfile
from pathlib import Path

import numpy as np
import pynmea2

from bench_read import best_of
from towline_formats import logs

TARGET = 40
LOG = "nbp1406/NBP1406_s330-2014-08-01"


def pynmea2_loop(path):
    with path.open() as file:
        sentences = (pynmea2.parse(line.partition(" ")[2], check=True) for line in file)
        return [each for each in sentences if isinstance(each, pynmea2.GGA)]


def assert_same_rejects(path, content):
    damaged, rng = bytearray(content), random.Random(1)
    for place in rng.sample(range(len(content)), 500):
        damaged[place] = rng.randrange(256)
    path.write_bytes(damaged)
    alone, every = logs.load(path, "GGA"), logs.load(path)
    assert every.rejects.total() > 300
    assert (alone.rejects, alone.files[0].examples) == (every.rejects, every.files[0].examples)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    original = Path(os.environ["TOWLINE_TEST_DATA"], LOG)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, original.name)
        assert_same_rejects(path, original.read_bytes())
        path.write_bytes(original.read_bytes() * repeats)
        fast, cpu, log = best_of(10, lambda: logs.load(path, "GGA"))
        slow, slow_cpu, fixes = best_of(3, lambda: pynmea2_loop(path))
    for column, name in (("GpsLat", "latitude"), ("GpsLon", "longitude")):
        expected = [getattr(fix, name) for fix in fixes]
        np.testing.assert_allclose(log.tables["GGA"][column], expected, rtol=0, atol=1e-9)
    print(f"{len(fixes):,} GGA out of {log.files[0].records:,} sentences, {os.cpu_count()} cores")
    print(f"pynmea2 loop  {slow:7.3f} s")
    print(f"towline       {fast:7.3f} s  ({cpu:.3f} s of CPU)")
    print(f"ratio         {slow / fast:7.1f}    (target {TARGET}; by CPU time {slow_cpu / cpu:.1f})")
    return slow / fast < TARGET


if __name__ == "__main__":
    sys.exit(main())
