"""`towline magnetics`."""

import typer

app = typer.Typer(name="magnetics", help="Magnetometer surveys.", no_args_is_help=True, rich_markup_mode=None)
