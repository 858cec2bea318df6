"""What the line store holds of one magnetometer on one line."""

from typing import NamedTuple

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Table
from towline_processing.engine.catalogue import stored_lines
from towline_processing.engine.stage import Done
from towline_processing.magnetics.profile import Profile
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.survey import Survey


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


def stored_run(survey: Survey, line: str, magnetometer: str | None = None) -> Run:
    """What `towline process` last made of a line, by default for the first magnetometer."""
    choices = {each.name: each for each in survey.require(survey.magnetometers or None, "[[magnetometer]]")}
    if (name := magnetometer or next(iter(choices))) not in choices:
        raise InputError(f"{survey.path}: there is no magnetometer {name!r}; {suggestion(name, choices)}")
    lines = stored_lines(survey.resolve(survey.project.output))
    if line not in lines:
        raise InputError(f"{survey.path}: no line {line!r} has been processed; {suggestion(line, lines)}")
    if stored_names(name)[0] not in lines[line].names:
        raise InputError(f"{survey.path}: line {line} has no readings of {name!r}; see what `towline process` says")
    return Run(lines[line].title, choices[name], lines[line])
