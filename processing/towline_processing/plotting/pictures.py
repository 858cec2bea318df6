"""Pictures as files."""

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from towline_formats.errors import InputError, suggestion
from towline_formats.files.writing import replacing

_FORMATS = ("png", "jpg", "jpeg", "tif", "tiff", "pdf", "svg")


def colour_map(name: str) -> Colormap:
    if name not in matplotlib.colormaps:
        raise InputError(f"there is no colour map {name!r}; {suggestion(name, matplotlib.colormaps)}")
    return matplotlib.colormaps[name]


def format_of(path: Path) -> str:
    if (kind := path.suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{path}: the extension must name a picture format: {suggestion(kind, _FORMATS)}")
    return kind


def write(path: Path, figure: Figure) -> None:
    """The extension chooses the format."""
    kind = format_of(path)
    if layout := figure.get_layout_engine():  # left to savefig, this would resample each image twice
        layout.execute(figure)
        figure.set_layout_engine(None)
    quickly: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=figure.dpi, **quickly)
