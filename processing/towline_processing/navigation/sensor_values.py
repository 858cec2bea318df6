"""The values that streams give a role, at other sensors' times."""

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing import switching
from towline_processing.interpolation import Resampler
from towline_processing.navigation import lever_arms, roles
from towline_processing.navigation.logged import Logged
from towline_processing.navigation.roles import Role
from towline_processing.survey import Survey


class SensorValues:
    """`warnings` are about the method, and say the same for every line."""

    def __init__(self, survey: Survey, streams: Logged) -> None:
        self._survey, self._streams, self._max_gap = survey, streams, survey.project.max_gap
        self.warnings: list[str] = []

    def read(self, streams: list[str], role: Role, at: Array) -> list[dict[str, Array]]:
        vessel = self._survey.require(self._survey.vessel, "[vessel]")
        if role is roles.HEADING and not vessel.heading:  # the receivers are only being tried
            tables = self._streams.optional(streams[:1], role)
        elif role is roles.FIX_ERROR:
            tables = self._streams.optional(streams, role)
        else:
            survey = self._survey
            needed = [name for name in streams if not switching.instead_of_logs(survey, survey.stream(name))]
            tables = self._streams.require(needed, role) if needed else {}
        return [self._values(name, tables[name], role, at) if name in tables else {} for name in streams]

    def _values(self, stream: str, table: Table, role: Role, at: Array) -> dict[str, Array]:
        usable = [name for name, values in table.items() if values.dtype.kind == "f" and np.isfinite(values).any()]
        sources = role.sources(usable)
        if sources.get("WaterDepth") == "EchoDepth":
            self.warnings.append(f"stream {stream!r} gives no draught, so depths are below the transducer")
        resampler = Resampler(table, at, self._max_gap)
        values = {name: resampler.column(source) for name, source in sources.items()}
        if values and role is roles.ATTITUDE:
            values["MotionRoll"] = lever_arms.euler_roll(values["MotionRoll"], values["MotionPitch"], table.constants)
            if "MotionHeave" not in values and (heave := self._streams.optional([stream], roles.HEAVE)):
                values |= self._values(stream, heave[stream], roles.HEAVE, at)
        return {name: each if each.ndim == 1 else each[:, 0] for name, each in values.items()}


class OptionalValues(SensorValues):
    """For checks that can do without a sensor. If it cannot be read, the lines that need it say so."""

    def read(self, streams: list[str], role: Role, at: Array) -> list[dict[str, Array]]:
        try:
            return super().read(streams, role, at)
        except InputError:
            return [{} for _ in streams]
