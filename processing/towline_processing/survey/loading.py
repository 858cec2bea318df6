"""Reads the survey file, and says where it is wrong."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from towline_formats import plugins
from towline_formats.errors import InputError
from towline_formats.text import decoding
from towline_processing.survey import spelling, subjects
from towline_processing.survey.checks import problems
from towline_processing.survey.schema import Survey, file_type, survey_of
from towline_processing.survey.sections.base import Key

MAX_BYTES = 1 << 20
# These two are needed before the file can be read.
_ENCODING = re.compile(rb"""(?:\A|[\r\n])[ \t]*(?:project\.)?encoding[ \t]*=[ \t]*["']([-\w]+)""", re.IGNORECASE)
_DATE_ORDER = re.compile(r"""^[ \t]*(?:project\.)?date_order[ \t]*=[ \t]*["'](dmy|mdy)""", re.IGNORECASE | re.MULTILINE)
_HINTS = {
    r"\\": " (in a Windows path use / or 'single quotes')",
    r"=\s*\d{4}-\d\d-\d\d[T ]\d": " (write a time with its seconds, as 2026-03-01T14:30:00Z)",
    r"=\s*[-+]?\d+,\d": " (write a number with a decimal point, and without thousands marks)",
    r"=\s*[^\W\d][^\"']*$": " (text needs quotes)",
    r"^[^=\[]*$": " (a title or remark needs # in front)",
}
_PLAIN_WORDS = {
    r" \| null": "",
    r"`object`": "a table",
    r"`array`": "a list",
    r"`str`": "text in quotes",
    r"`(float|int) \| str`": "a number, or a name in quotes",
    r"`float`": "a number",
    r"`int`": "a whole number",
    r"^(Invalid RFC3339 encoded datetime|Expected `datetime`.*)": "write a date and a time, as 2026-03-01T14:30:00Z",
    r"`bool`": "true or false",
    r"^Object missing required field": "this needs the key",
    r"^Expected": "expected",
}


def load(path: str | os.PathLike[str]) -> Survey:
    """Reads and checks a survey file. The first thing that is wrong raises `InputError`, which names the line and the
    key.
    """
    path = Path(path)
    data = decoding.read_bytes(path, MAX_BYTES)
    declared = _ENCODING.search(data)
    text = decoding.decoded(data, path, declared[1].decode() if declared else None)

    def error(key: Key, cause: str) -> InputError:
        name = ".".join(part for part in key if isinstance(part, str))
        place = [f"line {line}"] if (line := _line_of(text, key)) else []
        return InputError(": ".join(filter(None, [str(path), *place, name, cause])))

    content = _content(text, path)
    unread = _set_aside_unknown_sections(content)
    try:
        try:
            parsed = msgspec.convert(content, file_type())
        except msgspec.ValidationError:
            order: Any = found[1].lower() if (found := _DATE_ORDER.search(text)) else None
            content = spelling.respelt(content, inspect.type_info(file_type()), order)
            parsed = msgspec.convert(content, file_type())
    except spelling.Misspelt as problem:
        raise error(*problem.args) from None
    except msgspec.ValidationError as problem:
        raise error(*explained(str(problem), content)) from None
    survey = survey_of(parsed, path, unread)
    if first := next(problems(survey), None):
        raise error(*first)
    return survey


def _set_aside_unknown_sections(content: dict[str, Any]) -> tuple[str, ...]:
    """While a stage's plug-in is broken, nobody knows its sections, and they must not stop the logger."""
    known = {each.encode_name for each in msgspec.structs.fields(file_type())}
    if not plugins.problems(subjects.GROUP):
        return ()
    unread = tuple(key for key in content if key.casefold() not in known)
    overrides = content.get("override")
    for table in (content, *(overrides if isinstance(overrides, list) else ())):
        for key in unread if isinstance(table, dict) else ():
            table.pop(key, None)
    return unread


def _content(text: str, path: Path) -> dict[str, Any]:
    if deep := re.search(r"(?:\.[ \t]*[\w\"'-]{1,40}[ \t]*){50}", text):  # which costs the TOML reader dearly
        raise InputError(f"{path}: line {text.count(chr(10), 0, deep.start()) + 1}: the key has too many parts")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(spelling.as_toml(text))
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: its brackets are nested too deeply") from None
    except ValueError as problem:
        found = re.search(r"at line (\d+)", str(problem))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else text.strip().rpartition("\n")[2]
        hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line[:500])), "")
        raise InputError(f"{path}: not valid TOML: {problem}: {line[:80]!r}{hint}") from None


def explained(problem: str, content: dict[str, Any]) -> tuple[Key, str]:
    cause, _, where = problem.rpartition(" - at `$") if " - at `$" in problem else (problem, "", "")
    key: Key = tuple(int(index) if index else name for name, index in re.findall(r"\.(\w+)|\[(\d+)\]", where))
    if len(key) == 1 and isinstance(content[str(key[0])], dict) and "`array`" in cause:
        return key, f"write [[{key[0]}]], with two brackets"
    for pattern, words in _PLAIN_WORDS.items():
        cause = re.sub(pattern, words, cause)
    return key, cause


def _line_of(text: str, key: Key) -> int | None:
    """The line that most likely holds a key. The TOML reader keeps no positions."""
    lines = text.split("\n")
    found = None
    for depth, part in enumerate(key):
        if isinstance(part, str):
            name = re.escape(part)
            pattern = rf"\s*\[*\s*{name}\s*[\]=.]" if depth == 0 else rf"[^#]*?(?<!\w){name}\s*[=.\]]"
            matches = [at for at in range(found or 0, len(lines)) if re.match(pattern, lines[at][:500], re.I)]
            if depth == 0:
                matches = [at for at in matches if "[" in lines[at].partition("=")[0]] or matches
            repeat = key[1] if depth == 0 and len(key) > 1 and isinstance(key[1], int) else 0
            found = matches[repeat] if repeat < len(matches) else found
    return None if found is None else found + 1
