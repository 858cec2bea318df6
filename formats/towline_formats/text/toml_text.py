"""Values as TOML, for the survey files that Towline drafts."""

import datetime
import json
import re
from collections.abc import Callable
from typing import Any


def inline(value: Any, simplified: Callable[[Any], Any] = lambda value: value) -> str:
    """On one line. Each value, however deep, first goes through `simplified`.

    >>> print(inline({"name": "gyro", "odd key": [1, True]}))
    { name = "gyro", "odd key" = [1, true] }
    """
    value = simplified(value)
    if isinstance(value, list):
        return f"[{', '.join(inline(each, simplified) for each in value)}]"
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {inline(each, simplified)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else inline(key)
