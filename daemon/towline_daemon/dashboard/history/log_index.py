"""Which of the logger's files hold which times. The names do not say: a file goes on when the clock is set back."""

from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from towline_daemon.dashboard.history.archive import Archive
from towline_formats import rawlog
from towline_formats.errors import InputError
from towline_formats.logs.source import Source
from towline_formats.times import MINUTE, parse_iso
from towline_processing.survey import Survey

SLOT = 10 * MINUTE
"""Records are counted by these, from 1970."""

_UTC_STARTS, _UTC_ENDS = 28, 55  # within a record


def log_files(survey: Survey) -> dict[str, list[Path]]:
    """By stream. A folder that another logger has written counts too."""
    found = defaultdict(list)
    pulses = survey.clock and survey.clock.pps
    for path in sorted(survey.resolve(survey.log.dir).glob("*/[0-9]*.log*")):
        stream = path.parent.name.removeprefix(rawlog.RESCUED)
        is_being_packed = path.suffix == ".gz" and path.with_suffix("").exists()
        if path.name.endswith((".log", ".log.gz")) and stream != pulses and not is_being_packed:
            found[stream].append(path)
    return found


def _counts(path: Path) -> dict[int, int]:
    counts: Counter[int] = Counter()
    for data in Source(path).blocks(lambda data: data.rfind(b"\n") + 1):
        ends = np.flatnonzero(data == ord("\n"))
        starts = np.concatenate([[0], ends[:-1] + 1])[: len(ends)]
        stamps = starts[(ends - starts > _UTC_ENDS) & (data[starts] != ord("#"))] + _UTC_STARTS
        is_new = np.arange(len(stamps)) == 0
        eight_bytes = np.ndarray(max(len(data) - 7, 0), np.uint64, data, strides=(1,))
        for digits in (eight_bytes[stamps], eight_bytes[stamps + 7]):  # together "2026-03-01T10:1"
            is_new[1:] |= digits[1:] != digits[:-1]
        firsts = np.flatnonzero(is_new)
        for at, count in zip(stamps[firsts].tolist(), np.diff(firsts, append=len(stamps)).tolist(), strict=True):
            with suppress(ValueError):  # a damaged line, which the reader will reject too
                counts[parse_iso(bytes(data[at : at + _UTC_ENDS - _UTC_STARTS]).decode()) // SLOT] += count
    return counts


class LogIndex:
    """`problem` names a file that cannot be read."""

    def __init__(self, survey: Survey, archive: Archive) -> None:
        known, new = archive.log_counts(), {}
        self._slots: dict[str, dict[int, list[tuple[Path, int]]]] = {}
        self.problem: str | None = None
        for stream, paths in log_files(survey).items():
            slots = self._slots[stream] = defaultdict(list)
            for path in paths:
                try:
                    key = f"{path.parent.name}/{path.name}", path.stat().st_size
                    if key not in known:
                        known[key] = new[key] = _counts(path)
                except (OSError, InputError) as error:
                    self.problem = str(error)
                    continue
                for slot, count in known[key].items():
                    slots[slot].append((path, count))
        archive.keep_log_counts(new)

    @property
    def streams(self) -> list[str]:
        return list(self._slots)

    @property
    def slots(self) -> set[int]:
        return {slot for slots in self._slots.values() for slot in slots}

    def _entries(self, stream: str, start: int, end: int) -> list[tuple[Path, int]]:
        slots = self._slots.get(stream, {})
        return [each for slot in range(start // SLOT, -(-end // SLOT)) for each in slots.get(slot, ())]

    def files(self, stream: str, start: int, end: int) -> list[Path]:
        return list(dict.fromkeys(path for path, _ in self._entries(stream, start, end)))

    def last_file_before(self, stream: str, time: int) -> list[Path]:
        earlier = [slot for slot in self._slots.get(stream, ()) if slot < time // SLOT]
        return [self._slots[stream][max(earlier)][-1][0]] if earlier else []

    def record_counts(self, start: int, end: int) -> dict[str, int]:
        counts = {stream: sum(count for _, count in self._entries(stream, start, end)) for stream in self._slots}
        return {stream: count for stream, count in counts.items() if count}
