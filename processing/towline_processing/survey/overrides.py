"""Works `[[override]]` tables into the survey file."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import msgspec
from msgspec import inspect

from towline_formats.errors import InputError, suggestion
from towline_processing.survey.schema import Survey, file_type, survey_of
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.project import Override
from towline_processing.survey.spelling import respelt

# The other keys of these sections hold for the whole survey: how logs are read and timed, the grid, the line log.
_ONLY = {
    "stream": ("latency", "select", "offset", "mounting", "compensated", "deviations"),
    "project": ("max_gap", "exports", "p190_template", "p190_units", "p190_points", "catalogue_step", "map_interval"),
}


def applies(override: Override, line: str) -> bool:
    """Whatever its time. One that names no lines applies to all."""
    return not override.lines or any(line == each or fnmatchcase(line, each) for each in as_list(override.lines))


def overridden(survey: Survey, overrides: list[Override]) -> Survey:
    """Raises `Misspelt` for an unknown key, and msgspec's `ValidationError` for a value that does not suit its key."""
    survey = msgspec.structs.replace(survey, overrides=[])
    if not overrides:
        return survey
    content = as_content(survey)
    for override in overrides:
        for section, change in changes_of(override):
            if section == "clean":
                content[section] += change
            elif section == "fixes" and change.keys() & {"distance", "interval"}:  # the one replaces the other
                content[section] |= {"distance": None, "interval": None} | change
            elif isinstance(content[section], list):
                _merge_by_name(section, content[section], change)
            else:
                content[section] = _merge_change(section, content[section], change)
    return from_content(survey, content)


def from_content(survey: Survey, content: dict[str, Any]) -> Survey:
    """That survey file with other content."""
    try:
        parsed = msgspec.convert(content, file_type())
    except msgspec.ValidationError:
        schema = inspect.type_info(file_type())
        parsed = msgspec.convert(respelt(_without_nulls(content), schema, survey.project.date_order), file_type())
    return survey_of(parsed, survey.path, survey.unread)


def as_content(survey: Survey, *, with_assumed: bool = False) -> dict[str, Any]:
    """As the TOML reader would give it, with every default spelt out."""
    content: dict[str, Any] = msgspec.to_builtins(survey, enc_hook=str)
    del content["path"], content["unread"]
    for stream, table in zip(survey.streams, content["stream"], strict=True):
        if not (stream.states_heave or with_assumed):  # spelt out, it would pass for the user's word
            del table["heave"]
    return content


def _without_nulls(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _without_nulls(value) for key, value in content.items() if value is not None}
    return list(map(_without_nulls, content)) if isinstance(content, list | tuple) else content


def changes_of(override: Override) -> Iterator[tuple[str, Any]]:
    content = msgspec.to_builtins(override)
    return ((key, value) for key, value in content.items() if value and key not in ("lines", "start", "end"))


def _merge_by_name(section: str, tables: list[dict[str, Any]], changes: dict[str, Any]) -> None:
    names = [table["name"] for table in tables]
    for name, change in changes.items():
        if name not in names:
            raise InputError(f"there is no {section} {name!r}; {suggestion(name, names)}")
        if "name" in change:
            raise InputError("a name cannot change from line to line")
        tables[names.index(name)] = _merge_change(section, tables[names.index(name)], change)


def _merge_change(section: str, old: Any, change: Any) -> Any:
    if not isinstance(change, dict):
        return change
    if fixed := [key for key in change if key not in _ONLY.get(section, change)]:
        raise InputError(
            f"{section}.{fixed[0]} cannot change from line to line; {suggestion(fixed[0], _ONLY[section])}"
        )
    old = old if isinstance(old, dict) else {}
    return old | {key: _merge_change("", old.get(key), value) for key, value in change.items()}
