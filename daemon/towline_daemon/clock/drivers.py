"""Starts the pulse driver that the survey file names. A pulse box needs none: its messages are the pulses."""

from collections.abc import Callable

from towline_daemon.clock import gpsd, kernel_pps, modem_line
from towline_daemon.clock.timekeeper import Timekeeper
from towline_daemon.diagnostics import Throttle
from towline_daemon.ports import serial_port
from towline_daemon.ports.base import keep_trying
from towline_processing.survey import Stream, Survey, addresses
from towline_processing.survey.sections.clock import GPSD, Clock


async def run(
    survey: Survey,
    clock: Clock,
    keeper: Timekeeper,
    thread_pulse: Callable[[int], None],
    connection_of: Callable[[str], serial_port.Connection | None],
) -> None:
    """`thread_pulse` takes pulses that we stamp. `connection_of` gives the open serial port of a stream."""
    if not clock.pps or (source := addresses.pulse_source(clock.pps)).kind == "stream":
        return
    name, throttle = f"pulses from {clock.pps}", Throttle()

    def show_in_status(problem: str) -> None:
        keeper.driver_problem = f"{name}: {problem}"

    def complain(problem: str) -> None:
        show_in_status(problem)
        throttle.warn(f"{name}: {problem}")

    def stamped_pulse(pc_time: int) -> None:
        if (local := keeper.local_of(pc_time)) is not None:
            keeper.pulse(local)

    def stamped_time(pc_time: int, utc: int) -> None:
        if (local := keeper.local_of(pc_time)) is not None:
            keeper.time_message(GPSD, local, utc)

    async def watch_line(connection: serial_port.Connection) -> None:
        await modem_line.watch(connection.device.fd, source.kind, clock.edge, thread_pulse, closed=connection.lost)

    async def attempt() -> None:
        keeper.driver_problem = ""
        if source.kind == "kernel":
            await kernel_pps.watch(survey.resolve(source.place), clock.edge, stamped_pulse, complain)
        elif source.kind == "gpsd":
            await gpsd.watch(addresses.parse(source.place, ("gpsd",)), stamped_pulse, stamped_time, complain)
        elif "/" in source.place:
            async with serial_port.connected(survey.resolve(source.place), Stream("pps")) as connection:
                await watch_line(connection)
        elif streams_connection := connection_of(source.place):
            await watch_line(streams_connection)

    await keep_trying(name, attempt, show_in_status)
