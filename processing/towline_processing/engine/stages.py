"""The stages that a survey needs. Each is imported only then, to spare the other surveys its libraries."""

from pkgutil import resolve_name
from typing import Any

from towline_formats import plugins
from towline_formats.errors import InputError
from towline_processing.engine.stage import Stage
from towline_processing.survey import Survey
from towline_processing.survey.subjects import GROUP, subjects


def reserved_folders() -> set[str]:
    """What any stage writes beside the lines' folders. No line gets these, so none moves when a stage is used."""
    return {folder.lower() for subject in subjects().values() for folder in subject.folders}


def stages_of(survey: Survey) -> dict[str, Stage]:
    """By the names of their entry points, in the order in which they run."""
    sections = ((name, subject.sections[0]) for name, subject in subjects().items())
    return {name: stage_named(name) for name, first in sections if getattr(survey, first.attribute or first.key, None)}


def settings_of(survey: Survey, stage: str) -> dict[str, Any]:
    """The stage's own sections, by their keys."""
    return {each.key: getattr(survey, each.attribute or each.key, None) for each in subjects()[stage].sections}


def stage_named(name: str) -> Stage:
    where = subjects()[name].stage
    try:
        stage = resolve_name(where)()
        if not isinstance(stage, Stage):
            raise TypeError("it is no Stage")
    except Exception as error:
        raise InputError(f"the stage {name!r} ({where}) cannot be loaded: {type(error).__name__}: {error}") from error
    return stage


def refuse_unread(survey: Survey) -> None:
    """Processing without a section would pass for a whole run."""
    if survey.unread:
        raise InputError(f"{survey.path}: {survey.unread[0]}: unknown key; {'; '.join(plugins.problems(GROUP))}")
