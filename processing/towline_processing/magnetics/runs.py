"""What the line store holds of one magnetometer on one line."""

from typing import NamedTuple

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Table
from towline_processing.engine.catalogue import stored_files, stored_lines
from towline_processing.engine.stage import Done
from towline_processing.magnetics.profile import Profile
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.survey import Survey

LINES = "magnetic-lines"


def stored_names(magnetometer: str) -> tuple[str, str, str]:
    """Of the readings, their summary and the targets."""
    return f"magnetics.{magnetometer}", f"magnetic-sensors.{magnetometer}", f"magnetic-targets.{magnetometer}"


def numbered(table: str, line: int) -> str:
    """A file of positioned readings stores the tables of all its lines."""
    return f"{table}.{line}"


class _LineOfFile(NamedTuple):
    file: Done
    number: int

    @property
    def names(self) -> list[str]:
        return [name.rpartition(".")[0] for name in self.file.names if name.endswith(numbered("", self.number))]

    def table(self, name: str) -> Table:
        return self.file.table(numbered(name, self.number))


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


def runs_of_file(file: Done, magnetometers: list[Magnetometer]) -> list[Run]:
    return [
        Run(line, magnetometer, _LineOfFile(file, number))
        for magnetometer in magnetometers
        if numbered(stored_names(magnetometer.name)[0], 0) in file.names
        for number, line in enumerate(file.table(LINES)["LineName"].tolist())
    ]


def stored_run(survey: Survey, line: str, magnetometer: str | None = None) -> Run:
    """What `towline process` last made of a line, by default for the first magnetometer."""
    choices = {each.name: each for each in survey.require(survey.magnetometers or None, "[[magnetometer]]")}
    if (name := magnetometer or next(iter(choices))) not in choices:
        raise InputError(f"{survey.path}: there is no magnetometer {name!r}; {suggestion(name, choices)}")
    output = survey.resolve(survey.project.output)
    lines = stored_lines(output)
    wanted = [choices[name]] if magnetometer else list(choices.values())
    positioned = {run.line: run for file in stored_files(output, "magnetics") for run in runs_of_file(file, wanted)}
    if line in positioned:
        return positioned[line]
    if line not in lines:
        raise InputError(
            f"{survey.path}: no line {line!r} has been processed; {suggestion(line, [*lines, *positioned])}"
        )
    if stored_names(name)[0] not in lines[line].names:
        raise InputError(f"{survey.path}: line {line} has no readings of {name!r}; see what `towline process` says")
    return Run(lines[line].title, choices[name], lines[line])
