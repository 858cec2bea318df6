"""Mosaics 200 MB of XTF beside pyxtf's reading of it, and then ten times the lines.

The lines are opposite, overlap by a third, and run at 30 degrees to the grid. The fish yaws and heaves, its position
comes once a second, and the files state no altitude. Each mosaic is made in a new process, which tells its own memory.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyxtf
import rasterio

from bench_read import best_of
from towline_daemon.simulator.side_scan import SideScan
from towline_formats import xtf
from towline_formats.table import Table
from towline_processing.sonar import read_lines, write_mosaic

TARGET, MOST_GROWTH, MOST_MEMORY_GROWTH = 10, 12, 1.25
LINES, PINGS, SPACING, SPEED = 10, 4464, 100.0, 2.0
SONAR = SideScan(range=75.0, samples=1024)


def write_lines(folder, count):
    random, seconds = np.random.default_rng(1), np.arange(PINGS) / 10
    altitude = 10 + np.sin(seconds / 40) + 0.2 * np.sin(seconds)
    sides = [3000 * SONAR.echoes(SPEED * seconds * 1j, np.full(PINGS, sign), altitude, random) for sign in (-1, 1)]
    samples = [sides[0][:, ::-1].astype(np.uint16), sides[1].astype(np.uint16)]
    for number in range(count):
        along = SPEED * (seconds[-1] - np.floor(seconds) if number % 2 else np.floor(seconds))
        # Blocks of ten lines follow one another, so that more lines make a longer survey.
        place = SPACING * (number % LINES) + 1j * (along + number // LINES * SPEED * seconds[-1])
        place = 500_000 + 6_200_000j + place * np.exp(-1j * np.radians(30))
        at = np.datetime64("2026-03-01", "ns") + ((600 * number + seconds) * 1e9).astype("timedelta64[ns]")
        heading = 30 + 180 * (number % 2) + np.sin(seconds / 2)
        pings = Table({"GpsTime": at, "GpsE": place.real, "GpsN": place.imag, "Heading": heading})
        xtf.create(folder / f"{number:03d}.xtf", pings, samples, SONAR.range)
    return sorted(folder.glob("*.xtf"))


def mosaic(paths, target):
    """Seconds of the clock and of CPU, without the imports; and the most megabytes that the process held."""
    wall, cpu = time.perf_counter(), time.process_time()
    write_mosaic(target, *read_lines(paths, "EPSG:32631"))
    seconds = time.perf_counter() - wall, time.process_time() - cpu
    status = Path("/proc/self/status")  # on Linux, `getrusage` counts the parent's memory too
    if status.exists():
        return *seconds, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return *seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_a_new_process(paths, target):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(mosaic, paths, target).result()
    with rasterio.open(target) as file:
        seen = file.read(1, out_shape=(file.height // 32, file.width // 32)) > 0
        area = seen.mean() * file.width * file.height * file.res[0] ** 2
        assert file.res == (0.1, 0.1)
    assert abs(area / (len(paths) * SPEED * PINGS / 10 * (SPACING + 5)) - 1) < 0.05
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=10, help="how many times the lines, in the second run")
    times = parser.parse_args().times
    with tempfile.TemporaryDirectory() as name:
        paths, target = write_lines(Path(name), LINES * times), Path(name, "mosaic.tif")
        megabytes = sum(path.stat().st_size for path in paths[:LINES]) / 1e6
        print(f"{megabytes:.0f} MB in {LINES} lines, cells of 0.1 m; load {os.getloadavg()[0]:.1f}")
        slow, slow_cpu, _ = best_of(3, lambda: [len(pyxtf.xtf_read(str(path))[1]) for path in paths[:LINES]])
        print(f"pyxtf reads it in {slow:.2f} s, {slow_cpu:.2f} s of CPU")
        wall, cpu, memory = in_a_new_process(paths[:LINES], target)
        print(f"the mosaic takes {wall:.2f} s, {cpu:.2f} s of CPU, and {memory:.0f} MB")
        print(f"that is {wall / slow:.1f} times pyxtf (target {TARGET}), and {cpu / slow_cpu:.1f} times its CPU")
        _, more_cpu, more_memory = in_a_new_process(paths, target)
        print(f"{times} times the lines take {more_cpu / cpu:.1f} times the CPU, and {more_memory:.0f} MB")
    is_linear = more_cpu / cpu <= MOST_GROWTH * times / 10 and more_memory <= MOST_MEMORY_GROWTH * memory
    return not (wall / slow <= TARGET and is_linear)


if __name__ == "__main__":
    sys.exit(main())
