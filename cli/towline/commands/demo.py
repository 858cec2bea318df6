"""The whole path in a minute: simulator, real logger, processing."""

import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.survey import process
from towline.console import say
from towline_formats.errors import InputError

_MARK = ".towline-demo"


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to work; an earlier demo there is replaced.")] = Path("demo"),
) -> None:
    """Sail a short simulated survey through the real logger, and process it."""
    from towline_daemon.simulator import LiveSurvey, Voyage
    from towline_daemon.simulator.scenario import DEMO

    if (folder / _MARK).exists():
        shutil.rmtree(folder)
    voyage = Voyage(DEMO)
    with LiveSurvey(folder, voyage, bus="ipc://bus") as survey:
        (folder / _MARK).touch()
        command = [sys.executable, "-m", "towline", "log", str(survey.survey_path)]
        with subprocess.Popen(command) as logger:
            try:
                while not survey.is_being_read():
                    if logger.poll() is not None:
                        raise InputError("the logger did not start; its message is above")
                    time.sleep(0.02)
                say(f"Sailing {len(voyage.lines)} lines in real time, which takes {voyage.duration:.0f} s.")
                survey.sail()
            finally:
                logger.terminate()
    process(survey.survey_path)
    say(f"\nRaw logs:      {folder / 'logs'}\nCSV and P1/90: {folder / 'out'}\nSurvey file:   {survey.survey_path}")
