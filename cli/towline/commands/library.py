"""`towline instruments`: what a stream's `instrument` may name."""

from typing import Annotated

import typer

from towline import completion
from towline.console import naming_broken_plug_ins, print_table
from towline_formats.errors import InputError, suggestion


@naming_broken_plug_ins()
def instruments(
    name: Annotated[
        str | None,
        typer.Argument(help="Show this one's messages, columns and units.", autocompletion=completion.instruments),
    ] = None,
) -> None:
    """List the library of instruments."""
    from towline_formats.messages.catalogue import library
    from towline_formats.messages.choosing import instrument_of

    everything = sorted(library().values(), key=lambda each: each.name)
    if name is None:
        rows = ((each.name, each.baud or "", each.interval or "", each.about) for each in everything)
        print_table(("Instrument", "Baud", "Interval (s)", "What"), rows)
        return
    if (instrument := instrument_of(name)) is None:
        raise InputError(f"there is no instrument {name!r}: {suggestion(name, [each.name for each in everything])}")
    print(f"{instrument.name}: {instrument.about}")
    if instrument.baud:
        print(f"Usual baud rate: {instrument.baud}")
    if instrument.interval:
        print(f"Longest usual interval: {instrument.interval:g} s")
    for layout in instrument.layouts:
        print(f"\n{layout.name}: {layout.about}")
        if layout.example:
            print(f"For example: {layout.example.decode('latin-1')}")
        if columns := [layout.describe(each) for each in layout.public_columns()]:
            print_table(("Column", "Unit", "Meaning"), ((each.name, each.unit, each.meaning) for each in columns))
