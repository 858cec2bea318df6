"""`towline magnetics`."""

from typing import Annotated

import typer

from towline.commands.arguments import SurveyPath

app = typer.Typer(name="magnetics", help="Magnetometer surveys.", no_args_is_help=True, rich_markup_mode=None)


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
