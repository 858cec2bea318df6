"""Commands that look at files."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.arguments import (
    Date,
    Declarations,
    Device,
    Instruments,
    Stamp,
    UtcOffset,
    by_instrument,
    read_options,
)
from towline.commands.data_files import ByteOrder, Files, SampleFormat
from towline.console import naming_broken_plug_ins, print_table
from towline_formats.errors import InputError

Message = Annotated[str | None, typer.Option("--message", "-m", metavar="NAME", help="Only this type, such as GGA.")]


class Heave(StrEnum):
    up = "up"
    down = "down"


class Roll(StrEnum):
    port_up = "port-up"
    port_down = "port-down"


class Pitch(StrEnum):
    bow_up = "bow-up"
    bow_down = "bow-down"


@naming_broken_plug_ins()
def read(
    files: Files,
    message: Message = None,
    survey: Declarations = None,
    instrument: Instruments = None,
    stamp: Stamp = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    device: Device = None,
    heave: Annotated[Heave, typer.Option(help="Which way the heave in PASHR is positive.")] = Heave.up,
    roll: Annotated[Roll, typer.Option(help="Which way roll from GNSS antennas is positive.")] = Roll.port_up,
    pitch: Annotated[Pitch, typer.Option(help="The same for pitch.")] = Pitch.bow_up,
    checksums: Annotated[bool, typer.Option(help="Reject messages whose checksum is wrong.")] = True,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Print any supported file as CSV."""
    from towline_formats import any_file, csv_table
    from towline_formats.table import Table

    options = read_options(survey, date, stamp=stamp, utc_offset=utc_offset, device=device)
    options |= {"sample_format": sample_format, "byte_order": byte_order and byte_order.value}
    options |= {"heave": heave.value, "roll": roll.value, "pitch": pitch.value, "checksums": checksums}
    groups = by_instrument(files, instrument, survey)
    tables = [any_file.read(paths, message, instrument=names, **options) for names, paths in groups]
    csv_table.write(tables[0] if len(tables) == 1 else Table.concat(tables), sys.stdout.buffer)
    sys.stdout.flush()


@naming_broken_plug_ins()
def info(
    files: Files,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON: an object for each file.")] = False,
    survey: Declarations = None,
    instrument: Instruments = None,
    stamp: Stamp = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    device: Device = None,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Show a file's format, counts, time span, extent and rejects."""
    from towline.summaries import print_summaries

    options = read_options(survey, date, stamp=stamp, utc_offset=utc_offset, device=device)
    options |= {"sample_format": sample_format, "byte_order": byte_order and byte_order.value}
    print_summaries(by_instrument(files, instrument, survey), as_json, **options)


@naming_broken_plug_ins()
def convert(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="IN OUT", help="One or more files or folders, and then the output.", show_default=False),
    ],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT",
            help="By default by OUT's extension. From anything: csv. From logs: towline, glog, openrvdas, raw. "
            "From gLog's .ini: survey. From P1/90: p190, catalogue, plan, kml, geojson, dxf, autocad, geosoft, "
            "geopackage, shapefile. From HYPACK's LNW: the last five, and plan. "
            "From SEG-Y: segy. From XTF: xtf, segy. From JSF: jsf, segy.",
        ),
    ] = None,
    message: Message = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    survey: Declarations = None,
    instrument: Instruments = None,
    stamp: Stamp = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    device: Device = None,
) -> None:
    """Convert a file to another format.

    Anything that `towline read` takes goes to CSV. Logs also go to another logger's format, P1/90 to maps, and gLog's
    .ini files to a survey file.
    """
    from towline_formats import conversion

    if len(paths) < 2:
        raise InputError("give what to convert, and then where to write it")
    options = read_options(survey, date, stamp=stamp, utc_offset=utc_offset, device=device)
    (names, _), *others = by_instrument(paths[:-1], instrument, survey)
    if others:
        raise InputError(
            f"{others[0][1][0]}: its stream is not decoded as that of the file before it; convert it apart"
        )
    for path in conversion.convert(
        paths[:-1], paths[-1], to, message=message, force=force, instrument=names, **options
    ):
        print(path)


def verify(
    logs: Annotated[
        Path, typer.Argument(metavar="FOLDER|SURVEY.toml", help="A log folder, or a survey file.", show_default=False)
    ],
    gap: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="The shortest silence to report.")] = 5.0,
) -> None:
    """Check a cruise's logs for damage and gaps.

    The exit status is 1 if there are any.
    """
    from towline_daemon.control import Endpoint
    from towline_formats.logs.verification import verify as verify_folder
    from towline_formats.times import iso
    from towline_processing.survey import load
    from towline_processing.switching import record_paths

    folders, streams, switches = [logs], [], []
    if not logs.is_dir():
        survey = load(logs)
        folders = [survey.resolve(each) for each in (survey.log.dir, survey.log.copy) if each]
        streams = [each.name for each in survey.streams if each.port]
        switches = record_paths(survey)
    is_live, findings = Endpoint.of_logger(folders[0]).is_served(), 0
    for folder in folders:
        verdict = verify_folder(folder, is_live, gap, streams, switches)
        print_table(
            (str(folder), "Files", "Records", "From", "To"),
            (
                (name, each.files, each.records, *(iso(at)[:19] for at in each.span or ()))
                for name, each in verdict.streams.items()
            ),
        )
        for line in (*(f"note: {text}" for text in verdict.notices), *verdict.findings):
            print(line)
        findings += len(verdict.findings)
    if findings:
        print("1 problem found." if findings == 1 else f"{findings} problems found.")
        raise typer.Exit(1)
    print("No damage and no gaps.")
