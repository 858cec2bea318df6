"""Streamer geometry and header merge beside a copy of the same SEG-Y file, and with --accuracy their error.

Timed are tying and checking the shots, cleaning the sensors, placing every channel with its water depth, reading the
trace headers, and writing the copy with new ones. A second figure adds parsing the text logs and the multibeam belt.
The vessel's navigation is solved beforehand. Neither side waits for the disk, which would favour the merge.
"""

import argparse
import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from direct_work import DirectWork
from towline_daemon.simulator.surveys.streamer import write_survey
from towline_daemon.simulator.surveys.streamer_line import Line, StreamerScenario
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.stage import place_and_merge

TARGET_RATIO = 2
TARGET_METRES = 2


class ParsedInputs(LineInputs):
    """Parses each text file only the first time."""

    def __init__(self, work, parsed):
        super().__init__(work, work.lines[0])
        self._parsed = parsed

    def _once(self, key, read, *arguments):
        if key not in self._parsed:
            self._parsed[key] = read(*arguments)
        return self._parsed[key]

    def shot_log(self, patterns, what):
        return self._once(what, super().shot_log, patterns, what)

    def mapped_log(self, log, what):
        return self._once(what, super().mapped_log, log, what).take(slice(None))

    def soundings(self):
        return self._once("belt", super().soundings)


def speed(folder, scenario, rounds):
    work, parsed = DirectWork(write_survey(folder, Line(scenario))), {}
    source = folder / "recorder" / f"{scenario.name}.sgy"
    jobs = {
        "copy": lambda: shutil.copyfile(source, work.folder / source.name),
        "geometry and merge": lambda: place_and_merge(ParsedInputs(work, parsed), work.folder),
        "with parsing logs and belt": lambda: place_and_merge(LineInputs(work, work.lines[0]), work.folder),
    }
    runs = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            work.folder.mkdir()
            wall, cpu = time.perf_counter(), time.process_time()
            job()
            runs[name].append((time.perf_counter() - wall, time.process_time() - cpu))
            assert (work.folder / source.name).stat().st_size == source.stat().st_size
            shutil.rmtree(work.folder)
    print(f"{scenario.shots} shots, {scenario.samples} samples a trace, {source.stat().st_size / 1e6:.0f} MB")
    best, median = ({name: pick(each, 0) for name, each in runs.items()} for pick in (np.min, np.median))
    for name in jobs:
        (wall, cpu), middle = best[name] / best["copy"], median[name][0] / median["copy"][0]
        print(f"{name:27} {best[name][0]:.3f} s: {wall:.2f} times the copy; by medians {middle:.2f}, by CPU {cpu:.2f}")
    print(f"best of {rounds} rounds; the target for geometry and merge is at most {TARGET_RATIO}")
    return best["geometry and merge"][0] <= TARGET_RATIO * best["copy"][0]


def accuracy(folder, scenario, seeds):
    errors, stated = [], []
    for seed in range(1, seeds + 1):
        line = Line(replace(scenario, seed=seed, samples=1))
        work = DirectWork(write_survey(folder, line))
        channels = place_and_merge(LineInputs(work, work.lines[0]), work.folder).spread.channels
        truth = line.truth()
        truth = truth.take(np.searchsorted(truth["Fix"], channels["Fix"]))
        errors.append(np.hypot(*(channels[name] - truth[name] for name in ("ChGpsE", "ChGpsN"))).ravel())
        stated.append(channels["Err95"].ravel())
        feather = f"feather {truth['Feather'].min():+.1f}° to {truth['Feather'].max():+.1f}°"
        print(
            f"seed {seed}: {feather}; 95 % within {np.percentile(errors[-1], 95):.2f} m, all {errors[-1].max():.2f} m"
        )
    overall = np.percentile(np.concatenate(errors), 95)
    print(f"all seeds: 95 % within {overall:.2f} m; the target is {TARGET_METRES} m")
    print(f"{np.mean(np.concatenate(errors) < np.concatenate(stated)):.1%} lie within their Err95")
    return overall <= TARGET_METRES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=500)
    parser.add_argument("--samples", type=int, default=2000, help="2 s at 1 ms, for a shot every 3 s")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--accuracy", type=int, metavar="SEEDS")
    parser.add_argument("--compass-noise", type=float, default=StreamerScenario.compass_noise)
    parser.add_argument("--compass-bias", type=float, default=StreamerScenario.compass_bias)
    parser.add_argument("--wind", type=float, default=0, help="newtons across the tail buoy")
    options = parser.parse_args()
    chosen = StreamerScenario(
        shots=options.shots,
        samples=options.samples,
        compass_noise=options.compass_noise,
        compass_bias=options.compass_bias,
        wind=options.wind,
    )
    with tempfile.TemporaryDirectory() as name:
        if options.accuracy:
            sys.exit(not accuracy(Path(name), chosen, options.accuracy))
        sys.exit(not speed(Path(name), chosen, options.rounds))
