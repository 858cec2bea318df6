"""`towline section`."""

from collections.abc import Callable, Sequence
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
    placed,
)
from towline_formats.errors import InputError, suggestion

if TYPE_CHECKING:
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
ToFormat = Annotated[int, typer.Option(metavar="CODE", help="Sample format of the result; 5 is IEEE float.")]


def _opener(
    steps: Sequence[Any] | None, survey: Path | None = None, chain: str | None = None, **options: Any
) -> Callable[[Path], "Section"]:
    """Opens a file, and runs the survey's chain and then the steps on it."""
    from towline_processing.subbottom import open_section
    from towline_processing.subbottom.chain import Surroundings, run_steps
    from towline_processing.subbottom.settings import step_from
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


def _write_each(files: list[Path], output: Path, force: bool, opened: Callable[[Path], "Section"], code: int) -> None:
    from towline_formats import segy
    from towline_processing.subbottom import write_section

    jobs = placed(segy.find(files), output, force)
    for_each(jobs, lambda path, target: write_section(target, opened(path), sample_format=code))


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
) -> None:
    """Draw sections with their horizons, after any steps, as .png, .pdf or .svg."""
    from towline_formats import segy
    from towline_processing.plotting import pictures
    from towline_processing.subbottom import plots

    steps: list[Any] = ["seabed"] if seabed else []
    if horizons:
        steps.append({"step": "horizons", "file": horizons})
    steps += step or []
    opened = _opener(steps, survey, chain, crs=crs, interval=interval)
    view = plots.View(traces=traces, top=top, bottom=bottom, limits=limits, colours=colours)
    jobs = placed(segy.find(files), output, True, ".png")
    for_each(jobs, lambda path, target: pictures.write(target, plots.plot(opened(path), view)))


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
) -> None:
    """Draw sections along their tracks, in three dimensions."""
    from towline_formats import segy
    from towline_processing.plotting import pictures
    from towline_processing.recordings.files import read_pings
    from towline_processing.recordings.positions import projection_near
    from towline_processing.subbottom import plots

    paths = segy.find(files)
    grid = projection_near(crs, [read_pings(path, file_options()).table for path in paths])
    sections = list(map(_opener(step, crs=grid, interval=interval), paths))
    view = plots.View(top=top, bottom=bottom, limits=limits, colours=colours)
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
) -> None:
    """Run steps, or a survey file's chain, and write SEG-Y. `towline section steps` lists them."""
    if not step and not survey:
        raise InputError("there is nothing to do: give --step, or --survey with a [[chain]]")
    opened = _opener(step, survey, chain, crs=crs, interval=interval)
    _write_each(files, output, force, opened, to_format)


@app.command()
def steps() -> None:
    """List the steps of a chain, with their settings."""
    import msgspec

    from towline.console import print_table
    from towline_processing.subbottom.settings import STEPS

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
) -> None:
    """Track the seabed, after any steps, and write it with coordinates as .csv, .dxf, .kml or .geojson."""
    from towline_formats import segy
    from towline_processing.subbottom import write_horizons
    from towline_processing.subbottom.horizon_files import with_saved

    tracking = {"step": "seabed", "top": top, "bottom": bottom, "at": at}
    opened = _opener([*(step or []), tracking], crs=crs, interval=interval)

    def track(path: Path, target: Path) -> None:
        tracked = opened(path)
        saved = with_saved(tracked, target)
        if saved.horizon("seabed").nodes:
            raise InputError(f"{target}: its seabed was picked by hand; delete the file, or give another --output")
        write_horizons(target, saved.with_horizons(tracked.horizon("seabed")), water=water)

    for_each(placed(segy.find(files), output, True, ".csv"), track)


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
    opened = _opener([step], seabed_field=seabed_field, interval=interval)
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
) -> None:
    """Pick a horizon with the mouse, or from seeds, and save it with coordinates."""
    from towline_formats.text import number
    from towline_processing import subbottom
    from towline_processing.subbottom.chain import level_of
    from towline_processing.subbottom.horizon_files import with_saved

    section, output = _opener(step, crs=crs, interval=interval)(file), output or Path(f"{file.stem}.csv")
    following: dict[str, Any] = {"feature": feature, "threshold": threshold}
    if not seed:
        from towline_processing.subbottom import picking, plots

        picking.pick(
            section, name, output, view=plots.View(top=top, bottom=bottom, colours=colours), window=window, **following
        )
        print(output if output.exists() else "Nothing was picked.")
        return
    points = [[number(part) for part in each.split(":")] for each in seed]
    if any(len(point) != 2 or None in point for point in points):
        raise InputError("--seed is a trace and a time in ms, as in 120:31.5")
    section = with_saved(section, output)
    seeds = section.horizon_through(name, [point[0] for point in points], [point[1] for point in points])
    following |= {"top": level_of(section, top, 0), "bottom": level_of(section, bottom)}
    horizon = subbottom.auto_pick(section, seeds, up=window, down=window, name=name, **following)
    subbottom.write_horizons(output, section.with_horizons(horizon))
    print(output)
