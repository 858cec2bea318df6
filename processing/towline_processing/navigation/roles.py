"""What navigation needs from sensors, and which columns and messages give it."""

from collections.abc import Container
from typing import NamedTuple

# The better sources of a value, in order; any other message with the column comes after them.
_PREFERRED = ("GGA", "GNS", "RMC", "GLL", "HDT", "THS", "PSXN23", "PASHR", "TSS1", "EM3000", "POSMV1", "DPT")


class Role(NamedTuple):
    """A message serves if it has all the columns of an alternative. They take the names of the first.

    `extras` are taken along if they are there.
    """

    name: str
    alternatives: tuple[tuple[str, ...], ...]
    extras: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.alternatives[0] + self.extras

    def sources(self, usable: Container[str]) -> dict[str, str]:
        """For each column of the role, the message's column that gives it; empty if the message does not serve."""
        for columns in self.alternatives:
            for column in columns:
                if column not in usable:
                    break
            else:
                sources = dict(zip(self.alternatives[0], columns))  # noqa: B905 (`strict` would double its time)
                for column in self.extras:
                    if column in usable:
                        sources[column] = column
                return sources
        return {}


POSITION = Role("position", (("GpsLat", "GpsLon"), ("GpsE", "GpsN")))
HEADING = Role("true heading", (("GpsHeading",),))
ATTITUDE = Role("attitude", (("MotionRoll", "MotionPitch"),), ("MotionHeave",))
HEAVE = Role("heave", (("MotionHeave",),))
"""Where the message with a sensor's roll and pitch has no heave, another of its messages may."""
WATER_DEPTH = Role("water depth", (("WaterDepth",), ("DepthSea",), ("EchoDepth",)))
CABLE = Role("cable length", (("CableLen",),))
DEPTH = Role("depth", (("Depth",), ("EchoDepth",)))
WATER_SPEED = Role("speed through the water", (("WaterSpeed",),), ("WaterSpeedAcross",))
FIX_ERROR = Role("position error", (("GpsErrLat", "GpsErrLon"),), ("GpsErrMajor", "GpsErrMinor", "GpsErrBearing"))
ALTITUDE = Role("altitude", (("Altitude",), ("EchoDepth",)))


def rank(message: str) -> int:
    return _PREFERRED.index(message) if message in _PREFERRED else len(_PREFERRED)
