"""The files of a survey's grids: GeoTIFFs and maps."""

from pathlib import Path

from towline_formats.files.writing import replacing
from towline_formats.maps import geotiff, xyz
from towline_processing.engine.stage import Work
from towline_processing.magnetics.grids import SurveyGrids
from towline_processing.magnetics.maps import Mapper
from towline_processing.report.section import Picture

_AS_TEXT = ("anomaly", "residual")
_IN_THE_REPORT = ("anomaly", "residual", "analytic-signal")


def write_grids(work: Work, folder: Path, grids: SurveyGrids, mapper: Mapper) -> list[Picture]:
    """Gives the maps for the report."""
    pictures = []
    for product in grids.products():
        name = product.name
        geotiff.write(work.output(folder / f"{name}.tif"), product.grid, band_name=product.title, unit=product.unit)
        if name in _AS_TEXT:
            xyz.write(work.output(folder / f"{name}-grid.xyz"), product.grid)
        if name in _IN_THE_REPORT:
            pictures.append(save_picture(work, folder / f"{name}.png", mapper.grid_map(product)))
        elif work.survey.magnetics.all_maps:
            save_picture(work, folder / f"{name}.png", mapper.grid_map(product))
    return pictures


def save_picture(work: Work, path: Path, picture: Picture) -> Picture:
    with replacing(work.output(path)) as file:
        file.write(picture.png)
    return picture
