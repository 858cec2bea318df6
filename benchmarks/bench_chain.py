"""Allocated memory and speed of a processing chain on a large SEG-Y file.

    python benchmarks/bench_chain.py [MEGABYTES [SAMPLES]]

The file, 2000 MB by default, and the result are written to a temporary folder. Memory is the peak that tracemalloc
sees, which includes numpy's arrays; the peak resident size of the process is given beside it.
"""

import resource
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

from towline_daemon.simulator.profiler import Profiler
from towline_formats import segy
from towline_processing import subbottom

LIMIT = 500e6
CHAIN = [
    "bandpass low=1000 high=10000",
    "seabed",
    "swell",
    "filter across=[1,2,1]",
    "gain window=4",
    "fill bottom=seabed-1",
    "depth water=1500 sediment=1600",
]


def write_input(path, megabytes, samples):
    """A minute of simulated traces, repeated, at eight pings a second."""
    turns = 2 * np.pi * np.arange(480) / 480
    profiler = Profiler(interval=min(40, 80_000 // samples), samples=samples)
    traces = profiler.traces(20j * np.sin(turns), 0.8 * np.sin(8 * turns) - 2)
    start = np.datetime64("2026-03-01", "ms")

    def block(number):
        times = start + (number * len(traces) + np.arange(len(traces))) * 125
        return segy.new(traces, profiler.interval, segy.time_fields(times))

    segy.write(path, map(block, range(int(megabytes * 1e6 / len(traces) / (240 + 4 * samples)) + 1)))


def main(megabytes=2000, samples=4000):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "line.sgy"), Path(folder, "result.sgy")
        write_input(source, megabytes, samples)
        tracemalloc.start()
        began = time.process_time()
        section = subbottom.run_chain(subbottom.open_section(source), CHAIN)
        subbottom.write_section(result, section)
        seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
        size, written = source.stat().st_size / 1e6, len(segy.scan(result))
    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print("; ".join(CHAIN))
    print(f"{size:.0f} MB, {written} traces of {samples} samples: {seconds:.0f} s of CPU, {size / seconds:.0f} MB/s")
    print(f"allocated at most {peak / 1e6:.0f} MB (limit {LIMIT / 1e6:.0f}); resident at most {resident:.0f} MB")
    return int(peak > LIMIT or written != len(section))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
