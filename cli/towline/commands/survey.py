"""Commands that work from the survey file, ashore."""

import sys

import typer

from towline.commands.arguments import SurveyPath
from towline.console import print_table, warn


def process(survey: SurveyPath) -> None:
    """Position the vessel and its towed bodies, and write CSV and P1/90 for each line."""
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
    for each in result.lines:
        if each.error:
            print(f"error: line {each.line.name}: {each.error}", file=sys.stderr)
    if len(done) < len(result.lines):
        raise typer.Exit(2)


def check(survey: SurveyPath) -> None:
    """Check a survey file and the files that it names, without opening any port."""
    from towline_daemon.live.qc.alarms import check_settings
    from towline_processing import validation
    from towline_processing.survey import load

    settings = load(survey)
    check_settings(settings)
    warn(*validation.check(settings))
    print(f"{survey} is valid. Streams: {', '.join(stream.name for stream in settings.streams) or 'none'}")
