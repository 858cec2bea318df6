"""`towline section`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.commands.data_files import (
    Colours,
    Crs,
    File,
    Files,
    Force,
    Output,
    Pictures,
    file_options,
    for_each,
    output_option,
    outside,
    placed_in_subfolders,
)
from towline.commands.tracking import (
    Despike,
    Draw,
    Erase,
    MaxSlope,
    Only,
    Smooth,
    pairs,
    save_corrections,
    tracking_keys,
)
from towline_formats.errors import InputError, suggestion

if TYPE_CHECKING:
    from towline_processing.geodesy import Projection
    from towline_processing.subbottom import Section

app = typer.Typer(
    name="section",
    help="Sub-bottom sections: plots, horizons, processing chains and depth.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Steps = Annotated[
    list[str] | None,
    typer.Option("--step", "-s", metavar="STEP", help='Such as "bandpass low=2000 high=8000"; may be repeated.'),
]
Survey = Annotated[Path | None, typer.Option(metavar="SURVEY.toml", help="Begin with a chain of this survey file.")]
Chain = Annotated[str | None, typer.Option(metavar="NAME", help="Which chain, if the survey file has several.")]
Interval = Annotated[float | None, typer.Option(metavar="US", help="Sample interval, if the headers' is wrong.")]
Top = Annotated[float | None, typer.Option(metavar="MS", help="Begin here; in metres for a depth section.")]
Bottom = Annotated[float | None, typer.Option(metavar="MS", help="End here; in metres for a depth section.")]
Limits = Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Amplitudes of the end colours.")]
Water = Annotated[float, typer.Option(min=100, max=10_000, metavar="M/S", help="Speed of sound in the water.")]
SavedWater = Annotated[
    float | None, typer.Option(min=100, max=10_000, metavar="M/S", help="For depths; by default the picks', or 1500.")
]
SavedSediment = Annotated[
    float | None,
    typer.Option(min=100, max=10_000, metavar="M/S", help="Under the seabed; by default the picks', or 1600."),
]
NavSmooth = Annotated[
    float | None,
    typer.Option(
        min=0, max=600, metavar="SECONDS", help="Smooth the positions; by default over 8 s if they repeat their fixes."
    ),
]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="For the pictures.")]
ToFormat = Annotated[int, typer.Option(metavar="CODE", help="Sample format of the result; 5 is IEEE float.")]


def opener(
    steps: Sequence[Any] | None, survey: Path | None = None, chain: str | None = None, **options: Any
) -> Callable[[Path], "Section"]:
    """Opens a file, and runs the survey's chain and then the steps on it."""
    from towline_processing.subbottom import open_section
    from towline_processing.subbottom.chain import Surroundings, run_steps
    from towline_processing.subbottom.steps import step_from
    from towline_processing.survey import load

    first, around, own = [], Surroundings(), [step_from(each) for each in steps or []]
    if survey:
        settings = load(survey)
        chains = {each.name: each for each in settings.require(settings.chains or None, "[[chain]]")}
        if (chain := chain or (next(iter(chains)) if len(chains) == 1 else "")) not in chains:
            raise InputError(f"{survey}: --chain must name one of its chains; {suggestion(chain, chains)}")
        first, around = chains[chain].parsed, Surroundings(settings.resolve, encoding=settings.project.encoding)
        options["crs"] = options.get("crs") or settings.project.crs
    elif chain:
        raise InputError("--chain needs the survey file that has it: give --survey")
    return lambda path: run_steps(run_steps(open_section(path, **options), first, around), own, Surroundings())


def found_files(files: list[Path], output: Path) -> list[Path]:
    from towline_formats.files.inputs import files_among
    from towline_formats.segy.detection import is_segy

    return outside(output, files_among(files, is_segy, "SEG-Y", subfolders=True), files)


def _targets(files: list[Path], output: Path, force: bool, suffix: str | None = None) -> dict[Path, Path]:
    return placed_in_subfolders(found_files(files, output), output, force, suffix)


def shared_grid(paths: list[Path], crs: str | None) -> "Projection | None":
    """One for all the files: that of `crs`, or else the UTM zone of their latitudes and longitudes."""
    from towline_formats.errors import gathering
    from towline_processing.recordings.files import read_pings
    from towline_processing.recordings.positions import projection_near

    tables = []
    for path in paths:
        with suppress(InputError), gathering([]):  # opening the section says what is wrong
            tables.append(read_pings(path, file_options()).table)
    return projection_near(crs, tables)


def _write_each(files: list[Path], output: Path, force: bool, opened: Callable[[Path], "Section"], code: int) -> None:
    from towline_processing.subbottom import write_section

    for_each(
        _targets(files, output, force), lambda path, target: write_section(target, opened(path), sample_format=code)
    )


@app.command()
def plot(
    files: Files,
    output: Pictures = Path(),
    seabed: Annotated[bool, typer.Option("--seabed", help="Track the seabed first, and draw it.")] = False,
    horizons: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw these picks; {name} is the input's.")
    ] = None,
    step: Steps = None,
    survey: Survey = None,
    chain: Chain = None,
    traces: Annotated[tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="Counted from 0.")] = None,
    top: Top = None,
    bottom: Bottom = None,
    limits: Limits = None,
    colours: Colours = "gray_r",
    crs: Crs = None,
    interval: Interval = None,
    title: Title = None,
    by_trace: Annotated[bool, typer.Option("--by-trace", help="Give each trace the same width.")] = False,
    nav_smooth: NavSmooth = None,
) -> None:
    """Draw sections with their horizons, after any steps, as .png, .pdf or .svg."""
    from towline_processing.plotting import pictures
    from towline_processing.subbottom import plots

    steps: list[Any] = ["seabed"] if seabed else []
    if horizons:
        steps.append({"step": "horizons", "file": horizons})
    steps += step or []
    opened = opener(steps, survey, chain, crs=crs, interval=interval, nav_smooth=nav_smooth)
    view = plots.View(traces=traces, top=top, bottom=bottom, limits=limits, colours=colours, by_trace=by_trace)

    def draw(path: Path, target: Path) -> None:
        pictures.write(target, plots.plot(opened(path), replace(view, title=title and f"{title}: {path.stem}")))

    for_each(_targets(files, output, True, ".png"), draw)


@app.command()
def fence(
    files: Files,
    output: Annotated[Path, output_option("The picture, by default fence.png.", "FILE")] = Path("fence.png"),
    step: Steps = None,
    top: Top = None,
    bottom: Bottom = None,
    limits: Limits = None,
    colours: Colours = "gray_r",
    azimuth: Annotated[float, typer.Option(help="Degrees from east to the viewer, anticlockwise.")] = -50.0,
    elevation: Annotated[float, typer.Option(help="Degrees above the horizon.")] = 25.0,
    height: Annotated[float, typer.Option(min=0.01, max=10, help="Of the box, against its longer side.")] = 0.35,
    crs: Crs = None,
    interval: Interval = None,
    title: Title = None,
    nav_smooth: NavSmooth = None,
) -> None:
    """Draw sections along their tracks, in three dimensions."""
    from towline_processing.plotting import pictures
    from towline_processing.subbottom import plots

    paths = found_files(files, output)
    sections = list(map(opener(step, crs=shared_grid(paths, crs), interval=interval, nav_smooth=nav_smooth), paths))
    view = plots.View(top=top, bottom=bottom, limits=limits, colours=colours, title=title)
    pictures.write(output, plots.fence(sections, view, height=height, azimuth=azimuth, elevation=elevation))
    print(output)


@app.command()
def process(
    files: Files,
    output: Output,
    step: Steps = None,
    survey: Survey = None,
    chain: Chain = None,
    to_format: ToFormat = 5,
    force: Force = False,
    crs: Crs = None,
    interval: Interval = None,
    nav_smooth: NavSmooth = None,
) -> None:
    """Run steps, or a survey file's chain, and write SEG-Y. `towline section steps` lists them."""
    if not step and not survey:
        raise InputError("there is nothing to do: give --step, or --survey with a [[chain]]")
    opened = opener(step, survey, chain, crs=crs, interval=interval, nav_smooth=nav_smooth)
    _write_each(files, output, force, opened, to_format)


@app.command()
def steps() -> None:
    """List the steps of a chain, with their settings."""
    import msgspec

    from towline.console import print_table
    from towline_processing.subbottom.steps import STEPS

    keys = {name: ", ".join(field.name for field in msgspec.structs.fields(kind)) for name, kind in STEPS.items()}
    print_table(["Step", "Does", "Settings"], [(name, kind.__doc__, keys[name]) for name, kind in STEPS.items()])


@app.command()
def seabed(
    files: Files,
    output: Annotated[Path, output_option("A folder, by default this one; or for one input a file.")] = Path(),
    top: Top = None,
    bottom: Bottom = None,
    at: Annotated[str, typer.Option(metavar="auto|peak|edge", help="The part of the echo to pick.")] = "auto",
    water: Water = 1500.0,
    step: Steps = None,
    crs: Crs = None,
    interval: Interval = None,
    sediment: SavedSediment = None,
    max_slope: MaxSlope = None,
    only: Only = None,
    despike: Despike = None,
    smooth: Smooth = 1,
    draw: Draw = None,
    erase: Erase = None,
    nav_smooth: NavSmooth = None,
) -> None:
    """Track the seabed, after any steps, and write it with coordinates as .csv, .dxf, .kml or .geojson.

    Edits are kept beside the result, and replayed on each run. Sizes and levels are in ms.
    """
    from towline_processing.subbottom.chain import Surroundings, run_steps
    from towline_processing.subbottom.picks_file import save_picks, with_saved
    from towline_processing.subbottom.steps import step_from
    from towline_processing.tracking import edits

    keys = {"step": "seabed", "top": top, "bottom": bottom, "at": at} | tracking_keys(max_slope, only, despike, smooth)
    plain, opened = step_from(keys), opener(step, crs=crs, interval=interval, nav_smooth=nav_smooth)
    jobs = _targets(files, output, True, ".csv")
    if (draw or erase) and len(jobs) > 1:
        raise InputError("--draw and --erase correct one line: give one file")

    def track(path: Path, target: Path) -> None:
        section, edit_file = opened(path), edits.beside(target)
        saved = with_saved(section, target)
        has_nodes = "seabed" in saved.horizons and saved.horizon("seabed").nodes
        if has_nodes and not (edit_file.exists() and edits.read_edits(edit_file, "seabed")):
            raise InputError(f"{target}: its seabed was picked by hand; delete the file, or give another --output")
        save_corrections(edit_file, "seabed", draw, erase, section.unit, section.statics)
        tracking = step_from(keys | {"edits": str(edit_file)}) if edit_file.exists() else plain
        tracked = run_steps(section, [tracking], Surroundings()).horizon("seabed")
        save_picks(target, saved.with_horizons(tracked), water=water, sediment=sediment, depth_last=False)

    for_each(jobs, track)


@app.command()
def depth(
    files: Files,
    output: Output,
    water: Water = 1500.0,
    sediment: Annotated[float, typer.Option(metavar="M/S", help="Speed of sound under the seabed.")] = 1600.0,
    spacing: Annotated[int | None, typer.Option(metavar="MM", help="Depth step; by default the finest there.")] = None,
    seabed_field: Annotated[
        str, typer.Option(metavar="NAME", help="The header with seabed picks. Without any, the seabed is tracked.")
    ] = "UnassignedInt1",
    to_format: ToFormat = 5,
    force: Force = False,
    interval: Interval = None,
) -> None:
    """Convert from time to depth, through water and sediment."""
    step = {"step": "depth", "water": water, "sediment": sediment, "spacing": spacing}
    opened = opener([step], seabed_field=seabed_field, interval=interval)
    _write_each(files, output, force, opened, to_format)


@app.command()
def pick(
    file: File,
    name: Annotated[str, typer.Argument(help="The horizon, new or in the file of picks.", show_default=False)],
    output: Annotated[Path | None, output_option("The picks; by default the input's name with .csv.", "FILE")] = None,
    seed: Annotated[
        list[str] | None,
        typer.Option(metavar="TRACE:MS", help="Follow the reflector from here, with no window; may be repeated."),
    ] = None,
    feature: Annotated[str, typer.Option(metavar="maximum|minimum|above|below", help="What to follow.")] = "maximum",
    threshold: Annotated[float, typer.Option(help="The amplitude for above and below.")] = 0.0,
    window: Annotated[int, typer.Option(min=0, metavar="SAMPLES", help="The most it may move between traces.")] = 3,
    top: Top = None,
    bottom: Bottom = None,
    step: Steps = None,
    colours: Colours = "gray_r",
    crs: Crs = None,
    interval: Interval = None,
    water: SavedWater = None,
    sediment: SavedSediment = None,
    max_slope: MaxSlope = None,
    only: Only = None,
    despike: Despike = None,
    smooth: Smooth = 1,
    draw: Draw = None,
    erase: Erase = None,
    nav_smooth: NavSmooth = None,
) -> None:
    """Pick a horizon with the mouse, or from seeds, and save it with its depths and coordinates.

    Edits are kept beside the picks, and replayed on each run from seeds. Sizes and levels are in ms.
    """
    from towline_processing import subbottom
    from towline_processing.subbottom.chain import level_of
    from towline_processing.subbottom.picks_file import save_picks, with_saved
    from towline_processing.subbottom.reflectors import edited
    from towline_processing.tracking import edits
    from towline_processing.tracking.settings import Tracking

    section = opener(step, crs=crs, interval=interval, nav_smooth=nav_smooth)(file)
    output = output or Path(f"{file.stem}.csv")
    following: dict[str, Any] = {"feature": feature, "threshold": threshold, "window": window}
    following["tracking"] = Tracking(**tracking_keys(max_slope, only, despike, smooth))
    if not (seed or draw or erase):
        from towline_processing.subbottom import picking, plots

        view = plots.View(top=top, bottom=bottom, colours=colours)
        picking.pick(section, name, output, view=view, water=water, sediment=sediment, **following)
        print(output if output.exists() else "Nothing was picked.")
        return
    points = pairs("--seed", seed or (), "a trace and a time in ms, as in 120:31.5")
    section, edit_file = with_saved(section, output), edits.beside(output)
    horizon = section.horizon_through(name, [point[0] for point in points], [point[1] for point in points])
    save_corrections(edit_file, name, draw, erase, section.unit, section.statics)
    if seed:
        following |= {"top": level_of(section, top, 0), "bottom": level_of(section, bottom)}
        horizon = subbottom.track_horizon(
            section, horizon, edits=edit_file if edit_file.exists() else None, **following
        )
    else:
        horizon = edited(section, section.horizons.get(name, horizon), edit_file)
    save_picks(output, section.with_horizons(horizon), water=water, sediment=sediment)
    print(output)
