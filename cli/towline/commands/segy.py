"""`towline segy`."""

import typer

app = typer.Typer(
    name="segy", help="SEG-Y files: headers, navigation and archives.", no_args_is_help=True, rich_markup_mode=None
)
