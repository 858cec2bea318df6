"""The source table of ProMAX 2D marine geometry, in fixed columns for its import by character ranges."""

import os
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.table import Table

LAYOUT = {
    "Source": (8, 0),
    "Line": (8, 0),
    "Station": (10, 0),
    "X": (14, 2),
    "Y": (14, 2),
    "H2O_Depth": (10, 2),
    "Src_Depth": (10, 2),
    "FFID": (10, 0),
    "Strmr_Azimuth": (14, 2),
    "Time": (8, 0),
    "Date": (6, 0),
    "Shot_Fold": (10, 0),
    "Src_Pattern": (12, 0),
    "Static": (10, 2),
}
"""Width and decimals by title."""


def write(path: str | os.PathLike[str], sources: Table) -> None:
    """`sources` has each title of `LAYOUT` as a column or constant. What is missing stays blank."""
    columns = []
    for title, (width, decimals) in LAYOUT.items():
        values = sources[title] if title in sources else np.full(len(sources), sources.constants[title])
        cells = [title, *("" if np.isnan(each) else f"{each:z.{decimals}f}" for each in values.tolist())]
        if len(widest := max(cells, key=len)) >= width:
            raise InputError(f"{path}: {title} {widest} does not fit its {width - 1} columns")
        columns.append([cell.rjust(width) for cell in cells])
    with replacing(Path(path)) as file:
        file.write("".join("".join(row) + "\r\n" for row in zip(*columns, strict=True)).encode())
