"""What the commands for SEG-Y, XTF and JSF files share: their arguments, and where their results go."""

import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from towline.console import say
from towline_formats.errors import InputError
from towline_formats.files.overwriting import guard, targets, told_apart

if TYPE_CHECKING:
    from towline_processing.recordings import FileOptions

T = TypeVar("T")


class Order(StrEnum):
    big = "big"
    little = "little"


def output_option(about: str, metavar: str = "PATH") -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=about, show_default=False)


_WHERE = "A folder, or for one input a file."
File = Annotated[Path, typer.Argument(metavar="FILE", show_default=False)]
Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="Files or folders.", show_default=False)]
Output = Annotated[Path, output_option(_WHERE)]
AnyOutput = Annotated[Path | None, output_option(_WHERE)]
OutputFile = Annotated[Path, output_option("The file to write.", "FILE")]
OutputFolder = Annotated[Path, output_option("The folder to write into.", "FOLDER")]
Pictures = Annotated[Path, output_option("A folder, by default this one; or for one input a .png, .pdf or .svg file.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
SampleFormat = Annotated[
    int | None, typer.Option(metavar="CODE", help="The true format of SEG-Y samples, if the file says another.")
]
ByteOrder = Annotated[Order | None, typer.Option(help="The byte order of SEG-Y, if it is not detected.")]
Crs = Annotated[str | None, typer.Option("--crs", metavar="CRS", help="The project's grid, such as EPSG:32615.")]
FileCrs = Annotated[str | None, typer.Option(metavar="CRS", help="The grid of the files, if it is another.")]
Units = Annotated[
    int | None,
    typer.Option(metavar="CODE", help="The true SEG-Y units: 1 length, 2 arc seconds, 3 degrees, 4 DMS, 255 DM."),
]
Scalar = Annotated[int | None, typer.Option(metavar="N", help="The true SEG-Y coordinate scalar, such as -100.")]
Colours = Annotated[str, typer.Option(metavar="NAME", help="A matplotlib colour map, such as gray or seismic.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Code page of typed files, such as cp1251.")]


def file_options(**given: Any) -> "FileOptions":
    from towline_processing.recordings import FileOptions

    return checked_options(FileOptions, given)


def checked_options(section: type[T], given: dict[str, Any]) -> T:
    """Checked as the survey file's keys are."""
    import msgspec

    try:
        plain = {name: value.value if isinstance(value, StrEnum) else value for name, value in given.items()}
        return msgspec.convert({name: value for name, value in plain.items() if value is not None}, section)
    except msgspec.ValidationError as error:
        cause, _, key = str(error).partition(" - at `$.")
        option = key.rstrip("`").partition("[")[0].replace("_", "-").replace("points", "point")
        raise InputError(f"--{option}: {cause.replace('enum ', '').lower()}; see --help") from None


def placed(
    paths: Sequence[Path], output: Path, force: bool, suffix: str | None = None, names: Sequence[Path] = ()
) -> dict[Path, Path]:
    """Where each input's result goes: under its own name unless `names` are given. All are checked before any work."""
    own = [Path(path.name) for path in paths]
    names = names or ([Path(name.stem + suffix) for name in told_apart(own)] if suffix else own)
    return dict(zip(paths, map(guard(paths, force), targets(names, output)), strict=True))


def for_each(jobs: dict[Path, Path], work: Callable[[Path, Path], object], tell: Callable[[str], None] = say) -> None:
    """Makes each result from its input, and tells its name. One bad file does not stop the others."""
    failed = 0
    for path, target in jobs.items():
        try:
            work(path, target)
            tell(str(target))
        except InputError as error:
            if len(jobs) == 1:
                raise
            print(f"error: {error}", file=sys.stderr)
            failed += 1
    if failed:
        raise InputError(f"{failed} of the {len(jobs)} files gave no result")


def outside(output: Path, found: list[Path], given: list[Path]) -> list[Path]:
    """What an earlier run left in the output folder is no input, unless that folder was given."""
    if output.is_dir() and not any(each.resolve().is_relative_to(output.resolve()) for each in given):
        return [path for path in found if not path.resolve().is_relative_to(output.resolve())] or found
    return found


def placed_in_subfolders(paths: list[Path], output: Path, force: bool, suffix: str | None = None) -> dict[Path, Path]:
    """As `placed`, but files of one name keep the folders that tell them apart."""
    from towline_processing.recordings.files import copy_names

    names = list(copy_names(paths).values())
    return placed(
        paths, output, force, names=[name.with_suffix(suffix) for name in told_apart(names)] if suffix else names
    )
