"""Rates of detection and of false targets, for dipoles that are added to real readings. It needs TOWLINE_TEST_DATA.

Every target that is not the nearest to a dipole counts as false, though it may be real geology. So the readings are
also searched as they are.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import real_noise_trial as trial

SURVEYS = {"hakuho": (trial.hakuho, (2, 5, 10, 20, 100)), "wisconsin": (trial.wisconsin, (50, 100, 200, 400, 1000))}


def kilometres_of(table):
    steps = np.abs(np.diff(table["Easting"].to_numpy() + 1j * table["Northing"].to_numpy()))
    return steps[steps < 5 * np.median(steps)].sum() / 1000


def search(readings, settings):
    with tempfile.TemporaryDirectory() as folder:
        return trial.targets_in(readings, Path(folder), settings)


def measure(readings, peaks, seeds, settings):
    misses, sizes, false = [], [], 0
    for seed in seeds:
        planted, sources, their_sizes = trial.with_dipoles(readings, peaks, seed)
        found = search(planted, settings)
        misses += list(nearest := trial.distances_to_nearest(sources, found))
        sizes += list(their_sizes)
        false += len(found) - np.sum(nearest <= readings.within)
    print("peak (nT)  planted  found  median miss (m)")
    for peak in peaks:
        own = np.array(misses)[np.array(sizes) == peak]
        hits = own[own <= readings.within]
        print(f"{peak:9} {len(own):8} {len(hits):6} {np.median(hits) if len(hits) else np.nan:16.0f}")
    length = kilometres_of(readings.table)
    print(f"false targets: {false} in {length * len(seeds):.0f} km")
    print(f"targets with nothing added: {len(search(readings, settings))} in {length:.0f} km")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--survey", choices=SURVEYS, action="append")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=11)
    parser.add_argument("--set", action="append", default=[], help="a line for [magnetics], such as peaks=true")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for name in options.survey or SURVEYS:
        read, peaks = SURVEYS[name]
        print(name)
        measure(read(Path(os.environ["TOWLINE_TEST_DATA"])), peaks, seeds, "\n".join(options.set))


if __name__ == "__main__":
    main()
