"""`towline magnetics`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from towline.commands import survey as survey_commands
from towline.commands.arguments import DateOrder, SurveyPath
from towline.console import say, warn
from towline_formats.errors import InputError

app = typer.Typer(name="magnetics", help="Magnetometer surveys.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def process(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of positions and field.", show_default=False)
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="For the products.", show_default=False)
    ],
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="The grid, such as EPSG:32631. By default the UTM zone.")
    ] = None,
    field: Annotated[
        str | None, typer.Option(metavar="TITLE", help="The column of the total field or anomaly.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TITLE", help="Any other column, as in GpsE=Rechtswert; may be repeated."),
    ] = None,
    date: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Of the first reading, if the files have no dates."
        ),
    ] = None,
    date_order: Annotated[DateOrder | None, typer.Option(help="What 03/04/2026 means.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The code page, such as cp1252.")] = None,
) -> None:
    """Make grids, targets and a report from readings that have their own positions.

    FOLDER/survey.toml has what was used. Refine it, and run `towline process` on it.
    """
    from towline_formats.files.paths import expand
    from towline_processing.magnetics import drafting

    named = {}
    for each in column or ():
        name, _, named[name] = each.partition("=")
        if not named[name]:
            raise InputError(f"--column {each}: give Towline's name and the title, as in GpsE=Rechtswert")
    order: Any = date_order and date_order.value
    choices = drafting.Choices(crs, field, named, date.date() if date else None, order, encoding)
    text, told = drafting.draft(expand(files), output, choices)
    say("\n".join(told))
    warn(*drafting.save(output / "survey.toml", text))
    say(f"Survey file: {output / 'survey.toml'}")
    survey_commands.process(output / "survey.toml")


@app.command()
def pick(
    survey: SurveyPath,
    line: Annotated[str, typer.Argument(help="As its output folder is named.", show_default=False)],
    magnetometer: Annotated[str | None, typer.Option(metavar="NAME", help="By default the first.")] = None,
    column: Annotated[str, typer.Option(metavar="NAME", help="The column to show.")] = "MagAnomaly",
    hide: Annotated[int, typer.Option(min=0, metavar="BITS", help="Hide readings with any of these QMask bits.")] = 127,
) -> None:
    """Pick or reject anomalies of a processed line in a window. `towline process` then lists them."""
    from towline_processing.magnetics import picking
    from towline_processing.survey import load

    picking.pick(load(survey), line, magnetometer=magnetometer, column=column, hide=hide)
