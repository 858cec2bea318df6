"""Reads the survey file, and says where it is wrong."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from towline_formats.errors import InputError, suggestion
from towline_formats.text import read_text
from towline_processing.survey.checks import problems
from towline_processing.survey.schema import Survey, SurveyFile
from towline_processing.survey.sections.base import Key

_PLAIN_WORDS = {
    r" \| null": "",
    r"`object`": "a table",
    r"`array`": "a list",
    r"`str`": "text in quotes",
    r"`(float|int) \| str`": "a number, or a name in quotes",
    r"`float`": "a number",
    r"`int`": "a whole number",
    r"`bool`": "true or false",
    r"^Object missing required field": "this needs the key",
    r"^Expected": "expected",
}


def load(path: str | os.PathLike[str]) -> Survey:
    """Raises InputError, naming the line and the key, for the first thing that is wrong."""
    path = Path(path)
    text = read_text(path)

    def error(key: Key, cause: str) -> InputError:
        name = ".".join(part for part in key if isinstance(part, str))
        place = [f"line {line}"] if (line := _line_of(text, key)) else []
        return InputError(": ".join(filter(None, [str(path), *place, name, cause])))

    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as problem:
        hint = " (in a Windows path use / or 'single quotes')" if re.search(r"\\|hex value", str(problem)) else ""
        raise InputError(f"{path}: not valid TOML: {problem}{hint}") from None
    try:
        parsed = msgspec.convert(content, SurveyFile)
    except msgspec.ValidationError as problem:
        raise error(*_explained(str(problem), content)) from None
    survey = Survey(**msgspec.structs.asdict(parsed), path=path)
    for key, cause in problems(survey):
        raise error(key, cause)
    return survey


def _explained(problem: str, content: dict[str, Any]) -> tuple[Key, str]:
    cause, _, where = problem.rpartition(" - at `$") if " - at `$" in problem else (problem, "", "")
    key: Key = tuple(int(index) if index else name for name, index in re.findall(r"\.(\w+)|\[(\d+)\]", where))
    expected = _type_at(key)
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
        known = [field.encode_name for each in expected for field in getattr(each, "fields", ())]
        return (*key, unknown[1]), f"unknown key; {suggestion(unknown[1], known)}"
    if invalid := re.fullmatch(r"Invalid enum value (.*)", cause, re.DOTALL):
        choices = [str(value) for each in expected for value in getattr(each, "values", ())]
        return key, f"{invalid[1]} is not allowed; choose from {', '.join(choices)}"
    if len(key) == 1 and isinstance(content[str(key[0])], dict) and "`array`" in cause:
        return key, f"write [[{key[0]}]], with two brackets"
    for pattern, words in _PLAIN_WORDS.items():
        cause = re.sub(pattern, words, cause)
    return key, cause


def _type_at(key: Key) -> list[inspect.Type]:
    """The types that the schema allows at a key."""
    types: list[Any] = [inspect.type_info(SurveyFile)]
    for part in key:
        if isinstance(part, int):
            types = [each.item_type for each in types if hasattr(each, "item_type")]
        else:
            types = [field.type for each in types for field in getattr(each, "fields", ()) if field.encode_name == part]
        types = [member for each in types for member in getattr(each, "types", [each])]
    return types


def _line_of(text: str, key: Key) -> int | None:
    """The line that most likely holds a key. The TOML reader keeps no positions."""
    lines = text.split("\n")
    found = None
    for depth, part in enumerate(key):
        if isinstance(part, str):
            name = re.escape(part)
            pattern = rf"\s*\[*\s*{name}\s*[\]=.]" if depth == 0 else rf"[^#]*?(?<!\w){name}\s*[=.\]]"
            matches = [at for at in range(found or 0, len(lines)) if re.match(pattern, lines[at])]
            if depth == 0:
                matches = [at for at in matches if "[" in lines[at].partition("=")[0]] or matches
            repeat = key[1] if depth == 0 and len(key) > 1 and isinstance(key[1], int) else 0
            found = matches[repeat] if repeat < len(matches) else found
    return None if found is None else found + 1
