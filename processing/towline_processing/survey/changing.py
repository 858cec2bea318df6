"""Other settings for a loaded survey, from Python."""

from collections.abc import Mapping
from typing import Any

import msgspec

from towline_formats.errors import InputError, suggestion
from towline_processing.survey.checks import problems
from towline_processing.survey.loading import explained
from towline_processing.survey.overrides import as_content, from_content
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Key
from towline_processing.survey.spelling import Misspelt


def changed(survey: Survey, settings: Mapping[str, Any]) -> Survey:
    """A copy of the survey with these settings, checked as its file is. The file itself is not changed.

    Each key is written as in the file, with dots. A `[[table]]` is chosen by its name, or by its number from 0.
    A value is a number, text, list or dictionary; None goes back to the default.

    >>> from towline_processing.survey import Survey
    >>> trial = changed(Survey(), {"project.max_gap": 10, "towed": [{"name": "fish", "cable": 50}]})
    >>> trial.project.max_gap, changed(trial, {"towed.fish.cable": 80}).towed[0].cable
    (10.0, 80.0)
    """

    def error(key: Key, cause: str) -> InputError:
        return InputError(f"{survey.path}: {'.'.join(part for part in key if isinstance(part, str))}: {cause}")

    content = as_content(survey)
    for path, value in settings.items():
        try:
            _set(content, path, msgspec.to_builtins(value, enc_hook=_plain))
        except LookupError as problem:
            raise error((path,), problem.args[0]) from None
    try:
        result = from_content(survey, content)
    except Misspelt as problem:
        raise error(*problem.args) from None
    except msgspec.ValidationError as problem:
        raise error(*explained(str(problem), content)) from None
    if first := next(problems(result), None):
        raise error(*first)
    return result


def _plain(value: Any) -> Any:
    """Numpy's numbers and arrays, and paths."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _set(content: dict[str, Any] | list[Any], path: str, value: Any) -> None:
    place: Any
    if isinstance(content, list):
        place, rest = _table_in(content, path)
    else:
        place, _, rest = path.partition(".")
    if not rest and value is None:
        if isinstance(content, list) or place in content:
            del content[place]
    elif not rest:
        content[place] = value
    else:
        inner = content[place] if isinstance(content, list) else content.get(place)
        content[place] = list(inner) if isinstance(inner, list | tuple) else inner if isinstance(inner, dict) else {}
        _set(content[place], rest, value)


def _table_in(tables: list[Any], path: str) -> tuple[int, str]:
    """Which of them the path begins with, and the rest of it. A name may have dots of its own."""
    names = [str(each.get("name", "")) if isinstance(each, dict) else "" for each in tables]
    labels = [*enumerate(names), *((number, str(number)) for number in range(len(tables)))]
    for number, label in sorted(labels, key=lambda each: -len(each[1])):
        if label and (path == label or path.startswith(f"{label}.")):
            return number, path[len(label) + 1 :]
    first = path.partition(".")[0]
    raise LookupError(f"there is no {first!r}; {suggestion(first, [label for _, label in labels if label])}")
