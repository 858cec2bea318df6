"""How many true positions lie within Err95, on simulated surveys whose sensors are out by the default deviations."""

import logging
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fault_trial import error_ratios

SURVEYS = {"processed": 80, "live": 24}


def main():
    logging.disable(logging.WARNING)  # the alarms of each outage
    missed = False
    for way, count in SURVEYS.items():
        with tempfile.TemporaryDirectory() as folder:
            for situation, ratios in error_ratios(Path(folder), count, live=way == "live").items():
                share = 100 * float((ratios <= 1).mean())
                missed |= not 90 <= share <= 99
                print(f"{way}, {situation}: {share:.1f} % within Err95 (target 90 to 99)", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
