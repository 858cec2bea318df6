"""`towline magnetics process` from one CSV to grids and targets: time and memory for a quarter of a million readings,
and for a million. The lines are 2 km long and 5 m apart, with a dipole for every 5000 readings, and are found from
their turns.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial import KDTree

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import client_files

LENGTH, STEP, SPACING = 2000.0, 0.2, 5.0
MOST_MEGABYTES, MOST_GROWTH = 1000, 1.25


def write_survey(path, count):
    lines = round(count * STEP / LENGTH)
    # Two to a line, and those of neighbouring lines well apart.
    sources = [(SPACING * line + 1, 50 + 190 * (line % 5) + half) for line in range(lines) for half in (0, 950)]
    table = client_files.readings(sources, lines, LENGTH, STEP, SPACING)
    table.drop("Line", "Anomaly").write_csv(path)
    return np.array(sources) + np.array([client_files.EAST, client_files.NORTH])


def measure(count):
    """Seconds of CPU, and the peak of memory in MB."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = write_survey(folder / "survey.csv", count)
        command = [sys.executable, "-m", "towline", "magnetics", "process", "survey.csv", "-o", "out"]
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        assert (folder / "out/analytic-signal.tif").exists()
        found = pl.read_csv(folder / "out/targets.csv").select("GpsE", "GpsN").to_numpy()
        hits = np.sum(KDTree(found).query(sources)[0] < 1)
        seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
        size = (folder / "survey.csv").stat().st_size / 1e6
    print(f"{count:9} {size:9.0f} {seconds:8.1f} {megabytes:10.0f} {len(sources):8} {hits:11} {len(found):8}")
    return seconds, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=1_000_000)
    count = parser.parse_args().readings
    print(" readings  CSV (MB)  CPU (s)  peak (MB)  planted  within 1 m  targets")
    (quarter, _), (whole, megabytes) = measure(count // 4), measure(count)
    print(f"Four times the readings take {whole / quarter:.1f} times as long (at most {4 * MOST_GROWTH:g}).")
    return bool(megabytes > MOST_MEGABYTES or whole > 4 * MOST_GROWTH * quarter)


if __name__ == "__main__":
    sys.exit(main())
