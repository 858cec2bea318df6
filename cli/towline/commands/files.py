"""Commands that look at files."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.arguments import Date, Declarations, Device, Stamp, UtcOffset, read_options
from towline.console import warn


class Heave(StrEnum):
    up = "up"
    down = "down"


def read(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.", show_default=False)],
    message: Annotated[
        str | None, typer.Option("--message", "-m", metavar="NAME", help="Only this type, such as GGA.")
    ] = None,
    survey: Declarations = None,
    stamp: Stamp = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    device: Device = None,
    heave: Annotated[Heave, typer.Option(help="Which way the heave in PASHR is positive.")] = Heave.up,
    checksums: Annotated[bool, typer.Option(help="Reject messages whose checksum is wrong.")] = True,
) -> None:
    """Print any supported file as CSV."""
    from towline_formats import any_file, csv_table

    options = read_options(survey, date, stamp=stamp, utc_offset=utc_offset, device=device)
    table = any_file.read(files, message, heave=heave.value, checksums=checksums, **options)
    csv_table.write(table, sys.stdout.buffer)
    sys.stdout.flush()


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    survey: Declarations = None,
    stamp: Stamp = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    device: Device = None,
) -> None:
    """Show a file's format, counts, time span, extent and rejects."""
    from towline_formats import any_file

    summary = any_file.summary(file, **read_options(survey, date, stamp=stamp, utc_offset=utc_offset, device=device))
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        for key, value in summary.items():
            if key == "extent":
                value = [f"{name} {low} to {high}" for name, (low, high) in value.items()]
            elif isinstance(value, dict):
                value = [f"{name} {count}" for name, count in value.items()]
            if key not in ("warnings", "sentences"):
                print(f"{key:9} {(', '.join(value) if isinstance(value, list) else value) or 'none'}")
    warn(*summary["warnings"])
