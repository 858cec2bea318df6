"""What happens to a framed message: it gets its UTC, a line in the log, and a place on the bus."""

import os
from collections.abc import Callable
from typing import Any

import msgspec

from towline_daemon.clock.timekeeper import Timekeeper
from towline_daemon.diagnostics import Throttle
from towline_daemon.logger.framing import Stamp
from towline_daemon.logger.stalls import Stall, Stalls
from towline_daemon.logger.storage import Storage, StreamLog
from towline_formats import __version__, rawlog
from towline_formats.switch_record import Change, Switch
from towline_formats.times import iso
from towline_processing.clock import journal
from towline_processing.survey import Stream, Survey, addresses
from towline_processing.survey.sections.clock import Clock

_LINE_SETTINGS = ("port", "baud", "data_bits", "parity", "stop_bits")


class RawMessage(msgspec.Struct, omit_defaults=True):
    """The body of `raw/<stream>/`."""

    stream: str
    run: str
    seq: int
    pc: str
    utc: str
    quality: str
    data: str
    late: bool = False
    logged: bool = True


class Recorder:
    """Has no port and no clock of its own, so the simulator can drive it faster than time.

    `clocks` reads the monotonic and the PC clock. `publish` gets the messages of each pass.
    """

    def __init__(
        self,
        survey: Survey,
        storage: Storage,
        clocks: Callable[[], tuple[int, int]],
        publish: Callable[[list[RawMessage]], None] | None = None,
    ) -> None:
        self.run = os.urandom(6).hex()
        self.storage = storage
        self.logs: dict[str, StreamLog] = {}
        self.stalls = Stalls(self._utc_of, self._note_stall)
        self._clocks, self._publish = clocks, publish
        self._is_kernel_stamped: dict[str, bool] = {}
        self._closed_since: dict[str, int] = {}
        self._switches: dict[str, tuple[Switch, int]] = {}
        self._throttle = Throttle()
        self._held_back: list[tuple[str, bytes, Stamp]] = []
        self._journal = StreamLog(storage, journal.FOLDER, {}, journal.SUFFIX)
        self.timekeeper = Timekeeper(None, clocks, clocks()[0], self._write_journal)
        self.set_clock(survey.clock)

    def set_clock(self, clock: Clock | None) -> None:
        self.timekeeper.configure(clock)
        self._pulse_stream = clock and clock.pps
        facts = {key: getattr(clock, key) for key in ("sources", "pps", "side", "window", "delay")} if clock else {}
        self._journal.settings = self._header(journal.FOLDER, facts)
        self._journal.roll()

    def set_stream(self, stream: Stream) -> None:
        """New settings start a new file; the numbering of the messages goes on."""
        log = self.logs.setdefault(stream.name, StreamLog(self.storage, stream.name, {}))
        keys = ("port",) if "://" in (stream.port or "") else _LINE_SETTINGS
        log.settings = self._header(stream.name, {key: getattr(stream, key) for key in keys})
        self._is_kernel_stamped[stream.name] = addresses.parse(stream.port or "").kind == "udp"
        log.roll()

    def switch_of(self, stream: str) -> Switch:
        return self._switches.get(stream, ("logged", 0))[0]

    def set_switch(self, stream: str, switch: Switch, change: Change | None) -> None:
        """A stream that stops being logged has its file closed. Each end of the pause gets a note of the `change`."""
        if switch == self.switch_of(stream):
            return
        self._switches[stream], log = (switch, self._clocks()[0]), self.logs[stream]
        self._closed_since.pop(stream, None)
        if switch == "logged":
            log.is_paused = False
        if change:
            log.note(rawlog.note("switch", {"utc": change.utc, "to": switch, "by": change.by, "cause": change.cause}))
        if switch != "logged":
            log.roll()
            log.is_paused = True

    def _switch_at(self, stream: str, stamp: Stamp) -> Switch:
        """A message that began before its stream was logged again holds bytes that must not be written."""
        switch, since = self._switches[stream]
        return "watched" if switch == "logged" and stamp[0] < since else switch

    def roll(self, storage: Storage | None = None) -> None:
        self.storage = storage or self.storage
        for log in (*self.logs.values(), self._journal):
            log.roll(storage)

    def record(self, messages: list[tuple[str, bytes, Stamp]], *, is_last: bool = False) -> None:
        """Messages by stream name, in the order in which they were completed."""
        keeper = self.timekeeper
        try:
            for stream, message, (local, pc_time, wait) in messages:
                # What is late reaches neither the model nor the journal, so it cannot mislead a re-timing either.
                if stream in keeper.sources and not self._stall_of(stream, local):
                    keeper.message(stream, message, local - wait, pc_time)
                elif stream == self._pulse_stream and not self._stall_of(stream, local):
                    keeper.pulse(local - wait)
            keeper.weigh_messages()
        except Exception as error:  # a fault in the clock may cost time quality, but never a byte
            self._throttle.warn(f"clock: unexpected error: {error!r}")
        # Twice a year the first moments of a day may be a leap second. Only the next time message can tell.
        if self._held_back:
            messages, self._held_back = self._held_back + messages, []
        if not is_last and messages and keeper.awaits_leap():
            self._held_back = messages
            return
        bodies, has_stalled = [], self.stalls.count > 0
        for stream, message, stamp in messages:
            switch = self._switch_at(stream, stamp) if stream in self._switches else "logged"
            if switch == "off":
                continue
            local, pc_time, wait = stamp
            utc, quality = keeper.utc(local, pc_time, wait)
            log, pc_text, utc_text = self.logs[stream], iso(pc_time), iso(utc)
            line = rawlog.stamped(pc_text, utc_text, quality, message)
            if stall := has_stalled and self._stall_of(stream, local):
                line = rawlog.marked_late(line, stall.facts)
            if is_logged := switch == "logged":
                log.append(utc, line, message)
            else:
                log.skip()
            data = message.decode("latin-1")
            bodies.append(
                RawMessage(stream, self.run, log.count, pc_text, utc_text, quality, data, bool(stall), is_logged)
            )
        if self._publish and bodies:
            self._publish(bodies)

    def keep_partial(self, stream: str, message: bytes, stamp: Stamp) -> None:
        """Put an unfinished message where it would survive a crash."""
        if stream in self._switches and self._switch_at(stream, stamp) != "logged":
            return
        utc, quality = self.timekeeper.utc(*stamp)
        line = rawlog.PARTIAL + rawlog.record(stamp[1], utc, quality, message)
        if stall := self._stall_of(stream, stamp[0]):
            line = rawlog.marked_late(line, stall.facts)
        self.logs[stream].note(line, opens_file=utc)

    def thread_pulse(self, local: int) -> None:
        """A pulse that one of our own threads has stamped, and that a stall therefore makes late."""
        self.stalls.alive(self._clocks()[0])
        if not self.stalls.delaying(local):
            self.timekeeper.pulse(local)

    def note(self, stream: str, kind: str, facts: dict[str, Any], *, is_loss: bool = False) -> None:
        utc = self.timekeeper.now()
        self.logs[stream].note(rawlog.note(kind, {"utc": iso(utc), **facts}), opens_file=utc if is_loss else None)

    def closing_for_reload(self, stream: str) -> None:
        if self.switch_of(stream) == "logged":
            self._closed_since[stream] = self.timekeeper.now()

    def receiving(self, stream: str) -> None:
        """The port is open. If a reload had closed it, nobody can count what was sent meanwhile."""
        if (since := self._closed_since.pop(stream, None)) is not None:
            facts = {"from": iso(since), "to": iso(self.timekeeper.now()), "cause": "a reload reopened the port"}
            self.note(stream, "gap", facts, is_loss=True)

    def _stall_of(self, stream: str, local: int) -> Stall | None:
        stall = self.stalls.delaying(local)
        return None if stall is None or self._is_kernel_stamped[stream] else stall

    def _note_stall(self, stall: Stall) -> None:
        self._throttle.warn(f"the logger stalled for {stall.seconds:.1f} s; late stamps are flagged", "stall")
        for log in (*self.logs.values(), self._journal):
            log.note(rawlog.note("stall", stall.facts))

    def _utc_of(self, local: int) -> int:
        now, pc_time = self._clocks()
        return self.timekeeper.utc(local, pc_time - (now - local))[0]

    def _header(self, name: str, facts: dict[str, Any]) -> dict[str, Any]:
        return {"name": name, **facts, "run": self.run, "towline": __version__}

    def _write_journal(self, entry: bytes, local: int, pc_time: int) -> None:
        utc, quality = self.timekeeper.utc(local, pc_time)
        self._journal.append(utc, rawlog.record(pc_time, utc, quality, entry), entry)
