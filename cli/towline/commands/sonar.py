"""`towline sonar`."""

import typer

app = typer.Typer(name="sonar", help="XTF and JSF files.", no_args_is_help=True, rich_markup_mode=None)
