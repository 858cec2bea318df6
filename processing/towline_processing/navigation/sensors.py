"""Where navigation gets its sensor values, and which of several sensors it takes."""

from typing import Protocol

import numpy as np

from towline_formats.columns import Flag
from towline_formats.elementwise import Values
from towline_formats.table import Array
from towline_processing.navigation import lever_arms, roles
from towline_processing.navigation.roles import Role
from towline_processing.navigation.tow_error import TowMemory
from towline_processing.one_or_many import Columns, Rows, add_flag, full, is_many, where
from towline_processing.survey.deviations import deviation_of
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Angles, Names, as_list
from towline_processing.survey.sections.objects import Towed

SENSOR = "_sensor"
"""Among a role's values: which of its streams gave each."""
_STRAIGHT = Angles()


class Readings(Protocol):
    def read(self, streams: list[str], role: Role, at: Array) -> list[dict[str, Array]]:
        """The role's columns from each stream, NaN where it does not tell."""


class Sensors(Readings, Protocol):
    def course(self, fixes: Rows) -> Array:
        """True course over ground, which stands in where the vessel has no heading sensor."""

    def velocity(self, fixes: Rows) -> Array:
        """Over the ground during a few seconds, as north + 1j east in m/s; 0 where it is not known."""

    def typed_in(self, body: Towed, role: Role, at: Array) -> Array | None:
        """What the watchkeeper has entered in place of the sensor; NaN while nothing is."""

    def tow(self, body: Towed, rigging: Columns, vessel: Columns) -> Rows:
        """GpsE, GpsN and QMask of a body, and what `tow_error.spread_of` asks of a track.

        `rigging` has GpsTime, the tow point's TpGpsE and TpGpsN, CableLen, Drop, Depth and the grid's Scale.
        """

    def free_track(self, body: Towed, vessel: Columns) -> Rows:
        """`free_body.track` of a body without a cable, at the vessel's times."""

    def memory(self, body: Towed) -> TowMemory:
        """What earlier fixes have left of the body's error."""


def _of_the_vessel(values: dict[str, Array], mounting: Angles) -> dict[str, Array]:
    if mounting == _STRAIGHT:
        return values
    if "MotionRoll" in values:
        pitch, roll = lever_arms.unmounted(values["MotionPitch"], values["MotionRoll"], mounting)
        return values | {"MotionPitch": pitch, "MotionRoll": roll}
    return {name: (heading - mounting.heading) % 360 for name, heading in values.items()}


def best(survey: Survey, sensors: Readings, streams: Names, role: Role, at: Array, flags: Array) -> dict[str, Array]:
    """The primary sensor's values, and a fallback's where that has none, which is added to `flags`."""
    names = as_list(streams)
    read = sensors.read(names, role, at)
    if role in (roles.HEADING, roles.ATTITUDE):
        read = [_of_the_vessel(read[number], survey.stream(name).mounting) for number, name in enumerate(names)]
    first, *others = read or [{}]
    chosen = {name: first[name] if name in first else full(at, np.nan) for name in role.columns}
    sensor = full(at, 0)
    for number, other in enumerate(others, 1):
        rows = np.isnan(chosen[role.columns[0]]) & ~np.isnan(other.get(role.columns[0], np.nan))
        chosen = {name: where(rows, other.get(name, np.nan), values) for name, values in chosen.items()}
        add_flag(flags, rows, Flag.FALLBACK_SENSOR)
        sensor = where(rows, number, sensor)
    return chosen | {SENSOR: sensor}


def deviations(survey: Survey, streams: Names, key: str, sensor: Values) -> Values:
    """A key of `[deviations]` for each value, by the `sensor` that gave it; NaN where it is not stated."""
    if not is_many(sensor):
        return np.float64(deviation_of(survey, as_list(streams)[sensor], key))
    return np.array([deviation_of(survey, name, key) for name in as_list(streams)], float)[sensor]
