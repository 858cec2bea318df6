"""Values as points of InfluxDB's line protocol."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from towline_formats.columns import describe
from towline_formats.columns.flags import DOUBTED
from towline_formats.times import iso
from towline_processing.streams.senders import NAMED_BY

_TAGS = sorted((*NAMED_BY, "Mmsi", "Talker"))
"""Columns that tell apart the senders within one stream."""
_ABOUT_A_FIX = ("GpsFixQuality", "GpsSatNum", "GpsHorizDilution", "GpsDgpsUpdate")
_RESERVED = ("time", "message")
_DOUBTED = int(DOUBTED)
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def line(measurement: str, message: str, values: Mapping[str, Any], instant: int) -> str:
    r"""One point. `QMask` is always there, so a message that has lost all its values still shows.

    >>> print(line("gyro", "HDT", {"Talker": "HE", "GpsHeading": 218, "TurnRate": math.nan}, 5))
    gyro,Talker=HE,message=HDT GpsHeading=218.0,QMask=0i 5
    """
    flags = int(values.get("QMask", 0))
    tags = [(name, _tag_value(values[name])) for name in _TAGS if name in values] + [("message", message)]
    fields = [
        field
        for name, value in values.items()
        if name not in _TAGS and name != "QMask" and not (name == "GpsTime" and value == instant - instant % 1000)
        for field in _fields(name, value, bool(flags & _DOUBTED))
    ]
    series = ",".join([_name(measurement), *(f"{name}={_name(text)}" for name, text in tags if text)])
    return f"{series} {','.join([*fields, f'QMask={flags}i'])} {instant}"


def _tag_value(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.15g}" if value is not None and math.isfinite(value) else ""


def _fields(name: str, value: Any, is_doubted: bool) -> Iterator[str]:
    if isinstance(value, tuple | list):
        for channel, each in enumerate(value):
            yield from _fields(f"{name}_{channel}", each, is_doubted)
    elif type(value) is int and describe(name).kind == "time":
        yield f'{_field_name(name, True, False)}="{iso(value)}"'
    elif isinstance(value, str):
        if value:
            yield f'{_field_name(name, True, False)}="{_text(value)}"'
    elif value is not None and math.isfinite(value):
        yield f"{_field_name(name, False, is_doubted)}={float(value)!r}"


@lru_cache(maxsize=4096)
def _field_name(name: str, is_text: bool, is_doubted: bool) -> str:
    """The server refuses a field whose type changes. So the name alone decides the type, whatever is declared."""
    if is_doubted and name not in _ABOUT_A_FIX:
        name = f"Doubted{name}"
    is_text_name = name.endswith("_text") or describe(name).kind in ("text", "time")
    if is_text != is_text_name:
        name += "_text" if is_text else "_number"
    return _name(f"{name}_" if name in _RESERVED else name)


@lru_cache(maxsize=4096)
def _name(text: str) -> str:
    """The protocol has no safe way to write a backslash or a line break in a name or a tag."""
    return re.sub(r"[ ,=]", r"\\\g<0>", _CONTROL.sub("_", text).replace("\\", "_"))


def _text(text: str) -> str:
    return re.sub(r'["\\]', r"\\\g<0>", _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text))
