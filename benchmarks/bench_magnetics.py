"""Planted targets found on simulated gradiometer surveys. It needs TOWLINE_TEST_DATA for a real diurnal curve."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from magnetic_trial import SAME_BODY, errors, sail, targets_of
from towline_daemon.simulator.surveys.magnetics import Search

PEAKS = (5, 6, 7, 8, 10) * 4 + (20, 50, 200, 1000)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--swell", type=float, default=Search.swell, help="as a share of the sensors' noise")
    parser.add_argument("--spacing", type=float, default=Search.spacing, help="metres between lines")
    options = parser.parse_args()
    results, false, kilometres = [], 0, 0.0
    for seed in range(1, options.seeds + 1):
        search = Search(length=800, peaks=PEAKS, swell=options.swell, spacing=options.spacing, seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            path = sail(Path(folder), search, Path(os.environ["TOWLINE_TEST_DATA"]))
            found, length = targets_of(path)
            misses, depths, wrong = errors(path, found)
        results.append([PEAKS, misses, depths])
        false, kilometres = false + wrong, kilometres + length
    peaks, misses, depths = np.hstack(results)
    print("peak / noise  planted  found  within 1 m  within 20 %  RMS (m)  worst (m)  worst depth (%)")
    for peak in (5, 6, 7, 8, 10, 20):
        rows = peaks == peak if peak < 20 else peaks >= peak
        miss, depth = misses[rows], depths[rows]
        print(
            f"{f'{peak}' + ' and up' * (peak == 20):12} {rows.sum():8} {np.sum(miss <= SAME_BODY):6} "
            f"{np.sum(miss <= 1):11} {np.sum(depth <= 0.2):12} {np.sqrt(np.mean(miss**2)):8.2f} {miss.max():10.2f} "
            f"{100 * depth.max():16.1f}"
        )
    print(f"{false} false targets in {kilometres:.0f} km (at most one in 10 km)")
    return bool((misses > 1).any() or (depths > 0.2).any() or false > kilometres / 10)


if __name__ == "__main__":
    sys.exit(main())
