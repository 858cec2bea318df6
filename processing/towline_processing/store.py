"""Reading what `towline process` has stored, and making a line again from its log."""

import json
import os
from contextlib import closing
from pathlib import Path

import msgspec

from towline_formats.errors import InputError, suggestion
from towline_processing import qc
from towline_processing.engine.catalogue import opened, records_in
from towline_processing.engine.digests import checksum
from towline_processing.engine.records import STORE
from towline_processing.process import process
from towline_processing.results import LineResult, StepResult
from towline_processing.survey.schema import Survey, file_type, survey_of

__all__ = ["Store"]


class Store:
    """The store in a survey's output folder. `lines` are by the name of their folder. `others` are the map `layers`,
    each data file, and each kind of survey's results across lines, such as `magnetics`.
    """

    def __init__(self, output: str | os.PathLike[str]) -> None:
        self._folder = Path(output) / STORE
        with closing(opened(self._folder, create=False)) as database:
            records = records_in(database)
        self.lines = {each.name: LineResult(Path(output), each) for each in records if each.line}
        self.others = {each.name: StepResult(Path(output), each) for each in records if not each.line}

    def survey_of(self, line: str) -> Survey:
        """The settings that the line was processed with, including its overrides."""
        if line not in self.lines:
            raise InputError(f"{self._folder}: there is no line {line!r}; {suggestion(line, self.lines)}")
        with closing(opened(self._folder, create=False)) as database:
            (row,) = database.query("select survey_file, survey from lines where output_folder = ?", [line])
        return survey_of(msgspec.convert(json.loads(row["survey"]), file_type()), Path(row["survey_file"]))

    def reproduce(self, line: str, output: str | os.PathLike[str]) -> LineResult:
        """Processes the line as it was, into a new folder. An input that has changed since is an error."""
        survey, done, output = self.survey_of(line), self.lines[line], Path(output).absolute()
        if output.exists() and (not output.is_dir() or any(output.iterdir())):
            raise InputError(f"{output}: is in use; give a new or empty folder")
        for each in done.inputs:
            path = Path(each.file)
            if checksum(path, each.size) != each.sha256 or (not each.stream and path.stat().st_size != each.size):
                raise InputError(f"{path}: has changed since line {line} was made from it")
        edits = [
            qc.Edit(**edit) for action in done.log if action.name == "edits" for edit in action.parameters["edits"]
        ]
        if edits:
            qc.save_edits(output / "edits.csv", edits)
        project = msgspec.structs.replace(survey.project, output=str(output), edits=str(output / "edits.csv"))
        return process(msgspec.structs.replace(survey, project=project), lines=[done.line]).lines[0]
