"""`towline sonar`."""

import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.commands.arguments import DateOrder
from towline.commands.data_files import (
    AnyOutput,
    Colours,
    Crs,
    Encoding,
    Files,
    Force,
    Output,
    OutputFile,
    OutputFolder,
    Pictures,
    checked_options,
    for_each,
    outside,
    placed_in_subfolders,
)
from towline.commands.tracking import Despike, Draw, Erase, MaxSlope, Only, Smooth, save_corrections, tracking_keys
from towline_formats.errors import InputError, warn
from towline_formats.files.overwriting import guard

if TYPE_CHECKING:
    from towline_formats.sonar import SonarFile
    from towline_processing.sonar import Swath
    from towline_processing.tracking.picks import Picks

app = typer.Typer(
    name="sonar",
    help="XTF and JSF files: mosaics, contacts, waterfalls, shifting, cutting and joining.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Band = Annotated[int, typer.Option(min=0, help="Which side-scan frequency, from 0.")]


class PortOrder(StrEnum):
    far_first = "far-first"
    near_first = "near-first"


class Part(StrEnum):
    envelope = "envelope"
    real = "real"
    imaginary = "imaginary"


Port = Annotated[PortOrder | None, typer.Option(help="Order of the port samples. By default the picture tells.")]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="Of the picture.")]
NavSmooth = Annotated[float, typer.Option(metavar="SECONDS", help="Over which the track is smoothed; 0 for none.")]
Layback = Annotated[float | None, typer.Option(metavar="METRES", help="To the fish. By default as the pings state.")]
Nearest = Annotated[float | None, typer.Option(metavar="METRES", help="Seek the seabed no nearer than this.")]
Farthest = Annotated[float | None, typer.Option(metavar="METRES", help="Seek the seabed no farther than this.")]
Edits = Annotated[
    str | None, typer.Option(metavar="FILE", help="Corrections of the seabed to replay; {name} is the input's.")
]


def _tracker(
    nearest: float | None, farthest: float | None, edits: str | None, keys: dict[str, Any]
) -> Callable[["Swath"], "Picks"]:
    from towline_processing import sonar
    from towline_processing.tracking.edits import edits_for_line
    from towline_processing.tracking.settings import Tracking

    tracking = Tracking(**keys)

    def track(swath: "Swath") -> "Picks":
        path = edits_for_line(edits, swath.file.path)
        return sonar.bottom_track(swath, nearest=nearest, farthest=farthest, tracking=tracking, edits=path)

    return track


def _for_each(
    files: list[Path], output: Path, force: bool, work: Callable[["SonarFile", Path], None], suffix: str | None = None
) -> None:
    from towline_processing import sonar

    for_each(_targets(files, output, force, suffix), lambda path, target: work(sonar.read(path), target))


def _targets(files: list[Path], output: Path, force: bool, suffix: str | None = None) -> dict[Path, Path]:
    from towline_processing import sonar

    return placed_in_subfolders(outside(output, sonar.find(files), files), output, force, suffix)


@app.command()
def shift(
    files: Files,
    output: Output,
    seconds: Annotated[float, typer.Option(help="What to add; negative for earlier.", show_default=False)],
    fixes: Annotated[bool, typer.Option("--fixes", help="Also shift the times of the pings' positions.")] = False,
    force: Force = False,
) -> None:
    """Shift the time stamps."""

    def work(file: "SonarFile", target: Path) -> None:
        file.shift_times(seconds, fixes=fixes)
        file.write(target)

    _for_each(files, output, force, work)


@app.command()
def append(files: Files, output: OutputFile, force: Force = False) -> None:
    """Join files into one, in the order given."""
    from towline_formats import sonar
    from towline_processing.sonar import find, read

    found = find(files)
    sonar.append(map(read, found), guard(found, force)(output))
    print(output)


@app.command()
def cut(
    files: Files,
    output: OutputFolder,
    lines: Annotated[Path, typer.Option(metavar="FILE", help="The line log.", show_default=False)],
    utc_offset: Annotated[
        float, typer.Option(min=-14, max=14, metavar="HOURS", help="How far the line log is ahead of the files.")
    ] = 0,
    date_order: Annotated[DateOrder | None, typer.Option(help="Whether 03/04/2026 has the day or month first.")] = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Write a file for each line of a line log."""
    from towline_formats import line_log
    from towline_processing.recordings.sonar_files import cut, find

    order: Any = date_order and date_order.value
    logged = line_log.read(lines, utc_offset=utc_offset, encoding=encoding, date_order=order)
    found, written = find(files), 0
    for path in cut(found, logged, output, guard(found, force)):
        written += 1
        print(path)
    if not written:
        raise InputError(f"{lines}: none of its lines lies in the time of the files; compare with `towline info`")


@app.command()
def drop(
    files: Files,
    output: Output,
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

    def work(file: "SonarFile", target: Path) -> None:
        groups = {"unknown": list(file.unknown), "damaged": [sonar.DAMAGED]}
        keep = sonar.without(
            file, [kind for word in words for kind in (groups[word] if word in groups else [int(word)])]
        )
        if keep.all():
            warn(f"{file.path}: has no such packets")
        file.write(target, keep=keep)

    _for_each(files, output, force, work)


@app.command()
def reproject(
    files: Files,
    output: Output,
    to_units: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="XTF: metres, degrees or ddmm. JSF: minutes, decimetres, centimetres, millimetres or ddmm.",
        ),
    ] = None,
    units: Annotated[str | None, typer.Option(metavar="UNIT", help="The true unit, if the file says another.")] = None,
    crs: Crs = None,
    force: Force = False,
) -> None:
    """Put the files' own positions on the grid, or into other units."""
    from towline_processing import sonar
    from towline_processing.recordings.positions import projection_near
    from towline_processing.recordings.sonar_files import quietly, stale_positions, unit_code

    if not (to_units or units):
        raise InputError("give the new unit with --to-units, or the true one with --units")

    def work(path: Path, target: Path) -> None:
        file = sonar.read(path, units=unit_code(quietly(path), units) if units else None)
        if to_units:
            projection = projection_near(crs, [file.navigation()]) if crs else None
            sonar.change_units(file, unit_code(file, to_units), projection)
            warn(*stale_positions(file))
        file.write(target)

    for_each(_targets(files, output, force), work)


@app.command()
def smooth(files: Files, output: Output, nav_smooth: NavSmooth = 8, force: Force = False) -> None:
    """Write copies in which the pings' own positions and headings are smoothed."""
    from towline_processing.sonar import MapOptions
    from towline_processing.sonar.routes import smooth_navigation

    seconds = checked_options(MapOptions, {"nav_smooth": nav_smooth}).nav_smooth

    def work(file: "SonarFile", target: Path) -> None:
        smooth_navigation(file, seconds)
        file.write(target)

    _for_each(files, output, force, work)


@app.command()
def segy(
    files: Files,
    output: Output,
    channel: Annotated[int | None, typer.Option(help="As `towline info` counts. By default the sub-bottom.")] = None,
    part: Annotated[Part, typer.Option(help="What to take of analytic data.")] = Part.envelope,
    force: Force = False,
) -> None:
    """Write the sub-bottom channel as SEG-Y."""
    from towline_formats import sonar

    def work(file: "SonarFile", target: Path) -> None:
        sonar.to_segy([file], target, channel=channel, part=part.value)

    _for_each(files, output, force, work, ".sgy")


@app.command()
def waterfall(
    files: Files,
    output: Pictures = Path(),
    band: Band = 0,
    slant: Annotated[bool, typer.Option("--slant", help="Keep the water column, and draw the tracked seabed.")] = False,
    track: Annotated[bool, typer.Option(help="Track the seabed, or else trust the file's altitude.")] = True,
    port: Port = None,
    colours: Colours = "copper",
    nearest: Nearest = None,
    farthest: Farthest = None,
    max_slope: MaxSlope = None,
    only: Only = None,
    despike: Despike = None,
    smooth: Smooth = 1,
    edits: Edits = None,
    title: Title = None,
    crs: Crs = None,
    nav_smooth: NavSmooth = 8,
) -> None:
    """Draw the side-scan, corrected for slant range. Where the lines cross each other, that is marked."""
    from towline_processing import sonar
    from towline_processing.plotting import pictures
    from towline_processing.sonar import plots, routes

    tracker = _tracker(nearest, farthest, edits, tracking_keys(max_slope, only, despike, smooth))

    options = checked_options(sonar.MapOptions, {"nav_smooth": nav_smooth})
    found = routes.read_routes(sonar.find(files), band, crs, options)

    def work(file: "SonarFile", target: Path) -> None:
        swath = sonar.Swath(file, band=band, port_order=port.value if port else None)
        picture = sonar.waterfall(swath, tracker(swath).values if track else swath.pings["Altitude"], slant_range=slant)
        pictures.write(target, plots.plot(swath, picture, colours=colours, title=title, route=found.get(file.path)))

    _for_each(files, output, True, work, ".png")


@app.command()
def bottom(
    files: Files,
    output: AnyOutput = None,
    band: Band = 0,
    port: Port = None,
    force: Force = False,
    nearest: Nearest = None,
    farthest: Farthest = None,
    max_slope: MaxSlope = None,
    only: Only = None,
    despike: Despike = None,
    smooth: Smooth = 1,
    edits: Edits = None,
    draw: Draw = None,
    erase: Erase = None,
) -> None:
    """Track the seabed, and write the altitudes into copies; or without --output print them as CSV.

    Sizes and levels are in metres, and pings count from 0.
    """
    import numpy as np

    from towline_formats import csv_table
    from towline_formats.table import Table
    from towline_processing import sonar
    from towline_processing.sonar.bottom import BOTTOM
    from towline_processing.tracking.edits import file_for_line

    tracker = _tracker(nearest, farthest, edits, tracking_keys(max_slope, only, despike, smooth))

    def swath_of(file: "SonarFile") -> sonar.Swath:
        return sonar.Swath(file, band=band, port_order=port.value if port else None)

    def work(file: "SonarFile", target: Path) -> None:
        swath = swath_of(file)
        swath.set_altitude(tracker(swath).values)
        file.write(target)

    def altitudes(path: Path) -> Table:
        swath = swath_of(sonar.read(path))
        table, picks = swath.pings.select(["GpsTime", "PingNumber"]), tracker(swath)
        table["Altitude"], table["AltitudeRaw"] = picks.values.round(3), swath.pings["Altitude"]
        table["Confidence"] = picks.confidence.round(2)
        return table

    if draw or erase:
        if not edits or len(found := sonar.find(files)) > 1:
            raise InputError("--draw and --erase correct one line: give one file, and --edits to keep them in")
        count = len(swath_of(sonar.read(found[0])).pings)
        save_corrections(Path(file_for_line(edits, found[0])), BOTTOM, draw, erase, "m", np.zeros(count))
    if output:
        _for_each(files, output, force, work)
    else:
        csv_table.write(Table.concat(map(altitudes, sonar.find(files))), sys.stdout.buffer)
