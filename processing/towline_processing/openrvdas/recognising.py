"""Tells which formats the library already has. A bare line needs the device's name to agree with its shape."""

import re

from towline_formats.messages.catalogue import library, name_key, registered
from towline_formats.messages.layouts import Assembled, Sentence
from towline_formats.messages.scanner import talker_of
from towline_processing.openrvdas.definitions import DeviceType
from towline_processing.openrvdas.formats import Format

_GENERAL = ("gnss", "gyro", "sounder", "speed-log", "anemometer", "weather")
_KNUDSEN = r"(?:#kHz,#,#|,,),(?:#kHz,#,#|,,),#,#,#"
# The instrument, what the type's name, description and fields must say, and the shape: # a number, @ any text.
_LINES = (
    ("knudsen", "", _KNUDSEN),
    ("lci90", "tension speed payout", r"@,@,@,#,#,#,[#@]"),
    ("bgm3", "bgm", "#:# #"),
    ("sbe45", r"sbe.?45 :temp\w*(,cond\w*)?(,sal\w*)?(,s(ound|v)\w*)?$", "#(?:, ?#){1,3}"),
    ("sbe38", "sbe.?38", "#"),
)
_GILL = re.compile(r"(?:([A-Za-z]\w+),)?\x02?[@A-Z],#,#,[@MNPKF],(?:#,#,)?#,\x03?@")
_KNUDSEN_SENTENCE = "PKEL99"


def instrument_for(format: Format, device_type: DeviceType) -> tuple[str, str] | None:
    """What a stream's `instrument` says for it, and the name of the message."""
    shape = _shape(format)
    if format.address == _KNUDSEN_SENTENCE and re.fullmatch(f",{_KNUDSEN}", shape):
        return "knudsen", _KNUDSEN_SENTENCE
    if format.address:
        return _sentence(format)
    names = ",".join(field.name for field in format.fields)
    words = f"{device_type.name} {device_type.about}:{names}".lower()
    if (frame := _GILL.fullmatch(shape)) and "wind" in words:
        return (f"{frame[1]}:gill", frame[1]) if frame[1] else ("gill", "Gill")
    for instrument, signs, pattern in _LINES:
        if re.fullmatch(pattern, shape) and all(re.search(sign, words) for sign in signs.split()):
            return instrument, library()[name_key(instrument)].layouts[0].name
    return None


def _shape(format: Format) -> str:
    marks = (field.before + ("#" if field.kind == "number" else "@") for field in format.fields)
    return "".join(marks) + format.suffix


def _sentence(format: Format) -> tuple[str, str] | None:
    head, *subtypes = format.address.split(",")
    # A constant first field, as in `$GPXTE,A,`, is no sub-type; but `$PASHR,POS` is not PASHR.
    addresses = [",".join([head, *subtypes[:count]]) for count in range(len(subtypes), 0, -1)]
    if not (subtypes and head.startswith("P")):
        addresses += [head, head.removeprefix(talker_of(head))]
    for address in addresses:
        for layout in registered():
            if (isinstance(layout, Sentence) and layout.address == address) or (
                isinstance(layout, Assembled) and address in layout.parts
            ):
                general = (name for name in _GENERAL if layout in library()[name_key(name)].layouts)
                return next(general, layout.name), layout.name
    return None
