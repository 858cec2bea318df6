"""`towline sonar`."""

import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from towline.commands import segy_navigation
from towline.commands.segy_options import File, Files, Force, Output, Target, targets
from towline.console import warn
from towline_formats.errors import InputError
from towline_formats.overwriting import guard

if TYPE_CHECKING:
    from towline_formats.sonar import SonarFile

app = typer.Typer(name="sonar", help="XTF and JSF files.", no_args_is_help=True, rich_markup_mode=None)

Band = Annotated[int, typer.Option(min=0, help="Which side-scan frequency, from 0.")]


class Order(StrEnum):
    far_first = "far-first"
    near_first = "near-first"


class Part(StrEnum):
    envelope = "envelope"
    real = "real"
    imaginary = "imaginary"


Port = Annotated[Order | None, typer.Option(help="Order of the port samples. By default the picture tells.")]


def _each(
    paths: list[Path], output: Path, force: bool, suffix: str | None = None
) -> Iterator[tuple["SonarFile", Path]]:
    """Each input with its output, which is printed once the caller has written it."""
    from towline_processing.sonar import files

    found = files.find(paths)
    named = [path.with_suffix(suffix or path.suffix) for path in found]
    claim = guard(found, force)
    for path, target in zip(found, [claim(each) for each in targets(named, output, True)], strict=True):
        yield files.read(path), target
        print(target)


@app.command()
def shift(
    paths: Files,
    output: Target,
    seconds: Annotated[float, typer.Option(help="What to add; negative for earlier.", show_default=False)],
    fixes: Annotated[bool, typer.Option("--fixes", help="Also shift the times of the pings' positions.")] = False,
    force: Force = False,
) -> None:
    """Shift the time stamps."""
    from towline_processing.sonar import files

    for file, target in _each(paths, output, force):
        files.shift_times(file, seconds, fixes)
        file.write(target)


@app.command()
def append(paths: Files, output: Target, force: Force = False) -> None:
    """Join files into one, in the order given."""
    from towline_formats import sonar
    from towline_processing.sonar import files

    found = files.find(paths)
    sonar.append(map(files.read, found), guard(found, force)(output))
    print(output)


@app.command()
def cut(
    paths: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", show_default=False)],
    lines: Annotated[Path, typer.Option(metavar="FILE", help="The line log.", show_default=False)],
    utc_offset: Annotated[
        float, typer.Option(min=-14, max=14, metavar="HOURS", help="How far the line log is ahead of the files.")
    ] = 0,
    force: Force = False,
) -> None:
    """Write a file for each line of a line log."""
    from towline_formats import line_log
    from towline_processing.sonar import files

    found, written = files.find(paths), 0
    for path in files.cut(found, line_log.read(lines, utc_offset=utc_offset), output, guard(found, force)):
        written += 1
        print(path)
    if not written:
        raise InputError(f"{lines}: none of its lines lies in the time of the files; compare with `towline info`")


@app.command()
def drop(
    paths: Files,
    output: Target,
    types: Annotated[
        list[str],
        typer.Option(
            "--type", metavar="TYPE", help="Numbers, `unknown` or `damaged`, with commas.", show_default=False
        ),
    ],
    force: Force = False,
) -> None:
    """Leave out packets of some types."""
    from towline_formats import sonar

    words = [word.strip().lower() for each in types for word in each.split(",")]
    if odd := [word for word in words if not word.isdecimal() and word not in ("unknown", "damaged")]:
        raise InputError(f"--type {odd[0]!r}: give a number as `towline info` lists them, `unknown` or `damaged`")
    for file, target in _each(paths, output, force):
        groups = {"unknown": list(file.unknown), "damaged": [sonar.DAMAGED]}
        keep = sonar.without(
            file, [kind for word in words for kind in (groups[word] if word in groups else [int(word)])]
        )
        if keep.all():
            warn(f"{file.path}: has no such packets")
        file.write(target, keep)


@app.command()
def units(
    paths: Files,
    output: Target,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="XTF: metres, degrees or ddmm. JSF: minutes, decimetres, centimetres, millimetres or ddmm.",
        ),
    ] = None,
    actual: Annotated[
        str | None, typer.Option("--from", metavar="UNIT", help="The real unit, if the file states a wrong one.")
    ] = None,
    crs: Annotated[str | None, typer.Option(help="The grid, to go between grid and geographic units.")] = None,
    force: Force = False,
) -> None:
    """Store the positions in another unit."""
    from towline_processing.recordings.tracks import projection_near
    from towline_processing.sonar import files

    if not (to or actual):
        raise InputError("give the new unit with --to, or the real one with --from")
    for stated, target in _each(paths, output, force):
        file = files.read(stated.path, files.unit_code(stated, actual)) if actual else stated
        if to:
            projection = projection_near(crs, [file.navigation()]) if crs else None
            files.change_units(file, files.unit_code(file, to), projection)
            warn(*(projection.warnings if projection else ()), *files.stale_positions(file))
        file.write(target)


@app.command()
def segy(
    paths: Files,
    output: Target,
    channel: Annotated[int | None, typer.Option(help="As `towline info` counts. By default the sub-bottom.")] = None,
    part: Annotated[Part, typer.Option(help="What to take of analytic data.")] = Part.envelope,
    force: Force = False,
) -> None:
    """Write the sub-bottom channel as SEG-Y."""
    from towline_formats import sonar

    for file, target in _each(paths, output, force, ".sgy"):
        sonar.to_segy([file], target, channel, part.value)


@app.command()
def waterfall(
    paths: Files,
    output: Target,
    band: Band = 0,
    slant: Annotated[bool, typer.Option("--slant", help="Keep the water column, and draw the tracked seabed.")] = False,
    track: Annotated[bool, typer.Option(help="Track the seabed, or else trust the file's altitude.")] = True,
    port: Port = None,
    colours: Annotated[str, typer.Option(metavar="NAME", help="A matplotlib colour map, such as gray.")] = "copper",
    force: Force = False,
) -> None:
    """Draw the side-scan, corrected for slant range."""
    from towline_processing import sonar
    from towline_processing.sonar import plot

    for file, target in _each(paths, output, force, ".png"):
        swath = sonar.Swath(file, band, port.value if port else None)
        picture = sonar.waterfall(swath, None if track else swath.pings["Altitude"], slant_range=slant)
        plot.save(target, swath, picture, colours)


@app.command()
def bottom(path: File, output: Output = None, band: Band = 0, port: Port = None, force: Force = False) -> None:
    """Track the seabed, and print the altitudes as CSV or write them into a copy."""
    from towline_formats import csv_table
    from towline_processing import sonar
    from towline_processing.sonar import files

    swath = sonar.Swath(files.read(path), band, port.value if port else None)
    altitude = sonar.track_bottom(swath)
    if output:
        (target,) = targets([path], output, force)
        swath.set_altitude(altitude)
        swath.file.write(target)
        print(target)
    else:
        table = swath.pings.select(["GpsTime", "PingNumber"])
        table["Altitude"], table["AltitudeRaw"] = altitude.round(3), swath.pings["Altitude"]
        csv_table.write(table, sys.stdout.buffer)


for command in (segy_navigation.tracks, segy_navigation.merge):
    app.command()(command)
