"""Arguments that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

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
    Path | None, typer.Option("--survey", metavar="SURVEY.toml", help="Also read the messages that this file declares.")
]


def read_options(survey: Path | None = None, date: datetime | None = None, **options: Any) -> dict[str, Any]:
    """Keywords for the readers."""
    from towline_processing.survey import load

    return {**options, "date": date and date.date(), "declared": load(survey).messages if survey else ()}
