"""`towline info` on a small real log, against `python -c "import numpy"`. It needs TOWLINE_TEST_DATA.

Each figure is the best of several alternating turns. The target applies to the command without options.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

TARGET = 3.5
LOG = "nbp1406/NBP1406_s330-2014-08-01"


def cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(arguments, environment):
    """Wall time and CPU time."""
    wall, cpu = time.perf_counter(), cpu_of_children()
    subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - wall, cpu_of_children() - cpu


def modules_loaded(arguments, environment):
    command = [sys.executable, "-v", *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return sum(line.startswith("import '") for line in result.stderr.splitlines())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=15)
    turns = parser.parse_args().turns
    info = ["-m", "towline", "info", str(Path(os.environ["TOWLINE_TEST_DATA"], LOG))]
    commands = {"import numpy": ["-c", "import numpy"], "towline info": info, "towline info --json": [*info, "--json"]}
    with tempfile.TemporaryDirectory() as cache:
        # An installed package is already compiled. Here the run that counts the modules compiles them.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        modules = [modules_loaded(each, environment) for each in commands.values()]
        best = np.min([[timed(each, environment) for each in commands.values()] for _ in range(turns)], axis=0)
    ratios = best / best[0]
    print(f"{'':20}    time  ratio  by CPU  modules")
    for name, (wall, _), (ratio, by_cpu), count in zip(commands, best, ratios, modules, strict=True):
        print(f"{name:20} {wall:6.3f}s {ratio:6.2f} {by_cpu:7.2f} {count:8}")
    print(f"target: {TARGET} for `towline info`")
    return bool(ratios[1, 0] > TARGET)


if __name__ == "__main__":
    sys.exit(main())
