"""Commands that stand in for a ship."""

import re
import signal
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from towline.commands.arguments import Date, Device, Stamp, read_options
from towline.console import say, warn
from towline_formats.errors import InputError


def replay(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="A log or folder for each port; or a survey file, to play each stream's `files` into its `port`.",
            show_default=False,
        ),
    ],
    speed: Annotated[
        float, typer.Option(min=0, metavar="FACTOR", help="Times real time; 0 for as fast as the reader takes it.")
    ] = 1.0,
    baud: Annotated[
        int | None, typer.Option(min=1, metavar="RATE", help="By default the log's own, or one that carries it.")
    ] = None,
    links: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Make a link to each pty here, named as its file.")
    ] = None,
    udp: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Send datagrams instead; further files take the next ports.")
    ] = None,
    wait: Annotated[bool, typer.Option(help="Start only when the ptys have readers.")] = True,
    crlf: Annotated[bool, typer.Option("--crlf", help="End lines in CR LF where the log has LF alone.")] = False,
    stamp: Stamp = None,
    date: Date = None,
    device: Device = None,
    longest_wait: Annotated[
        float,
        typer.Option(
            min=0, metavar="SECONDS", help="A log that begins later than this after the others starts at once."
        ),
    ] = 86_400,
) -> None:
    """Play logs into ptys or UDP, as the instruments sent them.

    Each record starts at its stamp, and its bytes follow at the baud rate.
    """
    from towline_daemon.replay import outlets, player, recording
    from towline_formats.files.paths import expand
    from towline_processing.streams import files_of
    from towline_processing.survey import load

    parts: list[tuple[str, list[Path], dict[str, Any], Path | None, int | None]]
    if files[0].suffix == ".toml":
        survey = load(files[0])
        parts = [
            (each.name, files_of(survey, each), survey.read_options(each), survey.resolve(each.port), baud or each.baud)
            for each in survey.streams
            if each.port and each.files
        ]
        if not parts:
            raise InputError(f"{survey.path}: no [[stream]] has both `files` to play and a `port` to play them into")
    else:
        options = read_options(date=date, stamp=stamp, device=device)
        parts = [(str(path), expand(path), options, links and links / path.name, baud) for path in files]
        if links and len({path.name for path in files}) < len(files):
            raise InputError("--links names each link as its file, and two of the files have the same name")
    target = re.fullmatch(r"(?:udp://)?\[?(.*?)\]?:?(\d{1,5})", udp or "")
    if udp and not (target and 0 < int(target[2]) <= 65_536 - len(parts)):
        raise InputError(f"--udp {udp}: write it as 127.0.0.1:5000")

    with ExitStack() as stack:
        # Links that were left behind would later lead to another program's ptys.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        playing = []
        for index, (name, paths, options, link, rate) in enumerate(parts):
            content = recording.Recording(paths, options)
            outlet = outlets.Udp(target[1] or "127.0.0.1", int(target[2]) + index) if target else outlets.Pty(link)
            playing.append((content, stack.enter_context(closing(outlet)), rate))
            say(f"{name} -> {outlet.name}")
        feeds = recording.feeds(playing, crlf, longest_wait)
        if wait and (ptys := [feed.outlet for feed in feeds if isinstance(feed.outlet, outlets.Pty)]):
            say("Waiting for a reader.")
            warn(*(f"nothing reads {pty.name}" for pty in outlets.wait_for_readers(ptys)))
        player.play(feeds, speed or float("inf"))


class Kind(StrEnum):
    navigation = "navigation"
    magnetics = "magnetics"
    subbottom = "subbottom"
    sonar = "sonar"
    mosaic = "mosaic"
    streamer = "streamer"


def simulate(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(help="New or empty.", show_default=False)],
    kind: Annotated[
        Kind, typer.Option(help="The kind of survey. The options below are for `navigation`, a vessel and its fish.")
    ] = Kind.navigation,
    live: Annotated[bool, typer.Option("--live", help="Sail in real time on ptys, for `towline log` to read.")] = False,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A line plan: rows of a name, then easting, northing pairs.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="The plan's grid, such as EPSG:32631.")
    ] = None,
    knots: Annotated[float, typer.Option(min=0.5, max=30, metavar="SPEED", help="Vessel speed.")] = 4.9,
    swell: Annotated[float, typer.Option(min=0, max=4, metavar="METRES", help="Heave amplitude.")] = 0.8,
    cable: Annotated[
        float, typer.Option(min=10, max=5000, metavar="METRES", help="Cable out on the first line.")
    ] = 60.0,
    clock_offset: Annotated[
        float, typer.Option(min=-(10**9), max=10**9, metavar="SECONDS", help="By how much the PC clock is ahead.")
    ] = 3.25,
    clock_drift: Annotated[float, typer.Option(min=-1000, max=1000, metavar="PPM", help="PC clock drift.")] = 60.0,
    start: Annotated[
        datetime | None,
        typer.Option(metavar="TIME", help="UTC of the start, as 2026-03-01T10:00:00, when not live. By default now."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another number gives other waves and noise.")] = 1,
    usbl: Annotated[bool, typer.Option("--usbl", help="Also track the fish by USBL.")] = False,
    second_receiver: Annotated[bool, typer.Option("--second-receiver", help="Add the fallback gps2.")] = False,
    speed_log: Annotated[bool, typer.Option("--speed-log", help="Add a Doppler log.")] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="STREAM,KIND,START,END,SIZE", help="Such as gps,jump,300,420,41000. May be repeated."),
    ] = None,
) -> None:
    """Write a simulated survey to try the other commands on.

    It has a survey file, logs, data files, and the truth to compare with.
    """
    from towline_daemon.simulator import Scenario, Voyage, faults, write_survey
    from towline_daemon.simulator.outputs import require_empty
    from towline_daemon.simulator.scenario import SECOND_ANTENNA
    from towline_processing.survey import Survey
    from towline_processing.survey.map_files import read_features
    from towline_processing.survey.plan import planned_lines
    from towline_processing.survey.sections.project import Project

    if kind is not Kind.navigation:
        for name in context.params.keys() - {"folder", "kind"}:
            if (source := context.get_parameter_source(name)) and source.name == "COMMANDLINE":
                raise InputError(f"--{name.replace('_', '-')} is only for --kind navigation; the other kinds are fixed")
        require_empty(folder)
        path = import_module(f"towline_daemon.simulator.surveys.{kind}").write_survey(folder)
        say(f"Wrote a {kind} survey. Next: towline process {path}")
        return
    if bool(plan) != bool(crs):
        raise InputError("--plan and --crs go together: a plan's coordinates mean nothing without their grid")
    injected = tuple(map(faults.parse, fault or ()))
    streams = {each.stream for each in injected}
    scenario = Scenario(
        speed=knots * 1852 / 3600,
        swell=swell,
        cable=cable,
        run_in=4 * cable,
        clock_offset=clock_offset,
        clock_drift=clock_drift,
        seed=seed,
        faults=injected,
        usbl=usbl or "usbl" in streams,
        second_antenna=SECOND_ANTENNA if second_receiver or "gps2" in streams else None,
        speed_log=speed_log or "log" in streams,
    )
    if plan and crs:
        found = read_features(Survey(project=Project(crs=crs)), plan, None, key="a .prj file beside it")
        scenario = replace(scenario, plan=tuple(planned_lines(plan, found)), crs=crs)
    voyage = Voyage(scenario)
    if live:
        from towline_daemon.simulator.live_survey import LiveSurvey  # ptys, which Windows lacks

        with LiveSurvey(folder, voyage) as survey:
            path = survey.survey_path
            say(f"{voyage.duration / 60:.0f} minutes of survey will start when you run: towline log {path}")
            survey.sail()
    else:
        path = write_survey(
            folder, voyage, int((start.replace(tzinfo=UTC) if start else datetime.now(UTC)).timestamp()) * 10**9
        )
    say(f"Sailed {len(voyage.lines)} lines in {voyage.duration / 60:.0f} minutes. Next: towline process {path}")
