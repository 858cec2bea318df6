"""What the Tab key offers, beside commands, options and files. A survey file with a mistake offers nothing."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from towline_formats.errors import InputError

if TYPE_CHECKING:
    from towline_processing.survey import Survey


def _from_survey(names_in: Callable[["Survey"], Iterable[str]]) -> Callable[[typer.Context], list[str]]:
    def offer(ctx: typer.Context) -> list[str]:
        from towline_processing.survey import load

        if not (path := ctx.params.get("survey")):
            return []
        try:
            with warnings.catch_warnings(action="ignore"):
                return list(names_in(load(Path(path))))
        except InputError:
            return []

    return offer


streams = _from_survey(lambda survey: survey.stream_names)
modes = _from_survey(lambda survey: (mode.name for mode in survey.modes))
bodies = _from_survey(lambda survey: (body.name for body in survey.towed))


def instruments() -> list[str]:
    from towline_formats.messages.catalogue import library

    return sorted(each.name for each in library().values())
