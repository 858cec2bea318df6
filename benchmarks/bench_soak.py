"""A month at sea: logger, live and dashboard on a real ship's data, with mishaps, and then processing.

It needs TOWLINE_TEST_DATA. It fails if a byte is lost without a record, if memory grows, or if a wrong position has
no flag.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from soak import byte_check, memory_check, mishaps, palmer, position_check
from soak.passage import Passage
from support import TOWLINE

PER_ENTRY = 0.001
"""Megabytes for each line of the watch's journal, which `towline live` and the dashboard hold whole."""


def check_services(passage):
    problems, entries = [], (passage.folder / "live.journal").read_bytes().count(b"\n")
    watch_log_daily = entries * PER_ENTRY / (passage.second / 86_400)
    for name, service in passage.services.items():
        growth = memory_check.growth_in(service.lives)
        print(f"{name}: {service.cpu_seconds:.0f} s of CPU in {len(service.lives)} lives")
        if growth.days:
            print(f"    {growth.early:.1f} MB early and {growth.late:.1f} MB late, over {growth.days:.1f} days")
            print("    MB on each day:", *(f"{each:.1f}" for each in memory_check.daily(service.lives)))
        if not growth.is_flat(0 if name == "log" else watch_log_daily):
            problems.append(f"{name}: memory grows" if growth.days else f"{name}: no life was long enough to weigh")
        if passage.exit_statuses[name]:
            problems.append(f"{name}: ended with status {passage.exit_statuses[name]}")
        signs = ("Traceback", "unexpected error", "could not be used")
        problems += [f"{name}: {line}" for line in service.stderr.splitlines() if any(sign in line for sign in signs)][
            :5
        ]
    return problems


def check_bytes(passage):
    problems = []
    for name, exposed in passage.exposed.items():
        sent = byte_check.Sent(passage.folder / "sent" / name)
        account = byte_check.account_for(sent, passage.folder / "logs" / name, exposed)
        print(f"{name}: {account.sent:,} bytes sent, of which {account.in_gaps:,} are in {account.gaps} recorded gaps")
        problems += [f"{name}: {problem}" for problem in account.problems]
    return problems


def processed(folder, name):
    second = pl.col("GpsTime").str.to_datetime(time_zone="UTC").dt.epoch("us") / 1e6 - palmer.START
    columns = second, *(pl.col(each).cast(float) for each in ("GpsE", "GpsN", "Err95", "QMask"))
    tables = [pl.read_csv(path, infer_schema=False).select(columns) for path in folder.glob(f"out/L*/{name}.csv")]
    return pl.concat(tables).to_numpy() if tables else np.empty((0, 5))


def check_positions(what, rows, truth, troubles, seconds):
    is_sound = np.ones(len(truth), bool)
    for each in troubles:
        is_sound[each.start : each.end + 1] = False
    verdict = position_check.compare(rows, truth, palmer.FIX_AT, seconds[is_sound[seconds]])
    print(
        f"{what}: {verdict.unflagged:,} unflagged, {verdict.within_err95:.2%} within Err95, the worst "
        f"{verdict.worst:.1f} m beyond it; {len(verdict.wrong)} wrong; {verdict.usable:.1%} of sound fixes are usable"
    )
    for first, last, count, metres in position_check.spells(verdict.wrong)[:20]:
        near = [each for each in troubles if each.start - 60 < last and each.end + 600 > first]
        print(
            f"    {count} from second {first:.0f} to {last:.0f}, by up to {metres:.0f} m, near", *near, sep="\n        "
        )
    return [] if verdict.passes else [f"{what}: wrong positions pass for good, or too many good ones are flagged"]


def soak(folder, options):
    duration, began = round(options.days * 86_400), time.monotonic()
    on_board = mishaps.on_board(options.seed, duration)
    of_gnss = mishaps.of_gnss(options.seed, duration, on_board)
    voyage = palmer.Voyage(Path(os.environ["TOWLINE_TEST_DATA"], "nbp1406"), duration, options.interval, of_gnss)
    (folder / "lines.txt").write_text(voyage.line_log(duration))
    with Passage(folder, voyage, on_board, options.seed) as passage:
        passage.sail(options.minutes * 60)
    sailed, wall = passage.second, time.monotonic() - began
    troubles = [each for each in (*on_board, *of_gnss) if each.start <= sailed]
    print(f"{sailed / 86_400:.2f} days at sea in {wall / 60:.1f} minutes, {sailed / wall:.0f} times as fast as life")
    print(", ".join(f"{count} {kind}" for kind, count in Counter(each.kind for each in troubles).items()))
    problems = check_services(passage) + check_bytes(passage)

    (folder / "lines.txt").write_text(voyage.line_log(sailed))
    processing_began = time.monotonic()
    with (folder / "process.stderr").open("w") as errors:
        if subprocess.run([*TOWLINE, "process", "survey.toml"], cwd=folder, stdout=errors, stderr=errors).returncode:
            problems.append(f"towline process failed:\n{(folder / 'process.stderr').read_text()[-2000:]}")
    print(f"processed in {time.monotonic() - processing_began:.0f} s")
    seconds = np.arange(0, sailed, options.interval)
    for name, truth in voyage.truth.items():
        problems += check_positions(f"live {name}", passage.published(name), truth, troubles, seconds)
        problems += check_positions(f"processed {name}", processed(folder, name), truth, troubles, seconds)
    print(f"in all {(time.monotonic() - began) / 60:.1f} minutes, and {sum(os.times()[:4]) / 60:.1f} minutes of CPU")
    return problems


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--days", type=float, default=30, help="the voyage; the check of memory needs at least 7")
    parser.add_argument("--interval", type=int, choices=(1, 2, 3), default=2, help="seconds between two fixes")
    parser.add_argument("--minutes", type=float, default=55, help="end the voyage early if it takes longer than this")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the logs and results")
    options = parser.parse_args()
    if "TOWLINE_TEST_DATA" not in os.environ:
        sys.exit("set TOWLINE_TEST_DATA to the folder that holds nbp1406")
    if options.days < 0.25:
        parser.error("--days: a voyage needs at least 0.25")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary, "ship")).absolute()
        folder.mkdir()
        problems = soak(folder, options)
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
