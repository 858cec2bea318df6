"""`towline section map` and `soundings`: the work across all the lines of a sub-bottom survey."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from towline.commands.data_files import Crs, Encoding, Files, OutputFolder, checked_options, output_option
from towline.commands.section import Interval, NavSmooth, Steps, Title, Water, app, found_files, opener, shared_grid
from towline_formats.errors import InputError, warn

__all__ = ["app"]

Cell = Annotated[
    float | None, typer.Option(metavar="METRES", help="Of the grids; by default a 400th of the area's length.")
]
Blanking = Annotated[
    float | None,
    typer.Option(metavar="METRES", help="Leave cells blank beyond this from the data; by default by its spacing."),
]
Contours = Annotated[
    float | None, typer.Option(metavar="METRES", help="The contour interval; by default about ten contours.")
]
_NEEDS_CRS = "a map needs to know the grid of the positions; give its CRS (--crs)"


@app.command("map")
def map_survey(
    files: Files,
    output: OutputFolder,
    horizons: Annotated[
        str | None, typer.Option(metavar="FILE", help="Each line's picks; {name} is the input's.")
    ] = None,
    step: Steps = None,
    water: Water = 1500.0,
    sediment: Annotated[float, typer.Option(metavar="M/S", help="Speed of sound under the seabed.")] = 1600.0,
    adjust: Annotated[bool, typer.Option("--adjust", help="Shift each line so that the crossings agree best.")] = False,
    max_mistie: Annotated[float, typer.Option(metavar="METRES", help="On level ground, more is an outlier.")] = 0.5,
    position_error: Annotated[float, typer.Option(metavar="METRES", help="It explains mis-ties on slopes.")] = 2.0,
    isopach: Annotated[
        list[str] | None,
        typer.Option(metavar="TOP:BASE", help="By default from the seabed to each horizon; may be repeated."),
    ] = None,
    cell: Cell = None,
    blanking: Blanking = None,
    contours: Contours = None,
    title: Title = None,
    crs: Crs = None,
    interval: Interval = None,
    nav_smooth: NavSmooth = None,
) -> None:
    """Make mis-ties, sections with their crossings, surfaces and isopachs from all the lines of a survey.

    The seabed is tracked on lines that have none.
    """
    from towline_formats.files.overwriting import guard, told_apart
    from towline_processing.recordings.files import copy_names
    from towline_processing.recordings.positions import GRID, has
    from towline_processing.subbottom import products, track_seabed
    from towline_processing.subbottom.lines import line_name, line_of
    from towline_processing.subbottom.settings import MapOptions
    from towline_processing.tracking.edits import file_for_line

    isopachs = [each.split(":") for each in isopach or ()]
    if any(len(each) != 2 for each in isopachs):
        raise InputError("--isopach is the names of two horizons, as in seabed:clay")
    given: dict[str, Any] = {"water": water, "sediment": sediment, "adjust": adjust, "max_mistie": max_mistie}
    given |= {"position_error": position_error, "isopachs": isopachs, "cell": cell, "blanking": blanking}
    options = checked_options(MapOptions, given | {"contours": contours, "title": title})
    paths = found_files(files, output)
    if not (grid := shared_grid(paths, crs)):
        raise InputError(_NEEDS_CRS)
    steps: list[Any] = [*(step or ()), *([{"step": "horizons", "file": horizons}] if horizons else ())]
    opened = opener(steps, crs=grid, interval=interval, nav_smooth=nav_smooth)
    sections, lines, failed = {}, [], 0
    for path, name in zip(paths, map(line_name, told_apart(copy_names(paths).values())), strict=True):
        try:
            section = opened(path)
            if not has(section.navigation(), GRID).any():
                raise InputError(f"{path}: its traces have no positions")
            if "seabed" not in section.horizons:
                horizon = track_seabed(section)
                section = replace(section, horizons={horizon.name: horizon, **section.horizons})
            lines.append(line_of(name, section, options.water, options.sediment))
            sections[name] = section
        except InputError as error:
            if len(paths) == 1:
                raise
            warn(f"{error}; it is left out")
            failed += 1
    if lines:
        picks = [Path(file_for_line(horizons, path)) for path in paths] if horizons else []
        found = products.compare_lines(lines, options, grid)
        delivery = products.Delivery(output, options, grid, guard([*paths, *picks], True))
        delivery.write_all(found, lambda line: sections[line.name])
        summary = products.summary("", f"{output}: {len(lines)} lines.", found, delivery)
        print(summary.text, *(f"{each.name}: {each.amount}" for each in summary.figures), sep="\n")
    if failed:
        raise InputError(f"{failed} of the {len(paths)} files gave no result")


@app.command()
def soundings(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="XYZ or FAU files.", show_default=False)],
    output: Annotated[Path, output_option("The GeoTIFF. Its contours and map are written beside it.", "FILE.tif")],
    crs: Crs = None,
    heights: Annotated[bool, typer.Option("--heights", help="The values are heights, and not depths.")] = False,
    cell: Cell = None,
    blanking: Blanking = None,
    contours: Contours = None,
    title: Title = None,
    encoding: Encoding = None,
) -> None:
    """Triangulate scattered soundings into a grid of depths, with contours and a map."""
    import numpy as np

    from towline_formats.files.overwriting import guard
    from towline_formats.files.paths import expand
    from towline_formats.table import Table
    from towline_processing.recordings.positions import projection_near
    from towline_processing.subbottom.products import Delivery
    from towline_processing.subbottom.settings import MapOptions
    from towline_processing.surfaces.soundings import read_soundings

    options = checked_options(MapOptions, {"cell": cell, "blanking": blanking, "contours": contours, "title": title})
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"{output}: the name of a GeoTIFF must end in .tif")
    paths = expand(files)
    places, values = map(np.concatenate, zip(*(read_soundings(path, encoding) for path in paths), strict=True))
    some = places[:: len(places) // 1000 + 1]
    if not crs or not (grid := projection_near(crs, [Table({"GpsE": some.real, "GpsN": some.imag})])):
        raise InputError(_NEEDS_CRS)
    depths = -values if heights else values
    if (depths < 0).sum() > (depths > 0).sum():
        warn(f"most of the depths are negative; {'leave out' if heights else 'if they are heights, give'} --heights")
    delivery = Delivery(output.parent, options, grid, guard(paths, True))
    delivery.write_surface(output.name, "Depth", places, depths, cell and cell / grid.metres_per_unit)
    print(output)
