"""The delay from a fix to the towed position on the bus, and the CPU of `towline live` against the logger's."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median, quantiles

from rig import cpu_seconds, rig, sleep_until
from towline_formats.messages.writing import clock, position, sentence

PORTS, RATE, SECONDS, TARGET, CPU_TARGET = 16, 50, 30, 20, 2
SETTINGS = """
heading = "s1"
attitude = "s2"
antenna = { forward = 4, up = 12 }
[[towed]]
name = "fish"
tow_point = { forward = -18, starboard = 2, up = 3 }
cable = "s3"
depth = "s4"
[project]
crs = "EPSG:32631"
"""
CLIENT = """
import json, time, zmq
socket = zmq.Context().socket(zmq.SUB)
socket.subscribe("position/fish/")
socket.connect("ipc://bus-live")
socket.recv_multipart()
print("ready", flush=True)
socket.rcvtimeo, arrivals = 20_000, {}
while True:
    body, now = json.loads(socket.recv_multipart()[1]), time.time_ns()
    if body["valid"]:
        arrivals[body["values"]["GpsTime"][11:22].replace(":", "")] = now
    elif arrivals:
        break
print(json.dumps(arrivals))
"""


def message(port, step, now):
    """A receiver, a gyro, a motion sensor and a counter; and twelve magnetometers to decode, check and publish."""
    if port == 0:
        return sentence(f"GPGGA,{clock(now)},{position(56 + step * 4e-7, 3)},4,12,0.8,10.0,M,45.0,M,1.0,0001")
    if port == 1:
        return sentence(f"HEHDT,{step % 7 / 100:.2f},T")
    if port == 2:
        return b":00FC79  0029U-00%02d  0031\r\n" % (step % 50)
    if port == 3:
        return b"+0060m\r\n"
    return b"*26.060/10:00:00.0 F:%010.3f S:170 D:+015.0m A:006.00m L0 0465ms Q:99\r\n" % (50_000 + step / 1000)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        rig(Path(folder, "rig"), PORTS, settings=SETTINGS) as bench,
        ExitStack() as stack,
    ):

        def start(*arguments):
            options = {"cwd": bench.folder, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen([sys.executable, *arguments], **options))
            stack.callback(process.kill)
            return process

        live, client = start("-m", "towline", "live", "survey.toml"), start("-c", CLIENT)
        client.stdout.readline()
        sent, began = {}, time.monotonic()
        for number in range((SECONDS + 2) * RATE * PORTS):
            sleep_until(began + number / PORTS / RATE)
            step, port = divmod(number, PORTS)
            epoch = 36_000 * 10**9 + step * 10**9 // RATE
            data = message(port, step, epoch)
            if port == 0 and step >= 2 * RATE:  # the first fixes wait for PROJ to choose its operation
                sent[clock(epoch)] = time.time_ns()
            if number == 2 * RATE * PORTS:
                live_before, logger_before = cpu_seconds(live), cpu_seconds(bench.process)
            os.write(bench.masters[port], data)
        time.sleep(1)  # whatever still waits in a queue counts too
        live_cpu, logger_cpu = cpu_seconds(live) - live_before, cpu_seconds(bench.process) - logger_before
        arrivals = json.loads(client.stdout.readline())
    delays = [
        (arrivals[key] - first_byte) / 1e6 if key in arrivals else float("inf") for key, first_byte in sent.items()
    ]
    worst = quantiles(delays, n=100)[98]
    load, ratio = live_cpu / SECONDS, live_cpu / logger_cpu
    of_live, of_logger = (1e6 * each / (SECONDS * RATE * PORTS) for each in (live_cpu, logger_cpu))
    placed = len(sent.keys() & arrivals.keys())
    print(f"{PORTS} ports x {RATE} Hz for {SECONDS} s: {placed} of {len(sent)} fixes gave a towed position")
    print(f"CPU per message: the logger {of_logger:.0f} us; towline live {of_live:.0f} us, or {load:.0%} of a core")
    print(f"towline live against the logger: {ratio:.2f} (at most {CPU_TARGET})")
    print(f"byte to towed position: median {median(delays):.1f} ms, 99th percentile {worst:.1f} ms (under {TARGET})")
    return not (worst < TARGET and ratio <= CPU_TARGET)


if __name__ == "__main__":
    sys.exit(main())
