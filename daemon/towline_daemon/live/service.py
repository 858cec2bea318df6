"""The `towline live` process."""

import asyncio
import gc
import math
import time
from contextlib import ExitStack, closing
from typing import Any

import uvloop

from towline_daemon import systemd
from towline_daemon.bus.publisher import Publisher, Settings
from towline_daemon.bus.subscriber import Subscriber, loggers_of
from towline_daemon.control import ControlServer, Endpoint, Handler
from towline_daemon.diagnostics import log, name_broken_plug_ins
from towline_daemon.live import orders, settings
from towline_daemon.live.engine import Engine
from towline_daemon.memory import staying_small
from towline_daemon.ports.outputs import Output
from towline_daemon.switches import client
from towline_daemon.switches.orders import SetZones
from towline_formats.errors import InputError
from towline_processing import survey as survey_file
from towline_processing.survey import Survey
from towline_processing.survey.listing import changed_keys

_TICK = 0.5
_SHORTEST_BATCH, _LONGEST_BATCH = 0.07, 0.1  # seconds


class _Service:
    def __init__(self, survey: Survey, stack: ExitStack) -> None:
        self._loop, self._loggers = asyncio.get_running_loop(), loggers_of(survey)
        settings.checked(survey)
        endpoint = Endpoint.of_live(survey.resolve(survey.live.database))
        questions: dict[str, Handler] = {"state": self._state, "progress": self._progress}
        orders_taken: dict[str, Handler] = {"act": self._act, "reload": lambda _: self._reload()}
        self._control = stack.enter_context(closing(ControlServer(endpoint, questions, orders_taken)))
        self._publisher = Publisher(Settings(survey.live_address))
        self._end_of_turn: asyncio.Handle | None = None
        self._batch_timer: asyncio.TimerHandle | None = None
        stack.callback(lambda: self._publisher.close())
        addresses = (logger.address for logger in self._loggers)
        self._engine = stack.enter_context(closing(Engine(survey, self._publish, addresses, time.monotonic())))
        name_broken_plug_ins()
        self._subscriber = Subscriber(self._loggers, self._receive)
        stack.callback(lambda: self._subscriber.close())
        self._senders: dict[Output, asyncio.Task[None]] = {}
        self._reloading = asyncio.Lock()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = math.inf

    async def run(self) -> None:
        await self._control.start()
        await self._open_and_close_ports()
        crossings = asyncio.create_task(self._report_crossings())
        addresses = ", ".join(each.address for each in self._loggers)
        gc.freeze()
        systemd.reload_on_signal(self._reload)
        log.info("listening to %s, and publishing on %s", addresses, self._engine.settings.file.live_address)
        await systemd.until_stopped(_TICK, self._tick)
        for task in (crossings, *self._senders.values()):
            task.cancel()
        for handle in (self._timer, self._batch_timer, self._end_of_turn):
            if handle:
                handle.cancel()

    def _publish(self, topic: str, body: dict[str, Any]) -> None:
        self._publisher.hold(topic, body)
        self._end_turn_soon()

    def _end_turn_soon(self) -> None:
        self._end_of_turn = self._end_of_turn or self._loop.call_soon(self._end_turn)

    def _end_turn(self) -> None:
        """After a burst of messages. The batches are best taken now, while the process is awake and no fix is due."""
        batches = self._engine.batches
        self._publisher.send_held()
        if batches.waiting_since is not None and time.monotonic() - batches.waiting_since >= _SHORTEST_BATCH:
            batches.release()
            self._publisher.send_held()
        self._end_of_turn = None
        if batches.waiting_since is not None:
            self._batch_timer = self._batch_timer or self._loop.call_later(_LONGEST_BATCH, self._on_batch_timer)
        elif self._batch_timer:
            self._batch_timer.cancel()
            self._batch_timer = None

    def _on_batch_timer(self) -> None:
        self._batch_timer = None
        self._engine.batches.release()

    def _receive(self, address: str, topic: str, body: dict[str, Any]) -> None:
        if topic.startswith("raw/"):
            self._engine.batches.add(address, body, time.monotonic())
        else:
            self._engine.receive(address, topic, body, time.monotonic())
        self._end_turn_soon()
        if self._timer or self._engine.recorders.due < math.inf:
            self._time_next_fix()

    def _tick(self) -> None:
        self._engine.tick(time.monotonic())
        self._time_next_fix()

    def _time_next_fix(self) -> None:
        """A timer cannot go off while a burst of messages is worked through, so this is called after each."""
        recorders = self._engine.recorders
        if recorders.due <= time.monotonic():
            recorders.make_due_fixes(time.monotonic())
        if recorders.due != self._timer_due:
            if self._timer:
                self._timer.cancel()
            self._timer, self._timer_due = None, recorders.due
            if math.isfinite(recorders.due):
                self._timer = self._loop.call_later(recorders.due - time.monotonic(), self._on_timer)

    def _on_timer(self) -> None:
        self._timer, self._timer_due = None, math.inf
        self._time_next_fix()

    async def _state(self, _: dict[str, Any]) -> dict[str, Any]:
        return self._engine.state(time.monotonic())

    async def _progress(self, _: dict[str, Any]) -> dict[str, Any]:
        utc = self._engine.utc(time.monotonic())
        return {"utc": utc, "running": self._engine.lines.so_far(utc)}

    async def _act(self, fields: dict[str, Any]) -> dict[str, Any]:
        answer = self._engine.obey(orders.parse(fields), time.monotonic())
        self._time_next_fix()
        await self._saved()
        return answer

    async def _saved(self) -> None:
        """What is confirmed must survive a crash."""
        store = self._engine.store
        await asyncio.wrap_future(store.flushed())
        if store.journal_problem:
            raise InputError(f"done, but not yet saved: {store.journal_problem}")

    async def _reload(self) -> dict[str, Any]:
        async with self._reloading:
            old, old_plan = self._engine.settings.file, self._engine.lines.plan
            with systemd.reload():
                reloaded = await asyncio.to_thread(lambda: settings.checked(survey_file.load(old.path)))
                self._engine.check_reload(reloaded.file)
                self._reconnect(old, reloaded.file)
                self._engine.reload(reloaded, (each.address for each in self._loggers), time.monotonic())
                await self._open_and_close_ports()
            changes = changed_keys(old, reloaded.file)
            if reloaded.plan != old_plan:
                changes.append("the plan")
            log.info("reloaded: %s", ", ".join(changes) or "nothing changed")
        await self._saved()
        return {"changes": changes}

    def _reconnect(self, old: Survey, new: Survey) -> None:
        """The last that can fail in a reload."""
        loggers = loggers_of(new)
        with ExitStack() as unused:
            publisher, subscriber = self._publisher, self._subscriber
            if new.live_address != old.live_address:
                publisher = unused.enter_context(closing(Publisher(Settings(new.live_address))))
            if loggers != self._loggers:
                subscriber = Subscriber(loggers, self._receive)
            unused.pop_all()
        for before, after in ((self._publisher, publisher), (self._subscriber, subscriber)):
            if before is not after:
                before.close()
        self._publisher, self._subscriber, self._loggers = publisher, subscriber, loggers

    async def _open_and_close_ports(self) -> None:
        wanted = {output.port for output in self._engine.outputs}
        if unwanted := [self._senders.pop(port) for port in self._senders.keys() - wanted]:
            for task in unwanted:
                task.cancel()
            await asyncio.wait(unwanted)  # the same device may be wanted at another rate
        self._senders |= {port: asyncio.create_task(port.run()) for port in wanted - self._senders.keys()}

    async def _report_crossings(self) -> None:
        zones = self._engine.zones
        while True:
            if (inside := zones.wanted()) is not None:
                order = SetZones(inside, by="towline live")
                try:
                    zones.hear_logger(await asyncio.to_thread(client.tell_logger, self._engine.settings.file, order))
                except (InputError, OSError) as error:
                    zones.problem = str(error)
            await asyncio.sleep(_TICK)


async def _serve(survey: Survey) -> None:
    with ExitStack() as stack:
        await _Service(survey, stack).run()


def run(survey: Survey) -> None:
    uvloop.run(staying_small(_serve(survey)))
