"""A bridge with a recorder on loopback, whose ship sails a known track and whose timers go off on time."""

import socket
from contextlib import suppress

import pynmea2

from bridge import EAST, NORTH, Bridge, fix, heading
from towline_daemon.live import settings
from towline_processing import survey

STREAMS = '[[stream]]\nname = "gps"\n[[stream]]\nname = "gyro"\n[[stream]]\nname = "mag"\n'
SHIP = """
[project]
crs = "EPSG:32631"
plan = "plan.txt"
lines = "lines.txt"
[vessel]
position = "gps"
heading = "gyro"
[[towed]]
name = "fish"
cable = 50
depth = 30
"""
# The ship is at NORTH + 2 t on the grid, so it crosses the start of A at 10.3 s and its end at 60.3 s.
PLAN = f"A,{EAST + 3},{NORTH + 20.6},{EAST + 3},{NORTH + 120.6}\n"


class Recorder:
    def __init__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self._socket.bind(("127.0.0.1", 0))
        self.to = f"udp://127.0.0.1:{self._socket.getsockname()[1]}"
        self.heard = []

    def listen(self, now):
        with suppress(BlockingIOError):
            while True:
                self.heard.append((now, self._socket.recv(4096)))

    def output(self, settings, name="vessel"):
        return f'[[live.output]]\nobject = "{name}"\nto = "{self.to}"\n{settings}\n'

    def sentences(self, kind):
        """As pynmea2 reads them, which also checks each checksum."""
        return [pynmea2.parse(data.decode(), check=True) for _, data in self.heard if data[3:6] == kind.encode()]

    def close(self):
        self._socket.close()


class FixShip(Bridge):
    """The receiver sends once a second, and each fix takes `delay` seconds to arrive."""

    def __init__(self, folder, recorder, more, now=0.0, plan=PLAN, ship=SHIP):
        self.path, self.recorder = folder / "survey.toml", recorder
        self.path.write_text(STREAMS + ship + more)
        (folder / "plan.txt").write_text(plan)
        self._is_closed = False
        super().__init__(self.path, now)

    def steam(self, seconds, gps=fix, gyro=heading, mag=None, delay=0.2):
        for second in range(int(self.now) + 1, int(self.now) + seconds + 1):
            self._wait_until(second + delay)
            for name, instrument in (("gyro", gyro), ("mag", mag), ("gps", gps)):
                if text := instrument and instrument(second):
                    self.send(name, text + "\r\n", self.now)
            self.engine.tick(self.now)
            self.recorder.listen(self.now)
        return self

    def _wait_until(self, moment):
        recorders = self.engine.recorders
        while recorders.due < moment:
            self.now = max(recorders.due, self.now)
            recorders.make_due_fixes(self.now)
            self.recorder.listen(self.now)
        self.now = moment

    def act(self, **fields):
        state = super().act(**fields)
        self.recorder.listen(self.now)
        return state

    def reload(self, old, new):
        text = self.path.read_text()
        assert old in text
        self.path.write_text(text.replace(old, new))
        self.engine.check_reload(file := survey.load(self.path))
        self.engine.reload(settings.checked(file), ["logger"], self.now)
        return self

    def close(self):
        if not self._is_closed:
            super().close()
        self._is_closed = True

    @property
    def fixes(self):
        return self.published["fix/"]
