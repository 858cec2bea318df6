"""Arguments that several commands share."""

from datetime import datetime
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from towline import completion

SurveyPath = Annotated[Path, typer.Argument(metavar="SURVEY.toml", help="The survey file.", show_default=False)]
Stamp = Annotated[
    str | None, typer.Option(metavar="PATTERN", help='Pattern of the time stamps, such as "%d/%m/%Y %H:%M:%S".')
]
Date = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Day of the first record, if the file has none."),
]
UtcOffset = Annotated[
    float | None, typer.Option(min=-14, max=14, metavar="HOURS", help="Time zone of the logging PC, east positive.")
]
Device = Annotated[str | None, typer.Option(metavar="NAME", help="In a log of several devices, the one to read.")]
Declarations = Annotated[
    Path | None,
    typer.Option(
        "--survey",
        metavar="SURVEY.toml",
        help="Also read the messages that this file declares, and decode a stream's log as that stream.",
    ),
]
Instruments = Annotated[
    list[str] | None,
    typer.Option(
        "--instrument",
        metavar="NAME",
        help="What sent the log; `towline instruments` lists the names.",
        autocompletion=completion.instruments,
    ),
]


def read_options(survey: Path | None = None, date: datetime | None = None, **options: Any) -> dict[str, Any]:
    """Keywords for the readers."""
    options |= {"date": date and date.date(), "declared": ()}
    if survey:
        from towline_processing.survey import load

        options["declared"] = load(survey).messages
    return options


def by_instrument(
    files: list[Path], given: list[str] | None, survey: Path | None
) -> list[tuple[list[str], list[Path]]]:
    """The files in order, in groups that are decoded alike: as --instrument says, or else as their stream does."""
    if given or survey is None:
        return [(given or [], files)]
    from towline_formats.files.paths import expand
    from towline_processing.openrvdas.old_logs import device_of
    from towline_processing.streams.reading import files_if_any
    from towline_processing.survey import load

    loaded = load(survey)
    names: dict[Path, list[str]] = {}
    for stream in loaded.streams:
        for path in files_if_any(loaded, stream) if stream.instrument or stream.messages else ():
            names.setdefault(path.resolve(), []).extend(stream.decoded_as(loaded.messages))

    def names_for(path: Path) -> list[str]:
        """A log that no stream lists may still have a stream's name, as those of OpenRVDAS do."""
        if path.resolve() in names:
            return names[path.resolve()]
        name = device_of(path, (each.name for each in loaded.streams if not each.files))
        return next((each.decoded_as(loaded.messages) for each in loaded.streams if each.name == name), [])

    groups = groupby(expand(files), names_for)
    return [(instrument, list(paths)) for instrument, paths in groups]


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
