"""The logger process: every port on one asyncio loop."""

import asyncio
import errno
import gc
import resource
import signal
import socket
import sys
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

import msgspec
import uvloop

from towline_daemon import clocks, systemd
from towline_daemon.bus.bodies import MAX_STREAMS
from towline_daemon.bus.publisher import Publisher
from towline_daemon.clock import drivers
from towline_daemon.control import ControlServer, Endpoint, Handler
from towline_daemon.diagnostics import Throttle, log, name_broken_plug_ins
from towline_daemon.logger.channel import Channel
from towline_daemon.logger.claims import Claims
from towline_daemon.logger.framing import Stamp, binary_layout
from towline_daemon.logger.inbox import Inbox
from towline_daemon.logger.recorder import RawMessage, Recorder
from towline_daemon.logger.stalls import BEAT
from towline_daemon.logger.storage import Storage
from towline_daemon.logger.switchboard import Switchboard
from towline_daemon.ports.serial_port import Connection
from towline_daemon.switches import orders as switch_orders
from towline_formats.errors import InputError
from towline_formats.switch_record import Change
from towline_processing import survey as survey_file
from towline_processing.survey import Stream, Survey
from towline_processing.survey.clock_streams import clock_streams, unlogged_sources
from towline_processing.survey.sections.streams import READING_KEYS

_HOUSEKEEPING = 0.2
_WRITER_STALLED = 30.0


def _as_logged(survey: Survey, stream: Stream) -> Stream:
    for_readers = {*READING_KEYS, "files", "select", "computer", "offset", "mounting", "compensated"}
    for_frames = {"instrument", "messages", "checksums"}
    unset = for_readers - for_frames if binary_layout(stream, survey.messages) else for_readers | for_frames
    blank = Stream("")
    return msgspec.structs.replace(stream, **{key: getattr(blank, key) for key in unset})


def _logged_streams(survey: Survey) -> dict[str, Stream]:
    """The streams with a port, less the settings that matter only to readers."""
    streams = {each.name: _as_logged(survey, each) for each in survey.streams if each.port}
    if not streams:
        raise InputError(f"{survey.path}: no [[stream]] has a `port`, so there is nothing to log")
    if len(streams) > MAX_STREAMS:
        raise InputError(f"{survey.path}: {len(streams)} streams have a `port`, and a logger takes {MAX_STREAMS}")
    return streams


def _log_folder(survey: Survey) -> Path:
    folder = survey.resolve(survey.log.dir)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno != errno.ENOSPC:  # a full disk is waited out, with the bus running
            raise InputError(f"{survey.path}: log.dir: cannot make {folder}: {error.strerror}") from None
    return folder


async def _cancel_and_wait(task: asyncio.Task[None] | None) -> None:
    if task:
        task.cancel()
        await asyncio.wait([task], timeout=5)


class Logger:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._loop = asyncio.get_running_loop()
        self._claims = Claims()
        self._channels: dict[str, tuple[Channel, asyncio.Task[None] | None]] = {}
        self._last_pass = 0
        self._pulse_driver: asyncio.Task[None] | None = None
        self._chores: set[asyncio.Task[Any]] = set()
        self._reloading = asyncio.Lock()
        self._throttle = Throttle()
        self._began = time.monotonic()

        _logged_streams(survey)
        self._control = self._control_for(_log_folder(survey))
        self._claims.extend(survey)
        self._switchboard = Switchboard(survey)
        self._publisher = Publisher.of(survey)
        self._recorder = Recorder(survey, Storage(survey), clocks.both, self._publish)
        self._inbox = Inbox(self._record, self._recorder.stalls)

    async def run(self) -> bool:
        """Log until SIGINT or SIGTERM. Returns whether all that was received is in the logs."""
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            self._loop.add_signal_handler(number, stop.set)
        systemd.reload_on_signal(self._reload)
        self._loop.add_signal_handler(signal.SIGUSR1, lambda: self._in_background(self._roll()))
        await self._control.start()
        log.info("run %s is logging to %s", self._recorder.run, self.survey.resolve(self.survey.log.dir))
        name_broken_plug_ins()
        await self._set_channels(self.survey)
        self._tell_of_switches()
        self._start_pulse_driver()
        housekeeping = asyncio.create_task(self._keep_house())
        gc.freeze()  # a full collection would otherwise walk all that was imported, and delay a stamp
        self._beat()
        systemd.notify("READY=1")
        await stop.wait()

        systemd.notify("STOPPING=1")
        async with self._reloading:
            tasks = (housekeeping, self._pulse_driver, *(task for _, task in self._channels.values()))
            await asyncio.gather(*map(_cancel_and_wait, tasks))
            self._next_beat.cancel()
            self._recorder.record(self._inbox.take(), is_last=True)
            await self._switchboard.saved()
            is_complete = self._recorder.storage.close()
        if self._publisher:
            self._publisher.close(linger=500)
        self._control.close()
        log.info("stopped after %d messages", sum(each.count - each.unlogged for each in self._recorder.logs.values()))
        return is_complete

    def _control_for(self, folder: Path) -> ControlServer:
        orders: dict[str, Handler] = {"roll": lambda _: self._roll(), "reload": lambda _: self._reload()}
        orders["switch"] = self._switch
        return ControlServer(Endpoint.of_logger(folder), {"status": lambda _: self._answer_status()}, orders)

    def _in_background(self, work: Coroutine[Any, Any, Any]) -> None:
        self._chores.add(task := asyncio.create_task(work))
        task.add_done_callback(self._chores.discard)

    def _beat(self) -> None:
        self._next_beat = self._loop.call_later(BEAT, self._beat)
        self._recorder.stalls.beat(clocks.monotonic())

    def _record(self) -> None:
        began = clocks.monotonic()
        self._recorder.stalls.alive(began)
        self._inbox.frame()
        # While the loop was busy, a port's silence meant nothing.
        stalled = self._flush_idle(began - self._last_pass) if self._inbox.may_hold else []
        self._recorder.record(self._inbox.take())
        for each in stalled:
            self._recorder.keep_partial(*each)
        self._last_pass = clocks.monotonic() - began

    def _flush_idle(self, now: int) -> list[tuple[str, bytes, Stamp]]:
        """Returns the messages that have newly stalled."""
        stalled, self._inbox.may_hold = [], False
        for name, (channel, _) in self._channels.items():
            if (held := channel.flush_idle(now)) is not None:
                stalled += [(name, *each) for each in held]
                self._inbox.may_hold = True
                self._inbox.wake()
        return stalled

    def _publish(self, bodies: list[RawMessage]) -> None:
        if self._publisher:
            for body in bodies:
                self._publisher.hold(f"raw/{body.stream}/", body)
            self._publisher.send_held()
        if self._control.tails:
            for body in bodies:
                self._control.broadcast(body)

    async def _keep_house(self) -> None:
        watchdog, turn = systemd.Watchdog(), 0
        while True:
            await asyncio.sleep(_HOUSEKEEPING)
            try:
                now, _ = self._recorder.timekeeper.watch_pc_clock()
                self._recorder.record([])
                if time.monotonic() - self._recorder.storage.native[0].last_turn < _WRITER_STALLED:
                    watchdog.feed()
                if (turn := turn + 1) % round(1 / _HOUSEKEEPING) == 0:
                    self._each_second(now)
            except Exception as error:  # whatever goes wrong here, logging must go on
                self._throttle.warn(f"unexpected error in housekeeping: {error!r}")

    def _each_second(self, now: int) -> None:
        for channel, _ in self._channels.values():
            channel.check_health(now)
        for writer in self._recorder.storage.writers:
            writer.close_gaps()
        self._switchboard.keep_saving()
        status = self._status()
        problems = [("clock", status["clock"]["problem"] if time.monotonic() - self._began > 15 else None)]
        for disk in status["disks"]:
            if "stalled" in (disk["problem"] or ""):  # of any other problem the writer tells
                problems.append((disk["folder"], disk["problem"]))
            elif (
                not disk["problem"]
                and disk["hours_left"] is not None
                and disk["hours_left"] < self.survey.qc.disk_hours
            ):
                problems.append((disk["folder"], f"the disk will be full in {disk['hours_left']:g} hours"))
        for where, problem in problems:
            if problem:
                self._throttle.warn(f"{where}: {problem}", where)
        if self._publisher:
            self._publisher.send("status/", status)

    def _status(self) -> dict[str, Any]:
        now, storage = clocks.monotonic(), self._recorder.storage
        return {
            "host": socket.gethostname(),
            "run": self._recorder.run,
            "uptime": round(time.monotonic() - self._began),
            "clock": self._recorder.timekeeper.status(),
            "streams": {
                name: channel.status(now) | {"file": (path := storage.native[0].path_of(name)) and str(path)}
                for name, (channel, _) in self._channels.items()
            },
            "disks": [writer.status() for writer in storage.writers],
            "stall": self._recorder.stalls.status(now),
            "switches": self._switchboard.status(),
        }

    async def _answer_status(self) -> dict[str, Any]:
        return self._status()

    async def _roll(self) -> dict[str, Any]:
        self._record()
        self._recorder.roll()
        log.info("rolled the logs")
        return {}

    async def _switch(self, fields: dict[str, Any]) -> dict[str, Any]:
        order = switch_orders.parse(fields)
        async with self._reloading:
            self._set_switches(self._obey(order))
            await self._open_and_close_ports()
        if self._publisher:
            self._publisher.send("status/", self._status())
        if not await self._switchboard.saved():
            raise InputError(f"done, but not yet saved: {self._switchboard.status()['problem'] or 'the disk is slow'}")
        return self._switchboard.status()

    def _obey(self, order: switch_orders.Order | switch_orders.FollowFile) -> Change | None:
        self._recorder.record(self._inbox.take(), is_last=True)  # what has come so far is under the old switches
        return self._switchboard.obey(order, self._recorder.timekeeper.now())

    def _set_switches(self, change: Change | None) -> None:
        for name, (channel, _) in self._channels.items():
            self._recorder.set_switch(name, switch := self._switchboard.state.of(name), change)
            channel.set_off(switch == "off")

    async def _open_and_close_ports(self) -> None:
        """A stream that is off gives up its port, unless the clock needs it."""
        closing, for_the_clock = [], clock_streams(self.survey)
        for name, (channel, task) in self._channels.items():
            if self._recorder.switch_of(name) != "off" or name in for_the_clock:
                self._channels[name] = channel, task or asyncio.create_task(channel.run())
            else:
                self._channels[name] = channel, None
                closing.append(task)
        await asyncio.gather(*map(_cancel_and_wait, closing))

    def _tell_of_switches(self) -> None:
        state = self._switchboard.state
        if state.mode or state.streams:
            unlogged = ", ".join(f"{name} is {switch}" for name, switch in state.streams.items())
            log.info("mode %s: %s", state.mode or "not set", unlogged or "every stream is logged")
        if self.survey.zones:
            log.info("zones switch modes only while `towline live` runs")

    async def _reload(self) -> dict[str, Any]:
        async with self._reloading:
            with systemd.reload():
                try:
                    changes = await self._apply(await asyncio.to_thread(survey_file.load, self.survey.path))
                finally:
                    self._claims.keep_only(self.survey)
        log.info("reloaded: %s", ", ".join(changes) or "nothing changed")
        await self._switchboard.saved()  # a record that cannot be written is told of in the status
        return {"changes": changes}

    async def _apply(self, new: Survey) -> list[str]:
        """All that can fail comes first, so that a refused file changes nothing."""
        old, changes = self.survey, []
        _logged_streams(new)
        self._claims.extend(new)
        folder = await asyncio.to_thread(_log_folder, new)
        control = self._control_for(folder) if folder.resolve() != old.resolve(old.log.dir).resolve() else None
        try:
            if self._set_publisher(new):
                changes.append("bus")
        except InputError:
            if control:
                control.close()
            raise

        self.survey = new
        if control:
            self._control.close()
            self._control = control
            await control.start()
        if new.log != old.log:
            self._record()
            finished = self._recorder.storage
            self._recorder.roll(Storage(new))
            await asyncio.to_thread(finished.close)
            self._recorder.storage.adopt(finished)
            changes.append("log")
        if new.clock != old.clock:
            await _cancel_and_wait(self._pulse_driver)
            self._recorder.set_clock(new.clock)
            self._start_pulse_driver()
            changes.append("clock")
        return changes + await self._set_channels(new)

    def _set_publisher(self, new: Survey) -> bool:
        wanted = Publisher.settings_of(new)
        current = self._publisher.settings if self._publisher else None
        if wanted == current:
            return False
        if self._publisher:
            self._publisher.close()  # the new one may need its address
            self._publisher = None
        try:
            self._publisher = wanted and Publisher(wanted)
        except InputError:
            self._publisher = current and Publisher(current)
            raise
        return True

    async def _set_channels(self, survey: Survey) -> list[str]:
        wanted, changes = _logged_streams(survey), {}
        for doubt in unlogged_sources(survey):
            log.warning("%s", doubt)
        pulses = survey.clock and survey.clock.pps
        self._inbox.urgent = set(survey.vessel.positions if survey.vessel else ())
        for name, (channel, task) in list(self._channels.items()):
            if channel.stream == wanted.get(name) and channel.is_pulses == (name == pulses):
                continue
            if name in wanted and channel.is_pulses == (name == pulses) and channel.adjust(wanted[name]):
                changes[name] = "changed"
            else:
                if channel.is_receiving:
                    self._recorder.closing_for_reload(name)
                await _cancel_and_wait(task)
                self._recorder.note(name, "port", {"state": "lost", "reason": "it was closed by a reload"})
                del self._channels[name]
                self._recorder.logs[name].roll()
                changes[name] = "changed" if name in wanted else "removed"
        for name, stream in wanted.items():
            if name not in self._channels:
                self._recorder.set_stream(stream)
                self._channels[name] = Channel(survey, stream, self._recorder, self._inbox), None
                changes.setdefault(name, "added")
        self._switchboard.use(survey)
        change = self._obey(switch_orders.FollowFile(by="the survey file"))
        for name, _, switch in change.switched if change else ():
            changes.setdefault(name, f"is now {switch}")
        self._set_switches(change)
        await self._open_and_close_ports()
        return [f"{name} {change}" for name, change in changes.items()]

    def _start_pulse_driver(self) -> None:
        def connection_of(name: str) -> Connection | None:
            return self._channels[name][0].connection if name in self._channels else None

        if clock := self.survey.clock:
            work = drivers.run(
                self.survey, clock, self._recorder.timekeeper, self._recorder.thread_pulse, connection_of
            )
            self._pulse_driver = asyncio.create_task(work)


def run(survey: Survey) -> bool:
    """Log until stopped. Returns whether all that was received is in the logs."""

    async def main() -> bool:
        return await Logger(survey).run()

    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65_536) if most_files > 0 else 65_536, most_files))
    sys.setswitchinterval(0.0005)  # a writer thread must give way soon to a byte that has come
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:  # asyncio's own loop takes a sixth more CPU
        return runner.run(main())
