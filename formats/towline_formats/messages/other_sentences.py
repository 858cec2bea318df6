"""NMEA sentences outside our own table: pynmea2 names their fields.

It is trusted with nothing more. Its positions and times are unsafe (no fix reads as 0, 0), so those fields
stay the text that was sent.
"""

import re
from typing import Any

import pynmea2

from towline_formats.columns import Flag
from towline_formats.messages.fields import DECIMAL
from towline_formats.messages.status import NOT_MEASURED_LETTERS

_NUMBER = re.compile(DECIMAL)
_POSITION_OR_TIME = re.compile(r"(^|_)(lat|lon|long|latitude|longitude|utc)($|_)|time|date")


def named_fields(sentence: bytes) -> dict[str, Any]:
    """The non-empty fields, as numbers where they are numbers. One without a name is `Field1`, `Field2`..."""
    text = re.sub(r"\*[0-9A-Fa-f]{2}\Z", "", sentence.decode("latin-1"))
    fields = text.split(",")[1:]
    names: list[str] = []
    try:
        parsed = pynmea2.parse(text)
    except (ValueError, IndexError):  # it does not know the sentence, or trips over a short one
        pass
    else:
        if _is_that_sentence(parsed, text):
            # For proprietary sentences its data begin with the end of the address.
            names = [field[1] for field in parsed.fields][max(0, len(parsed.data) - len(fields)) :]
    values: dict[str, Any] = {}
    for index, field in enumerate(fields):
        name = names[index] if index < len(names) and names[index][0] != "_" else f"Field{index + 1}"
        if field := field.strip(" "):
            is_number = _NUMBER.fullmatch(field) and not _POSITION_OR_TIME.search(name)
            values[name] = float(field) if is_number else field
    return values


def _is_that_sentence(parsed: Any, text: str) -> bool:
    """For a maker's sentence that it does not know, pynmea2 may fall back on another one of that maker's."""
    if not isinstance(parsed, pynmea2.ProprietarySentence):
        return True
    address, first_field = [*text[2:].split(",", 2), ""][:2]
    # What it calls ASHRATT is PASHR without a type, and not PASHR,ATT.
    return type(parsed).__name__ in {address, address + first_field} - {"ASHRATT"}


def status_flags(values: dict[str, Any]) -> int:
    """For a sentence that calls itself void or not measured. Which of its fields that concerns is not known."""
    mode = values.get("faa_mode")
    if mode == "N" or any(values.get(name) == "V" for name in ("status", "data_status", "status_gen")):
        return int(Flag.BAD_QUALITY)
    return int(Flag.NOT_MEASURED) if mode in tuple(NOT_MEASURED_LETTERS) else 0
