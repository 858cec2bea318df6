"""Grids as images with a world file."""

import os
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.maps import world_file
from towline_formats.maps.grid import Grid, check_stated_size
from towline_formats.maps.world_file import Scale
from towline_formats.table import Array

__all__ = ["read", "write"]

_READ = ("PNG", "TIFF", "JPEG", "BMP", "GIF", "JPEG2000")
_WRITTEN = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF"}
_GREYS = np.minimum(np.rint(np.arange(256) * 255 / 254), 255).astype(np.uint8)


def load(path: Path) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_READ) as image:
            check_stated_size(path, image.height, image.width)
            return image.copy()
    except InputError:
        raise
    except Exception as error:  # each of Pillow's decoders fails in ways of its own
        raise InputError(f"{path}: cannot be read as an image: {getattr(error, 'strerror', None) or error}") from None


def read(path: str | os.PathLike[str]) -> Grid:
    """Reads an image, placed by its world file.

    Values if the world file has a scale; else the grey levels, or red, green and blue from 0 to 255.
    """
    image = load(Path(path))
    place, scale = world_file.read(world_file.find(Path(path)))
    if scale:
        if len(image.getbands()) > 1:
            raise InputError(f"{path}: its world file has a scale, which needs a grey image of 8 or 16 bits")
        codes = np.asarray(image)
        return Grid(np.where(codes == scale.no_data, np.nan, scale.gain * _greys(image, codes) + scale.offset), place)
    if image.mode != "P" and len(image.getbands()) == 1:
        return Grid(np.asarray(image).astype(float), place)
    colours = np.asarray(image.convert("RGBA"))
    return Grid(np.where(colours[..., 3:] > 0, colours[..., :3], np.float32(np.nan)), place)


def _greys(image: Image.Image, codes: Array) -> Array:
    if image.mode not in ("P", "L"):
        return codes.astype(float)
    greys = np.asarray(image.convert("L"))
    # A palette of bytes rounds its greys; where it is the usual ramp, the codes are exact.
    is_ramp = (abs(greys.astype(int) - _GREYS[codes])[codes < 255] <= 1).all()
    return codes / 254 if is_ramp else greys / 255


def write(path: str | os.PathLike[str], grid: Grid, *, bits: int = 16) -> None:
    """Writes a PNG or TIFF and its world file. Values span the codes of 8 or 16 bits, the highest being no data."""
    path = Path(path)
    if path.suffix.lower() not in _WRITTEN or bits not in (8, 16):
        raise InputError(f"{path}: a grid is written as .png or .tif, with 8 or 16 bits")
    known, scale = np.isfinite(grid.values), None
    if grid.values.ndim == 3:
        colours = np.where(known, grid.values, 0).clip(0, 255).round()
        image = Image.fromarray(np.dstack([colours, 255 * known.all(2)]).astype(np.uint8))
    else:
        values, no_data = grid.values.astype(float), 2**bits - 1
        low, span = (float(values[known].min()), float(np.ptp(values[known]))) if known.any() else (0.0, 0.0)
        codes = np.where(known, np.rint((values - low) / (span or 1) * (no_data - 1)), no_data)
        image = Image.fromarray(codes.astype(f"uint{bits}"))
        if bits == 8:
            image.putpalette(_GREYS.repeat(3).tobytes())
        scale = Scale(span if bits == 8 else span / (no_data - 1), low, no_data)
    with replacing(path) as file:
        image.save(file, _WRITTEN[path.suffix.lower()])
        world_file.write(world_file.beside(path), grid.placement, scale)
