"""Planted targets found on simulated gradiometer surveys. It needs TOWLINE_TEST_DATA for a real diurnal curve.

The bound is Cramér and Rao's: the least RMS miss that an unbiased fit of a dipole can have, given all readings within
40 m, exact positions, no swell, and a cubic background on each line. "Expected" is how many bodies such a fit would
put more than 1 m off.

Noise alone puts some weak targets more than 1 m off, so their RMS miss, taken together, is held against the bound.
Every stronger target must be within 1 m, and every depth within 20 %.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from direct_work import DirectWork
from magnetic_trial import SAME_BODY, errors, profiles_of, sail, targets_of
from support import read_csv
from towline_daemon.simulator.surveys.magnetics import Search
from towline_processing.magnetics import models

PEAKS = (5, 6, 7, 8, 10) * 4 + (20, 50, 200, 1000)
WEAK = 10  # the highest peak of a weak target, as a multiple of the noise
TARGET = 1.35
SCATTER = np.random.default_rng(0).normal(size=(100_000, 2))


def bounds(sources, truth, noise):
    """For each body, the least mean square of its miss, and the chance that it then exceeds 1 m."""
    summary = sources[0].profile.summary
    normal = models.vector(1, summary["Declination"][0], summary["Inclination"][0])
    lines = [np.stack([each.profile.readings[name] for name in ("GpsN", "GpsE", "Depth")], -1) for each in sources]
    moments = models.vector(100 * truth["MagMoment"], truth["MagMomentDeclination"], truth["MagMomentInclination"])
    for body in np.column_stack([truth["GpsN"], truth["GpsE"], truth["Depth"], moments]):
        information = np.zeros((6, 6))
        for line in lines:
            if (near := np.linalg.norm(line[:, 0] - body[:3], axis=1) < 40).sum() < 10:
                continue
            points, steps = line[near].reshape(-1, 1, 3), body + 1e-3 * np.vstack([np.eye(6), -np.eye(6)])
            ahead, behind = np.hsplit(models.dipole(points, steps[:, :3], steps[:, 3:]) @ normal, 2)
            powers = np.vander(np.linspace(-1, 1, near.sum()).repeat(2), 4)
            background = np.linalg.qr(np.column_stack([powers, np.arange(len(points)) % 2]))[0]
            slopes = (ahead - behind) / 2e-3 / noise
            slopes -= background @ (background.T @ slopes)
            information += slopes.T @ slopes
        covariance = np.linalg.inv(information)[:2, :2]
        yield np.trace(covariance), np.mean(np.hypot(*np.linalg.cholesky(covariance) @ SCATTER.T) > 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--swell", type=float, default=Search.swell, help="as a share of the sensors' noise")
    parser.add_argument("--spacing", type=float, default=Search.spacing, help="metres between lines")
    options = parser.parse_args()
    results, false, kilometres = [], 0, 0.0
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        search = Search(length=800, peaks=PEAKS, swell=options.swell, spacing=options.spacing, seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            path = sail(Path(folder), search, Path(os.environ["TOWLINE_TEST_DATA"]))
            sources = profiles_of(work := DirectWork(path))
            misses, depths, wrong = errors(path, targets_of(work, sources))
            least = list(bounds(sources, read_csv(path.with_name("truth.csv")), search.noise))
        results.append([PEAKS, misses, depths, *np.transpose(least)])
        false += wrong
        kilometres += sum(each.profile.readings["MagAlong"][-1] for each in sources) / 1000
    peaks, misses, depths, squares, chances = np.hstack(results)
    print("peak / noise  planted  found  over 1 m  expected  RMS (m)  bound (m)  ratio  worst (m)  worst depth (%)")
    for peak in (5, 6, 7, 8, 10, 20):
        rows = peaks == peak if peak < 20 else peaks >= peak
        miss = misses[rows]
        rms, bound = np.sqrt(np.mean(miss**2)), np.sqrt(squares[rows].mean())
        print(
            f"{f'{peak} and up' if peak == 20 else f'{peak}':12} {rows.sum():8} {np.sum(miss <= SAME_BODY):6} "
            f"{np.sum(miss > 1):9} {chances[rows].sum():9.2f} {rms:8.2f} "
            f"{bound:10.2f} {rms / bound:6.2f} {miss.max():10.2f} {100 * depths[rows].max():16.1f}"
        )
    print(f"{false} false targets in {kilometres:.0f} km (at most one in 10 km)")
    weak = peaks <= WEAK
    ratio = np.sqrt(np.mean(misses[weak] ** 2) / squares[weak].mean())
    print(f"peaks up to {WEAK} times the noise: {ratio:.2f} times the bound (target {TARGET})")
    are_placed = ratio <= TARGET and (misses <= SAME_BODY).all() and (misses[~weak] <= 1).all()
    return not (are_placed and (depths <= 0.2).all() and false <= kilometres / 10)


if __name__ == "__main__":
    sys.exit(main())
