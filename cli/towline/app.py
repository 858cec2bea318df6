"""All the commands. Each imports what it needs when it runs, so that the others stay quick."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from towline.commands import (
    demo,
    files,
    handing_over,
    library,
    logbook,
    magnetics,
    manual,
    modes,
    moving,
    planning,
    recordings,
    running,
    section_maps,
    segy,
    services,
    simulation,
    sonar_maps,
    survey,
    watch,
)
from towline_formats import __version__

_TASKS: dict[str, tuple[Any, ...]] = {
    "Try it without a ship": (demo.demo, manual.manual, simulation.simulate, simulation.replay),
    "Set up": (
        survey.init,
        moving.openrvdas,
        planning.plan,
        survey.check,
        library.instruments,
        services.ports,
        services.units,
        services.keygen,
    ),
    "Run on the vessel, each until it is stopped": (services.log, services.live, services.dashboard, services.influx),
    "While `towline log` runs": (running.status, running.tail, running.roll, running.reload),
    "Choose what is logged": (modes.mode, modes.switch),
    "While `towline live` runs": (watch.line, watch.mark, watch.cable, watch.believe, watch.alarms),
    "The watch's log": (logbook.events, logbook.correct, logbook.strike, logbook.daily, logbook.handover),
    "Process": (survey.process, survey.pick, survey.reproduce),
    "Hand over": (watch.fixes, handing_over.package),
    "SEG-Y, XTF and JSF alike": (recordings.merge, recordings.tracks),
    "Look at any file": (files.info, files.read, files.convert, files.verify),
    "One kind of data, each with commands of its own": (segy.app, section_maps.app, sonar_maps.app, magnetics.app),
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for task, members in _TASKS.items():
            names = [str(each.info.name) if isinstance(each, typer.Typer) else each.__name__ for each in members]
            with formatter.section(task):
                formatter.write_dl([(f"{name:11}", self.commands[name].get_short_help_str(200)) for name in names])


app = typer.Typer(
    cls=_ByTask,
    help="Logging, live QC and processing for marine geophysical survey.\n\n"
    "New here? Run `towline demo`, and then `towline manual`. `towline COMMAND --help` tells more of each command.",
    context_settings={"max_content_width": 120, "help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for member in (member for members in _TASKS.values() for member in members):
    if isinstance(member, typer.Typer):
        app.add_typer(member)
    else:
        app.command()(member)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass
