"""`towline segy`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from towline.commands import segy_navigation
from towline.commands.segy_options import (
    ByteOrder,
    File,
    Files,
    Force,
    InPlace,
    Order,
    Output,
    SampleFormat,
    Target,
    patch_all,
    scanned,
    targets,
)
from towline_formats.errors import InputError
from towline_formats.overwriting import guard

app = typer.Typer(
    name="segy", help="SEG-Y files: headers, navigation and archives.", no_args_is_help=True, rich_markup_mode=None
)


class TextEncoding(StrEnum):
    ebcdic = "ebcdic"
    ascii = "ascii"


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

    for found in scanned([file], sample_format, byte_order):
        if fields:
            csv_table.write(found.headers(name.strip() for name in fields.split(",")), sys.stdout.buffer)
            continue
        header, columns = found.file_header, found.headers(found.field_names)
        binary = [(name, field.start + 3201, header[name]) for name, field in header.fields.items() if header[name]]
        print_table((str(found.path), "Byte", "Value"), binary)
        print()
        print_table(
            (f"{len(found)} traces", "Byte", "First", "Last", "Least", "Most"),
            (
                (
                    name,
                    known_fields(has_extension=True)[name].start + 1,
                    values[0],
                    values[-1],
                    values.min(),
                    values.max(),
                )
                for name, values in columns.items()
                if values.any()
            ),
        )


@app.command("set")
def set_fields(
    files: Files,
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A trace header field, and a number or another field."),
    ] = None,
    binary: Annotated[list[str] | None, typer.Option(metavar="NAME=NUMBER", help="A binary header field.")] = None,
    output: Output = None,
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
    changes = [
        (file, {"headers": editing.header_values(file, field or ()), "file_header": file.file_header.replace(numbers)})
        for file in scanned(files, sample_format, byte_order)
    ]
    patch_all(changes, output, in_place, force)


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
    to: Annotated[TextEncoding | None, typer.Option(help="By default each file keeps its own.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Code page of the template and table.")] = None,
    output: Output = None,
    in_place: InPlace = False,
    force: Force = False,
    sample_format: SampleFormat = None,
) -> None:
    """Show or change text headers. Without --output or --in-place, the new text is only shown."""
    from towline_formats.segy import editing, templates
    from towline_formats.segy.text_header import lines

    given, by_file = dict(editing.pairs(value or ())), templates.read_values(values, encoding) if values else None
    code: Any = to and to.value
    changes = []
    for file in scanned(files, sample_format):
        card = editing.edited_text(file, template, given, by_file, put or (), replace or (), encoding)
        changes.append((file, {"file_header": file.file_header.replace(text=card, text_encoding=code)}))
    if output or in_place:
        patch_all(changes, output, in_place, force)
        return
    for file, change in changes:
        cards = [change["file_header"].text, *file.file_header.extended_text]
        print(*[f"{file.path}:"] * (len(changes) > 1), *(line for card in cards for line in lines(card)), sep="\n")


for command in (segy_navigation.merge, segy_navigation.tracks, segy_navigation.reproject):
    app.command()(command)


@app.command()
def append(files: Files, output: Target, force: Force = False) -> None:
    """Join files of one sample interval into one."""
    from towline_formats import segy

    found = segy.find(files)
    segy.append_files(found, guard(found, force)(output))
    print(output)


@app.command()
def delete(
    file: File,
    traces: Annotated[str, typer.Argument(metavar="TRACES", help="Counted from 0, as in 0-99,250,900-")],
    output: Target,
    force: Force = False,
) -> None:
    """Write a copy without some traces."""
    from towline_formats import segy
    from towline_formats.segy import editing

    found = scanned([file])
    for each, target in zip(found, targets([each.path for each in found], output, force), strict=True):
        segy.write(target, editing.without(each, traces))
        print(target)


@app.command()
def rewrite(
    files: Files,
    output: Target,
    to_format: Annotated[int | None, typer.Option(metavar="CODE", help="1 IBM, 2 or 3 integers, 5 IEEE...")] = None,
    to_order: Annotated[Order | None, typer.Option(help="The byte order to write.")] = None,
    force: Force = False,
    sample_format: SampleFormat = None,
    byte_order: ByteOrder = None,
) -> None:
    """Write copies that other programs open: the right format code and sample counts, and no cut last trace."""
    from towline_formats import segy

    found = scanned(files, sample_format, byte_order)
    order: Any = to_order and to_order.value
    for file, target in zip(found, targets([each.path for each in found], output, force), strict=True):
        blocks = (block.consistent() for block in file.blocks())
        segy.write(target, blocks, sample_format=to_format or file.file_header.sample_format, byte_order=order)
        print(target)


@app.command()
def archive(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", show_default=False)],
    ratio: Annotated[float, typer.Option(min=1, help="Compression of the 16-bit picture; 1 loses nothing of it.")] = 1,
    force: Force = False,
) -> None:
    """Pack each file as a JPEG 2000 picture and a .mat file of its headers."""
    from towline_formats.segy import archive

    found = scanned(files)
    claim = guard([file.path for file in found], force)
    pairs = [[claim(path) for path in archive.paths(output / f"{file.path.stem}.mat")] for file in found]
    if len({pair[0] for pair in pairs}) < len(pairs):
        raise InputError(f"{output}: two of the files have the same name")
    for file, pair in zip(found, pairs, strict=True):
        archive.write(pair[0], file.read(), ratio)
        print(*pair, sep="\n")


@app.command()
def unarchive(files: Files, output: Target, force: Force = False) -> None:
    """Turn archives back into SEG-Y."""
    from towline_formats import segy
    from towline_formats.segy import archive

    named = (each for path in files for each in (sorted(path.glob("*.jp2")) if path.is_dir() else [path]))
    if not (found := list(dict.fromkeys(archive.paths(path)[0] for path in named))):
        raise InputError(f"{files[0]}: the folder has no .jp2 file")
    for path, target in zip(found, targets([each.with_suffix(".sgy") for each in found], output, force), strict=True):
        segy.write(target, archive.read(path))
        print(target)


@app.command()
def restore(files: Files) -> None:
    """Undo a change in place that was interrupted."""
    from towline_formats import segy

    for path in segy.find(files):
        print(f"{path}: {'restored' if segy.restore(path) else 'no change was interrupted'}")
