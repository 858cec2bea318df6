"""By how much the simulated sensors, and the offsets in the survey file, are out."""

from dataclasses import dataclass

import numpy as np

from towline_processing.survey import Offset
from towline_processing.survey.sections.deviations import Deviations

EXACT = Deviations(heading=0.01, attitude=0.01, cable=0.0, cable_percent=0.06, depth=0.03, offset=0.0, current=0.0)
"""What is left of sensors without errors: the rounding of their messages, and the cable's sag."""


@dataclass(frozen=True)
class SensorErrors:
    """Degrees, metres, and a share of the cable's length. Each of the two `offsets` is forward, starboard and up."""

    heading: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0
    cable: float = 0.0
    cable_share: float = 0.0
    depth: float = 0.0
    offsets: tuple[tuple[float, ...], ...] = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))

    @staticmethod
    def drawn(stated: Deviations | None, seed: int) -> "SensorErrors":
        if stated is None:
            return SensorErrors()
        rng = np.random.default_rng([seed, 99])
        spreads = (
            stated.heading,
            stated.attitude,
            stated.attitude,
            stated.cable,
            stated.cable_percent / 100,
            stated.depth,
        )
        heading, pitch, roll, cable, share, depth = rng.normal(0, spreads).tolist()
        offsets = tuple(map(tuple, rng.normal(0, stated.offset, (2, 3)).tolist()))
        return SensorErrors(heading, pitch, roll, cable, share, depth, offsets)

    def measured(self, true: Offset, number: int) -> Offset:
        forward, starboard, up = self.offsets[number]
        return Offset(round(true.forward + forward, 3), round(true.starboard + starboard, 3), round(true.up + up, 3))
