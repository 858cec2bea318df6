"""The strings that an output sends to a recorder, such as `$ETEMA,{fix:06d},{line} FIX*{checksum}`."""

import datetime
import math
import re
from collections.abc import Mapping
from functools import reduce
from operator import xor
from string import Formatter
from typing import Any

from towline_formats.errors import InputError, suggestion
from towline_formats.text.names import ascii_only
from towline_processing.survey.sections.streams import as_bytes

_TIMES = {"date": "%Y-%m-%d", "time": "%H:%M:%S.%2f"}
_TEXTS = ("line", "comment", "nmea_position")
_NUMBERS = {
    "fix": "d",
    "latitude": ".8f",
    "longitude": ".8f",
    **dict.fromkeys(("easting", "northing", "layback", "cable", "depth", "water_depth", "along", "off"), ".2f"),
    **dict.fromkeys(("heading", "course", "speed"), ".1f"),
}
_FIELDS = (*_TIMES, *_TEXTS, *_NUMBERS, "checksum")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_NOT_IN_A_FIELD = re.compile(r"[\x00-\x1f\x7f$*,!\\]")  # these would end a field, a sentence or a command


class Template:
    r"""Raises `InputError` for a text that could not be filled.

    >>> Template("$ETEMA,{fix:06d},{line} FIX*{checksum}").filled({"fix": 1234, "line": "L01"})
    b'$ETEMA,001234,L01 FIX*66'
    """

    def __init__(self, text: str) -> None:
        try:
            parts = list(Formatter().parse(text))
            self._parts = [(as_bytes(literal), name, form or "") for literal, name, form, _ in parts]
        except UnicodeEncodeError:
            raise InputError(r"it has a character that is not one byte; write bytes as '\x90'") from None
        except ValueError:
            raise InputError("a brace has no partner; write {{ or }} to send one") from None
        for _, name, form in self._parts:
            if name is not None:
                _check_field(name, form)

    def filled(self, values: Mapping[str, Any]) -> bytes:
        """`utc`, in nanoseconds, gives the date and the time. A value that is not known is left blank."""
        data = b""
        for literal, name, form in self._parts:
            data += literal
            if name == "checksum":
                data += b"%02X" % _checksum(data)
            elif name is not None:
                data += _field(name, form, values.get("utc" if name in _TIMES else name)).encode("ascii", "replace")
        return data


def _check_field(name: str, form: str) -> None:
    if name not in _FIELDS:
        raise InputError(f"there is no field {{{name}}}; {suggestion(name, _FIELDS)}")
    try:
        if re.search(r"[1-9]\d{3}", form) or "{" in form or (name == "checksum" and form):
            raise ValueError(form)
        _field(name, form, "" if name in _TEXTS else 1 if name in (*_TIMES, "fix", "checksum") else 1.0)
    except ValueError:
        example = "%H%M%S" if name in _TIMES else ".20" if name in _TEXTS else _NUMBERS.get(name)
        advice = f"an example is {{{name}:{example}}}" if example else "it takes none"
        raise InputError(f"{form!r} is no format for {{{name}}}; {advice}") from None


def _field(name: str, form: str, value: Any) -> str:
    if name in _TIMES:
        return _time(value, form or _TIMES[name])
    if name == "nmea_position":
        return format(value or ",,,", form)
    if name in _TEXTS:
        return format(_NOT_IN_A_FIELD.sub(" ", ascii_only(" ".join((value or "").splitlines()))), form)
    if value is None or math.isnan(value):
        width = re.match(r"(?:.?[<>=^])?[-+ ]?(\d*)", form)  # a recorder may count the columns
        return " " * int(width[1] or 0) if width else ""
    return format(value, form or _NUMBERS.get(name, ""))


def _time(utc: int, form: str) -> str:
    """As `strftime`, and with `%2f` for two decimals of the second."""
    moment = _EPOCH + datetime.timedelta(microseconds=utc // 1000)
    return moment.strftime(re.sub(r"%([1-6])f", lambda found: f"{moment:%f}"[: int(found[1])], form))


def _checksum(data: bytes) -> int:
    """As in NMEA: of all that follows the last `$` or `!`, without the `*` in front of the checksum."""
    start = max(data.rfind(b"$"), data.rfind(b"!")) + 1
    return reduce(xor, data[start:].removesuffix(b"*"), 0)
