"""The time at sea: feeds the ports, moves the clock, and makes each mishap happen."""

import fcntl
import re
import select
import signal
import termios
import time
from array import array
from collections import deque
from contextlib import ExitStack, suppress
from datetime import datetime
from urllib.request import urlopen

import msgspec
import numpy as np
import zmq

from soak import palmer
from soak.mishaps import SERVICES
from soak.services import PATIENCE, Service
from support import Wire, subscriber

_ARRIVAL = 0.285  # within the second, as in the real log
_PC_AHEAD, _PC_RATE = 7.3, 1 + 20e-6
_MOST_BEHIND = 120 * 10**9  # for live and the dashboard; the bus holds what they have yet to hear
_LOOK_EVERY, _WEIGH_EVERY = 30, 300
_UNSAVED_FOR = 1.0  # seconds on the wall clock that a record may take to reach the disk of a busy computer
_RECONNECTS_IN = 0.3  # ZeroMQ tries again by the wall clock, and a publisher is not told of it
_PAGES = ("api/state", "metrics", "api/history/tracks", "api/history/charts?key=gyr1.GpsHeading", "api/log")


def pc_time(second):
    return palmer.START * 10**9 + round(((second + _ARRIVAL) * _PC_RATE + _PC_AHEAD) * 1e6) * 1000


class _Values(msgspec.Struct):
    GpsTime: datetime
    QMask: int
    GpsE: float | None = None
    GpsN: float | None = None
    Err95: float | None = None


class _Position(msgspec.Struct):
    object: str
    valid: bool
    values: _Values


class Passage(ExitStack):
    """`sent/<stream>` gets each message that a port took, after its PC time.

    `exposed` has, by stream, the spans of PC time in which a mishap may have cost bytes.
    """

    def __init__(self, folder, voyage, mishaps, seed):
        super().__init__()
        self.folder, self.voyage, self.second = folder, voyage, 0
        self.services = {name: Service(name, folder) for name in SERVICES}
        self.exposed = {name: [] for name in palmer.STREAMS}
        self.exit_statuses = {}
        self._published = {name: array("d") for name in voyage.truth}
        self._events = deque(
            event for each in mishaps for event in ((each.start, self._begin, each), (each.end, self._end, each))
        )
        self._rng, self._settings, self._lately = np.random.default_rng([seed, 3]), {}, deque()
        self._decoder = msgspec.json.Decoder(_Position)
        for name in ("ports", "sent"):
            (folder / name).mkdir()
        (folder / "survey.toml").write_text(voyage.survey_file())
        self._wires = {name: Wire(folder / "ports" / name) for name in palmer.STREAMS}
        self._sent = {name: self.enter_context((folder / "sent" / name).open("wb")) for name in palmer.STREAMS}
        self._bus = self.enter_context(subscriber(f"ipc://{folder}/bus-live", b"position/"))
        self.callback(self._clear_up)

    def _clear_up(self):
        for service in self.services.values():
            service.end()
        for wire in self._wires.values():
            wire.close()

    def published(self, name):
        """A row for each valid position from `towline live`: seconds, easting, northing, Err95 and flags."""
        return np.array(self._published[name]).reshape(-1, 5)

    def sail(self, wall_seconds):
        """To the end of the voyage, or until that time is up and no mishap is under way."""
        logger, deadline = self.services["log"], time.monotonic() + wall_seconds
        self._now = pc_time(-10)
        for service in self.services.values():
            service.start(self._now)
        time.sleep(_RECONNECTS_IN)
        for second, messages in self.voyage.rounds():
            self.second, self._now = second, pc_time(second + self._rng.uniform(0, 0.004))
            if logger.is_running:
                logger.allow(self._now)
                logger.wait_to_reach(self._now)
            self._send(messages)
            while self._events and self._events[0][0] <= self.second:
                _, action, mishap = self._events.popleft()
                action(mishap)
            if self.second % _LOOK_EVERY == 0:
                self._look_round()
                if time.monotonic() > deadline and len(self._events) % 2 == 0:
                    break
        for name, service in self.services.items():
            service.allow(end := pc_time(self.second + 1))
            service.wait_to_reach(end)
            self.exit_statuses[name] = service.end(signal.SIGTERM)
        self._hear_positions()

    def _send(self, messages):
        for name, lines in messages.items():
            wire = self._wires[name]
            if wire.master is not None and lines:
                taken = (data := b"".join(lines))[: wire.offer(data)]
                self._sent[name].write(b"%d %d\n%b" % (self._now, len(taken), taken))
        # Asking makes the kernel pass the bytes on, so the logger has them before its clock moves.
        select.select([wire.slave for wire in self._wires.values() if wire.master is not None], [], [], 0)

    def _look_round(self):
        self._lately.append((time.monotonic(), self._now))
        while len(self._lately) > 1 and self._lately[1][0] < time.monotonic() - _UNSAVED_FOR:
            self._lately.popleft()
        for name in ("live", "dashboard"):
            if (service := self.services[name]).is_running:
                service.allow(self._now - _MOST_BEHIND // 2)
                service.wait_to_reach(self._now - _MOST_BEHIND)
        self._hear_positions()
        if self.second % _WEIGH_EVERY == 0:
            for service in self.services.values():
                if service.is_running:
                    service.weigh(self.second / 86_400)
            if self.services["dashboard"].is_running:
                self._open_a_page(_PAGES[self.second // _WEIGH_EVERY % len(_PAGES)])
        if self.second % 21_600 == 0 and self.second:
            print(f"day {self.second / 86_400:.2f}", end="\r", flush=True)

    def _open_a_page(self, page):
        address = re.findall(r"the dashboard is at (\S+)", self.services["dashboard"].stderr)[-1]
        with urlopen(address + page, timeout=PATIENCE) as answer:
            answer.read()

    def _hear_positions(self):
        with suppress(zmq.Again):
            while True:
                position = self._decoder.decode(self._bus.recv_multipart(zmq.NOBLOCK)[1])
                if position.valid:
                    row = position.values
                    second = row.GpsTime.timestamp() - palmer.START
                    self._published[position.object].extend((second, row.GpsE, row.GpsN, row.Err95 or 0, row.QMask))

    def _begin(self, mishap):
        kind, subject = mishap.kind, mishap.subject
        if kind == "reload":
            self._reload(subject)
        elif kind == "unplug":
            self._wires[subject].close()
            self._expose([subject], self._now, mishap)
        else:
            service = self.services[subject]
            if subject != "log":
                service.allow(self._now - 10 * 10**9)
                service.wait_to_reach(self._now - 10 * 10**9)
            if kind == "pause":
                service.pause()
            else:
                service.end()
            if (kind, subject) == ("kill", "log"):
                self._expose(palmer.STREAMS, self._lately[0][1], mishap)
                for wire in self._wires.values():  # a real port's lock ends with its last user
                    fcntl.ioctl(wire.slave, termios.TIOCNXCL)

    def _end(self, mishap):
        if mishap.kind == "unplug":
            self._wires[mishap.subject] = Wire(self.folder / "ports" / mishap.subject)
        elif mishap.kind == "pause":
            self.services[mishap.subject].resume(self._now)
        elif mishap.kind == "kill":
            self.services[mishap.subject].start(self._now)
            time.sleep(_RECONNECTS_IN)

    def _expose(self, streams, since, mishap):
        """The logger tries a port once a second, so it has a few seconds to come back."""
        for name in streams:
            self.exposed[name].append((since, pc_time(mishap.end + 6)))

    def _reload(self, change):
        if change == "ports":
            self._settings["baud"] = 19_200 if self._settings.get("baud") != 19_200 else 9600
        elif change == "alarms":
            self._settings["clear_after"] = int(self._rng.integers(5, 30))
        text, path = self.voyage.survey_file(**self._settings), self.folder / "survey.toml"
        path.write_text(text + "[vesel]\n" if change == "mistake" else text)
        for service in self.services.values():
            service.reload()
        path.write_text(text)
        if change == "ports":
            for name in ("gyr1", "tsg1"):
                self.exposed[name].append((self._now, pc_time(self.second + 6)))
