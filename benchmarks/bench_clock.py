"""The logger's clock and the offline re-timing, over a simulated day with every fault."""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from clock_world import OUTAGE, a_day_of_faults


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        live, retimed, quality = a_day_of_faults(Path(folder))
    live, retimed, locked = np.abs(live) * 1000, np.abs(retimed) * 1000, int(np.argmax(quality == "P"))
    settled = slice(locked + 300, None)
    figures = {
        "live, 99th percentile, all states": (np.quantile(live[settled], 0.99), 0.1),
        "live, 99th percentile, on pulses": (np.quantile(live[settled][quality[settled] == "P"], 0.99), 0.1),
        "live, worst after lock": (live[locked:].max(), 500),
        "re-timed, worst in the outage": (retimed[slice(*OUTAGE)].max(), 1),
        "re-timed, 99th percentile": (np.quantile(retimed, 0.99), 0.1),
    }
    print(f"locked after {locked} s")
    for name, (value, target) in figures.items():
        print(f"{name:36} {value:6.3f} ms  (under {target})")
    return any(value >= target for value, target in figures.values())


if __name__ == "__main__":
    sys.exit(main())
