"""`towline section`."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towline.console import say
from towline_formats.errors import InputError, suggestion

if TYPE_CHECKING:
    from towline_processing.subbottom import Section

app = typer.Typer(
    name="section",
    help="Sub-bottom sections: plots, horizons, processing chains and depth.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Files = Annotated[list[Path], typer.Argument(help="SEG-Y files, or folders of them.", show_default=False)]
Output = Annotated[Path, typer.Option("--output", "-o", help="A file, or a folder for a file of each input's name.")]
Steps = Annotated[
    list[str] | None,
    typer.Option("--step", "-s", metavar="STEP", help='Such as "bandpass low=2000 high=8000"; may be repeated.'),
]
Survey = Annotated[Path | None, typer.Option(metavar="SURVEY.toml", help="Begin with a chain of this survey file.")]
Chain = Annotated[str | None, typer.Option(metavar="NAME", help="Which chain, if the survey file has several.")]
Crs = Annotated[str | None, typer.Option(metavar="EPSG:CODE", help="The grid of the positions, or to put them into.")]
Interval = Annotated[float | None, typer.Option(metavar="US", help="Sample interval, if the headers' is wrong.")]
Top = Annotated[float | None, typer.Option(metavar="MS", help="Begin here; in metres for a depth section.")]
Bottom = Annotated[float | None, typer.Option(metavar="MS", help="End here; in metres for a depth section.")]
Limits = Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Amplitudes of the end colours.")]
Colours = Annotated[str, typer.Option(metavar="NAME", help="A matplotlib colour map, such as seismic.")]
Water = Annotated[float, typer.Option(min=100, max=10_000, metavar="M/S", help="Speed of sound in the water.")]
Format = Annotated[int, typer.Option(metavar="CODE", help="Sample format of the result; 5 is IEEE float.")]


def _opener(
    steps: Sequence[Any] | None, survey: Path | None = None, chain: str | None = None, **options: Any
) -> Callable[[Path], "Section"]:
    """Opens a file, and runs the survey's chain and then the steps on it."""
    from towline_processing.subbottom import open_section, run_chain
    from towline_processing.subbottom.chain import Surroundings
    from towline_processing.survey import load
    from towline_processing.survey.sections.chains import step_from

    first, around, own = [], None, [step_from(each) for each in steps or []]
    if survey:
        settings = load(survey)
        chains = {each.name: each for each in settings.require(settings.chains or None, "[[chain]]")}
        if (chain := chain or (next(iter(chains)) if len(chains) == 1 else "")) not in chains:
            raise InputError(f"{survey}: --chain must name one of its chains; {suggestion(chain, chains)}")
        first, around = chains[chain].parsed, Surroundings(settings.resolve, encoding=settings.project.encoding)
        options["crs"] = options.get("crs") or settings.project.crs
    elif chain:
        raise InputError("--chain needs the survey file that has it: give --survey")
    return lambda path: run_chain(run_chain(open_section(path, **options), first, around), own)


def _for_each(files: list[Path], output: Path, suffix: str | None, work: Callable[[Path, Path], None]) -> None:
    """One bad file does not stop the others."""
    from towline_formats import segy

    paths = segy.find(files)
    to_folder = output.is_dir() or not output.suffix
    if len(paths) > 1 and not to_folder:
        raise InputError(f"{output}: there are {len(paths)} files, so --output must be a folder")
    targets = [output / (path.stem + (suffix or path.suffix)) if to_folder else output for path in paths]
    inputs, seen, failed = {path.resolve() for path in paths}, set(), False
    for target in targets:
        if target.resolve() in inputs or target in seen:
            clash = "two inputs have this name" if target in seen else "the result would replace an input"
            raise InputError(f"{target}: {clash}; give another --output")
        seen.add(target)
    for path, target in zip(paths, targets, strict=True):
        try:
            work(path, target)
            say(f"Wrote {target}")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            failed = True
    if failed:
        raise typer.Exit(2)


@app.command()
def plot(
    files: Files,
    output: Output = Path(),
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
    from towline_processing.subbottom import plots

    steps = ["seabed"] * seabed + [{"step": "horizons", "file": horizons}] * bool(horizons) + list(step or [])
    opened, view = (
        _opener(steps, survey, chain, crs=crs, interval=interval),
        plots.View(traces, top, bottom, limits, colours),
    )
    _for_each(files, output, ".png", lambda path, target: plots.save_figure(plots.plot(opened(path), view), target))


@app.command()
def fence(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", help="The picture.")] = Path("fence.png"),
    step: Steps = None,
    top: Top = None,
    bottom: Bottom = None,
    limits: Limits = None,
    colours: Colours = "gray_r",
    azimuth: Annotated[float, typer.Option(help="Degrees from east to the viewer, anticlockwise.")] = -50.0,
    elevation: Annotated[float, typer.Option(help="Degrees above the horizon.")] = 25.0,
    height: Annotated[float, typer.Option(min=0.01, max=10, help="Of the box, against its longer side.")] = 0.35,
    crs: Crs = None,
) -> None:
    """Draw sections along their tracks, in three dimensions."""
    from towline_formats import segy
    from towline_processing.subbottom import plots
    from towline_processing.subbottom.files import local_grid

    paths = segy.find(files)
    sections = list(map(_opener(step, crs=crs or local_grid(paths)), paths))
    view = plots.View(None, top, bottom, limits, colours)
    plots.save_figure(plots.fence(sections, view, height=height, azimuth=azimuth, elevation=elevation), output)
    say(f"Wrote {output}")


@app.command()
def process(
    files: Files,
    output: Output,
    step: Steps = None,
    survey: Survey = None,
    chain: Chain = None,
    sample_format: Format = 5,
    crs: Crs = None,
    interval: Interval = None,
) -> None:
    """Run steps, or a survey file's chain, and write SEG-Y. `towline section steps` lists them."""
    from towline_processing.subbottom import save

    if not step and not survey:
        raise InputError("there is nothing to do: give --step, or --survey with a [[chain]]")
    opened = _opener(step, survey, chain, crs=crs, interval=interval)
    _for_each(files, output, None, lambda path, target: save(opened(path), target, sample_format))


@app.command()
def steps() -> None:
    """List the steps of a chain, with their settings."""
    import msgspec

    from towline.console import print_table
    from towline_processing.survey.sections.chains import STEPS

    keys = {name: ", ".join(field.name for field in msgspec.structs.fields(kind)) for name, kind in STEPS.items()}
    print_table(["Step", "Does", "Settings"], [(name, kind.__doc__, keys[name]) for name, kind in STEPS.items()])


@app.command()
def seabed(
    files: Files,
    output: Output = Path(),
    top: Top = None,
    bottom: Bottom = None,
    at: Annotated[str, typer.Option(metavar="auto|peak|edge", help="The part of the echo to pick.")] = "auto",
    water: Water = 1500.0,
    step: Steps = None,
    crs: Crs = None,
    interval: Interval = None,
) -> None:
    """Track the seabed, after any steps, and write it with coordinates as .csv, .dxf, .kml or .geojson."""
    from towline_processing.subbottom import write_horizons
    from towline_processing.subbottom.horizon_files import with_saved

    tracking = {"step": "seabed", "top": top, "bottom": bottom, "at": at}
    opened = _opener([*(step or []), tracking], crs=crs, interval=interval)

    def track(path: Path, target: Path) -> None:
        tracked = opened(path)
        saved = with_saved(tracked, target)
        if saved.horizon("seabed").nodes:
            raise InputError(f"{target}: its seabed was picked by hand; delete the file, or give another --output")
        write_horizons(saved.with_horizons(tracked.horizon("seabed")), target, water)

    _for_each(files, output, ".csv", track)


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
    sample_format: Format = 5,
    interval: Interval = None,
) -> None:
    """Convert from time to depth, through water and sediment."""
    from towline_processing.subbottom import save

    step = {"step": "depth", "water": water, "sediment": sediment, "interval": spacing}
    opened = _opener([step], seabed_field=seabed_field, interval=interval)
    _for_each(files, output, None, lambda path, target: save(opened(path), target, sample_format))


@app.command()
def pick(
    file: Annotated[Path, typer.Argument(help="A SEG-Y file.", show_default=False)],
    name: Annotated[str, typer.Argument(help="The horizon, new or in the file of picks.", show_default=False)],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file of picks; by default the input's name with .csv.")
    ] = None,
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
            section, name, output, view=plots.View(None, top, bottom, None, colours), window=window, **following
        )
        return
    points = [[number(part) for part in each.split(":")] for each in seed]
    if any(len(point) != 2 or None in point for point in points):
        raise InputError("--seed is a trace and a time in ms, as in 120:31.5")
    section = with_saved(section, output)
    seeds = section.horizon_through(name, [point[0] for point in points], [point[1] for point in points])
    following |= {"top": level_of(section, top, 0), "bottom": level_of(section, bottom)}
    horizon = subbottom.auto_pick(section, seeds, window, window, name=name, **following)
    subbottom.write_horizons(section.with_horizons(horizon), output)
    say(f"Wrote {output}")
