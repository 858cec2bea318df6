"""What the line store holds of one magnetometer on one line."""

from typing import NamedTuple

from towline_formats.table import Table
from towline_processing.magnetics.profile import Profile
from towline_processing.project.stage import Done
from towline_processing.survey.sections.magnetics import Magnetometer


def stored_names(magnetometer: str) -> tuple[str, str, str]:
    """Of the readings, their summary and the targets."""
    return f"magnetics.{magnetometer}", f"magnetic-sensors.{magnetometer}", f"magnetic-targets.{magnetometer}"


class Run(NamedTuple):
    """Each table is read when it is asked for, so that only one line need be in memory."""

    line: str
    magnetometer: Magnetometer
    done: Done

    def readings(self) -> Table:
        return self.done.table(stored_names(self.magnetometer.name)[0])

    def summary(self) -> Table:
        return self.done.table(stored_names(self.magnetometer.name)[1])

    def targets(self) -> Table:
        return self.done.table(stored_names(self.magnetometer.name)[2])

    def profile(self) -> Profile:
        return Profile(self.readings(), self.summary())
