"""The text of the survey file."""

import json
from typing import Any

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
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict) and list(value) == ["name"]:
        return _value(value["name"])
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
