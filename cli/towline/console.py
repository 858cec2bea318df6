"""Printing for people."""

import sys
from collections.abc import Iterable, Sequence


def warn(*texts: str) -> None:
    for text in texts:
        print(f"warning: {text}", file=sys.stderr)


def say(text: str) -> None:
    """At once, even into a pipe: a script may be waiting for it."""
    print(text, flush=True)


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(title, overflow="fold") for title in titles), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)
