"""The logger on ptys: its cost beside a bare loop, its stamps, saturation and a soak."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles

from rig import rig, sleep_until
from towline_formats import logs

PADDING = b"0123456789" * 4


def message(number, sent):
    return b"$PBNCH,%08d,%019d,%b\r\n" % (number, sent, PADDING)


def delays(bench, ports):
    """Microseconds from just before each write to the logger's stamp."""
    records = (record for index in range(ports) for record in bench.records(index))
    return [(stamp - int(text.split(b",")[2])) / 1000 for stamp, text in records if text.startswith(b"$PBNCH")]


def steady_load(folder, bare, seconds=10, ports=16, rate=50):
    with rig(folder, ports, bare=bare) as bench:
        count, start, cpu = seconds * ports * rate, time.monotonic(), bench.cpu_seconds()
        for number in range(count):
            sleep_until(start + number / ports / rate)
            data = message(number, time.time_ns())
            if number % (ports * rate) == 0:
                data = time.strftime("$GPZDA,%H%M%S,%d,%m,%Y,,\r\n", time.gmtime()).encode()
            os.write(bench.masters[number % ports], data)
        time.sleep(0.1)
        cpu, memory = bench.cpu_seconds() - cpu, bench.megabytes("VmHWM")
        bench.stop()
        measured = delays(bench, ports)
        assert len(measured) == count - seconds
        return cpu / count * 1e6, median(measured), quantiles(measured, n=100)[98], memory


def cost(folder):
    rounds = [[steady_load(folder / f"cost{n}{bare}", bare) for bare in (True, False)] for n in range(3)]
    bare, ours = ([median(figures) for figures in zip(*side, strict=True)] for side in zip(*rounds, strict=True))
    print("16 ports x 50 Hz, medians of 3 alternating rounds")
    titles = (
        "CPU per message, us (x2.5)",
        "median stamp delay, us (x3)",
        "99th percentile, us",
        "peak memory, MB (50)",
    )
    for title, theirs, towline in zip(titles, bare, ours, strict=True):
        print(f"  {title:28} bare {theirs:6.1f}   towline {towline:6.1f}   x{towline / theirs:.2f}")
    return ours[0] <= 2.5 * bare[0] and ours[1] <= 3 * bare[1] and ours[3] <= 50


def first_byte(folder):
    with rig(folder / "paced", 1, baud=4800) as bench:
        sent = []
        for number in range(60):
            start = time.monotonic() + 0.02
            for index, byte in enumerate(message(number, 0)):
                sleep_until(start + index * 10 / 4800)
                if index == 0:
                    sent.append(time.time_ns())
                os.write(bench.masters[0], bytes([byte]))
        bench.stop()
        errors = [(stamp - first) / 1e6 for (stamp, _), first in zip(bench.records(0), sent, strict=True)]
    print(f"bytes paced at 4800 baud: stamps are {median(errors):.3f} ms after the first byte (median; within 1)")
    return abs(median(errors)) < 1


def saturation(folder, seconds=20, ports=64):
    """A write that the pty refuses is what an overrun would be on a real port."""
    with rig(folder / "saturated", ports) as bench:
        stream = b"".join(message(number, 0) for number in range(seconds * 11_520 // len(message(0, 0))))
        for master in bench.masters:
            os.set_blocking(master, False)
        start, cpu, piece = time.monotonic(), bench.cpu_seconds(), 64
        for offset in range(0, len(stream), piece):
            sleep_until(start + offset / 11_520)
            for master in bench.masters:
                try:
                    os.write(master, stream[offset : offset + piece])
                except BlockingIOError:
                    continue
        elapsed, cpu = time.monotonic() - start, bench.cpu_seconds() - cpu
        bench.stop()
        whole = sum([text for _, text in bench.records(index)] == stream.splitlines() for index in range(ports))
    rate = len(stream) * 10 / elapsed
    print(f"{ports} ports at {rate:,.0f} baud for {seconds} s: {whole} logs complete, on {cpu / elapsed:.0%} of a core")
    return whole == ports and rate > 115_200 * 0.99


def soak(folder, count=10_000_000, ports=16):
    with rig(folder / "soak", ports) as bench:
        burst, memory, start = b"$HEHDT,218.53,T*12\r\n" * 25, [], time.monotonic()
        for turn in range(count // 25):
            os.write(bench.masters[turn % ports], burst)
            if turn % (count // 2500) == 0:
                memory.append(bench.megabytes())
        elapsed = time.monotonic() - start
        bench.stop()
        received = (b"".join(each.data for each in logs.records(bench.folder / f"logs/s{n}")) for n in range(ports))
        kept = sum(data.count(b"$HEHDT,218.53,T*12\r\n") for data in received)
    early, late = median(memory[10:30]), median(memory[-20:])
    print(f"soak: {kept:,} of {count:,} messages kept, at {count / elapsed:,.0f} a second")
    print(f"  memory {early:.1f} MB early (10-30 %), {late:.1f} MB late (80-100 %), {max(memory):.1f} MB at most")
    return kept == count and late < early * 1.05


def main():
    parts = {part.__name__: part for part in (cost, first_byte, saturation, soak)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=f"any of {', '.join(parts)}; by default all")
    with tempfile.TemporaryDirectory() as folder:
        met = [parts[name](Path(folder)) for name in parser.parse_args().parts]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
