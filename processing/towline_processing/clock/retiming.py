"""Puts every stream of a survey on one time axis, whichever computer and logger stamped it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import msgspec
import numpy as np

from towline_formats import logs
from towline_formats.files.written_order import stream_note
from towline_formats.kinds import kind_of
from towline_formats.logs.detect import open_log
from towline_formats.logs.pairing import ORDER
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import as_slice
from towline_formats.times import HOUR, NO_TIME
from towline_processing.clock.foreign_logs import ComputerClock, time_messages, time_of_fixes
from towline_processing.clock.own_logs import RunClock, journals_in
from towline_processing.clock.pc_steps import PieceFinder
from towline_processing.navigation import ownership
from towline_processing.survey.noting import whole
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.clock import Computer, Timing
from towline_processing.survey.sections.streams import Stream

STAMPS = ("CompTime", "RecvTime", "GpsTime", "TimeQuality", ORDER, OWN_TIME)
"""The columns that re-timing needs."""

_USUAL_DELAY = 0.5
_STEADY = 0.05


@dataclass(frozen=True)
class _Host:
    """A computer: by its name, or for streams that name none, by the format of its logs."""

    name: str | None
    format: str | None = None

    def __str__(self) -> str:
        return f"computer {self.name!r}" if self.name else f"the {self.format} logs"


Pieces: TypeAlias = Callable[[Stream], Iterable[logs.Log]]
"""Gives a stream's messages as they were stamped, a piece at a time."""


class Retiming:
    """`files` are each stream's logs. `warnings` says what was done to whose stamps. It can be pickled."""

    def __init__(self, survey: Survey, files: dict[str, list[Path]]) -> None:
        self.survey, self._files = survey, files
        self._journals: dict[Path, dict[str, list[Path]]] = {}
        self._runs: dict[str, RunClock | None] = {}
        self._hosts: dict[str, _Host | None] = {}
        self._computers: dict[_Host, tuple[ComputerClock | None, float]] = {}
        self.warnings: list[str] = []

    def fit_runs(self) -> None:
        """Towline's own runs, whose journals are all that it takes."""
        for path in (path for files in self._files.values() for path in files):
            self._run_clock(path)

    def leave_out(self, unreadable: set[Path]) -> None:
        self._files = {name: [path for path in files if path not in unreadable] for name, files in self._files.items()}

    def fit(self, stream: Stream, pieces: Pieces) -> None:
        """Finds the clocks that the stream's files need."""
        if (host := self._host(stream)) is None:
            return
        without_journal = [path for path in self._files[stream.name] if not self._run_clock(path)]
        synchronised = next((path for path in without_journal if _was_synchronised(path)), None)
        if synchronised:
            text = f"{synchronised.parent}: there is no clock journal, so UTC is as it was logged"
            if text not in self.warnings:
                self.warnings.append(text)
        if host not in self._computers and not all(map(_was_synchronised, without_journal)):
            self._computers[host] = self._fit(host, pieces)

    def follower(self, stream: Stream) -> Callable[[Path, list[Table]], bool] | None:
        """For one reading of a fitted stream, in order: it re-times a piece's tables, and tells if it had to."""
        finders: dict[object, PieceFinder] = {}
        host = self._host(stream)
        clock, zone = self._computers.get(host, (None, 0)) if host else (None, 0)
        if not (host and (clock or zone or any(map(self._run_clock, self._files[stream.name])))):
            return None

        def better(path: Path, pc_time: Array, utc: Array, quality: Array | None) -> tuple[Array, Array | None] | None:
            is_known = pc_time != NO_TIME
            known = as_slice(is_known)
            result = utc.copy(), np.full(len(utc), "U") if quality is None else quality.copy()
            if quality is not None and (run := self._run_clock(path)):
                finder = finders.setdefault(run, run.finder())
                result[0][known], result[1][known] = run.retime(pc_time[known], utc[known], quality[known], finder)
                return result
            if quality is not None and (quality[known] != "U").any():
                return None
            if clock is None:
                needs_zone = zone and quality is None and stream.utc_offset is None and np.array_equal(utc, pc_time)
                return (np.where(is_known, utc - round(zone * HOUR), NO_TIME), None) if needs_zone else None
            waited = 0 if quality is None else (pc_time - utc)[known]
            result[0][known], result[1][known] = clock.retime(pc_time[known], finders.setdefault(clock, clock.finder()))
            result[0][known] -= waited
            return result

        def retime(path: Path, tables: list[Table]) -> bool:
            if not tables:
                return False
            stamps = Table.concat(table.select(name for name in STAMPS if name in table) for table in tables)
            order, places = _in_and_out_of_order(stamps[ORDER])
            pc_time, utc = (stamps[name].view(np.int64)[order] for name in ("CompTime", "RecvTime"))
            found = better(path, pc_time, utc, stamps["TimeQuality"][order] if "TimeQuality" in stamps else None)
            if found is None:
                return False
            utc, quality, start = found[0][places], None if found[1] is None else found[1][places], 0
            for table in tables:
                rows = slice(start, start + len(table))
                start = rows.stop
                table["RecvTime"] = utc[rows].view(TIME)
                table["GpsTime"] = np.where(table[OWN_TIME], table["GpsTime"], table["RecvTime"])
                if quality is not None:
                    table["TimeQuality"] = quality[rows]
            return True

        return retime

    def _run_clock(self, path: Path) -> RunClock | None:
        run = str(stream_note(path).get("run"))
        if run not in self._runs:
            folder = path.parent.parent
            if folder not in self._journals:
                self._journals[folder] = journals_in(folder)
            files = self._journals[folder].get(run)
            # The survey file's pairing wins, so that a wrong one can be put right afterwards.
            clock = self.survey.clock
            is_ours = clock and any(clock.source in stream_note(each).get("sources", ()) for each in files or ())
            found = RunClock(files, clock if is_ours else None) if files else None
            self.warnings += [f"run {run}: {text}" for text in found.warnings] if found else []
            self._runs[run] = found if found and found.fit else None
        return self._runs[run]

    def _host(self, stream: Stream) -> _Host | None:
        if stream.name not in self._hosts:
            files, options = self._files[stream.name], logs.Options(**self.survey.read_options(stream))
            is_log = files and not kind_of(files[0], as_stream=True)
            container = open_log(files[0], options).container if is_log else None
            host = _Host(stream.computer) if stream.computer else _Host(None, container.name if container else None)
            self._hosts[stream.name] = host if container and container.has_stamps else None
        return self._hosts[stream.name]

    def _settings(self, host: _Host) -> Timing:
        survey = self.survey
        if computer := next((each for each in survey.computers if each.name == host.name), None):
            return computer
        names = {stream.name for stream in survey.streams}
        if survey.clock and survey.clock.source in names and self._host(survey.stream(survey.clock.source)) == host:
            return survey.clock
        return Computer(name="")

    def _time_messages(self, stream: Stream, pieces: Pieces, *, by_any_fix: bool) -> tuple[Table, float] | None:
        if by_any_fix:
            return time_of_fixes(self._without_beacons(stream, pieces(stream)), stream)
        if stream.messages:  # that choice is for navigation, and may leave out the time
            stream = msgspec.structs.replace(whole(stream), messages=None)
        return time_messages(self._without_beacons(stream, pieces(stream)))

    def _without_beacons(self, stream: Stream, pieces: Iterable[logs.Log]) -> Iterator[logs.Log]:
        """A beacon's fix comes seconds late, and its time is that of the USBL's computer."""
        for log in pieces:
            tables = {}
            for name, table in log.tables.items():
                if ownership.is_only_of_beacons(self.survey, stream.name) and ownership.gives_a_place(table):
                    continue
                rows = ownership.is_the_vessels(dict(table.items()), stream, self.survey)
                tables[name] = table if np.all(rows) else table.take(rows)
            yield logs.Log(tables, log.files)

    def _fit(self, host: _Host, pieces: Pieces) -> tuple[ComputerClock | None, float]:
        survey, timing = self.survey, self._settings(host)
        first = [timing.source, *(survey.vessel.positions if survey.vessel else ())]
        ranked = sorted(survey.streams, key=lambda stream: [*first, stream.name].index(stream.name))
        here = [stream for stream in ranked if self._host(stream) == host]
        tried = [(each, False) for each in here if each.name in first or each.name not in survey.beacons]
        tried += [(each, True) for each in here if ownership.is_receiver(survey, each.name)]
        read = ((stream, self._time_messages(stream, pieces, by_any_fix=by_any_fix)) for stream, by_any_fix in tried)
        found = next(((stream, *told) for stream, told in read if told is not None), None)
        if found is None:
            self.warnings.append(f"{host}: no stream has GNSS time, so the stamps are taken as they are")
            return None, 0
        source, messages, zone = found
        if timing.retime is False:
            return None, zone

        pulses = np.zeros(0, np.int64)
        if pulse_stream := next((each for each in survey.streams if each.name == timing.pps), None):
            records = logs.records(self._files[pulse_stream.name], **survey.read_options(pulse_stream))
            stamps = (record.pc_time for record in records if not record.is_late)
            pulses = np.fromiter((stamp for stamp in stamps if stamp is not None), np.int64)
        clock = ComputerClock(messages, pulses, timing)
        least, most = clock.corrections
        if timing.retime is None and self._seems_synchronised(host, timing, clock):
            return None, zone
        amount = f"{least:+.3f} s" if most - least < 0.001 else f"{least:+.3f} to {most:+.3f} s"
        basis = f"{messages.constants['Message']} of stream {source.name!r}"
        if clock.has_pulses:
            basis += " and the pulses"
        self.warnings += [f"{host}: {text}" for text in (f"re-timed by {amount}, from the {basis}", *clock.remarks)]
        if pulse_stream and not clock.has_pulses:
            self.warnings.append(f"{host}: {clock.why_pulses_are_unused}")
        return clock, zone

    def _seems_synchronised(self, host: _Host, timing: Timing, clock: ComputerClock) -> bool:
        """Whether the stamps stay steadily a little after GNSS time, as a receiver's output delay would put them.

        Such a PC keeps good time already, and re-timing from messages would add the delay as an error.
        """
        least, most = clock.corrections
        alone = not any(stream.computer for stream in self.survey.streams)
        told_more = clock.has_pulses or timing.delay is not None
        return (
            alone
            and not told_more
            and host.format != "gLog"
            and -_USUAL_DELAY < least <= most < least + _STEADY
            and most < 0.002
        )


def _in_and_out_of_order(keys: Array) -> tuple[Array | slice, Array | slice]:
    """The rows that sort these keys, and those that undo it. The messages of one type are in order already."""
    if (keys[1:] >= keys[:-1]).all():
        return slice(None), slice(None)
    order = np.argsort(keys, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return order, places


def _was_synchronised(path: Path) -> bool:
    """Whether it is a log of our own with any record in UTC."""
    return bool(stream_note(path)) and any(record.quality not in (None, "U") for record in logs.records([path]))
