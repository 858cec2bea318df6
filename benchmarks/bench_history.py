"""A day of ten streams: how long until the page shows all of it, against `towline process` on the same logs.

The first opening counts from the start of `towline dashboard`, with no archive, until the last hour is in the chart.
Memory is the highest sum over the dashboard and the process that reads the logs.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import expect

from bench_process import measured, resident

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from browsers import LAPTOP, chromium
from cruise import write_cruise
from support import Service

_AT_ONCE = 0.2  # of the first opening


def is_whole(answer, hours):
    """Whether each of the page's charts has come, with no hour missing."""
    charts = answer.json()["charts"]
    return bool(charts) and all(len(chart["times"]) * chart["width"] >= hours * 3600 for chart in charts)


def opened(context, url, hours, while_waiting=lambda: None):
    """A new page, once it has drawn the whole cruise."""
    page, answers = context.new_page(), []
    page.add_init_script("localStorage.setItem('towline.span', '\"cruise\"')")
    page.on("response", lambda answer: "history/charts" in answer.url and answers.append(answer))
    page.goto(f"{url}#history")
    while not (answers and is_whole(answers[-1], hours)):
        while_waiting()
        page.wait_for_timeout(100)
    expect(page.locator(".chart .chart-area").last).to_have_attribute("aria-label", re.compile(r"\d"))
    return page


def cpu_seconds(process):
    """With those of its children that have ended."""
    times = process.cpu_times()
    return times.user + times.system + times.children_user + times.children_system


def from_the_start(context, survey, hours):
    """Seconds to the first page and of a second page, megabytes, and the dashboard's seconds of CPU."""
    started, peaks = time.perf_counter(), [0]
    service = Service(survey, "dashboard")
    try:
        url = re.search(r"http://\S+", service.wait_for("the dashboard is at").stderr)[0]
        own = psutil.Process(service.process.pid)
        page = opened(context, url, hours, lambda: peaks.append(sum(map(resident, [own, *own.children()]))))
        first = time.perf_counter() - started
        expect(page.locator("#chart-caption")).to_contain_text("UTC")
        page.close()
        started = time.perf_counter()
        opened(context, url, hours).close()
        again = time.perf_counter() - started
        return first, again, max(peaks) / 1e6, sum(map(cpu_seconds, [own, *own.children()]))
    finally:
        service.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1)
    hours = 24 * parser.parse_args().days
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        survey, context = write_cruise(Path(name), hours), browser.new_context(**LAPTOP)
        survey.write_text(survey.read_text() + '[bus]\naddress = "ipc://bus"\n[dashboard]\nport = 0\n')
        before = cpu_seconds(psutil.Process())
        processing, _ = measured(survey)
        processing_cpu = cpu_seconds(psutil.Process()) - before
        first, again, megabytes, cpu = from_the_start(context, survey, hours)
        restarted, *_ = from_the_start(context, survey, hours)
        size = sum(path.stat().st_size for path in Path(name).glob("live.history*"))
    print(f"towline process: {processing:.1f} s; CPU {processing_cpu:.1f} s, and the dashboard's {cpu:.1f} s")
    print(f"first opening: {first:.1f} s, {megabytes:.0f} MB; against processing {first / processing:.2f} (under 1)")
    print(
        f"another page: {again:.1f} s; with a restart of the dashboard: {restarted:.1f} s; {size / 1e6:.0f} MB on disk"
    )
    return first > processing or again > _AT_ONCE * first


if __name__ == "__main__":
    sys.exit(main())
