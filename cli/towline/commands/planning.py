"""The command that makes a line plan."""

import math
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from towline_formats.errors import InputError

if TYPE_CHECKING:
    from towline_processing.survey import Survey


def plan(
    file: Annotated[
        Path,
        typer.Argument(help="The area or centre line: KML, GeoJSON, DXF, shapefile, LNW or text.", show_default=False),
    ],
    spacing: Annotated[float, typer.Option(metavar="METRES", help="Between lines.", show_default=False)],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The plan: .txt, .lnw, .dxf, .kml or .geojson.", metavar="FILE")
    ] = Path("plan.txt"),
    survey: Annotated[
        Path | None, typer.Option(metavar="SURVEY.toml", help="Use this survey's grid and datum shift.")
    ] = None,
    crs: Annotated[str | None, typer.Option("--crs", metavar="CRS", help="Or this grid, such as EPSG:32631.")] = None,
    bearing: Annotated[
        float | None,
        typer.Option(min=0, max=360, metavar="DEGREES", help="On the grid; by default that with the fewest lines."),
    ] = None,
    width: Annotated[
        float | None,
        typer.Option(min=0, metavar="METRES", help="FILE is a centre line, and this the corridor's whole width."),
    ] = None,
    run_in: Annotated[float, typer.Option(min=0, metavar="METRES", help="Added to both ends of each line.")] = 0.0,
    tie_spacing: Annotated[
        float | None, typer.Option(metavar="METRES", help="Add tie lines at right angles, so far apart.")
    ] = None,
    prefix: Annotated[str, typer.Option(metavar="TEXT", help="Before a line's number.")] = "L",
    tie_prefix: Annotated[str, typer.Option(metavar="TEXT", help="Before a tie line's number.")] = "T",
    file_crs: Annotated[
        str | None, typer.Option(metavar="CRS", help="That of FILE, if it states none and is not in the grid.")
    ] = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="ATTRIBUTE=VALUE", help="Only such shapes, as in Layer=BORDER.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")] = False,
) -> None:
    """Make survey lines over a polygon, or along a centre line."""
    from towline_formats.files.overwriting import guard
    from towline_processing import plan_making
    from towline_processing.navigation.planning import Pattern
    from towline_processing.survey.grid import projection_of
    from towline_processing.survey.map_files import read_features

    _check_numbers(
        {"spacing": spacing, "tie-spacing": tie_spacing}, {"bearing": bearing, "width": width, "run-in": run_in}
    )
    if bearing is not None and width is not None:
        raise InputError("--bearing is for an area, and --width for a centre line; give only one")
    if tie_spacing and prefix.lower() == tie_prefix.lower():
        raise InputError("--prefix and --tie-prefix must differ, or two lines would have the same name")
    if not all("=" in each for each in select or ()):
        raise InputError("--select takes an attribute and its value, as in Layer=BORDER")
    settings = _settings(survey, crs)
    wanted = {name: value for name, _, value in (each.partition("=") for each in select or ())}
    found = read_features(settings, file, file_crs, wanted, key="--file-crs")
    pattern = Pattern(spacing, run_in, tie_spacing, prefix, tie_prefix)
    lines = plan_making.make(settings, file, found, pattern, bearing, width)
    plan_making.write(settings, output, lines, guard([file], force))
    grid = projection_of(settings)
    metres = sum(math.dist(*leg) for line in lines for leg in pairwise(line.points)) * grid.metres_per_unit
    print(f"Wrote {output}: {len(lines)} lines, {metres / 1000:.2f} km with any run-ins, on {grid.crs.name}.")


def _check_numbers(positive: dict[str, float | None], others: dict[str, float | None]) -> None:
    for name, value in (positive | others).items():
        if value is not None and not math.isfinite(value):
            raise InputError(f"--{name} must be a number")
        if value is not None and name in positive and value <= 0:
            raise InputError(f"--{name} must be more than 0")


def _settings(survey: Path | None, crs: str | None) -> "Survey":
    from towline_processing.geodesy.projection import projected_crs
    from towline_processing.survey import Survey, load
    from towline_processing.survey.sections.project import Project

    if survey and not crs:
        return load(survey)
    if crs and not survey:
        projected_crs(crs)
        return Survey(project=Project(crs=crs))
    raise InputError("give the grid of the plan, with either --survey or --crs")
