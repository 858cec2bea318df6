"""Arguments of the `towline segy` commands, and where their results go."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.console import warn
from towline_formats.errors import InputError
from towline_formats.overwriting import guard

if TYPE_CHECKING:
    from towline_formats.segy import SegyFile
    from towline_processing.recordings import FileOptions


class Order(StrEnum):
    big = "big"
    little = "little"


File = Annotated[Path, typer.Argument(metavar="FILE", show_default=False)]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.", show_default=False)]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="PATH", help="A folder for the results, or for one a file.")
]
Target = Annotated[Path, typer.Option("--output", "-o", metavar="PATH", help="Where to write.", show_default=False)]
InPlace = Annotated[bool, typer.Option("--in-place", help="Change the files themselves.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
SampleFormat = Annotated[
    int | None, typer.Option(metavar="CODE", help="The format that the samples are in, if the file says another.")
]
ByteOrder = Annotated[Order | None, typer.Option(help="The file's byte order, if it is not detected.")]
Crs = Annotated[str | None, typer.Option("--crs", metavar="CRS", help="The project's grid, such as EPSG:32615.")]
FileCrs = Annotated[str | None, typer.Option(metavar="CRS", help="The grid of the files, if it is another.")]
ClockOffset = Annotated[float, typer.Option(metavar="SECONDS", help="Add this to the files' stamps to get UTC.")]
Units = Annotated[
    int | None,
    typer.Option(metavar="CODE", help="The true coordinate units: 1 length, 2 arc seconds, 3 degrees, 4 DMS, 255 DM."),
]
Scalar = Annotated[int | None, typer.Option(metavar="N", help="The true coordinate scalar, such as -100.")]
Points = Annotated[
    list[str] | None, typer.Option("--point", metavar="NAME", help="Source, Group or cdp. By default those in use.")
]


def scanned(paths: list[Path], sample_format: int | None = None, byte_order: Order | None = None) -> list["SegyFile"]:
    from towline_formats import segy

    order: Any = byte_order and byte_order.value
    files = [segy.scan(path, sample_format=sample_format, byte_order=order) for path in segy.find(paths)]
    warn(*(warning for file in files for warning in file.warnings))
    return files


def file_options(**given: Any) -> "FileOptions":
    """Checked as the survey file's keys are."""
    import msgspec

    from towline_processing.recordings import FileOptions

    try:
        plain = {name: value.value if isinstance(value, StrEnum) else value for name, value in given.items()}
        return msgspec.convert({name: value for name, value in plain.items() if value is not None}, FileOptions)
    except msgspec.ValidationError as error:
        cause, _, key = str(error).partition(" - at `$.")
        option = key.rstrip("`").partition("[")[0].replace("_", "-").replace("points", "point")
        raise InputError(f"--{option}: {cause.replace('enum ', '').lower()}; see --help") from None


def targets(paths: Sequence[Path], output: Path | None, force: bool) -> list[Path]:
    """Where each file's result goes: into the folder `output`, or for one file and a name with an extension, there."""
    if output is None:
        raise InputError("give --output for copies, or --in-place to change the files themselves")
    is_folder = output.is_dir() or not output.suffix
    if len({path.name.lower() if is_folder else "" for path in paths}) < len(paths):
        raise InputError(f"{output}: several files need a folder to go into, and a name each")
    claim: Callable[[Path], Path] = guard(paths, force)
    return [claim(output / path.name if is_folder else output) for path in paths]


def patch_all(
    changes: Sequence[tuple["SegyFile", dict[str, Any]]], output: Path | None, in_place: bool, force: bool
) -> None:
    """Each file with its keywords for `segy.patch`."""
    from towline_formats import segy

    if in_place and output:
        raise InputError("give --output or --in-place, not both")
    paths = [file.path for file, _ in changes]
    for (file, change), target in zip(changes, paths if in_place else targets(paths, output, force), strict=True):
        if in_place:
            segy.patch_in_place(file, **change)
        else:
            segy.patch(file, target, **change)
        print(target)
