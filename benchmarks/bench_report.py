"""The report of 500 lines and 2,000 targets, made from logs: its size, and how quickly its page answers."""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from browsers import chromium
from report_pages import opened
from straight_survey import MAGNETOMETER, PERIOD, write_survey
from towline_processing import survey
from towline_processing.process import process

MOST_BYTES, MOST_SLOWER = 25e6, 5
FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def report_of(folder, lines):
    targets = [PERIOD * line + second for line in range(lines) for second in (14, 38, 62, 86)]
    gap = PERIOD * (2 * lines // 3) + 50
    more = MAGNETOMETER + "[tolerances]\ngap = 1\n"
    path = write_survey(folder, [f"L{each}" for each in range(lines)], more, [(gap, gap + 1.2)], targets=targets)
    return process(survey.load(path)).output / "report.html"


def timed(browser, file):
    """Seconds to open it, and the median from a click on a target until the map shows it."""
    start = time.perf_counter()
    with opened(browser, file) as page:
        page.evaluate(FRAME)
        opening, answers, count = time.perf_counter() - start, [], page.locator("tr[data-name]").count()
        assert page.locator('#gaps tr:has(td:text-is("vessel")):has(td:text-is("1.2"))').count() == 1
        for row in range(0, count, count // 10):
            start = time.perf_counter()
            page.evaluate(f"document.querySelectorAll('tr[data-name]')[{row}].cells[0].click(), {FRAME}")
            answers.append(time.perf_counter() - start)
    print(f"{count} targets: {file.stat().st_size / 1e6:.1f} MB, opens in {opening:.1f} s, ", end="")
    print(f"answers in {1000 * statistics.median(answers):.0f} ms")
    return statistics.median(answers)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=500)
    with tempfile.TemporaryDirectory() as folder:
        small, large = (report_of(Path(folder) / str(each), each) for each in (5, parser.parse_args().lines))
        with chromium() as browser:
            ratio = timed(browser, large) / timed(browser, small)
        print(f"The large report answers in {ratio:.1f} times as long as the small one; the limit is {MOST_SLOWER}.")
        return ratio > MOST_SLOWER or large.stat().st_size > MOST_BYTES


if __name__ == "__main__":
    sys.exit(main())
