"""`towline sonar mosaic`, `coverage`, `pick` and `contacts`: side-scan on the map, by the files' own navigation."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.commands.data_files import (
    Colours,
    Crs,
    Encoding,
    File,
    FileCrs,
    Files,
    Force,
    OutputFile,
    OutputFolder,
    checked_options,
)
from towline.commands.sonar import Band, Edits, Layback, NavSmooth, Port, Title, app
from towline.console import say
from towline_formats.errors import InputError
from towline_formats.files.overwriting import guard

__all__ = ["app"]

if TYPE_CHECKING:
    from towline_processing.geodesy import Projection
    from towline_processing.sonar import Line, MapOptions


class Overlap(StrEnum):
    blend = "blend"
    best = "best"
    brightest = "brightest"
    first = "first"
    last = "last"


class HeadingFrom(StrEnum):
    sensor = "sensor"
    course = "course"


def _metres(about: str) -> Any:
    return typer.Option(metavar="METRES", help=about, show_default=False)


AnyBand = Annotated[int | None, typer.Option(min=0, help="Only this frequency, from 0. By default each, apart.")]
Heading = Annotated[HeadingFrom | None, typer.Option(help="By default the sensor's, and without one the course.")]
HeadingOffset = Annotated[float, typer.Option(metavar="DEGREES", help="Added to the heading, such as the declination.")]
Altitude = Annotated[str, typer.Option(metavar="FROM", help="`track`, `file`, or a number of metres.")]
Range = Annotated[float | None, _metres("The farthest ground range that is used.")]
Nadir = Annotated[float, typer.Option(metavar="DEGREES", help="The nadir gap, to each side of straight down.")]


def _options(context: typer.Context) -> "MapOptions":
    """Those of the command's options that are keys of `[[sidescan]]`."""
    from towline_formats.text import number
    from towline_processing.sonar import MapOptions

    given = {name: value for name, value in context.params.items() if name in MapOptions.__struct_fields__}
    if (metres := number(given["altitude"])) is not None:
        given["altitude"] = metres
    return checked_options(MapOptions, given)


def _bands(lines: "list[Line]", band: int | None) -> "list[tuple[int, list[Line]]]":
    """The number in each file's name, and its lines. One band that is asked for has the plain name."""
    from towline_processing.sonar import by_frequency

    bands = by_frequency(lines)
    if band is not None and band >= len(bands):
        raise InputError(f"there is no band {band}: the files have bands 0 to {len(bands) - 1}")
    return list(enumerate(bands if band is None else [bands[band]]))


def _read(context: typer.Context, files: list[Path]) -> "tuple[list[Line], Projection, MapOptions]":
    from towline_processing.sonar import read_lines

    options = _options(context)
    return *read_lines(files, context.params["crs"], options=options, file_crs=context.params["file_crs"]), options


@app.command()
def mosaic(
    context: typer.Context,
    files: Files,
    output: OutputFile,
    crs: Crs = None,
    cell: Annotated[float | None, _metres("By default the samples' spacing, but at least 0.1.")] = None,
    overlap: Annotated[Overlap, typer.Option(help="What shows where lines overlap.")] = Overlap.blend,
    band: AnyBand = None,
    picture: Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw a map: .png, .pdf or .svg.")] = None,
    title: Title = None,
    colours: Colours = "copper",
    range: Range = None,
    nadir: Nadir = 30,
    nav_smooth: NavSmooth = 8,
    heading: Heading = None,
    heading_offset: HeadingOffset = 0,
    layback: Layback = None,
    altitude: Altitude = "track",
    edits: Edits = None,
    port: Port = None,
    file_crs: FileCrs = None,
    force: Force = False,
) -> None:
    """Make a side-scan mosaic, as a GeoTIFF for each frequency."""
    from towline_processing import sonar
    from towline_processing.sonar.products import of_band, titled

    if output.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"{output}: a mosaic is a GeoTIFF, so its name must end in .tif")
    if picture:
        from towline_processing.plotting import pictures
        from towline_processing.sonar.map_plots import mosaic_map

        pictures.format_of(picture)  # a mistake must not wait until a long mosaic is done
        pictures.colour_map(colours)
    inputs = sonar.find(files)
    claim = guard(inputs, force)
    claim(output)
    lines, projection, options = _read(context, inputs)
    bands = _bands(lines, band)
    targets = [claim(of_band(output, number)) for number, _ in bands]
    for (number, own), target in zip(bands, targets, strict=True):
        sonar.write_mosaic(target, own, projection, options=options)
        say(str(target))
        if picture:
            words = titled(title or f"Side-scan mosaic {output.stem}", own, number, len(bands))
            path = guard([*inputs, *targets], True)(of_band(picture, number))
            pictures.write(path, mosaic_map(target, own, projection, words, colours=colours))
            say(str(path))


@app.command()
def coverage(
    context: typer.Context,
    files: Files,
    output: OutputFolder,
    crs: Crs = None,
    band: AnyBand = None,
    title: Title = None,
    range: Range = None,
    nadir: Nadir = 30,
    nav_smooth: NavSmooth = 8,
    heading: Heading = None,
    heading_offset: HeadingOffset = 0,
    layback: Layback = None,
    altitude: Altitude = "track",
    edits: Edits = None,
    port: Port = None,
    file_crs: FileCrs = None,
    force: Force = False,
) -> None:
    """Map what the side-scan has seen once and twice, and its holes."""
    from towline_processing import sonar
    from towline_processing.plotting import pictures
    from towline_processing.sonar import products
    from towline_processing.sonar.map_plots import coverage_map

    lines, projection, options = _read(context, files)
    bands, inputs = _bands(lines, band), [line.path for line in lines]
    for number, own in bands:
        found = sonar.find_coverage(own, options=options)
        paths = products.write_coverage(output, number, found, projection, guard(inputs, force))
        words = products.titled(title or "Side-scan coverage", own, number, len(bands))
        paths.append(guard(inputs, True)(products.of_band(output / "coverage.png", number)))
        pictures.write(paths[-1], coverage_map(found, own, projection, words))
        once, twice, under, holes = found.summary()["Share"]
        say("\n".join(map(str, paths)))
        say(f"seen {once + twice:.1f} %, and twice {twice:.1f} %; nadir gap {under:.1f} %; holes {holes:.1f} %")


@app.command()
def pick(
    context: typer.Context,
    file: File,
    contacts: Annotated[Path, typer.Option(metavar="FILE", help="The list to add to.")] = Path("contacts.csv"),
    band: Band = 0,
    crs: Crs = None,
    nav_smooth: NavSmooth = 8,
    altitude: Altitude = "track",
    edits: Edits = None,
    port: Port = None,
    file_crs: FileCrs = None,
) -> None:
    """Pick contacts on the waterfall, in a window."""
    from towline_processing.sonar import picking

    lines, *_ = _read(context, [file])
    if len({line.path for line in lines}) > 1:
        raise InputError(f"{file}: name one file")
    picking.pick(_bands(lines, band)[0][1][0], guard([file], True)(contacts))


@app.command("contacts")
def contacts_command(
    context: typer.Context,
    files: Files,
    output: OutputFolder,
    contacts: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="Towline's list or SonarWiz's. May be repeated.", show_default=False),
    ],
    crs: Crs = None,
    targets: Annotated[Path | None, typer.Option(metavar="FILE", help="Magnetic targets, as targets.csv.")] = None,
    near: Annotated[float, _metres("How near a magnetic target must lie; 10 by default.")] = 10,
    merge: Annotated[
        float | None, _metres("Sightings so near are one contact. By default their errors decide.")
    ] = None,
    position_error: Annotated[float, _metres("One standard deviation of the fish's position; 2 by default.")] = 2,
    heading_error: Annotated[float, typer.Option(metavar="DEGREES", help="Likewise of its heading.")] = 3,
    nav_smooth: NavSmooth = 8,
    heading: Heading = None,
    heading_offset: HeadingOffset = 0,
    layback: Layback = None,
    altitude: Altitude = "track",
    edits: Edits = None,
    port: Port = None,
    file_crs: FileCrs = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Place, measure and merge the contacts that were picked or typed in."""
    from towline_formats.sonar import contact_list
    from towline_processing import sonar
    from towline_processing.sonar import products

    entries = [each for path in contacts for each in contact_list.read(path, encoding=encoding)]
    lines, projection, options = _read(context, files)
    magnetic = products.read_targets(targets, projection) if targets else None
    found = sonar.place_contacts(entries, lines, projection, options=options, targets=magnetic)
    inputs = [*contacts, *(line.path for line in lines), *([targets] if targets else [])]
    say("\n".join(map(str, products.write_contacts(output, found, guard(inputs, force)))))
    say(f"{len(found.table)} contacts from {len(found.sightings)} sightings")
    if left_out := len(entries) - len(found.sightings):
        raise InputError(f"{left_out} of the {len(entries)} entries could not be placed")
