"""The command for a ship that comes from OpenRVDAS."""

from pathlib import Path
from typing import Annotated

import typer

from towline_formats.errors import InputError


def openrvdas(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A cruise file, device definitions, or folders.", show_default=False),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="SURVEY.toml", help="A new file.")] = Path(
        "survey.toml"
    ),
    root: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Where the paths in the files start; by default a folder above them."),
    ] = None,
    logs: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Logs of OpenRVDAS, for the streams' `files`.")
    ] = None,
) -> None:
    """Turn an OpenRVDAS cruise file and device definitions into a survey file, and list what is not carried over.

    It opens no port.
    """
    from towline_formats.files.writing import replacing
    from towline_processing.openrvdas.converting import convert

    if output.exists():
        raise InputError(f"{output}: exists; name a new file with --output")
    if root and not root.is_dir():
        raise InputError(f"{root}: no such folder")
    made = convert(files, output, root, logs)
    with replacing(output) as file:
        file.write(made.text.encode())
    print(*made.remarks, sep="\n")
    print(
        f"Wrote {output}: {', '.join(f'{count} [[{key}]]' for key, count in made.counts.items() if count) or 'empty'}"
    )
