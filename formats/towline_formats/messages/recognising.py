"""Which instruments of the library sent a sample of a stream, as far as the sample can tell."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from towline_formats.messages.catalogue import library, registered
from towline_formats.messages.decoder import Decoder, Reading
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Line

_SHARE = 0.8  # of the lines; the first is often cut, and some may be damaged
_ONLY_NUMBERS = re.compile(rb"[-+.,;:/\sEe\d]*|[0-9A-Fa-f]*")


class Recognition(NamedTuple):
    """`sure` can be a stream's `instrument`. The other lines fit each of `possible`, and only the user knows which."""

    sure: list[str]
    possible: list[str]

    @property
    def doubt(self) -> str:
        *others, last = self.possible
        names = f"{', '.join(others)} or {last}" if others else last
        return f"the lines do not say what sent them; they could be from {names}, or from an instrument of your own"


def recognise(lines: Sequence[bytes], messages: Iterable[str] = ()) -> Recognition:
    """`messages` are any that are already known to be there, such as binary ones."""
    decoder, layouts = Decoder(), {each.name: each for each in registered() if not each.is_bare}
    seen, tagged, unnamed = set(messages) & set(layouts), Counter[tuple[str, str]](), []
    for line in (line.rstrip(b"\r\n") for line in lines if line.strip()):
        readings = [each for each in decoder.decode(line) if isinstance(each, Reading) and each.message in layouts]
        for reading in readings:
            tagged[reading.values.get("Tag", ""), reading.message] += 1
        if not readings:
            unnamed.append(line)
    with_tags = [f"{tag}:{name}" for tag, message in sorted(tagged) if tag for name in _senders_of({message})]
    seen -= {message for tag, message in tagged if tag}
    seen |= {message for tag, message in tagged if not tag}
    sure = [*_senders_of(seen), *with_tags]
    if len(unnamed) < len(lines) * (1 - _SHARE):
        return Recognition(sure, [])
    fitting = [each for each in library().values() if _fits(each, unnamed)]
    if confirmed := [each.name for each in fitting if _is_confirmed(each, unnamed)]:
        return Recognition([*sure, confirmed[0]], [])
    if len(fitting) == 1 and not any(map(_ONLY_NUMBERS.fullmatch, unnamed[1:] or unnamed)):
        return Recognition([*sure, fitting[0].name], [])
    return Recognition(sure, [each.name for each in fitting])


def _senders_of(messages: set[str]) -> list[str]:
    """The fewest instruments that send them. An instrument's first message is the one that it is known by."""

    def merit(instrument: Instrument) -> tuple[bool, int, int]:
        names = [each.name for each in instrument.layouts]
        return names[0] in left, len(left.intersection(names)), -len(names)

    left, found = set(messages), []
    while senders := [each for each in library().values() if any(one.name in left for one in each.layouts)]:
        best = max(senders, key=merit)
        found.append(best.name)
        left -= {each.name for each in best.layouts}
    return found


def _readings(instrument: Instrument, lines: Sequence[bytes]) -> list[Reading]:
    """Of the lines that are whole messages of the instrument, with nothing lost or left over."""
    decoder, own = Decoder(instrument=instrument.name), {each.name: each for each in instrument.layouts}
    found = []
    for line in lines:
        match decoder.decode(line):
            case [Reading(message=message, lost=()) as reading] if message in own:
                if not isinstance(own[message], Line) or own[message].regex.fullmatch(line):
                    found.append(reading)
    return found


def _fits(instrument: Instrument, lines: Sequence[bytes]) -> bool:
    return bool(lines) and len(_readings(instrument, lines)) >= max(_SHARE * (len(lines) - 1), 1)


def _is_confirmed(instrument: Instrument, lines: Sequence[bytes]) -> bool:
    if instrument.confirms is None:
        return False
    readings = _readings(instrument, lines)
    return sum(instrument.confirms(each.values) for each in readings) >= _SHARE * len(readings)
