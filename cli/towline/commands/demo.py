"""The whole path in a minute: simulator, logger, live QC, dashboard, processing, deliverables."""

import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from towline.commands.survey import process
from towline.console import open_in_browser, say
from towline_formats.errors import InputError

if TYPE_CHECKING:
    from towline_daemon.simulator.live_survey import LiveSurvey

_MARK = ".towline-demo"
# The first line goes on with the fish's section, which is the last of the simulator's survey file.
_SETTINGS = """sonar_range = 14

[live]
auto_lines = true

[qc]
clear_after = 5

[dashboard]
port = {port}
"""
_FAULTS = {
    "weak signal": "the magnetometer's signal is weak",
    "damage": "the gyro's messages are damaged",
    "silence": "the motion sensor falls silent",
    "jump": "the GNSS position jumps, and Towline refuses to use it",
}


def _free_port(wish: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", wish))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _is_listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to work; an earlier demo there is replaced.")] = Path("demo"),
    browser: Annotated[bool, typer.Option(help="Open the dashboard and the results, if there is a screen.")] = True,
    gallery: Annotated[
        bool, typer.Option(help="Meanwhile, process a side-scan, a magnetic and a sub-bottom survey.")
    ] = True,
) -> None:
    """Watch a one-minute survey on the dashboard, then see what Towline makes.

    The survey is simulated, with a few faults, and goes through the real services.
    """
    from towline import demo_gallery

    if (folder / _MARK).exists():
        shutil.rmtree(folder)
    with ExitStack() as stack:
        with _services(folder) as (survey, address):
            if gallery:
                making = stack.enter_context(demo_gallery.being_made(folder))
            say(
                f"\nWatch at {address}\nThe survey takes {survey.voyage.duration:.0f} s. These faults will come and go:"
            )
            for fault in survey.voyage.scenario.faults:
                say(f"  after {fault.start:2.0f} s, {_FAULTS[fault.kind]}")
            say("")
            if browser:
                open_in_browser(address)
            survey.sail()
        process(survey.survey_path)
        if gallery and making.poll() is None:
            say("Finishing the other surveys...")
        if gallery and making.wait():
            raise InputError("the other surveys could not be processed; the message is above")
    say(f"\nRaw logs:      {folder / 'logs'}\nCSV and P1/90: {folder / 'out'}\nSurvey file:   {survey.survey_path}")
    results = folder / (demo_gallery.PAGE if gallery else "out/report.html")
    say(f"Results:       {results}\n\nNext: `towline manual` has four short walk-throughs.")
    if browser:
        open_in_browser(results.resolve().as_uri())


@contextmanager
def _services(folder: Path) -> Iterator[tuple["LiveSurvey", str]]:
    """Gives the survey, ready to sail, and the dashboard's address."""
    from towline_daemon.control import Endpoint
    from towline_daemon.simulator import Voyage
    from towline_daemon.simulator.live_survey import LiveSurvey
    from towline_daemon.simulator.scenario import DEMO

    voyage, port = Voyage(DEMO), _free_port(8570)
    settings = _SETTINGS.format(port=port)
    with ExitStack() as stack:
        survey = stack.enter_context(
            LiveSurvey(folder, voyage, bus="ipc://bus", more_settings=settings, line_log=False)
        )
        (folder / _MARK).touch()
        services = []
        for name in ("log", "dashboard", "live"):  # they stop in the reverse order
            services.append(
                stack.enter_context(subprocess.Popen([sys.executable, "-m", "towline", name, survey.survey_path]))
            )
            stack.callback(services[-1].terminate)
        while not (
            survey.is_being_read() and _is_listening(port) and Endpoint.of_live(folder / "live.sqlite").is_served()
        ):
            if any(service.poll() is not None for service in services):
                raise InputError("a service did not start; its message is above")
            time.sleep(0.02)
        yield survey, f"http://127.0.0.1:{port}/"
