"""Reads an action, and says in plain words what is wrong with it."""

import re
from typing import Any

import msgspec
from msgspec import inspect

from towline_formats.errors import InputError, suggestion

_WORDS = {
    r"Expected `(?:float|int)` >= (\S+?)(?:\.0)?": r"the FIELD must be \1 or more",
    r"Expected `(?:float|int)` <= (\S+?)(?:\.0)?": r"the FIELD must be \1 or less",
    r"Expected `str` of length <= (\d+)": r"the FIELD may have at most \1 characters",
    r"Expected `(?:str|array)` of length >= 1": "the FIELD must not be empty",
    r"Expected `float[^`]*`, got .*": "the FIELD must be a number",
    r"Expected `int[^`]*`, got .*": "the FIELD must be a whole number",
    r"Expected `str[^`]*`, got .*": "the FIELD must be text",
    r"Expected `bool[^`]*`, got .*": "'FIELD' must be true or false",
    r"Expected `array[^`]*`, got .*": "the FIELD must be a list",
    r"Object missing required field `(.*)`": r"the request lacks '\1'",
    r"Object contains unknown field `(.*)`": r"this action takes no '\1'",
}


def as_action(fields: Any, actions: Any) -> Any:
    """`actions` is a union of structs, whose tag is `action`."""
    try:
        return msgspec.convert(fields, actions)
    except UnicodeError:
        raise InputError("the text has a character that cannot be stored") from None
    except msgspec.ValidationError as error:
        raise InputError(_in_plain_words(str(error), fields, actions)) from None


def _in_plain_words(problem: str, fields: Any, actions: Any) -> str:
    found = re.fullmatch(r"(.*?)(?: - at `\$\.(\w+)[^`]*`)?", problem, re.DOTALL)
    assert found
    cause, field = found[1], found[2] or "request"
    if cause.startswith("Invalid") and field in fields:
        word = str(fields[field])[:100]
        return f"there is no {field} {word!r}; {suggestion(word, _choices(actions, fields['action'], field))}"
    for pattern, words in _WORDS.items():
        if known := re.fullmatch(pattern, cause, re.DOTALL):
            return known.expand(words.replace("FIELD", field))
    return f"the {field} cannot be understood"


def _choices(actions: Any, action: str, field: str) -> list[str]:
    union: Any = inspect.type_info(actions)
    structs = {each.tag: each for each in union.types}
    if field == "action":
        return list(structs)
    kind = next(each.type for each in structs[action].fields if each.name == field)
    return [value for each in getattr(kind, "types", [kind]) for value in getattr(each, "values", ())]
