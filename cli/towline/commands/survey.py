"""Commands that work from the survey file, ashore."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.arguments import SurveyPath
from towline.console import print_table, warn
from towline_formats.errors import InputError, suggestion


def process(survey: SurveyPath) -> None:
    """Position the vessel and its towed bodies, and write CSV and P1/90 for each line, and a report."""
    from towline_formats.times import iso
    from towline_processing import process as processing
    from towline_processing.survey import load

    result = processing.process(load(survey))
    warn(*result.warnings)
    done = [each for each in result.lines if not each.error]
    if done:
        print_table(
            ("Line", "Start (UTC)", "End", "Fixes", "Folder"),
            (
                (
                    each.line.name,
                    iso(each.line.start)[:19],
                    iso(each.line.end)[11:19],
                    len(each.objects["vessel"]),
                    each.folder,
                )
                for each in done
            ),
        )
    print(f"Report: {result.output / processing.REPORT}")
    for each in result.lines:
        if each.error:
            print(f"error: line {each.line.name}: {each.error}", file=sys.stderr)
    for error in result.errors:
        print(f"error: {error}", file=sys.stderr)
    if len(done) < len(result.lines) or result.errors:
        raise typer.Exit(2)


def init(folder: Annotated[Path, typer.Argument(help="Holds the logs.", show_default=False)]) -> None:
    """Draft FOLDER/survey.toml from the logs in a folder."""
    from towline_formats.files import replacing
    from towline_processing.survey.drafting import draft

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
    stream: Annotated[str, typer.Argument(show_default=False)],
    column: Annotated[str, typer.Argument(help="Such as Depth, or Position.")] = "Position",
) -> None:
    """Reject or keep samples by hand in a window. `towline process` replays the edits."""
    from towline_processing.qc import picking
    from towline_processing.streams import Streams
    from towline_processing.survey import load

    settings = load(survey)
    if stream not in (names := [each.name for each in settings.streams]):
        raise InputError(f"{survey}: there is no stream {stream!r}; {suggestion(stream, names)}")
    picking.pick(Streams(settings).holding(stream, column), stream, column, settings.resolve(settings.project.edits))


def check(survey: SurveyPath) -> None:
    """Check a survey file and the files that it names, without opening any port."""
    from towline_daemon.live.qc.alarms import check_settings
    from towline_processing import validation
    from towline_processing.survey import load

    settings = load(survey)
    check_settings(settings)
    warn(*validation.check(settings))
    print(f"{survey} is valid. Streams: {', '.join(stream.name for stream in settings.streams) or 'none'}")
