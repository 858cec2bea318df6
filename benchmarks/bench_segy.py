"""SEG-Y reading and patching beside segyio (memory-mapped), on files of 200 MB in the page cache.

Each figure is the best of several turns, which alternate between the two libraries. Both wait until a patch is on
the disk: segyio calls msync with MS_SYNC as it closes a mapped file. The floor beside it only marks the headers' pages
as changed, and waits likewise; where the disk is slow against the processor, it caps the ratio. So the
patch's target is a share of the floor's speed.

The exit status is 1 if a target is missed at any trace length.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import segyio

from towline_formats import segy

FIELDS = {"SourceX": 73, "SourceY": 77, "GroupX": 81, "GroupY": 85}
SHARE_OF_FLOOR = 0.8


def make(path: Path, megabytes: int, samples: int, sample_format: int) -> int:
    count = megabytes * 10**6 // (240 + 4 * samples)
    noise = np.random.default_rng(1).standard_normal((count, samples), np.float32)
    ping = np.arange(count)
    headers = segy.time_fields(np.datetime64("2026-03-01T10:00") + ping * np.timedelta64(200, "ms"))
    for point in ("Source", "Group", "cdp"):
        headers |= segy.coordinate_fields(500_000 + ping / 2, 6_000_000.0, point)
    headers |= {"cdp": ping, "SourceWaterDepth": 400 + ping % 50, "DelayRecordingTime": 20 + ping // 9000}
    segy.write(path, segy.new(noise, 20, headers, sample_format=sample_format))
    return count


def read_with_segyio(path: Path) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Its quickest way: all samples in one call, and a call for each header field."""
    with segyio.open(path, ignore_geometry=True) as file:
        assert file.mmap()
        return file.trace.raw[:], {byte: file.attributes(byte)[:] for byte in segyio.tracefield.keys.values()}


def patch_with_segyio(path: Path, columns: dict[str, np.ndarray]) -> None:
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        assert file.mmap()
        for trace, values in enumerate(zip(*(columns[name].tolist() for name in FIELDS), strict=True)):
            file.header[trace].update(zip(FIELDS.values(), values, strict=True))


def best(turns: int, *jobs: Callable[[], object], after: Callable[[], object] = lambda: None) -> list[float]:
    seconds = np.empty((turns, len(jobs)))
    for turn in range(turns):
        for place, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            seconds[turn, place] = time.perf_counter() - start
            after()
    return seconds.min(axis=0).tolist()


def report(name: str, ours: float, theirs: float, other: str = "segyio", target: float = 0) -> bool:
    missed = ", missed" if theirs / ours < target else ""
    verdict = f" (target {target:g}{missed})" if target else ""
    print(f"{name:28} {ours:6.3f} s   {other} {theirs:6.3f} s   {theirs / ours:5.2f} times as fast{verdict}")
    return theirs / ours >= target


def touch_and_sync(path: Path, samples: int) -> None:
    """The least that any patch must do."""
    data = np.memmap(path, np.uint8, "r+")
    data[3600 + 75 :: 240 + 4 * samples] = 0
    data.flush()


def run(folder: Path, megabytes: int, samples: int, turns: int) -> bool:
    path, copy, met = folder / "line.sgy", folder / "copy.sgy", True
    for name, code, target in (("IBM", 1, 1), ("IEEE", 5, 1.5)):
        count = make(path, megabytes, samples, code)
        ours, (their_samples, their_headers) = segy.read(path), read_with_segyio(path)
        assert np.array_equal(ours.samples, their_samples)
        assert np.array_equal(ours.headers["SourceX"], their_headers[73])
        del ours, their_samples
        seconds = best(turns, lambda: segy.read(path), lambda: read_with_segyio(path))
        met &= report(f"read {name}", *seconds, target=target)

    columns = {name: 60_000_000 + byte + np.arange(count) for name, byte in FIELDS.items()}
    shifts = iter(range(1, 1000))

    def shifted() -> dict[str, np.ndarray]:
        shift = next(shifts)
        return {name: values + shift for name, values in columns.items()}

    def settle() -> None:
        """So that no turn pays for what the one before left unwritten."""
        with path.open("r+b") as file:
            os.fsync(file.fileno())

    settle()
    waiting, not_waiting, theirs, floor = best(
        turns,
        lambda: segy.patch_in_place(path, shifted()),
        lambda: segy.patch_in_place(path, shifted(), sync=False),
        lambda: patch_with_segyio(path, shifted()),
        lambda: touch_and_sync(path, samples),
        after=settle,
    )
    met &= report("patch in place", waiting, floor, "floor", SHARE_OF_FLOOR)
    report("patch in place", waiting, theirs)
    report("patch in place, sync=False", not_waiting, theirs)
    report("floor of a patch in place", floor, theirs)
    segy.patch_in_place(path, columns)
    assert np.array_equal(read_with_segyio(path)[1][85], columns["GroupY"])

    def copy_with_segyio() -> None:
        shutil.copyfile(path, copy)
        patch_with_segyio(copy, columns)

    jobs = (lambda: segy.patch(path, copy, columns), copy_with_segyio, lambda: shutil.copyfile(path, copy))
    ours_copying, theirs, plain = best(turns, *jobs, after=copy.unlink)
    report("patch into a copy", ours_copying, theirs)
    report("patch into a copy", ours_copying, plain, "a copy")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=200)
    parser.add_argument("--samples", type=int, nargs="+", default=[1000, 4000], help="samples a trace")
    parser.add_argument("--turns", type=int, default=5)
    arguments = parser.parse_args()
    results = []
    for length in arguments.samples:
        print(f"{arguments.megabytes} MB, {length} samples a trace")
        with tempfile.TemporaryDirectory() as scratch:
            results.append(run(Path(scratch), arguments.megabytes, length, arguments.turns))
    sys.exit(not all(results))
