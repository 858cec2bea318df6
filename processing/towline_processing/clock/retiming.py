"""Puts every stream of a survey on one time axis, whichever computer and logger stamped it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats import logs
from towline_formats.logs.detect import open_log
from towline_formats.logs.options import Retime
from towline_formats.logs.ordering import stream_note
from towline_formats.table import Array
from towline_formats.times import NO_TIME
from towline_processing.clock.foreign_logs import ComputerClock, time_messages
from towline_processing.clock.own_logs import RunClock, journals_in
from towline_processing.clock.pc_steps import PieceFinder
from towline_processing.survey.schema import Computer, Stream, Survey, Timing

_USUAL_DELAY = 0.5
_STEADY = 0.05


@dataclass(frozen=True)
class _Host:
    """A computer: by its name, or for streams that name none, by the format of its logs."""

    name: str | None
    format: str | None = None

    def __str__(self) -> str:
        return f"computer {self.name!r}" if self.name else f"the {self.format} logs"


class Retiming:
    """`files_of` gives a stream's logs, or none. `warnings` says what was done to whose stamps."""

    def __init__(self, survey: Survey, files_of: Callable[[Stream], list[Path]]) -> None:
        self._survey, self._files_of = survey, files_of
        self._journals: dict[Path, dict[str, list[Path]]] = {}
        self._runs: dict[str, RunClock | None] = {}
        self._hosts: dict[str, _Host | None] = {}
        self._computers: dict[_Host, tuple[ComputerClock | None, float]] = {}
        self.warnings: list[str] = []

    def hook(self, stream: Stream) -> Retime:
        """For one reading of the stream's files, in order."""
        finders: dict[object, PieceFinder] = {}

        def retime(path: Path, pc_time: Array, utc: Array, quality: Array | None) -> tuple[Array, Array | None]:
            known = pc_time != NO_TIME
            result = utc.copy(), np.full(len(utc), "U") if quality is None else quality.copy()
            if quality is not None and (run := self._run_clock(path)):
                finder = finders.setdefault(run, run.finder())
                result[0][known], result[1][known] = run.retime(pc_time[known], utc[known], quality[known], finder)
                return result
            if quality is not None and (quality[known] != "U").any():
                self._once(f"{path.parent}: there is no clock journal, so UTC is as it was logged")
                return utc, quality
            clock, zone = self._computer_clock(stream)
            if clock is None:
                needs_zone = quality is None and stream.utc_offset is None and np.array_equal(utc, pc_time)
                return np.where(known, utc - round(zone * 3600e9), NO_TIME) if needs_zone else utc, quality
            waited = 0 if quality is None else (pc_time - utc)[known]
            result[0][known], result[1][known] = clock.retime(pc_time[known], finders.setdefault(clock, clock.finder()))
            result[0][known] -= waited
            return result

        return retime

    def _once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _run_clock(self, path: Path) -> RunClock | None:
        run = str(stream_note(path).get("run"))
        if run not in self._runs:
            folder = path.parent.parent
            if folder not in self._journals:
                self._journals[folder] = journals_in(folder)
            files = self._journals[folder].get(run)
            # The survey file's pairing wins, so that a wrong one can be put right afterwards.
            clock = self._survey.clock
            is_ours = clock and any(clock.source in stream_note(each).get("sources", ()) for each in files or ())
            found = RunClock(files, clock if is_ours else None) if files else None
            self.warnings += [f"run {run}: {text}" for text in found.warnings] if found else []
            self._runs[run] = found if found and found.fit else None
        return self._runs[run]

    def _host(self, stream: Stream) -> _Host | None:
        if stream.name not in self._hosts:
            files = self._files_of(stream)
            container = (
                open_log(files[0], logs.Options(**self._survey.read_options(stream))).container if files else None
            )
            host = _Host(stream.computer) if stream.computer else _Host(None, container.name if container else None)
            self._hosts[stream.name] = host if container and container.has_stamps else None
        return self._hosts[stream.name]

    def _computer_clock(self, stream: Stream) -> tuple[ComputerClock | None, float]:
        """The clock of the stream's computer, if its stamps are to be re-timed, and that computer's zone."""
        host = self._host(stream)
        if host is None:
            return None, 0
        if host not in self._computers:
            self._computers[host] = self._fit(host)
        return self._computers[host]

    def _settings(self, host: _Host) -> Timing:
        survey = self._survey
        if computer := next((each for each in survey.computers if each.name == host.name), None):
            return computer
        names = {stream.name for stream in survey.streams}
        if survey.clock and survey.clock.source in names and self._host(survey.stream(survey.clock.source)) == host:
            return survey.clock
        return Computer(name="")

    def _read(self, stream: Stream) -> logs.Log:
        return logs.load(self._files_of(stream), None, **self._survey.read_options(stream))

    def _fit(self, host: _Host) -> tuple[ComputerClock | None, float]:
        survey, timing = self._survey, self._settings(host)
        first = [timing.source, *(survey.vessel.positions if survey.vessel else ())]
        ranked = sorted(survey.streams, key=lambda stream: [*first, stream.name].index(stream.name))
        read = ((stream, self._read(stream)) for stream in ranked if self._host(stream) == host)
        found = next(((*each, table) for each in read if (table := time_messages(each[1])) is not None), None)
        if found is None:
            self.warnings.append(f"{host}: no stream has GNSS time, so the stamps are taken as they are")
            return None, 0
        source, log, messages = found
        zone = next((file.utc_offset for file in log.files if file.utc_offset), 0.0)
        if timing.retime is False:
            return None, zone

        pulses = np.zeros(0, np.int64)
        if pulse_stream := next((each for each in survey.streams if each.name == timing.pps), None):
            records = logs.records(self._files_of(pulse_stream), **survey.read_options(pulse_stream))
            pulses = np.array([record.pc_time for record in records if record.pc_time is not None], np.int64)
        clock = ComputerClock(messages, pulses, timing)
        least, most = clock.corrections
        if timing.retime is None and self._seems_synchronised(host, timing, clock):
            return None, zone
        amount = f"{least:+.3f} s" if most - least < 0.001 else f"{least:+.3f} to {most:+.3f} s"
        basis = f"{messages.constants['Message']} of stream {source.name!r}" + " and the pulses" * clock.has_pulses
        self.warnings += [f"{host}: {text}" for text in (f"re-timed by {amount}, from the {basis}", *clock.remarks)]
        if pulse_stream and not clock.has_pulses:
            self.warnings.append(f"{host}: the pulses were not used: {clock.problem or 'they are not steady'}")
        return clock, zone

    def _seems_synchronised(self, host: _Host, timing: Timing, clock: ComputerClock) -> bool:
        """Stamps that stay a usual output delay after GNSS time are better than messages could make them."""
        least, most = clock.corrections
        alone = not any(stream.computer for stream in self._survey.streams)
        told_more = clock.has_pulses or timing.delay is not None
        return (
            alone
            and not told_more
            and host.format != "gLog"
            and -_USUAL_DELAY < least <= most < least + _STEADY
            and most < 0.002
        )
