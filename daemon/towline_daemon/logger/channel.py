"""One stream while it is being logged: its port, framing, outputs and health."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec

from towline_daemon.diagnostics import Throttle, log
from towline_daemon.logger.framing import Framer, Stamp, framer_for
from towline_daemon.logger.health import Health
from towline_daemon.logger.inbox import Inbox
from towline_daemon.logger.recorder import Recorder
from towline_daemon.ports import serial_port, tcp, udp
from towline_daemon.ports.base import Receive, Send, keep_trying
from towline_daemon.ports.outputs import Output, SerialOutput, UdpOutput
from towline_formats.times import MILLISECOND, iso
from towline_processing.survey import Stream, Survey, addresses
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.streams import as_bytes

_STALLED = 20 * MILLISECOND
_LONGER_THAN_A_SENTENCE = 200 * MILLISECOND  # at 4800 baud; copying those too would treble a slow port's log
_SHORT = 256
# Only a backlog makes a read this large: a tty hands over 4 kB at a time, and TCP at most its window.
_FULL_READ = {"serial": 4000, "tcp": 32_000, "tcp-server": 32_000}


class Channel:
    """The sink of one port."""

    def __init__(self, survey: Survey, stream: Stream, recorder: Recorder, inbox: Inbox) -> None:
        self.stream, self.name = stream, stream.name
        self._survey, self._recorder, self._inbox = survey, recorder, inbox
        self._address = addresses.parse(stream.port or "")
        self.is_pulses = bool(survey.clock and survey.clock.pps == stream.name)
        self.framers: dict[object, Framer] = {}
        self._talkers: dict[object, asyncio.Task[None]] = {}
        self._kept: dict[object, tuple[Stamp, int, int]] = {}
        self._serial_outputs: list[Output] = []
        self._udp_outputs: list[Output] = []
        for forward in stream.forwards:
            name, to = f"{stream.name}: forwarding to {forward.to}", addresses.parse(forward.to)
            settings = msgspec.structs.replace(stream, baud=forward.baud or stream.baud)
            if to.kind == "udp":
                self._udp_outputs.append(UdpOutput(name, to))
            else:
                self._serial_outputs.append(SerialOutput(name, survey.resolve(forward.to), settings))
        self._throttle = Throttle()
        self._is_listening = False
        self._problem: str | None = None
        self._health = Health(stream)
        self._dropped = 0
        self._changes = 0.0
        self._is_off = False

    @property
    def connection(self) -> serial_port.Connection | None:
        return next((peer for peer in self.framers if isinstance(peer, serial_port.Connection)), None)

    @property
    def is_receiving(self) -> bool:
        """A TCP server hears nothing until an instrument has connected."""
        return bool(self.framers) or (self._is_listening and self._address.kind == "udp")

    def adjust(self, stream: Stream) -> bool:
        """Take new settings, if that needs no reopening of the port. Returns whether it did."""
        if stream != msgspec.structs.replace(self.stream, expect=stream.expect, interval=stream.interval):
            return False
        self.stream, self._health = stream, Health(stream)
        return True

    def set_off(self, is_off: bool) -> None:
        """The clock may keep the port of such a stream open. Then nothing is forwarded, and nothing is expected."""
        if is_off != self._is_off:
            self._is_off, self._health = is_off, Health(self.stream)

    async def run(self) -> None:
        address, stream = self._address, self.stream
        attempt = {
            "serial": partial(serial_port.read, self._survey.resolve(address.path), stream, self),
            "udp": partial(udp.read, address, stream.interface, self),
            "tcp": partial(tcp.read_as_client, address, self),
            "tcp-server": partial(tcp.read_as_server, address, self),
        }[address.kind]
        self._is_listening, self._problem = False, None
        async with asyncio.TaskGroup() as group:
            for output in self._serial_outputs + self._udp_outputs:
                group.create_task(output.run())
            await keep_trying(f"{self.name}: {stream.port}", attempt, self._note_failure)

    def listening(self) -> None:
        self._is_listening, self._problem = True, None
        log.info("%s: reading %s", self.name, self.stream.port)
        if self.is_receiving:
            self._recorder.receiving(self.name)

    def opened(self, peer: object, send: Send | None, byte_time: int = 0, **facts: object) -> Receive:
        is_udp = self._address.kind == "udp"
        framer = self.framers[peer] = framer_for(
            self.stream, self._emit, byte_time, datagrams=is_udp, pulses=self.is_pulses, declared=self._survey.messages
        )
        self._problem = None
        if not is_udp:
            self._recorder.note(self.name, "port", {"state": "open", **facts})
            self._recorder.receiving(self.name)
            self._report_change(log.info, f"{'connected to' if self._is_listening else 'reading'} {facts['device']}")
        if send and (self.stream.startup or self.stream.poll):
            self._talkers[peer] = asyncio.create_task(self._send_startup_and_polls(send))

        receive = self._inbox.receiver(self.name, framer, _FULL_READ.get(self._address.kind))

        def receive_and_forward(data: bytes, local: int, pc_time: int) -> None:
            receive(data, local, pc_time)
            for output in () if self._is_off else self._serial_outputs:
                output.send(data)
            self._inbox.frame()

        return receive_and_forward if self.stream.forwards else receive

    def closed(self, peer: object, reason: str | None) -> None:
        self._inbox.frame()
        self.framers.pop(peer).flush()
        self._kept.pop(peer, None)
        if talker := self._talkers.pop(peer, None):
            talker.cancel()
        self._recorder.record(self._inbox.take())
        if reason:
            self._problem = reason
            self._recorder.note(self.name, "port", {"state": "lost", "reason": reason})
            self._report_change(log.warning, f"lost {self.stream.port}: {reason}")

    def dropped(self, count: int, cause: str) -> None:
        self._dropped += count
        self._recorder.note(self.name, "gap", {"messages": count, "cause": cause}, is_loss=True)
        self._throttle.warn(f"{self.name}: data were lost: {cause}")

    def _report_change(self, say: Callable[..., None], text: str) -> None:
        """Each change of the port is told, unless it is flapping."""
        self._changes += 1
        if self._changes > 20:
            self._throttle.warn(f"{self.name}: the port keeps opening and closing")
        else:
            say("%s: %s", self.name, text)

    def _note_failure(self, reason: str) -> None:
        self._is_listening, self._problem = False, reason

    def _emit(self, message: bytes, stamp: Stamp) -> None:
        self._inbox.messages.append((self.name, message, stamp))
        if self._is_off:
            return
        self._health.heard(message, stamp)
        for output in self._udp_outputs:
            output.send(message)

    async def _send_startup_and_polls(self, send: Send) -> None:
        stream = self.stream

        async def say(text: str) -> None:
            data = as_bytes(text)
            pieces = [data[at : at + 1] for at in range(len(data))] if stream.character_delay else [data]
            for piece in pieces:
                send(piece)
                await asyncio.sleep(stream.character_delay)

        for text in as_list(stream.startup):
            await asyncio.sleep(stream.startup_delay)
            self._recorder.note(self.name, "sent", {"text": as_bytes(text).decode("latin-1")})
            await say(text)
        loop = asyncio.get_running_loop()
        due = loop.time()
        while stream.poll:
            await say(stream.poll)
            due = max(due + stream.poll_interval, loop.time())
            await asyncio.sleep(due - loop.time())

    def flush_idle(self, now: int) -> list[tuple[bytes, Stamp]] | None:
        """End the messages that have waited long enough. Returns newly stalled ones; None if nothing is held."""
        stalled = None
        for peer, framer in self.framers.items():
            may_end = not (framer.counts_bytes and self._recorder.stalls.delaying(now))  # its rest may be waiting
            if framer.held and now >= framer.deadline and may_end:
                framer.flush()
            elif framer.held:
                stalled = stalled or []
                is_long_wait = framer.deadline - framer.last_read > 3 * _STALLED
                stamp, size, kept_at = self._kept.get(peer, (None, 0, 0))
                has_stalled = now - framer.last_read > _STALLED
                drags_on = now - framer.stamp[0] > _LONGER_THAN_A_SENTENCE and now - kept_at > 2 * _STALLED
                # Each copy holds the whole message, so a long one is copied again only when it has grown by half.
                is_due = stamp != framer.stamp or len(framer.held) > (size if size < _SHORT else size * 1.5)
                if is_due and (drags_on or (is_long_wait and has_stalled)):
                    self._kept[peer] = framer.stamp, len(framer.held), now
                    stalled.append((framer.held, framer.stamp))
        return stalled

    def check_health(self, now: int) -> None:
        """Call this about once a second."""
        self._changes = max(0.0, self._changes - 0.2)
        if not self._is_off and (silence := self._health.check(now)):
            since, until = (iso(self._recorder.timekeeper.utc(*stamp)[0]) for stamp in silence)
            self._recorder.note(self.name, "silence", {"from": since, "to": until})

    def status(self, now: int) -> dict[str, Any]:
        written = self._recorder.logs[self.name]
        return {
            "port": self.stream.port,
            **self._health.status(now),
            **({} if self.framers or self._is_listening else {"state": "closed"}),
            **({"state": "off"} if self._is_off else {}),
            "switch": self._recorder.switch_of(self.name),
            "problem": None if self._is_off else self._problem,
            "messages": written.count - written.unlogged,
            "dropped": self._dropped,
            "unsent_bytes": sum(output.dropped for output in self._serial_outputs + self._udp_outputs),
        }
