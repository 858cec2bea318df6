"""`towline section`."""

import typer

app = typer.Typer(
    name="section",
    help="Sub-bottom sections: plots, horizons, processing chains and depth.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
