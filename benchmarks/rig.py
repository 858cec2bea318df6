"""Ptys, and a logger to read them: Towline, or the barest loop that could do the job."""

import os
import subprocess
import sys
import time
import tty
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

BARE_LOOP = """
import os, select, sys, time
poll, files = select.epoll(), {}
for index in range(int(sys.argv[1])):
    fd = os.open(f"port{index}", os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    files[fd] = os.open(f"bare{index}", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    poll.register(fd, select.EPOLLIN)
    print("reading", file=sys.stderr, flush=True)
while True:
    for fd, _ in poll.poll():
        data = os.read(fd, 4096)
        os.write(files[fd], b"%d %b" % (time.time_ns(), data))
"""
SUBSCRIBER = """
import zmq
socket = zmq.Context().socket(zmq.SUB)
socket.subscribe("")
socket.connect("ipc://bus")
socket.recv_multipart()
print("subscribed", flush=True)
while True:
    socket.recv()
"""


def cpu_seconds(process):
    """Of all its threads."""
    return time.clock_gettime((~process.pid << 3) | 2)


class Rig:
    def __init__(self, folder, masters, process):
        self.folder, self.masters, self.process = folder, masters, process

    def cpu_seconds(self):
        return cpu_seconds(self.process)

    def megabytes(self, kind="VmRSS"):
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split(kind + ":")[1].split()[0]) * 1024 / 1e6

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def records(self, index):
        """The PC stamp in nanoseconds and the text of each line that a port's log holds."""
        if (bare := self.folder / f"bare{index}").exists():
            stamp = b"0"
            for own_stamp, _, text in (line.rpartition(b" ") for line in bare.read_bytes().splitlines()):
                stamp = own_stamp or stamp  # after a stall, one read holds several lines
                yield int(stamp), text
        for path in sorted(self.folder.glob(f"logs/s{index}/*.log")):
            with path.open("rb") as file:
                for line in (line for line in file if line[:1] != b"#"):
                    yield round(datetime.fromisoformat(line[:27].decode()).timestamp() * 1e6) * 1000, line[58:-1]


@contextmanager
def rig(folder, ports, *, bare=False, baud=115_200, settings=""):
    """Towline runs with the bus on, a subscriber attached, and the first port as its GNSS receiver."""
    folder.mkdir()
    with ExitStack() as stack:

        def start(*arguments, **options):
            process = stack.enter_context(subprocess.Popen([sys.executable, *arguments], cwd=folder, **options))
            stack.callback(process.kill)
            return process

        masters = []
        for index in range(ports):
            master, slave = os.openpty()
            tty.setraw(slave)
            (folder / f"port{index}").symlink_to(os.ttyname(slave))
            masters.append(master)
            stack.callback(os.close, master)
            stack.callback(os.close, slave)
        streams = "".join(f'[[stream]]\nname = "s{n}"\nport = "port{n}"\nbaud = {baud}\n' for n in range(ports))
        sections = '[bus]\naddress = "ipc://bus"\n[clock]\nsource = "s0"\n[vessel]\nposition = "s0"\n'
        (folder / "survey.toml").write_text(sections + settings + streams)
        command = ("-c", BARE_LOOP, str(ports)) if bare else ("-m", "towline", "log", "survey.toml")
        logger = start(*command, stderr=subprocess.PIPE)
        opened = 0
        while opened < ports:
            line = logger.stderr.readline()
            assert line, "the logger did not start"
            opened += b"reading" in line
        if not bare:
            start("-c", SUBSCRIBER, stdout=subprocess.PIPE).stdout.readline()
        yield Rig(folder, masters, logger)


def sleep_until(moment):
    if (wait := moment - time.monotonic()) > 0:
        time.sleep(wait)
