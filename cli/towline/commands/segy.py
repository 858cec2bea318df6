"""`towline segy`."""

import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.commands.data_files import (
    AnyOutput,
    ByteOrder,
    Crs,
    Encoding,
    File,
    FileCrs,
    Files,
    Force,
    Order,
    Output,
    OutputFile,
    SampleFormat,
    Scalar,
    Units,
    file_options,
    for_each,
    placed,
)
from towline_formats.errors import InputError, naming
from towline_formats.files.overwriting import guard

if TYPE_CHECKING:
    from towline_formats.segy import SegyFile

app = typer.Typer(
    name="segy",
    help="SEG-Y files: show and change headers, join, mend and archive.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class TextEncoding(StrEnum):
    ebcdic = "ebcdic"
    ascii = "ascii"


InPlace = Annotated[bool, typer.Option("--in-place", help="Change the files themselves.")]


def _scan_file(path: Path, sample_format: int | None = None, byte_order: Order | None = None) -> "SegyFile":
    from towline_formats.segy.reader import scan, warned

    order: Any = byte_order and byte_order.value
    return warned(scan(path, sample_format=sample_format, byte_order=order))


def _patch_each(
    files: list[Path], output: Path | None, in_place: bool, force: bool, change: Callable[[Path], dict[str, Any]]
) -> None:
    """`change` gives a file's keywords for `segy.patch`."""
    from towline_formats import segy

    if in_place == bool(output):
        raise InputError("give either --output for copies, or --in-place to change the files themselves")
    paths = segy.find(files)
    if output:
        for_each(placed(paths, output, force), lambda path, target: segy.patch(target=target, **change(path)))
    else:
        for_each({path: path for path in paths}, lambda path, _: segy.patch_in_place(**change(path)))


@app.command()
def headers(
    file: File,
    fields: Annotated[str | None, typer.Option(metavar="NAME,...", help="Print these fields as CSV.")] = None,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Show the binary header, and the range of each trace header field that is in use."""
    from towline.console import print_table
    from towline_formats import csv_table
    from towline_formats.segy.trace_headers import known_fields

    found = _scan_file(file, sample_format, byte_order)
    if fields:
        csv_table.write(found.headers(name.strip() for name in fields.split(",")), sys.stdout.buffer)
        return
    header, known = found.file_header, known_fields(has_extension=True)
    binary = [(name, field.start + 3201, header[name]) for name, field in header.fields.items() if header[name]]
    print_table((str(file), "Byte", "Value"), binary)
    print()
    used = {name: values for name, values in found.headers(found.field_names).items() if values.any()}
    print_table(
        (f"{len(found)} traces", "Byte", "First", "Last", "Least", "Most"),
        ((name, known[name].start + 1, each[0], each[-1], each.min(), each.max()) for name, each in used.items()),
    )


@app.command("set")
def set_fields(
    files: Files,
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A trace header field, and a number or another field."),
    ] = None,
    binary: Annotated[list[str] | None, typer.Option(metavar="NAME=NUMBER", help="A binary header field.")] = None,
    output: AnyOutput = None,
    in_place: InPlace = False,
    force: Force = False,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Set header fields, and leave every other byte as it is."""
    from towline_formats import text
    from towline_formats.segy import editing

    if not (field or binary):
        raise InputError("give --field or --binary")
    numbers: dict[str, Any] = {name: text.number(value) for name, value in editing.pairs(binary or ())}
    if None in numbers.values():
        raise InputError("--binary takes numbers, as in --binary dt=20")

    def change(path: Path) -> dict[str, Any]:
        file = _scan_file(path, sample_format, byte_order)
        with naming(path):
            header = file.file_header.replace(numbers)
        return {"source": file, "headers": editing.header_values(file, field or ()), "file_header": header}

    _patch_each(files, output, in_place, force, change)


@app.command("text")
def text_header(
    files: Files,
    template: Annotated[Path | None, typer.Option(metavar="FILE", help="Up to 40 lines with {placeholders}.")] = None,
    value: Annotated[list[str] | None, typer.Option(metavar="NAME=TEXT", help="A placeholder's value.")] = None,
    values: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Values for each file, by its File column.")
    ] = None,
    put: Annotated[list[str] | None, typer.Option(metavar="LINE:COLUMN=TEXT", help="Write over this place.")] = None,
    replace: Annotated[list[str] | None, typer.Option(metavar="OLD=NEW", help="Replace a text.")] = None,
    to_encoding: Annotated[TextEncoding | None, typer.Option(help="By default each file keeps its own.")] = None,
    encoding: Encoding = None,
    output: AnyOutput = None,
    in_place: InPlace = False,
    force: Force = False,
    sample_format: SampleFormat = None,
) -> None:
    """Show or change text headers. Without --output or --in-place, the new text is only shown."""
    from towline_formats import segy
    from towline_formats.segy import editing, templates
    from towline_formats.segy.text_header import lines

    given, by_file = dict(editing.pairs(value or ())), templates.read_values(values, encoding) if values else None
    code: Any = to_encoding and to_encoding.value

    def change(path: Path) -> dict[str, Any]:
        file = _scan_file(path, sample_format)
        card = editing.edited_text(file, template, given, by_file, put or (), replace or (), encoding)
        return {"source": file, "file_header": file.file_header.replace(text=card, text_encoding=code)}

    def show(path: Path, _: Path) -> None:
        header = change(path)["file_header"]
        shown = (line for card in (header.text, *header.extended_text) for line in lines(card))
        if len(paths) > 1:
            print(f"{path}:")
        print(*shown, sep="\n")

    if output or in_place:
        _patch_each(files, output, in_place, force, change)
    else:
        paths = segy.find(files)
        for_each({path: path for path in paths}, show, tell=lambda _: None)


@app.command()
def reproject(
    files: Files,
    crs: Crs = None,
    file_crs: FileCrs = None,
    to_units: Annotated[
        int, typer.Option(metavar="CODE", help="1 for the grid of --crs; 2, 3, 4 or 255 for angles on WGS 84.")
    ] = 1,
    to_scalar: Annotated[int | None, typer.Option(metavar="N", help="By default, one that holds centimetres.")] = None,
    output: AnyOutput = None,
    in_place: InPlace = False,
    force: Force = False,
    units: Units = None,
    scalar: Scalar = None,
) -> None:
    """Put the files' own positions on another grid or datum, or into other units."""
    from towline_processing.recordings.reprojection import reprojected

    options = file_options(units=units, scalar=scalar)

    def change(path: Path) -> dict[str, Any]:
        file, columns = reprojected(path, crs, options, file_crs=file_crs, units=to_units, scalar=to_scalar)
        return {"source": file, "headers": columns}

    _patch_each(files, output, in_place, force, change)


@app.command()
def append(files: Files, output: OutputFile, force: Force = False) -> None:
    """Join files of one sample interval into one."""
    from towline_formats import segy

    found = segy.find(files)
    segy.append_files(found, guard(found, force)(output))
    print(output)


@app.command()
def delete(
    file: File,
    traces: Annotated[str, typer.Argument(metavar="TRACES", help="Counted from 0, as in 0-99,250,900-")],
    output: Output,
    force: Force = False,
) -> None:
    """Write a copy without some traces."""
    from towline_formats import segy
    from towline_formats.segy import editing

    for_each(
        placed([file], output, force),
        lambda path, target: segy.write(target, editing.without(_scan_file(path), traces)),
    )


@app.command()
def rewrite(
    files: Files,
    output: Output,
    to_format: Annotated[int | None, typer.Option(metavar="CODE", help="1 IBM, 2 or 3 integers, 5 IEEE...")] = None,
    to_order: Annotated[Order | None, typer.Option(help="The byte order to write.")] = None,
    force: Force = False,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Write copies that other programs open: the right format code and sample counts, and no cut last trace."""
    from towline_formats import segy

    order: Any = to_order and to_order.value

    def work(path: Path, target: Path) -> None:
        file = _scan_file(path, sample_format, byte_order)
        blocks = (block.consistent() for block in file.blocks())
        segy.write(target, blocks, sample_format=to_format or file.file_header.sample_format, byte_order=order)

    for_each(placed(segy.find(files), output, force), work)


@app.command()
def archive(
    files: Files,
    output: Output,
    ratio: Annotated[float, typer.Option(min=1, help="Compression of the 16-bit picture; 1 loses nothing of it.")] = 1,
    force: Force = False,
) -> None:
    """Pack each file as a JPEG 2000 picture and a .mat file of its headers."""
    from towline_formats import segy
    from towline_formats.segy import archive

    paths = segy.find(files)
    jobs, claim = placed(paths, output, force, ".jp2"), guard(paths, force)
    jobs = {path: [claim(each) for each in archive.paths(target)][1] for path, target in jobs.items()}
    for_each(jobs, lambda path, target: archive.write(target, segy.read(path), ratio=ratio))


@app.command()
def unarchive(files: Files, output: Output, force: Force = False) -> None:
    """Turn archives back into SEG-Y."""
    from towline_formats import segy
    from towline_formats.files.inputs import files_among
    from towline_formats.segy import archive

    found = files_among(files, lambda path: path.suffix.lower() == ".jp2", ".jp2")
    jobs = placed(list(dict.fromkeys(archive.paths(path)[1] for path in found)), output, force, ".sgy")
    for_each(jobs, lambda path, target: segy.write(target, archive.read(path)))


@app.command()
def restore(files: Files) -> None:
    """Undo a change in place that was interrupted."""
    from towline_formats import segy

    for path in segy.find(files):
        print(f"{path}: {'restored' if segy.restore(path) else 'no change was interrupted'}")
