"""`towline process` on a day of ten streams, against bare `pynmea2.parse` of a fifth of it; and on ten such days.

The logs are Towline's own, rolled hourly, with the clock journal of a pulse-locked run, so re-timing is included.
Each run is the whole command in a new process, from raw logs to store, CSV, P1/90 and report. Memory is the highest
sum over the command and its workers.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
import psutil
import pynmea2

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cruise import EAST, NORTH, RATES, SPEED, write_cruise


def fifth_with_pynmea2(logs, read_fields):
    """Seconds for 4.8 of the 24 hours: each checksum, and with `read_fields` each stamp and value too."""
    started = time.perf_counter()
    for path in (path for path in logs if int(path.name[9:11]) < 5):
        with path.open() as file:
            for line in file:
                if line[0] != "#":
                    _, stamp, _, sentence = line.split(" ", 3)
                    message = pynmea2.parse(sentence, check=True)
                    if read_fields:
                        datetime.fromisoformat(stamp).timestamp()
                        [getattr(message, field[1]) for field in message.fields]
    return (time.perf_counter() - started) * 4.8 / 5


def measured(survey):
    """Seconds and megabytes."""
    started = time.perf_counter()
    with tempfile.TemporaryFile() as said:
        command = psutil.Popen(
            [sys.executable, "-m", "towline", "process", survey], stdout=said, stderr=subprocess.STDOUT
        )
        peak = 0
        while True:
            try:
                command.wait(0.2)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, sum(map(resident, [command, *command.children(recursive=True)])))
        seconds = time.perf_counter() - started
        said.seek(0)
        assert command.returncode == 0, said.read().decode()
    return seconds, peak / 1e6


def resident(process):
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def check(output, hours):
    """The ship circles at a known radius, and a dragged fish circles inside it."""
    assert len(list(output.glob("*/fish.190"))) == hours
    fish = pl.read_csv(sorted(output.glob("*/fish.csv"))[-1])
    radius = np.hypot(fish["GpsE"] - EAST, fish["GpsN"] - NORTH)
    expected = np.sqrt((SPEED * 3600) ** 2 + 30**2 - (150**2 - 23**2))
    assert len(fish) > 3000 * RATES["gps"] and np.abs(radius - expected).max() < 0.5, np.abs(radius - expected).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10)
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as name:
        survey, output = write_cruise(Path(name), 24), Path(name, "out")
        logs = sorted(Path(name).glob("logs/[a-z]*/*.log"))
        rounds = []
        for _ in range(3):
            shutil.rmtree(output, ignore_errors=True)
            os.sync()  # the run must not wait for the disk to take what came before it
            loops = [fifth_with_pynmea2(logs, read_fields) for read_fields in (False, True)]
            rounds.append([*loops, *measured(survey), measured(survey)[0]])
        check(output, 24)
        size = sum(path.stat().st_size for path in logs)
    parse, with_values, day, day_memory, again = np.min(rounds, axis=0)
    print(f"{size / 1e6:.0f} MB a day, {os.cpu_count()} cores, best of three alternating rounds")
    print(f"pynmea2 on a fifth: {parse:.1f} s for `parse` alone, {with_values:.1f} s with the stamps and values")
    print(f"a day: {day:.1f} s, {day_memory:.0f} MB")
    print(f"  against `parse` alone: {day / parse:.2f} (target under 1); with the values: {day / with_values:.2f}")
    print(f"again, unchanged: {again:.2f} s, which is {again / day:.3f} of the first run (target 0.1)", flush=True)
    is_missed = day > parse or again > day / 10
    if days > 1:
        with tempfile.TemporaryDirectory() as name:
            survey = write_cruise(Path(name), 24 * days)
            os.sync()
            cruise, cruise_memory = measured(survey)
            check(Path(name, "out"), 24 * days)
        print(f"{days} days against one: time {cruise / day:.1f}, memory {cruise_memory / day_memory:.2f}")
        is_missed = is_missed or cruise > 1.25 * days * day or cruise_memory > 1.3 * day_memory
    return bool(is_missed)


if __name__ == "__main__":
    sys.exit(main())
