"""The part of `towline convert` that takes P1/90 files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import any_file, map_formats, p190
from towline_formats.errors import InputError
from towline_formats.maps import polyline_text

FORMATS = ("p190", "catalogue", "plan", *map_formats.SUFFIXES)
BY_EXTENSION = {".190": "p190", ".p190": "p190", **map_formats.BY_SUFFIX}


def convert(
    files: list[Path],
    output: Path,
    kind: str,
    message: str | None,
    claim: Callable[[Path], Path],
    options: dict[str, Any],
) -> None:
    """`claim` is given each path before it is written, and may refuse it."""
    contents = any_file.read_p190(files, **options)
    if letter := any_file.record_letter(contents, message, files[0]):
        if letter == "R" or kind == "p190":
            raise InputError(f"{output}: --message {letter} cannot be written as {kind}")
        chosen = (each.positions.take(each.positions["RecordId"] == letter) for each in contents)
        contents = [replace(each, positions=positions) for each, positions in zip(contents, chosen, strict=True)]
    if kind == "p190":
        into_folder = output.is_dir() or not output.suffix
        if len({path.name if into_folder else "" for path in files}) < len(files):
            raise InputError(f"{output}: several P1/90 files need a folder to go into, and a name each")
        targets = [claim(output / path.name if into_folder else output) for path in files]
        for target, content in zip(targets, contents, strict=True):
            p190.write_back(target, content)
    elif kind == "catalogue":
        p190.write_catalogue(claim(output), contents)
    else:
        geographic = kind in map_formats.GEOGRAPHIC
        lines = [line for content in contents for line in p190.to_polylines(content, wgs84=geographic)]
        needed = "GpsLat" if geographic else "GpsE"
        if all(np.isnan(line.points[needed]).all() for line in lines):
            raise InputError(f"{files[0]}: it has no {'latitudes' if geographic else 'eastings'}, which {kind} needs")
        if kind == "plan":
            polyline_text.write_plan(claim(output), lines)
        else:
            map_formats.write(kind, claim(output), lines)
