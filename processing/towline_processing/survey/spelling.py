"""Survey files as people type them: other letter case, decimal commas, other dates, text pasted from documents."""

import re
import unicodedata
from typing import Any

from msgspec import inspect

from towline_formats import text, times
from towline_formats.errors import InputError, suggestion
from towline_processing.survey.sections.base import Key

_TEXT_OR_COMMENT = re.compile(
    r"""(\"{3}.*?(?:\"{3}|\Z)|'{3}.*?(?:'{3}|\Z)|"(?:[^"\\\n]|\\[^\n])*"?|'[^'\n]*'?|#[^\n]*|[“„«][^”“»\n]*[”“»]?)""",
    re.DOTALL,
)
_VALUE_ENDS = r"(?=[ \t]*(?:[,}]|$))"
_SLIPS = (
    (r"[\xa0\u2009\u202f]", " "),
    (r"[\u2212\u2013]", "-"),
    # 115,200 is left to fail, since it may well be thousands.
    (rf"(=[ \t]*[-+]?(?![1-9]\d{{0,2}},\d{{3}}\b)\d+),(\d+){_VALUE_ENDS}", r"\1.\2"),
    (rf"(=[ \t]*)(\d{{1,4}}([/.])\d\d?\3\d{{1,4}}|\d\d?[- ]\w{{1,9}}[- ]\d{{2,4}}){_VALUE_ENDS}", r'\1"\2"'),
    (rf"(=[ \t]*)T(?i:rue){_VALUE_ENDS}", r"\1true"),
    (rf"(=[ \t]*)F(?i:alse){_VALUE_ENDS}", r"\1false"),
)


class Misspelt(Exception):
    """Its arguments are the key and the cause."""


def as_toml(typed: str) -> str:
    """Mends what is not TOML but can mean only one thing. Lines keep their numbers, and quoted text is left alone."""
    pieces = _TEXT_OR_COMMENT.split(re.sub(r"(?m)^[ \t]*(;|```)", "#", typed))
    for place, piece in enumerate(pieces):
        if place % 2 == 0:
            for pattern, mended in _SLIPS:
                piece = re.sub(pattern, mended, piece, flags=re.MULTILINE)
        elif piece[0] in "“„«":
            piece = f'"{piece[1:].rstrip("”“»")}"'
        pieces[place] = piece
    return "".join(pieces)


def respelt(value: Any, schema: Any, order: text.DateOrder | None, key: Key = ()) -> Any:
    """The content as the schema spells it. Raises Misspelt for a key or a choice that it does not have."""
    types = {type(each): each for each in _members(schema)}
    if isinstance(value, dict) and inspect.StructType in types:
        return _section(value, [each for each in _members(schema) if isinstance(each, inspect.StructType)], order, key)
    if isinstance(value, dict) and (table := types.get(inspect.DictType)):
        return {name: respelt(each, table.value_type, order, (*key, name)) for name, each in value.items()}
    if isinstance(value, list) and (items := types.get(inspect.ListType)):
        return [respelt(each, items.item_type, order, (*key, at)) for at, each in enumerate(value)]
    if isinstance(value, float) and value.is_integer() and inspect.IntType in types:
        return int(value)
    if inspect.StrType in types:
        return value
    if isinstance(value, str) and inspect.DateType in types:
        try:
            return times.iso(text.Dates([], order).midnight(value))[:10]
        except InputError as error:
            raise Misspelt(key, str(error)) from None
    if inspect.DateTimeType in types and key[-1] == "start" and re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        return f"{value}T00:00:00Z"
    is_numeric = inspect.FloatType in types or inspect.IntType in types
    if isinstance(value, str) and is_numeric and (number := text.number_reader(["0.5"])(value)) is not None:
        return respelt(number, schema, order, key)
    if (choices := types.get(inspect.LiteralType)) and (isinstance(value, str) or not is_numeric):
        if (chosen := _match_any_case(str(value), choices.values)) is None:
            raise Misspelt(key, f"{value!r} is not allowed; choose from {', '.join(map(str, choices.values))}")
        return chosen
    return value


def _members(schema: Any) -> list[Any]:
    schema = schema.type if isinstance(schema, inspect.Metadata) else schema
    return [member for each in schema.types for member in _members(each)] if hasattr(schema, "types") else [schema]


def _section(content: dict[str, Any], kinds: list[Any], order: text.DateOrder | None, key: Key) -> dict[str, Any]:
    found, kind = {}, kinds[0]
    if kind.tag_field:
        tags = {each.tag: each for each in kinds}
        if (name := _match_any_case(kind.tag_field, content)) is None:
            return content
        if (tag := _match_any_case(str(content[name]), tags)) is None:
            raise Misspelt((*key, name), f"{content[name]!r} is not allowed; choose from {', '.join(tags)}")
        found[kind.tag_field], kind = tag, tags[tag]
        content = {other: value for other, value in content.items() if other != name}
    fields = {field.encode_name: field.type for field in kind.fields}
    for name, value in content.items():
        if (known := _match_any_case(name, fields)) is None:
            raise Misspelt((*key, name), f"unknown key; {suggestion(name, fields)}")
        if known in found and not (isinstance(value, list) and not key):
            raise Misspelt((*key, name), "it is given twice, in different letter case")
        value = respelt(value, fields[known], order, (*key, known))
        found[known] = [*found[known], *value] if known in found else value  # [[Stream]] beside [[stream]]
    return found


def _match_any_case(word: str, choices: Any) -> Any:
    plain = unicodedata.normalize("NFC", word).casefold()
    return word if word in choices else next((each for each in choices if str(each).casefold() == plain), None)
