"""How far from its place the ship is when a fix reaches the recorder, through the real logger and `towline live`."""

import csv
import io
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from statistics import median, quantiles

from pyproj import Transformer

from bench_live import PORTS, RATE, SETTINGS, message
from rig import rig, sleep_until
from towline_formats.messages.writing import position, sentence

SPEED, SPACING, RUN_IN, LENGTH, TARGET = 5 * 1852 / 3600, 0.5, 15, 75, 0.1
EAST, NORTH = 500_000, 6_200_000
TO_DEGREES = Transformer.from_crs(32631, 4326)
SO_TIMESTAMPNS = 35
LEVEL = b":00FC79  0029U 0000  0000\r\n"  # the ship does not roll, so that its true place is known
OUTPUTS = """plan = "plan.txt"
[live]
auto_lines = true
[fixes]
distance = {spacing}
first = 0
[[live.output]]
object = "vessel"
to = "udp://127.0.0.1:{recorder}"
sentences = []
at_fix = "{{fix}}"
[[live.output]]
object = "fish"
to = "udp://127.0.0.1:{sonar}"
sentences = ["GGA", "VTG", "HDT", "ZDA", "XTE", "APB"]
interval = 0.2
"""


def loopback():
    """The kernel stamps each datagram as it arrives."""
    listener = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    listener.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    listener.bind(("127.0.0.1", 0))
    return listener


def collect(recorder, arrivals):
    while True:
        try:
            data, [(*_, stamp)], *_ = recorder.recvmsg(100, 100)
        except BlockingIOError:
            return
        seconds, nanoseconds = struct.unpack("ll", stamp)
        arrivals[int(data)] = seconds + nanoseconds / 1e9


def gga(now, along):
    """The antenna is 4 m ahead of the reference point."""
    clock = time.strftime("%H%M%S", time.gmtime(now)) + f".{int(now % 1 * 1e4):04d}"
    where = position(*TO_DEGREES.transform(EAST, NORTH + along + 4))
    return sentence(f"GPGGA,{clock},{where},4,12,0.8,10.0,M,45.0,M,1.0,0001")


def sail(receiver_rate):
    """The metres by which each fix missed its place: when it arrived, and by its logged time and position."""
    with tempfile.TemporaryDirectory() as folder, loopback() as recorder, loopback() as sonar:
        ports = {"recorder": recorder.getsockname()[1], "sonar": sonar.getsockname()[1]}
        with rig(Path(folder, "rig"), PORTS, settings=SETTINGS + OUTPUTS.format(spacing=SPACING, **ports)) as bench:
            (bench.folder / "plan.txt").write_text(f"A,{EAST},{NORTH},{EAST},{NORTH + LENGTH}\n")
            towline, arrivals = [sys.executable, "-m", "towline"], {}
            with subprocess.Popen([*towline, "live", "survey.toml"], cwd=bench.folder, stderr=subprocess.PIPE) as live:
                try:
                    while b"listening" not in (line := live.stderr.readline()):
                        assert line, "towline live did not start"
                    began, at_start = time.monotonic(), time.time() + RUN_IN / SPEED
                    for number in range(round((RUN_IN + LENGTH + 5) / SPEED * RATE * PORTS)):
                        sleep_until(began + number / PORTS / RATE)
                        step, port = divmod(number, PORTS)
                        if port:
                            os.write(bench.masters[port], LEVEL if port == 2 else message(port, step, 0))
                        elif step % (RATE // receiver_rate) == 0:
                            os.write(bench.masters[0], gga(now := time.time(), (now - at_start) * SPEED))
                            collect(recorder, arrivals)
                    time.sleep(2)
                finally:
                    live.terminate()
                    live.communicate()
            collect(recorder, arrivals)
            listed = subprocess.run(
                [*towline, "fixes", "survey.toml"], cwd=bench.folder, capture_output=True, text=True
            )
    rows = {int(row["PointNum"]): row for row in csv.DictReader(io.StringIO(listed.stdout))}

    def miss(number, moment):
        return abs((moment - at_start) * SPEED - number * SPACING)

    def logged_miss(number, row):
        by_position = abs(float(row["GpsN"]) - NORTH - number * SPACING)
        return max(by_position, miss(number, datetime.fromisoformat(row["GpsTime"]).timestamp()))

    numbers = range(round(LENGTH / SPACING) + 1)
    sent = [miss(each, arrivals[each]) if each in arrivals else float("inf") for each in numbers]
    return sent, [logged_miss(each, rows[each]) if each in rows else float("inf") for each in numbers]


def main():
    worst = 0.0
    for rate in (RATE, 1):
        sent, logged = sail(rate)
        print(f"{PORTS} ports x {RATE} Hz, receiver at {rate} Hz: {len(sent)} fixes, load {os.getloadavg()[0]:.1f}")
        for name, misses in (("at the recorder", sent), ("as logged", logged)):
            figures = median(misses), quantiles(misses, n=20)[-1], max(misses)
            print(
                "  {}: median {:.3f} m, 95th percentile {:.3f} m, worst {:.3f} m (under {})".format(
                    name, *figures, TARGET
                )
            )
        worst = max(worst, *sent, *logged)
    return not worst < TARGET


if __name__ == "__main__":
    sys.exit(main())
