"""`towline process` on a day of ten streams, against a pynmea2 loop on a fifth of it; and on ten such days.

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
    figures = {}
    for length in dict.fromkeys((1, days)):
        with tempfile.TemporaryDirectory() as name:
            survey, output = write_cruise(Path(name), 24 * length), Path(name, "out")
            logs = sorted(Path(name).glob("logs/[a-z]*/*.log"))
            runs, rounds = [], []
            for _ in range(3 if length == 1 else 1):
                if length == 1:
                    rounds.append([fifth_with_pynmea2(logs, read_fields) for read_fields in (True, False)])
                shutil.rmtree(output, ignore_errors=True)
                runs.append(measured(survey))
            if rounds:
                loops, size = np.min(rounds, axis=0), sum(path.stat().st_size for path in logs)
                print(f"{size / 1e6:.0f} MB a day, {os.cpu_count()} cores, best of three alternating rounds")
                print(f"pynmea2 on a fifth: {loops[0]:.1f} s with the values, {loops[1]:.1f} s for `parse` alone")
            figures[length] = seconds, megabytes = min(runs)
            check(output, 24 * length)
            print(
                f"{length:2} days: {seconds:6.1f} s, {megabytes:.0f} MB; again, unchanged: {measured(survey)[0]:.1f} s"
            )
    (day, day_memory), (cruise, cruise_memory) = figures[1], figures[days]
    print(f"a day against the loop: {day / loops[0]:.2f} (target under 1); against `parse` alone {day / loops[1]:.2f}")
    print(f"{days} days against one: time {cruise / day:.1f}, memory {cruise_memory / day_memory:.2f}")
    return day > float(loops[0]) or cruise > 1.25 * days * day or cruise_memory > 1.3 * day_memory


if __name__ == "__main__":
    sys.exit(main())
