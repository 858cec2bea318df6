"""AIS. pyais reads the bits; here the parts are joined, and the marks for no value are heeded."""

import re
from collections.abc import Sequence
from typing import Any

from towline_formats.elementwise import NAN
from towline_formats.messages.fields import Number, Text
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Assembled, Row
from towline_formats.messages.rejects import Cause
from towline_formats.units import KNOT_IN_KMH

_SENTENCE = re.compile(rb"[!$](\w{4}([MO])),([1-9]),([1-9]),(\d?),(\w?),([0-W`-w]+),([0-5])(?:\*.*)?")
_PART_LASTS = 100  # sentences; sequence numbers come round again
_MOST_NAMES = 10_000
_WITH_POSITION = (1, 2, 3, 4, 9, 11, 18, 19, 21, 27)
_LEAST_BITS = {1: 168, 2: 168, 3: 168, 4: 168, 5: 420, 9: 168, 11: 168, 18: 168, 19: 312, 21: 272, 24: 160, 27: 96}
_STATIC_DATA, _AIRCRAFT, _LONG_RANGE = 24, 9, 27
_NUMBERS = {
    "AisStatus": "status", "Imo": "imo", "ShipType": "ship_type", "ShipDraught": "draught", "ToBow": "to_bow",
    "ToStern": "to_stern", "ToPort": "to_port", "ToStarboard": "to_starboard", "AisSecond": "second",
    "AisAddressee": "dest_mmsi",
}  # fmt: skip
_TEXTS = {"ShipName": "shipname", "CallSign": "callsign", "Destination": "destination", "AisText": "text"}


def _below(value: float | None, no_value: float) -> float:
    return NAN if value is None or abs(value) >= no_value else float(value)


def _movement(sent: dict[str, Any]) -> Row:
    kind = sent["msg_type"]
    is_known = abs(sent["lat"]) <= 90 and abs(sent["lon"]) <= 180
    # pyais rounds to six decimals what was sent in steps of 1/600 000 degree.
    steps = 600 if kind == _LONG_RANGE else 600_000
    row = {
        name: round(sent[key] * steps) / steps if is_known else NAN
        for name, key in (("GpsLat", "lat"), ("GpsLon", "lon"))
    }
    if "speed" in sent:
        row["GpsSpeed"] = _below(sent["speed"], {_AIRCRAFT: 1023, _LONG_RANGE: 63}.get(kind, 102.25)) * KNOT_IN_KMH
        row["GpsCourseT"] = _below(sent["course"], 360)
    if "heading" in sent:
        row["GpsHeading"] = _below(sent["heading"], 360)
    if "turn" in sent:
        # The marks for no rate, and for a turn of unknown rate, come as members of an enumeration.
        row["TurnRate"] = sent["turn"] if type(sent["turn"]) is float else NAN
    return row


def _values(sent: dict[str, Any]) -> Row:
    row: Row = {"Mmsi": float(sent["mmsi"]), "AisType": float(sent["msg_type"])}
    if sent["msg_type"] in _WITH_POSITION:
        row |= _movement(sent)
    row |= {name: float(sent[key]) for name, key in _NUMBERS.items() if sent.get(key) is not None}
    row |= {name: sent[key] for name, key in _TEXTS.items() if sent.get(key) is not None}
    if "name" in sent:
        row["ShipName"] = sent.get("full_name") or sent["name"] + (sent.get("name_ext") or "")
    return row


class Joiner:
    """Joins the sentences of a message, and the two messages in which a small craft gives its static data."""

    def __init__(self) -> None:
        self._parts: dict[tuple[bytes | str, ...], tuple[int, list[bytes]]] = {}
        self._names: dict[float, str] = {}
        self._count = 0

    @property
    def waiting(self) -> int:
        return sum(len(payloads) for _, payloads in self._parts.values()) + len(self._names)

    def add(self, sentence: bytes, source: str) -> tuple[Row | None, Sequence[Cause]]:
        if not (match := _SENTENCE.fullmatch(sentence)):
            return None, [Cause.MALFORMED]
        address, whose, total, number, sequence, channel, payload, spare_bits = match.groups()
        self._count += 1
        given_up = self._give_up_old_parts()
        key = source, address, total, sequence, channel
        _, payloads = self._parts.pop(key, (0, []))
        if len(payloads) + 1 != int(number):
            given_up += [Cause.UNPAIRED] * len(payloads)
            payloads = []
            if number != b"1":
                return None, [*given_up, Cause.UNPAIRED]
        payloads.append(payload)
        if number != total:
            self._parts[key] = self._count, payloads
            return None, given_up
        if (sent := _decoded(b"".join(payloads), int(spare_bits))) is None:
            return None, given_up + [Cause.MALFORMED] * len(payloads)
        row = _values(sent) | {"AisOwn": float(whose == b"O"), "AisChannel": channel.decode()}
        if sent["msg_type"] == _STATIC_DATA:
            joined, unpaired = self._with_name(row, is_name=sent["partno"] == 0)
            return joined, [*given_up, *unpaired]
        return row, given_up

    def _give_up_old_parts(self) -> list[Cause]:
        old = [key for key, (count, _) in self._parts.items() if self._count - count > _PART_LASTS]
        return [Cause.UNPAIRED for key in old for _ in self._parts.pop(key)[1]]

    def _with_name(self, row: Row, is_name: bool) -> tuple[Row | None, Sequence[Cause]]:
        name = self._names.pop(row["Mmsi"], None)
        if not is_name:
            return (None, [Cause.UNPAIRED]) if name is None else (row | {"ShipName": name}, [])
        if name is None and len(self._names) >= _MOST_NAMES:
            name = self._names.pop(next(iter(self._names)))
        self._names[row["Mmsi"]] = row.get("ShipName", "")
        return None, [] if name is None else [Cause.UNPAIRED]


def _decoded(payload: bytes, spare_bits: int) -> dict[str, Any] | None:
    """None if it is too short for its type, since a cut message would give wrong numbers."""
    import pyais  # slow to import, and few streams need it

    kind = payload[0] - 48 if payload[0] < 96 else payload[0] - 56
    if not 1 <= kind <= _LONG_RANGE or len(payload) * 6 < _LEAST_BITS.get(kind, 40):
        return None
    try:
        sent: dict[str, Any] = pyais.decode(b"!AIVDM,1,1,,A,%b,%d*00" % (payload, spare_bits)).asdict()
    except (pyais.exceptions.AISBaseException, ValueError):
        return None
    return sent


AIS = Assembled(
    "AIS",
    ("VDM", "VDO"),
    Joiner,
    *map(Number, ("Mmsi", "AisType", "GpsLat", "GpsLon", "GpsSpeed", "GpsCourseT", "GpsHeading", "TurnRate")),
    *map(Number, (*_NUMBERS, "AisOwn")),
    *map(Text, (*_TEXTS, "AisChannel")),
    irregular=True,
    about="a report of any AIS station, from `VDM` or `VDO`; each type fills the columns that it has",
)

ENTRIES = (AIS, Instrument("ais", "any AIS transponder or receiver", (AIS,), 38_400, 180))
