"""Commands for the positions in SEG-Y, XTF and JSF files alike."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.data_files import (
    ByteOrder,
    Crs,
    FileCrs,
    Files,
    Force,
    Output,
    SampleFormat,
    Scalar,
    Units,
    file_options,
    for_each,
    output_option,
    placed,
)
from towline.console import naming_broken_plug_ins, print_table
from towline_formats.errors import InputError
from towline_formats.files.overwriting import guard


class Coordinates(StrEnum):
    grid = "grid"
    geographic = "geographic"


Milliseconds = Annotated[
    str | None, typer.Option(metavar="FIELD", help="The SEG-Y field that has the milliseconds of each stamp, if any.")
]
ClockOffset = Annotated[float, typer.Option(metavar="SECONDS", help="Add this to the files' stamps to get UTC.")]


def merge(
    files: Files,
    output: Output,
    navigation: Annotated[
        list[Path] | None,
        typer.Option(
            "--navigation",
            "-n",
            metavar="PATH",
            help="CSV, P1/90, logs, XTF or JSF. By default each file's own .odc log.",
        ),
    ] = None,
    message: Annotated[
        str | None, typer.Option("--message", "-m", metavar="NAME", help="The log's message or P1/90's letter.")
    ] = None,
    clock_offset: ClockOffset = 0.0,
    milliseconds: Milliseconds = None,
    crs: Crs = None,
    coordinates: Annotated[Coordinates | None, typer.Option(help="By default what each file has.")] = None,
    points: Annotated[
        list[str] | None,
        typer.Option("--point", metavar="NAME", help="SEG-Y's Source, Group or cdp. By default those in use."),
    ] = None,
    max_gap: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="The longest gap to bridge.")] = 5.0,
    force: Force = False,
    units: Units = None,
    scalar: Scalar = None,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Put navigation into copies of SEG-Y, XTF or JSF files, without a survey file."""
    from towline_processing import recordings
    from towline_processing.recordings import merging
    from towline_processing.recordings.files import copy_names
    from towline_processing.recordings.navigation_files import companion
    from towline_processing.recordings.positions import projection_near

    options = file_options(
        clock_offset=clock_offset,
        milliseconds=milliseconds,
        coordinates=coordinates,
        points=points,
        units=units,
        scalar=scalar,
        sample_format=sample_format,
        byte_order=byte_order,
    )
    names = copy_names(recordings.find(files))
    jobs = placed(list(names), output, force, names=list(names.values()))
    track = recordings.read_navigation(navigation, message=message) if navigation else None
    grid = projection_near(crs, [track]) if crs and track else crs
    rows = []

    def work(path: Path, target: Path) -> None:
        own = track or recordings.read_navigation(companion(path))
        merged = recordings.merge(path, target, own, grid, options=options, max_gap=max_gap)
        if not merged.count:
            raise InputError(f"{path}: none of it has navigation")
        rows.append(merging.account(str(target), merged))

    try:
        for_each(jobs, work, tell=lambda _: None)
    finally:
        if rows:
            print_table(merging.ACCOUNT_TITLES, rows)


@naming_broken_plug_ins()
def tracks(
    files: Files,
    output: Annotated[Path, output_option("A file; for P1/90 also a folder, to get a file for each track.")],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT",
            help="p190, catalogue, csv, plan, kml, geojson, dxf, autocad, geosoft, geopackage or shapefile. "
            "By default by the extension.",
        ),
    ] = None,
    crs: Crs = None,
    file_crs: FileCrs = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Every Nth point, and the last.")] = 1,
    channel: Annotated[int, typer.Option(min=0, metavar="N", help="Of several channels, which one; from 0.")] = 0,
    point: Annotated[str | None, typer.Option(metavar="NAME", help="SEG-Y's Source, Group or cdp.")] = None,
    kp: Annotated[str | None, typer.Option(metavar="FIELD", help="The SEG-Y field that numbers the points.")] = None,
    template: Annotated[Path | None, typer.Option(metavar="FILE", help="P1/90 header template.")] = None,
    clock_offset: ClockOffset = 0.0,
    milliseconds: Milliseconds = None,
    force: Force = False,
    units: Units = None,
    scalar: Scalar = None,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Write tracks, P1/90 or a catalogue from the positions in SEG-Y, XTF or JSF files."""
    from towline_processing import recordings

    options = file_options(
        clock_offset=clock_offset,
        milliseconds=milliseconds,
        points=point and [point],
        kp=kp,
        units=units,
        scalar=scalar,
        sample_format=sample_format,
        byte_order=byte_order,
    )
    found = recordings.find(files)
    lines, projection = recordings.read_tracks(found, crs, options=options, file_crs=file_crs, channel=channel)
    if projection and not (crs or file_crs):
        print(f"Eastings and northings are in {projection.crs.name}.")
    claim = guard(found, force)
    print(
        *recordings.write_tracks(output, lines, projection, to=to, every=every, template=template, claim=claim),
        sep="\n",
    )
