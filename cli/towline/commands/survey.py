"""Commands that work from the survey file, ashore."""

from pathlib import Path
from typing import Annotated

import typer

from towline import completion
from towline.commands.arguments import SurveyPath
from towline.console import warn
from towline.processing import run_processing
from towline_formats.errors import InputError


def process(
    survey: SurveyPath,
    line: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this line; may be repeated, and hold * and ?.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Also redo what has not changed.")] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers see the same files.")
    ] = None,
) -> None:
    """Position the vessel and what it tows, line by line, and write the deliverables and a report."""
    run_processing(survey, line or (), force, jobs, scheduler)


def reproduce(
    output: Annotated[Path, typer.Argument(help="The output folder of `towline process`.", show_default=False)],
    line: Annotated[str, typer.Argument(help="The name of a line's folder there.", show_default=False)],
    folder: Annotated[Path, typer.Argument(help="New or empty.", show_default=False)],
) -> None:
    """Make a line again from its processing log, whatever the survey file says now."""
    from towline_processing.store import Store

    store = Store(output)
    again = store.reproduce(line, folder)
    if again.error:
        raise InputError(f"line {line}: {again.error}")
    if again.fingerprint != store.lines[line].fingerprint:
        warn(
            "the tables differ from the stored ones: this is another Towline, later logs have moved the clock fit, "
            "or a typed-in value was corrected"
        )
    print(again.folder)


def init(folder: Annotated[Path, typer.Argument(help="Holds the logs.", show_default=False)]) -> None:
    """Draft FOLDER/survey.toml from the logs in a folder."""
    from towline_formats.files.writing import replacing
    from towline_processing.drafting import draft

    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    if (path := folder / "survey.toml").exists():
        raise InputError(f"{path}: exists; rename it to get a new draft")
    text, remarks = draft(folder)
    with replacing(path) as file:
        file.write(text.encode())
    warn(*remarks)
    print(f"Wrote {path}. Check its sensors, enter the offsets, and run `towline process` on it.")


def pick(
    survey: SurveyPath,
    stream: Annotated[
        str,
        typer.Argument(help="The name of one of its streams.", show_default=False, autocompletion=completion.streams),
    ],
    column: Annotated[
        str, typer.Argument(help="Such as Depth; Position for both coordinates; or GpsTime.")
    ] = "Position",
    line: Annotated[str | None, typer.Option(metavar="NAME", help="Only this line.")] = None,
    channel: Annotated[int, typer.Option(min=0, metavar="N", help="Of several like sensors, which; from 0.")] = 0,
) -> None:
    """Reject or keep samples by hand in a window. `towline process` replays the edits."""
    from towline_processing.picking import samples_to_pick
    from towline_processing.qc import picking, read_edits
    from towline_processing.survey import load

    settings = load(survey)
    path = settings.resolve(settings.project.edits)
    before = len(read_edits(path))
    picking.pick(samples_to_pick(settings, stream, column, line), stream, column, path, channel=channel)
    added = len(read_edits(path)) - before
    print(f"Edits added to {path}: {added}. `towline process` applies them." if added else "Nothing was changed.")


def check(survey: SurveyPath) -> None:
    """Check a survey file and the files that it names, without opening any port."""
    from towline_daemon.live.qc.registry import check_settings
    from towline_formats import map_formats, plugins
    from towline_formats.kinds import registry as file_formats
    from towline_formats.messages import catalogue
    from towline_processing.engine import validation
    from towline_processing.survey import load

    try:
        for load_plug_ins in (catalogue.registered, file_formats.registered, map_formats.registered):
            load_plug_ins()  # whether or not this survey uses them
        settings = load(survey)
        check_settings(settings)
        warn(*validation.check(settings))
    finally:  # a broken plug-in may be why the file is refused
        warn(*plugins.problems())
    print(f"{survey} is valid. Streams: {', '.join(settings.stream_names) or 'none'}")
