"""`towline scenario`."""

from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from towline_formats.errors import InputError


class Scenario(StrEnum):
    subbottom = "subbottom"
    magnetics = "magnetics"
    streamer = "streamer"
    sonar = "sonar"


def scenario(
    name: Annotated[Scenario, typer.Argument(show_default=False)],
    folder: Annotated[Path, typer.Argument(help="New or empty.", show_default=False)],
) -> None:
    """Write a simulated survey's logs, data files and survey file, to try `towline process` on."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is in use; give a new or empty folder")
    path = import_module(f"towline_daemon.simulator.surveys.{name}").write_survey(folder)
    print(f"Wrote {path}. Run `towline process` on it.")
