"""Hours of a ship's logs in the logger's format, and the dashboard's answers about them."""

import asyncio
import math
from functools import cache

import numpy as np

from bridge import EAST, NORTH, START, fix, text_of
from support import nmea
from towline_daemon.dashboard.board import Board
from towline_daemon.dashboard.cruise import Cruise
from towline_daemon.dashboard.history import building
from towline_processing import survey

BEGAN = START / 1e9
SURVEY = """
[project]
crs = "EPSG:32631"
plan = "plan.txt"
[vessel]
position = "gps"
heading = "gyro"
[[towed]]
name = "fish"
cable = 50
depth = 30
"""


def swinging(seconds):
    """Five degrees to either side of north."""
    return 5 * math.sin(seconds / 60)


@cache
def gyro(seconds):
    return nmea(f"HEHDT,{swinging(seconds) % 360:.2f},T")


def ask(path, question):
    """`question` is given the dashboard's `Cruise` of that survey file."""

    async def answer():
        loaded = survey.load(path)
        cruise = Cruise(loaded, Board(loaded, []))
        await cruise.take_stock()
        assert cruise.status()["problem"] is None
        return await question(cruise)

    return asyncio.run(answer())


class PastShip:
    """It has steamed north at 2 m/s, 3 m to the left of line A."""

    def __init__(self, folder, more="", streams=("gps", "gyro", "other")):
        self.folder, self.path = folder, folder / "survey.toml"
        self.path.write_text(SURVEY + "".join(f'[[stream]]\nname = "{name}"\n' for name in streams) + more)
        (folder / "plan.txt").write_text(f"A,{EAST + 3},{NORTH + 50_000},{EAST + 3},{NORTH - 100}\n")
        self.checkpoint, self.hours_built = None, 0

    def log(self, start, end, step=2, file_lasts=3600, **instruments):
        """Adds to the logs. An instrument gives the text for a time, or nothing."""
        for name, instrument in ({"gps": fix, "gyro": gyro} | instruments).items():
            files = {}
            for seconds in np.arange(start, end, step).tolist():
                if text := instrument and instrument(seconds):
                    stamp = text_of(seconds + 0.05)
                    files.setdefault(seconds - seconds % file_lasts, []).append(f"{stamp} {stamp} P {text}\n")
            for first, records in files.items():
                stem = text_of(first)[:19].replace("-", "").replace(":", "").replace("T", "_")
                path = self.folder / "logs" / name / f"{stem}.log"
                path.parent.mkdir(parents=True, exist_ok=True)
                header = "" if path.exists() else f'# towline-log 1\n# stream {{"name": "{name}"}}\n'
                with path.open("a") as file:
                    file.write(header + "".join(records))
        return self

    def update(self):
        done = [0]
        self.checkpoint, _ = building.update(
            survey.load(self.path), self.checkpoint, lambda count, _: done.append(count)
        )
        self.hours_built = done[-1]
        return self

    def ask(self, question):
        return ask(self.path, question)

    def chart(self, key, start, end, points=4000):
        """With `seconds` from the start of the logs, and only its bins between those two."""
        (chart,) = self.ask(lambda cruise: cruise.charts([key], BEGAN + start, BEGAN + end, points))
        seconds = np.array(chart["times"]) - BEGAN
        rows = (seconds >= start) & (seconds < end)
        return chart | {"seconds": seconds[rows]} | {name: np.array(chart[name])[rows] for name in ("low", "high")}

    def track(self, name, box=None):
        """Its unbroken parts, each as rows of metres east and north of the start, and seconds."""
        parts = [[]]
        for point in self.ask(lambda cruise: cruise.tracks(box=box))[name]:
            if point is None:
                parts.append([])
            else:
                parts[-1].append(np.subtract(point, (EAST, NORTH, BEGAN)))
        return [np.array(part) for part in parts if part]

    def place(self, name, seconds):
        found = self.ask(lambda cruise: cruise.positions_at(BEGAN + seconds)).get(name)
        return found and (found["GpsE"] - EAST, found["GpsN"] - NORTH)
