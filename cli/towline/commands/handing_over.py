"""The command that makes the cruise package."""

from pathlib import Path
from typing import Annotated

import typer

from towline.commands.arguments import SurveyPath
from towline.console import progress_bars


def package(
    survey: SurveyPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="New; by default ID_package beside the survey file."),
    ] = None,
    cruise: Annotated[
        str | None, typer.Option(metavar="ID", help="Such as SKQ201822S; by default from the project's name.")
    ] = None,
    info: Annotated[
        list[str] | None, typer.Option(metavar="LABEL=TEXT", help="A line for bag-info.txt; may be repeated.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Processes that read the logs.")] = 1,
) -> None:
    """Make the cruise package: raw logs, inventory, the watch's log and R2R navigation, as a BagIt bag.

    It may run while the logger writes.
    """
    from towline_processing.cruise_package.packing import pack
    from towline_processing.survey import load

    labelled = {label.strip(): text.strip() for label, _, text in (each.partition("=") for each in info or ())}
    with progress_bars() as progress:
        made = pack(load(survey), cruise, output, labelled, jobs, progress)
    print(f"Raw logs: {made.raw_files} files, {made.raw_bytes / 1e6:.1f} MB")
    if made.fixes:
        print(f"Navigation: {made.fixes.good} good fixes, and {made.fixes.bad} marked as bad")
    print(f"Package: {made.folder}")
