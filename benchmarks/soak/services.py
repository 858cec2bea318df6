"""The soak's end of a service that runs on ship time."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from rig import cpu_seconds
from soak.ship_clock import WAKING_TIME
from support import wait_until

READY = {"log": "is logging to", "live": "listening to", "dashboard": "the dashboard is at"}
PATIENCE = 300  # seconds on the wall clock


class Service:
    """`lives` has, for each start, the days at sea and the megabytes at each weighing."""

    def __init__(self, command, folder):
        self.command, self.folder = command, folder
        self.errors = folder / f"{command}.stderr"
        self.errors.touch()
        self.process, self.is_running = None, False
        self.lives, self.cpu_seconds = [], 0.0

    @property
    def stderr(self):
        return self.errors.read_text()

    def start(self, now):
        starts = self.stderr.count(READY[self.command])
        (self.folder / WAKING_TIME).write_text(str(now))
        self.link, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self.link.settimeout(PATIENCE)
        command = [sys.executable, "-m", "soak.ship_clock", str(far_end.fileno()), self.command, "survey.toml"]
        paths = filter(None, (str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
        with far_end, self.errors.open("a") as errors:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stderr=errors, pass_fds=[far_end.fileno()]
            )
        self.lives.append([])
        self.reached, self.is_running = now, True
        wait_until(lambda: self.has_ended() or self.stderr.count(READY[self.command]) > starts, "a start", PATIENCE)
        assert not self.has_ended(), f"towline {self.command} did not start:\n{self.stderr[-2000:]}"

    def has_ended(self):
        return self.process.poll() is not None

    def allow(self, moment):
        self.link.send(moment.to_bytes(8))

    def wait_to_reach(self, moment):
        while self.reached < moment:
            answer = self.link.recv(8)
            assert answer, f"towline {self.command} has ended:\n{self.stderr[-2000:]}"
            self.reached = int.from_bytes(answer)

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
        self.is_running = False

    def resume(self, now):
        (self.folder / WAKING_TIME).write_text(str(now))
        self.process.send_signal(signal.SIGCONT)
        self.reached, self.is_running = now, True

    def reload(self):
        """Returns when the file has been taken or refused."""
        reloads = self.stderr.count("reload")
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.has_ended() or self.stderr.count("reload") > reloads, "a reload", PATIENCE)

    def weigh(self, day):
        """Pages of libraries are left out, since the kernel takes them away and gives them back as it likes."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        self.lives[-1].append((day, int(status.split("RssAnon:")[1].split()[0]) * 1024 / 1e6))

    def end(self, how=signal.SIGKILL):
        """Returns the exit status."""
        if self.process is None:
            return None
        if not self.has_ended():
            self.cpu_seconds += cpu_seconds(self.process)
            self.process.send_signal(how)
        status = self.process.wait(PATIENCE)
        self.link.close()
        self.is_running = False
        return status
