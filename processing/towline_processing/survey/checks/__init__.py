"""What a survey file must satisfy beyond the types of its keys. Each module checks its namesake in `sections`."""

from collections.abc import Iterator

import msgspec

from towline_formats.errors import InputError, warn
from towline_processing.survey.checks import (
    cleaning,
    clock,
    derived,
    fixes,
    influx,
    judging,
    live,
    logger,
    modes,
    objects,
    products,
    project,
    streams,
    watch,
)
from towline_processing.survey.overrides import overridden
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem
from towline_processing.survey.spelling import Misspelt
from towline_processing.survey.subjects import subjects

_SECTIONS = (
    streams,
    clock,
    logger,
    objects,
    project,
    derived,
    cleaning,
    judging,
    modes,
    live,
    fixes,
    influx,
    products,
    watch,
)


def problems(survey: Survey) -> Iterator[Problem]:
    for section in _SECTIONS:
        yield from section.problems(survey)
    for name, subject in subjects().items():
        try:
            yield from subject.problems(survey) if subject.problems else ()
        except Exception as error:  # the logger must start all the same
            if subject.stage.startswith("towline_processing."):
                raise
            warn(f"the plug-in {name!r} cannot check its settings: {type(error).__name__}: {error}")
    yield from _overrides(survey)


def _overrides(survey: Survey) -> Iterator[Problem]:
    for index, override in enumerate(survey.overrides):
        try:
            changed = overridden(survey, [override])
        except Misspelt as error:
            found: list[Problem] = [(error.args[0], error.args[1])]
        except (msgspec.ValidationError, InputError) as error:
            found = [((), str(error))]
        else:
            found = list(problems(changed))
        for key, cause in found:
            name = ".".join(part for part in key if isinstance(part, str))
            yield ("override", index), f"{name}: {cause}" if name else cause
