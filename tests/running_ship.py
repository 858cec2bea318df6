"""The three real services, fed through ptys by instruments that keep real time."""

import json
import re
import threading
import time
from urllib.request import urlopen

from bridge import EAST, NORTH, fix, heading, seaspy
from support import Service, Wire

SURVEY = """
[bus]
address = "ipc://bus"
[project]
name = "<i>Block 7</i>"
crs = "EPSG:32631"
plan = "plan.txt"
lines = "lines.txt"
[vessel]
position = "gps"
heading = "gyro"
[[towed]]
name = "fish"
cable = 50
depth = "mag"
[qc]
clear_after = 1
hold_off = { signal = 0 }
off = ["stall", "jitter", "rate"]  # these would tell how busy the computer is
"""


class RunningShip:
    """It steams north, 3 m to the left of line A. `instruments` can be changed while it runs."""

    def __init__(
        self, folder, more="", dashboard="port = 0", services=("log", "live", "dashboard"), line="A", clear_after=1
    ):
        self.folder, self.survey = folder, folder / "survey.toml"
        self.instruments = {"gps": fix, "gyro": heading, "mag": seaspy}
        streams = "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in self.instruments)
        settings = SURVEY.replace("clear_after = 1", f"clear_after = {clear_after}")
        self.survey.write_text(f"{settings}{streams}{more}\n[dashboard]\n{dashboard}\n")
        (folder / "plan.txt").write_text(f"{line},{EAST + 3},{NORTH - 100},{EAST + 3},{NORTH + 5000}\n")
        self.wires = {name: Wire(folder / name) for name in self.instruments}
        self.services = {name: Service(self.survey, name) for name in services}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def _send(self):
        began = time.monotonic()
        while not self._stop.wait(0.1):
            for name, instrument in list(self.instruments.items()):
                if instrument and "log" in self.services and self.services["log"].process.poll() is None:
                    self.wires[name].write(instrument(round(time.monotonic() - began, 2)).encode("latin-1") + b"\r\n")

    @property
    def url(self):
        return re.search(r"http://\S+", self.services["dashboard"].wait_for("the dashboard is at").stderr)[0]

    def position(self, name):
        with urlopen(self.url + "api/state") as response:
            return json.load(response)["positions"].get(name, {})

    def start(self, name, survey):
        self.services[name] = Service(self.folder / survey, name)

    def crash(self, name):
        self.services[name].process.kill()
        self.services[name].process.wait()

    def restart(self, name):
        self.services[name].kill()
        self.start(name, self.survey)

    def close(self):
        self._stop.set()
        self._thread.join()
        for service in self.services.values():
            service.kill()
        for wire in self.wires.values():
            wire.close()
