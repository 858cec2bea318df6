"""Commands that run the services on the vessel, and set them up."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from towline.commands.arguments import SurveyPath
from towline.console import print_table, say
from towline.logger import run_logger
from towline_formats.errors import InputError


def log(survey: SurveyPath) -> None:
    """Stamp and record every message from the survey's ports.

    It runs until Ctrl-C or SIGTERM. With a [bus] section it also publishes the messages, for `towline live`.
    """
    run_logger(survey)


def live(survey: SurveyPath) -> None:
    """Work out positions, line guidance and alarms as data come.

    It listens to `towline log` on the [bus], publishes there too, and runs until Ctrl-C or SIGTERM.
    """
    from towline_daemon import diagnostics
    from towline_daemon.live import service
    from towline_processing.survey import load

    diagnostics.report_to_stderr()
    service.run(load(survey))


def dashboard(survey: SurveyPath) -> None:
    """Serve the watchkeeper's page to browsers.

    It shows what `towline log` and `towline live` publish, by default at http://127.0.0.1:8570/, and runs until
    Ctrl-C or SIGTERM.
    """
    from towline_daemon import diagnostics
    from towline_daemon.dashboard import server
    from towline_processing.survey import load

    diagnostics.report_to_stderr()
    server.run(load(survey))


def influx(
    survey: SurveyPath,
    once: Annotated[bool, typer.Option("--once", help="Send what the logs hold now, and stop.")] = False,
) -> None:
    """Send every value to InfluxDB, for Grafana.

    It follows the logs that `towline log` writes, and after any outage goes on from where it had got to.
    """
    from towline_daemon import diagnostics
    from towline_daemon.influx import service
    from towline_processing.survey import load

    diagnostics.report_to_stderr()
    if not service.run(load(survey), once=once):
        raise typer.Exit(1)


def ports(
    port: Annotated[Path | None, typer.Argument(help="A port to listen to. Nothing is sent to it.")] = None,
    seconds: Annotated[float, typer.Option(min=0.05, metavar="N", help="How long to listen at each baud rate.")] = 2.2,
) -> None:
    """List the serial ports, or find what one of them is sending."""
    from towline_daemon.ports import discovery
    from towline_formats import rawlog

    if port is None:
        if listed := discovery.listed():
            print_table(("Port", "Lasting name", "Description"), listed)
        else:
            say("No serial ports were found.")
        return
    finding = discovery.probe(port, seconds)
    if finding is None or finding.score < 0.5:
        problem = "nothing was heard" if finding is None else "bytes came, but made no sense"
        say(f"{port}: {problem} at {', '.join(map(str, sorted(discovery.BAUD_RATES)))} baud")
        raise typer.Exit(1)
    say(f"{port}: {finding.baud} baud, {finding.data_bits} bits, parity {finding.parity}")
    say(f"Messages: {', '.join(finding.messages) or 'text that is no known message'}")
    if (instruments := finding.instruments).sure:
        say(f"Instrument: {', '.join(instruments.sure)}")
    if instruments.possible:
        say(f"Not sure: {instruments.doubt}")
    for line in finding.sample.splitlines(keepends=True)[1:4]:
        say(f"  {rawlog.printable(line[:100].decode('latin-1'))}")


def units(
    survey: SurveyPath,
    output: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write them.")] = Path(),
    user: Annotated[
        str, typer.Option(metavar="NAME", help="The unprivileged user that runs the services.")
    ] = "towline",
) -> None:
    """Write systemd units for this installation and survey file."""
    from towline_daemon import units as unit_files
    from towline_formats.files.writing import replacing
    from towline_processing.survey import load

    folders = unit_files.writable_folders(settings := load(survey))
    program = [sys.executable, "-m", "towline"]
    for name, text in unit_files.unit_files(program, survey.resolve(), folders, user).items():
        if name == "towline-influx.service" and not settings.influx:
            continue
        with replacing(output / name) as file:
            file.write(text.encode())
        say(str(output / name))


def keygen(name: Annotated[Path, typer.Argument(help="Such as keys/bridge.", show_default=False)]) -> None:
    """Make a key pair for the bus between computers."""
    from towline_daemon.bus import keys

    if name.is_dir():
        raise InputError(f"{name}: is a folder; give a name inside it, such as {name / 'bridge'}")
    public, secret = keys.create(name)
    say(f"{public}  give this to the other computer\n{secret}  keep this here")
