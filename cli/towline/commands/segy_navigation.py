"""The `towline segy` commands that deal with positions."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.segy_options import (
    ByteOrder,
    ClockOffset,
    Crs,
    FileCrs,
    Files,
    Force,
    InPlace,
    Output,
    Points,
    SampleFormat,
    Scalar,
    Target,
    Units,
    file_options,
    patch_all,
)
from towline.console import print_table, warn
from towline_formats.errors import InputError
from towline_formats.overwriting import guard


class Coordinates(StrEnum):
    grid = "grid"
    geographic = "geographic"


def merge(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", show_default=False)],
    navigation: Annotated[
        list[Path] | None,
        typer.Option(
            "--navigation", "-n", metavar="PATH", help="CSV, P1/90 or logs. By default each file's own .odc log."
        ),
    ] = None,
    message: Annotated[str | None, typer.Option(metavar="NAME", help="The log's message or P1/90's letter.")] = None,
    clock_offset: ClockOffset = 0.0,
    crs: Crs = None,
    coordinates: Annotated[Coordinates | None, typer.Option(help="By default what each file has.")] = None,
    points: Points = None,
    max_gap: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="The longest gap to bridge.")] = 5.0,
    force: Force = False,
    units: Units = None,
    scalar: Scalar = None,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Write copies with the navigation's position at each trace's time. XTF and JSF files work too."""
    from towline_processing import recordings

    options = file_options(
        clock_offset=clock_offset,
        coordinates=coordinates,
        points=points,
        units=units,
        scalar=scalar,
        sample_format=sample_format,
        byte_order=byte_order,
    )
    found = recordings.find(files)
    track = recordings.read_track(navigation, message) if navigation else None
    rows, failed = [], False
    for target, merged in recordings.merge_files(
        found, output, track, options, crs, max_gap=max_gap, claim=guard(found, force)
    ):
        if isinstance(merged, InputError):
            print(f"error: {merged}", file=sys.stderr)
            failed = True
            continue
        warn(*merged.warnings)
        if merged.count:
            moved = ("" if math.isnan(each) else f"{each:.2f}" for each in merged.moved)
            rows.append((target, len(merged.pings), len(merged.pings) - merged.count, *moved))
    if rows:
        print_table(("File", "Traces", "Without navigation", "Moved, mean (m)", "Moved, most (m)"), rows)
    if failed or not rows:
        raise typer.Exit(2)


def tracks(
    files: Files,
    output: Target,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT",
            help="p190, catalogue, csv, plan, kml, geojson, dxf, autocad or geosoft. By default by the extension.",
        ),
    ] = None,
    crs: Crs = None,
    file_crs: FileCrs = None,
    step: Annotated[int, typer.Option(min=1, metavar="N", help="Every Nth point, and the last.")] = 1,
    channel: Annotated[int, typer.Option(min=0, metavar="N", help="Of several channels, which one; from 0.")] = 0,
    point: Annotated[str | None, typer.Option(metavar="NAME", help="Source, Group or cdp.")] = None,
    kp: Annotated[str | None, typer.Option(metavar="FIELD", help="The header field that numbers the points.")] = None,
    template: Annotated[Path | None, typer.Option(metavar="FILE", help="P1/90 header template.")] = None,
    clock_offset: ClockOffset = 0.0,
    force: Force = False,
    units: Units = None,
    scalar: Scalar = None,
) -> None:
    """Write tracks, P1/90 or a catalogue from the positions in SEG-Y, XTF or JSF files."""
    from towline_processing import recordings

    options = file_options(clock_offset=clock_offset, points=point and [point], kp=kp, units=units, scalar=scalar)
    found = recordings.find(files)
    lines, projection = recordings.read_tracks(found, crs, options, file_crs=file_crs, channel=channel)
    if projection and not (crs or file_crs):
        print(f"Eastings and northings are in {projection.crs.name}.")
    for path in recordings.write_tracks(
        output, lines, projection, to, step=step, template=template, claim=guard(found, force)
    ):
        print(path)


def reproject(
    files: Files,
    crs: Crs = None,
    file_crs: FileCrs = None,
    to_units: Annotated[
        int, typer.Option(metavar="CODE", help="1 for the grid of --crs; 2, 3, 4 or 255 for angles on WGS 84.")
    ] = 1,
    to_scalar: Annotated[int | None, typer.Option(metavar="N", help="By default, one that holds centimetres.")] = None,
    output: Output = None,
    in_place: InPlace = False,
    force: Force = False,
    units: Units = None,
    scalar: Scalar = None,
) -> None:
    """Put the files' own positions on another grid or datum, or into other units."""
    from towline_formats import segy
    from towline_processing.recordings.reprojection import reprojected

    options, changes = file_options(units=units, scalar=scalar), []
    for path in segy.find(files):
        file, columns = reprojected(path, crs, options, file_crs=file_crs, units=to_units, scalar=to_scalar)
        warn(*file.warnings)
        changes.append((file, {"headers": columns}))
    patch_all(changes, output, in_place, force)
