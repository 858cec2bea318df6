"""A log as timed messages for the player."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from towline_daemon.replay.outlets import Outlet
from towline_daemon.replay.player import Feed
from towline_formats import logs, rawlog
from towline_formats.logs.source import Source
from towline_formats.messages import Decoder, Reading
from towline_formats.times import DAY, SECOND

_BAUD_RATES = (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)
_LOOK_AHEAD = 2000
_SAME_SURVEY = 7 * DAY


class Recording:
    """One instrument's files. `first` is the stamp of the first record, if it has one."""

    def __init__(self, files: Sequence[Path], options: dict[str, Any]) -> None:
        records = logs.records(files, **options)
        self._opening = list(islice(records, _LOOK_AHEAD))
        self._rest = records
        self._file = files[0]
        self.first = next((record.pc_time for record in self._opening if record.pc_time is not None), None)

    def baud(self) -> int:
        """What the log says, or else the lowest usual rate from 9600 that carries it with room to spare."""
        for line in Source(self._file).head[:4096].splitlines()[:3]:
            if (note := rawlog.parse_note(line)) and isinstance(baud := note[1].get("baud"), int) and baud > 0:
                return baud
        timed = list(self._with_due_times(iter(self._opening), self.first))
        seconds = timed[-1][0] if timed else 0
        bits_per_second = 10 * sum(len(data) for _, data in timed) / seconds if seconds > 1 else 0
        return next((rate for rate in _BAUD_RATES if rate * 0.8 > bits_per_second), _BAUD_RATES[-1])

    def messages(self, origin: int | None, crlf: bool) -> Iterator[tuple[float, bytes]]:
        for seconds, data in self._with_due_times(chain(self._opening, self._rest), origin):
            ends_in_lf = data.endswith(b"\n") and not data.endswith(b"\r\n")
            yield seconds, data[:-1] + b"\r\n" if crlf and ends_in_lf else data

    def _with_due_times(self, records: Iterator[logs.Record], origin: int | None) -> Iterator[tuple[float, bytes]]:
        if origin is None or self.first is None:
            yield from _with_sentence_times(records)
            return
        elapsed, previous = 0, origin
        for record in records:
            if record.pc_time is not None:
                step = record.pc_time - previous
                # The PC clock was set, if it goes back by more than jitter or forward by days.
                elapsed += step if -SECOND < step < _SAME_SURVEY else 0
                previous = record.pc_time
            yield elapsed / SECOND, record.data


def _with_sentence_times(records: Iterator[logs.Record]) -> Iterator[tuple[float, bytes]]:
    """A log without stamps keeps the pace of the times in its sentences, and skips their jumps."""
    decoder = Decoder()
    elapsed, latest = 0, None
    for record in records:
        for reading in decoder.decode(record.data, 0):
            if isinstance(reading, Reading) and (instant := reading.values.get("GpsTime")) is not None:
                step = 0 if latest is None else (instant - latest + DAY // 2) % DAY - DAY // 2
                if not -10 * SECOND < step < 0:
                    elapsed, latest = elapsed + (step if 0 < step <= 60 * SECOND else 0), instant
        yield elapsed / SECOND, record.data


def feeds(
    recordings: Sequence[tuple[Recording, Outlet, int | None]], crlf: bool = False, longest_wait: float = DAY / SECOND
) -> list[Feed]:
    """Recordings that begin within `longest_wait` seconds stay in step. A baud rate of None is taken from the log."""
    starts = [recording.first for recording, _, _ in recordings if recording.first is not None]

    def origin(first: int | None) -> int | None:
        return None if first is None else min(start for start in starts if first - start <= longest_wait * SECOND)

    return [
        Feed(outlet, baud or recording.baud(), recording.messages(origin(recording.first), crlf))
        for recording, outlet, baud in recordings
    ]
