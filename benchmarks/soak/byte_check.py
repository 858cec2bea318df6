"""Whether each byte that a port took is in the logs, in order, or in a gap that they record.

The logs are read as `docs/log-format.md` describes, with none of Towline's code.
"""

import json
import re
from array import array
from bisect import bisect_right
from datetime import UTC, datetime
from typing import NamedTuple

_ENDINGS = {b"\\r": b"\r", b"\\n": b"\n", b"\\c": b""}
_ESCAPED = re.compile(rb"\\x([0-9a-f]{2})")
_STAMP_ERROR = 10**6  # nanoseconds


class Account(NamedTuple):
    sent: int
    in_gaps: int
    gaps: int
    problems: list[str]


class Sent:
    """From a file of writes. Each is a line with its PC time and its size, and then its bytes."""

    def __init__(self, path):
        self.data, self._times, self._ends = bytearray(), array("q"), array("q", [0])
        with path.open("rb") as file:
            while heading := file.readline():
                moment, size = map(int, heading.split())
                self.data += file.read(size)
                self._times.append(moment)
                self._ends.append(len(self.data))

    def count_by(self, moment):
        return self._ends[bisect_right(self._times, moment)]

    def time_of(self, index):
        return self._times[bisect_right(self._ends, index) - 1]


def _pc_time(record):
    return round(datetime.fromisoformat(record[:27].decode()).timestamp() * 1e6) * 1000


def _message(record):
    text = record[58:-1]
    if (ending := _ENDINGS.get(text[-2:])) is None:
        ending, text = b"\r\n", text + b"  "
    return _ESCAPED.sub(lambda found: bytes([int(found[1], 16)]), text[:-2]) + ending


def _files_by_run(folder):
    """Names follow UTC, which a faulty receiver can send back. The PC's clock is steady here."""
    runs = {}
    for path in folder.glob("*.log"):
        with path.open("rb") as file:
            lines = (line for line in file if line.endswith(b"\n"))
            header = next((line for line in lines if line.startswith(b"# stream ")), None)
            record = next((line for line in lines if not line.startswith(b"#")), None)
        if header:
            facts = json.loads(header.removeprefix(b"# stream "))
            runs.setdefault(facts["run"], []).append((facts["part"], path, record and _pc_time(record)))
    in_order = sorted(runs.values(), key=lambda files: min((began for *_, began in files if began), default=0))
    return [[path for _, path, _ in sorted(files)] for files in in_order]


def unbroken_stretches(folder):
    """The first PC time and the bytes of each. A new run, a lost port or a `gap` note records a break."""
    stretches = []
    for run in _files_by_run(folder):
        is_broken = True
        for path in run:
            with path.open("rb") as file:
                for line in file:
                    if line.startswith(b"# gap ") or (line.startswith(b"# port ") and b'"lost"' in line):
                        is_broken = True
                    elif not line.startswith(b"#") and line.endswith(b"\n"):
                        if is_broken:
                            stretches.append((_pc_time(line), bytearray()))
                            is_broken = False
                        stretches[-1][1].extend(_message(line))
    return stretches


def _when(moment):
    return f"{datetime.fromtimestamp(moment / 1e9, UTC):%Y-%m-%d %H:%M:%S}"


def account_for(sent, folder, exposed):
    """A gap must also lie within one of the `exposed` spans, so a logger cannot pass by recording a long one."""
    done, holes, problems = 0, [], []
    for began, data in unbroken_stretches(folder):
        start = sent.data.rfind(data, done, sent.count_by(began + _STAMP_ERROR) - 1 + len(data))
        if start < 0:
            problems.append(f"the log from {_when(began)} differs from what was sent, and records no gap there")
            return Account(len(sent.data), 0, 0, problems)
        holes.append((done, start))
        done = start + len(data)
    holes = [(start, end) for start, end in (*holes, (done, len(sent.data))) if end > start]
    for start, end in holes:
        first, last = sent.time_of(start), sent.time_of(end - 1)
        if not any(since <= first and last <= until for since, until in exposed):
            problems.append(f"{end - start} bytes from {_when(first)} to {_when(last)} are lost without a cause")
    return Account(len(sent.data), sum(end - start for start, end in holes), len(holes), problems)
