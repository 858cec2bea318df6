"""The `towline live` process."""

import asyncio
import gc
import time
from contextlib import ExitStack, closing
from typing import Any

import uvloop

from towline_daemon import systemd
from towline_daemon.bus.publisher import Publisher, Settings
from towline_daemon.bus.subscriber import Subscriber, loggers_of
from towline_daemon.control import ControlServer, Endpoint
from towline_daemon.diagnostics import log, name_broken_plug_ins
from towline_daemon.live import orders
from towline_daemon.live.engine import Engine
from towline_daemon.live.navigator import unapplied_settings
from towline_daemon.live.zones import Zones
from towline_daemon.switches import client
from towline_daemon.switches.orders import SetZones
from towline_formats.errors import InputError
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of

_TICK = 0.5


async def _report_crossings(survey: Survey, zones: Zones) -> None:
    while True:
        if (inside := zones.wanted()) is not None:
            try:
                zones.hear_logger(
                    await asyncio.to_thread(client.tell_logger, survey, SetZones(inside, by="towline live"))
                )
            except (InputError, OSError) as error:
                zones.problem = str(error)
        await asyncio.sleep(_TICK)


async def _serve(survey: Survey) -> None:
    loggers = loggers_of(survey)
    if survey.project.has_grid or survey.project.plan:
        projection_of(survey)  # a mistake in the grid should stop the start, not wait for the first fix
    if unapplied := unapplied_settings(survey):
        log.warning("only `towline process` applies %s, so its positions will differ", " and ".join(unapplied))

    async def state(_: dict[str, Any]) -> dict[str, Any]:
        return engine.state(time.monotonic())

    async def progress(_: dict[str, Any]) -> dict[str, Any]:
        utc = engine.utc(time.monotonic())
        return {"utc": utc, "running": engine.lines.so_far(utc)}

    async def act(fields: dict[str, Any]) -> dict[str, Any]:
        answer = engine.obey(orders.parse(fields), time.monotonic())
        await asyncio.wrap_future(engine.store.flushed())  # what is confirmed must survive a crash
        if engine.store.journal_problem:
            raise InputError(f"done, but not yet saved: {engine.store.journal_problem}")
        return answer

    def receive(address: str, topic: str, body: dict[str, Any]) -> None:
        engine.receive(address, topic, body, time.monotonic())

    with ExitStack() as stack:
        endpoint = Endpoint.of_live(survey.resolve(survey.live.database))
        control = stack.enter_context(
            closing(ControlServer(endpoint, {"state": state, "progress": progress}, {"act": act}))
        )
        publisher = stack.enter_context(closing(Publisher(Settings(survey.live_address))))
        engine = Engine(survey, publisher.send, (logger.address for logger in loggers), time.monotonic())
        stack.callback(engine.store.close)
        name_broken_plug_ins()
        stack.enter_context(closing(Subscriber(loggers, receive)))
        await control.start()
        tasks = [asyncio.create_task(output.port.run()) for output in engine.outputs]
        tasks.append(asyncio.create_task(_report_crossings(survey, engine.zones)))
        log.info(
            "listening to %s, and publishing on %s", ", ".join(each.address for each in loggers), survey.live_address
        )
        gc.freeze()
        await systemd.until_stopped(_TICK, lambda: engine.tick(time.monotonic()))
        for task in tasks:
            task.cancel()


def run(survey: Survey) -> None:
    uvloop.run(_serve(survey))
