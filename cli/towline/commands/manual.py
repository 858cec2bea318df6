"""`towline manual`: the manual as web pages."""

from pathlib import Path
from typing import Annotated

import typer

from towline.console import open_in_browser, say


def manual(
    folder: Annotated[Path, typer.Argument(help="New or empty; an earlier manual there is replaced.")] = Path("manual"),
    browser: Annotated[bool, typer.Option(help="Open it, if there is a screen.")] = True,
) -> None:
    """Write the manual as web pages with a search. They need no network."""
    from towline_daemon.manual.site import build

    front_page = build(folder)
    say(f"The manual is at {front_page}")
    if browser:
        open_in_browser(front_page.resolve().as_uri())
