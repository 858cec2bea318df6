"""The `towline` command. Each command imports what it needs when it runs, so that the others stay quick."""

import os
import sys
import warnings
from typing import Annotated

import typer

from towline.commands import (
    demo,
    files,
    magnetics,
    running,
    scenarios,
    section,
    segy,
    services,
    sonar,
    survey,
    testing,
    watch,
)
from towline.console import warn
from towline_formats import __version__
from towline_formats.errors import InputError, InputWarning

app = typer.Typer(
    help="Logging and processing for marine geophysical survey.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    services.log,
    services.live,
    services.dashboard,
    watch.line,
    watch.mark,
    watch.cable,
    watch.alarms,
    running.status,
    running.tail,
    running.roll,
    running.reload,
    services.ports,
    services.units,
    services.keygen,
    survey.init,
    survey.process,
    survey.reproduce,
    survey.pick,
    survey.check,
    files.read,
    files.info,
    files.convert,
    files.verify,
    testing.replay,
    testing.simulate,
    scenarios.scenario,
    demo.demo,
):
    app.command()(command)
for group in (segy, section, sonar, magnetics):
    app.add_typer(group.app)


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


def main() -> None:
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    try:
        app(prog_name="towline")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as in `towline read ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
