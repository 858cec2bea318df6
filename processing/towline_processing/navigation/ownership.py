"""Whose position a message holds: the sender's own fix, a copy of it, a beacon's, or another ship's.

Columns tell, so that a user's own message is treated like any other. `values` are those of one message or of a table.
"""

from collections.abc import Collection, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from towline_formats.elementwise import Values
from towline_formats.messages.catalogue import name_key, registered
from towline_processing.navigation import roles
from towline_processing.survey import Stream, Survey

TRACKED_BY = ("Transponder", "TargNum", "RNum", "Mmsi")
"""The columns that say which of several things a message is about."""
OF_A_PLAIN_FIX = ("Talker", "GpsDgpsId")
"""A USBL that sends GGA tells its beacons apart by one of these."""

_TARGET_MESSAGES = ("AIS", "TLL")
_COPYING_MESSAGES = ("Knudsen", "PKEL99", "EMCTR", "PCO2Merged")
_OF_A_SECOND_POINT = ("POSMV102",)
_OF_ANOTHER_INSTRUMENT = {
    *("EchoDepth", "WaterDepth", "DepthSea", "Depth", "SoundSpeed", "WaterTemperature", "Conductivity", "Salinity"),
    *("AirTemperature", "AirPressure", "WindSpeed", "TrueWindSpeed", "MagAbsT", "GravityCounts"),
}
_OF_NAVIGATION = ("Gps", "Motion", "Err", "Head", "Veast", "Vnorth", "Vup", "TurnRate")
_OF_ANY_MESSAGE = (
    "CompTime",
    "RecvTime",
    "Time",
    "Message",
    "Talker",
    "Device",
    "QMask",
    "UnsureBy",
    "BeaconTime",
    "_",
)
_FROM_THE_VESSEL = (("XOffset", "YOffset"), ("EastOffset", "NorthOffset"), ("TBearing", "TDist"))


class Kind(IntEnum):
    """From the most to the least likely to be the vessel's own position."""

    FIX = 0
    MIXED = 1
    """Beside another instrument's values. It may be a copy, or a navigation computer's fix with a depth."""
    COPY = 2
    TRACKED = 3
    TARGET = 4


class Standing(NamedTuple):
    """Less is better. `foreign` counts the columns of a user's message that a receiver would not send.

    It is 1 for a fix of another point on board, which must not stand in for the main one.
    """

    kind: Kind
    foreign: int = 0


TRUE_FIX = Standing(Kind.FIX)


def standing_of(message: str, columns: Collection[str]) -> Standing:
    if message in _TARGET_MESSAGES or "Mmsi" in columns:
        return Standing(Kind.TARGET)
    if message in _COPYING_MESSAGES:
        return Standing(Kind.COPY)
    if message in _OF_A_SECOND_POINT:
        return Standing(Kind.FIX, 1)
    if is_relative(columns) or any(name in columns for name in TRACKED_BY):
        return Standing(Kind.TRACKED)
    is_inertial = "MotionRoll" in columns
    if not is_inertial and not _OF_ANOTHER_INSTRUMENT.isdisjoint(columns):
        return Standing(Kind.MIXED)
    if any(layout.name == message for layout in registered()):
        return TRUE_FIX
    return Standing(Kind.FIX, sum(not name.startswith(_OF_NAVIGATION + _OF_ANY_MESSAGE) for name in columns))


def is_relative(columns: Collection[str]) -> bool:
    """Whether it gives a place as seen from the vessel."""
    return any(first in columns and second in columns for first, second in _FROM_THE_VESSEL)


def is_of_a_usbl(standing: Standing, columns: Collection[str]) -> bool:
    """Of the other tracked things, a remote GNSS unit makes its own fix."""
    return standing.kind is Kind.TRACKED and "RNum" not in columns


def is_named(message: str, stream: Stream | None) -> bool:
    """Whether the stream asks for this message: in `messages`, or by selecting one of its targets."""
    if stream is None:
        return False
    is_listed = any(name_key(each).endswith(name_key(message)) for each in stream.messages or ())
    return is_listed or any(name in stream.select for name in TRACKED_BY)


def serving(standings: Mapping[str, Standing], role: roles.Role, stream: Stream | None = None) -> list[str]:
    """Of a stream's messages that have a role's columns, those that may give it.

    A true fix shuts out every copy, also while it is void: a copy goes on repeating the last position.
    """
    only_by_name = (Kind.TARGET, Kind.COPY) if role is roles.POSITION else (Kind.TARGET,)
    allowed = {
        name: each for name, each in standings.items() if each.kind not in only_by_name or is_named(name, stream)
    }
    if role is not roles.POSITION:
        return list(allowed)
    best = min(allowed.values(), default=None)
    return [name for name, each in allowed.items() if each == best]


def is_of(values: Mapping[str, Values], transponder: str | int) -> Values:
    """Whether a message is about this beacon, by its name or number."""
    wanted = str(transponder).strip()
    number = float(wanted) if wanted.isascii() and wanted.removeprefix("-").isdigit() else np.nan
    if "TargNum" in values and wanted.upper() in ("A", "B", "C", "D", "E", "F"):  # a Trackpoint's targets 10 to 15
        number = int(wanted, 16)
    found: Values = False
    for name in [name for name in TRACKED_BY if name in values] or [name for name in OF_A_PLAIN_FIX if name in values]:
        sent = np.asarray(values[name])
        if sent.dtype.kind in "fiu":
            found = found | (sent == number)
        elif number >= 0:  # 0007 is 7
            found = found | ((np.char.lstrip(sent, "0") == wanted.lstrip("0")) & (sent != ""))
        else:
            found = found | (sent == wanted)
    return found


def _numbers_the_ship(values: Mapping[str, Values]) -> bool:
    """In PTSAG, 0 is the ship's own array, and a negative number is an unknown beacon."""
    return "UsblHydrophones" in values


def is_the_beacons(values: Mapping[str, Values], transponder: str | int | None) -> Values:
    if transponder is not None:
        return is_of(values, transponder)
    return values["TargNum"] > 0 if _numbers_the_ship(values) else True


def is_the_vessels(values: Mapping[str, Values], stream: Stream, survey: Survey) -> Values:
    """Of a message from one of the vessel's receivers, which may tell of beacons too."""
    if not roles.POSITION.sources(values) or any(name in stream.select and name in values for name in TRACKED_BY):
        return True
    if _numbers_the_ship(values):
        return values["TargNum"] == 0
    if not (transponders := survey.beacons.get(stream.name)):
        return True
    is_claimed: Values = False
    for transponder in transponders:
        if transponder is not None:
            is_claimed = is_claimed | is_of(values, transponder)
    return np.logical_not(is_claimed)


def is_receiver(survey: Survey, stream: str) -> bool:
    return survey.vessel is not None and stream in survey.vessel.positions


def is_only_of_beacons(survey: Survey, stream: str) -> bool:
    return stream in survey.beacons and not is_receiver(survey, stream)


def gives_a_place(columns: Collection[str]) -> bool:
    return is_relative(columns) or bool(roles.POSITION.sources(columns))


def for_a_beacon(
    standings: Mapping[str, Standing], survey: Survey, stream: Stream, transponder: str | int | None
) -> list[str]:
    """Of a stream's messages that give a place, those that may be a body's.

    Beside a USBL's own messages, a plain fix is the ship's, unless it bears the beacon's name.
    """
    if transponder is not None:
        return list(standings)
    if tracked := [name for name, each in standings.items() if each.kind is Kind.TRACKED]:
        return tracked
    return [] if is_receiver(survey, stream.name) else serving(standings, roles.POSITION, stream)


def beacon_selection(stream: Stream, transponder: str | int | None) -> dict[str, str | float]:
    """The stream's `select`, less what a body's `transponder` replaces. So `select` can name the ship."""
    if transponder is None:
        return stream.select
    return {name: value for name, value in stream.select.items() if name not in (*TRACKED_BY, *OF_A_PLAIN_FIX)}
