"""A grey picture of any size as a tiled GeoTIFF, written a part at a time."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing_by_name
from towline_formats.maps.grid import Grid
from towline_formats.maps.world_file import Placement
from towline_formats.table import Array

_BLOCK = 256
_CACHE = 64 << 20  # bytes; GDAL's own choice is a share of all memory


def write(
    path: Path,
    parts: Iterable[tuple[int, int, Array]],
    shape: tuple[int, int],
    placement: Placement,
    crs: str,
    description: str,
) -> None:
    """Each part is its first row and column, and its bytes. 0 is no data, and is masked. Blank tiles take no room.

    The others are not compressed: that saves a quarter of a speckled picture's size, and doubles the time to write it.
    """
    corner = placement.starting_at(-0.5, -0.5)
    profile = {
        "height": shape[0],
        "width": shape[1],
        "transform": rasterio.Affine(corner.a, corner.b, corner.c, corner.d, corner.e, corner.f),
        "blockxsize": _BLOCK,
        "blockysize": _BLOCK,
        "sparse_ok": True,
        "bigtiff": "if_safer",
    }
    factors = [2**level for level in range(1, max(int(np.ceil(np.log2(max(shape) / _BLOCK))), 1) + 1)]
    try:
        with (
            replacing_by_name(path) as partial,
            rasterio.Env(
                GDAL_CACHEMAX=_CACHE, GDAL_TIFF_INTERNAL_MASK=True, GDAL_TIFF_OVR_BLOCKSIZE=_BLOCK, GDAL_NUM_THREADS=2
            ),
        ):
            with rasterio.open(
                partial.absolute(), "w", "GTiff", count=1, dtype="uint8", crs=crs, nodata=0, tiled=True, **profile
            ) as file:
                file.set_band_description(1, description)
                for row, column, values in parts:
                    window = Window(column, row, values.shape[1], values.shape[0])
                    file.write(values, 1, window=window)
                    file.write_mask((values > 0) * np.uint8(255), window=window)
                file.build_overviews(factors, rasterio.enums.Resampling.average)
            # GDAL only logs a failure to write its last blocks, as on a full disk.
            with rasterio.open(partial.absolute(), overview_level=len(factors) - 1) as file:
                file.read(1)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be written: {error.__cause__ or error}") from None


def read_reduced(path: Path, most: int) -> Grid:
    """The picture with at most so many cells a side, from its overviews. No data is NaN."""
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.Env(GDAL_CACHEMAX=_CACHE),
        rasterio.open(path.absolute()) as file,
    ):
        factor = max(max(file.shape) / most, 1)
        height, width = (max(round(cells / factor), 1) for cells in file.shape)
        values = file.read(1, out_shape=(height, width), resampling=rasterio.enums.Resampling.average)
        a, b, c, d, e, f = (file.transform * rasterio.Affine.scale(file.width / width, file.height / height))[:6]
        crs = file.crs.to_string()
    return Grid(
        np.where(values > 0, values, np.float32(np.nan)), Placement(a, d, b, e, c, f).starting_at(0.5, 0.5), crs
    )
