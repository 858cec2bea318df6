"""A service gives back the memory that its threads have freed."""

import platform
import subprocess
import sys

import pytest

SERVICE = """
import asyncio, sys
from pathlib import Path
from towline_daemon import memory

def megabytes():
    return int(Path("/proc/self/status").read_text().split("RssAnon:")[1].split()[0]) / 1000

def work():
    bytes(20 << 20)  # from now on glibc keeps up to twice as much at the top of a heap
    return len([b"x" * (1 << 20) for _ in range(30)])

async def serve():
    before = megabytes()
    await asyncio.to_thread(work)
    for _ in range(5):  # turns of the loop, in which the trimming runs
        await asyncio.sleep(0)
    print(megabytes() - before)

memory._TRIM_EVERY = 0
asyncio.run(memory.staying_small(serve()) if sys.argv[1] == "small" else serve())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc")
def test_what_a_thread_needed_for_a_moment_goes_back():
    plain, small = (float(subprocess.check_output([sys.executable, "-c", SERVICE, how])) for how in ("plain", "small"))
    assert small < 3 < 25 < plain
