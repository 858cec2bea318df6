"""The whole path in a minute: simulator, logger, live QC, dashboard, processing."""

import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.survey import process
from towline.console import say
from towline_formats.errors import InputError

_MARK = ".towline-demo"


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
    browser: Annotated[bool, typer.Option(help="Open the dashboard, if there is a screen.")] = True,
) -> None:
    """Watch a one-minute survey on the dashboard, then process it.

    The survey is simulated, with a few faults, and goes through the real services.
    """
    from towline_daemon.control import Endpoint
    from towline_daemon.simulator import Voyage
    from towline_daemon.simulator.live_survey import LiveSurvey
    from towline_daemon.simulator.scenario import DEMO

    if (folder / _MARK).exists():
        shutil.rmtree(folder)
    voyage, port = Voyage(DEMO), _free_port(8570)
    settings = f"[live]\nauto_lines = true\n\n[qc]\nclear_after = 5\n\n[dashboard]\nport = {port}\n"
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
        address = f"http://127.0.0.1:{port}/"
        say(f"\nWatch at {address}\nThe survey takes {voyage.duration:.0f} s. Three faults will come and go.\n")
        if browser and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        survey.sail()
    process(survey.survey_path)
    say(f"\nRaw logs:      {folder / 'logs'}\nCSV and P1/90: {folder / 'out'}\nSurvey file:   {survey.survey_path}")
