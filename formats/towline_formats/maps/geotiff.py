"""Grids as GeoTIFF."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.maps.grid import Grid, check_stated_size
from towline_formats.maps.world_file import Placement

__all__ = ["read", "write"]


def read(path: str | os.PathLike[str], *, band: int | None = None) -> Grid:
    """Reads one band, counted from 0: by default the colours of a colour image, else the first band."""
    import rasterio  # it is slow to load

    if not Path(path).is_file():  # GDAL would take some names for addresses
        raise InputError(f"{path}: no such file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(Path(path).absolute(), driver="GTiff") as source:
                if source.transform.is_identity:
                    raise InputError(f"{path}: it is a TIFF without a place on the map")
                check_stated_size(Path(path), source.height, source.width)
                if not 0 <= (band or 0) < source.count:
                    raise InputError(f"{path}: there is no band {band}; it has {source.count}, counted from 0")
                if band is None and [each.name for each in source.colorinterp[:3]] == ["red", "green", "blue"]:
                    values = np.moveaxis(source.read([1, 2, 3], masked=True).astype(np.float32).filled(np.nan), 0, 2)
                else:
                    values = source.read((band or 0) + 1, masked=True).astype(float).filled(np.nan)
                    values = values * source.scales[band or 0] + source.offsets[band or 0]
                a, b, c, d, e, f = source.transform[:6]
                crs = source.crs.to_string() if source.crs else None
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read as GeoTIFF: {error}") from None
    return Grid(values, Placement(a, d, b, e, c, f).starting_at(0.5, 0.5), crs)


def preview(path: Path, most: int) -> tuple[Grid, str, str]:
    """The first band with at most so many pixels along a side, and its name and unit. Bytes are shades of grey."""
    import rasterio  # it is slow to load

    try:
        with rasterio.open(path.absolute(), driver="GTiff") as source:
            factor = max(max(source.shape) / most, 1)
            rows, columns = (max(round(each / factor), 1) for each in source.shape)
            values = source.read(1, masked=True, out_shape=(rows, columns)).astype(np.float32).filled(np.nan)
            if source.dtypes[0] == "uint8":
                values = np.dstack([values] * 3)
            (a, b, c, d, e, f), across, down = source.transform[:6], source.width / columns, source.height / rows
            grid = Grid(values, Placement(a * across, d * across, b * down, e * down, c, f).starting_at(0.5, 0.5))
            return grid, source.descriptions[0] or "", source.units[0] or ""
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be read as GeoTIFF: {error}") from None


def write(
    path: str | os.PathLike[str], grid: Grid, *, crs: str | None = None, band_name: str = "", unit: str = ""
) -> None:
    """Writes compressed floats with NaN for no data, or bytes with transparency for a colour image.

    A GIS shows `band_name` and `unit` with the values.
    """
    import rasterio  # it is slow to load

    try:
        system = rasterio.CRS.from_user_input(name) if (name := crs or grid.crs) else None
    except ValueError:
        raise InputError(f'{path}: the CRS {name!r} is not known; give an EPSG code such as "EPSG:32728"') from None
    options: dict[str, Any]
    if grid.values.ndim == 3:
        opaque = 255 * np.isfinite(grid.values).all(2)
        bands = np.moveaxis(np.dstack([np.nan_to_num(grid.values), opaque]).clip(0, 255).round(), 2, 0).astype(np.uint8)
        options = {"photometric": "RGB", "alpha": "YES"}
    else:
        bands, options = grid.values[None].astype(np.result_type(grid.values, np.float32)), {"nodata": np.nan}
    corner = grid.placement.starting_at(-0.5, -0.5)  # GeoTIFF places a pixel by its corner
    options |= dict(zip(("count", "height", "width"), bands.shape, strict=True))
    options["transform"] = rasterio.Affine(corner.a, corner.b, corner.c, corner.d, corner.e, corner.f)
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype=bands.dtype, crs=system, compress="deflate", **options) as target:
            target.write(bands)
            if band_name:
                target.set_band_description(1, band_name)
            if unit:
                target.set_band_unit(1, unit)
        with replacing(Path(path)) as file:
            file.write(memory.read())
