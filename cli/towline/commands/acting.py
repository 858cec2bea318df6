"""Sends an action of the watch, and asks the user what the service asks."""

import getpass
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from towline.console import say, warn
from towline_formats.errors import InputError

Author = Annotated[str | None, typer.Option(metavar="NAME", help="By default whoever took over the watch.")]
Earlier = Annotated[str | None, typer.Option(metavar="TIME", help="Back-date it: UTC as 14:05, or ago as '5 min'.")]
Yes = Annotated[bool, typer.Option("--yes", help="Ask nothing about a doubtful value or name.")]


def act(survey: Path, action: str, *, ask: bool = False, **given: object) -> dict[str, Any]:
    """Without a terminal nobody can answer, so a question becomes a warning, and the action is taken as given."""
    from towline_daemon.live.logbook import access
    from towline_processing.survey import load

    settings, fields = load(survey), {name: value for name, value in given.items() if value is not None}
    with suppress(OSError, KeyError):  # a user without a name
        fields["origin"] = f"user {getpass.getuser()}"
    answer = access.act(settings, {"action": action, "ask": ask, **fields})
    if question := answer.get("question"):
        if sys.stdin and sys.stdin.isatty():
            return access.act(settings, _chosen(question))
        answer = access.act(settings, {"action": action, **fields})
        warn(f"{question['text']} It is taken as given; `towline correct` can put it right.")
    return answer


def _chosen(question: dict[str, Any]) -> dict[str, Any]:
    say(question["text"])
    choices = {str(number): choice for number, choice in enumerate(question["choices"], 1)}
    for number, choice in choices.items():
        say(f"  {number}: {choice['label']}")
    print("Type its number, or only Enter to do nothing: ", end="", flush=True)
    if (chosen := choices.get(sys.stdin.readline().strip())) is None:
        raise InputError("nothing was done")
    return dict(chosen["action"])
