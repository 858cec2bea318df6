"""The logger process: every port on one asyncio loop."""

import asyncio
import logging
import signal
import time
from contextlib import ExitStack, closing
from functools import partial

from towline_daemon.bus.publisher import Publisher
from towline_daemon.logger.framing import LineFramer
from towline_daemon.logger.recorder import Recorder
from towline_daemon.logger.writer import Writer
from towline_daemon.ports import serial_port
from towline_formats.errors import InputError
from towline_formats.times import SECOND
from towline_processing.survey import Survey

log = logging.getLogger(__name__)


async def run(survey: Survey) -> None:
    """Log until SIGINT or SIGTERM."""
    streams = {stream.name: (stream, stream.port) for stream in survey.streams if stream.port}
    if not streams:
        raise InputError(f"{survey.path}: no [[stream]] has a `port`, so there is nothing to log")
    folder = survey.resolve(survey.log.dir)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{survey.path}: log.dir: cannot make {folder}: {error.strerror}") from None
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)

    with ExitStack() as stack:
        publisher = stack.enter_context(closing(Publisher(survey.bus_address))) if survey.bus else None
        recorder = Recorder(survey, stack.enter_context(closing(Writer())).append, publisher)
        framers = {
            name: LineFramer(partial(recorder.record, name), round(survey.idle_of(stream) * SECOND))
            for name, (stream, _) in streams.items()
        }
        log.info("run %s is logging to %s", recorder.run, folder)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(_flush_idle(list(framers.values())))]
            for name, (stream, port) in streams.items():
                framer, path = framers[name], str(survey.resolve(port))
                tasks.append(
                    group.create_task(serial_port.read_forever(name, path, stream.baud, framer.feed, framer.flush))
                )
            await stop.wait()
            for task in tasks:
                task.cancel()
    log.info("stopped after %d messages", sum(recorder.counts.values()))


async def _flush_idle(framers: list[LineFramer]) -> None:
    while True:
        await asyncio.sleep(0.02)
        now = time.clock_gettime_ns(time.CLOCK_MONOTONIC_RAW)
        for framer in framers:
            if (deadline := framer.deadline) is not None and deadline < now:
                framer.flush()
