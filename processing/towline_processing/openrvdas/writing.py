"""The text of the survey file."""

from typing import Any

from towline_formats.text import toml_text
from towline_processing.openrvdas.documents import Mapping
from towline_processing.openrvdas.remarks import one_line

_WIDTH = 120


def table(title: str, keys: Mapping, comment: str = "") -> str:
    lines = [f"{title}  # {one_line(comment)}" if comment else title]
    for key, value in keys.items():
        line = f"{key} = {_value(value)}"
        if isinstance(value, list) and len(line) > _WIDTH:
            line = "\n".join([f"{key} = [", *(f"    {_value(each)}," for each in value), "]"])
        lines.append(line)
    return "\n".join(lines)


def _value(value: Any) -> str:
    return toml_text.inline(value, _name_if_alone)


def _name_if_alone(value: Any) -> Any:
    """A field that has only a name is written as that name."""
    return value["name"] if isinstance(value, dict) and list(value) == ["name"] else value
