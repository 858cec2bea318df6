"""Printing for people."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from towline_formats import plugins


def warn(*texts: str) -> None:
    for text in texts:
        print(f"warning: {text}", file=sys.stderr)


@contextmanager
def naming_broken_plug_ins() -> Iterator[None]:
    """Warns of them at the end, and after an error too: a broken plug-in may be why a file was not recognised."""
    try:
        yield
    finally:
        warn(*plugins.problems())


def say(text: str) -> None:
    """At once, even into a pipe: a script may be waiting for it."""
    print(text, flush=True)


def open_in_browser(address: str) -> None:
    """Does not wait for it. Without a screen nothing is opened, since a text browser would take the terminal."""
    import subprocess

    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        command = [sys.executable, "-P", "-m", "webbrowser", address]
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to tell of a task, how much is done, and of how much. Only a terminal shows anything."""
    if not sys.stderr.isatty():
        yield lambda title, done, total: None
        return
    from rich import progress
    from rich.console import Console

    console, tasks = Console(stderr=True), {}
    columns = (
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:

        def tell(title: str, done: int, total: int) -> None:
            if title not in tasks:
                tasks[title] = bars.add_task(title)
            bars.update(tasks[title], completed=done, total=total)

        yield tell


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(title, overflow="fold") for title in titles), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)
