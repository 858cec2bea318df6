"""The files that a key of the survey file names."""

import glob
from collections.abc import Sequence
from pathlib import Path

from towline_formats.files.inputs import with_subfolders
from towline_formats.files.paths import expand
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import as_list


def named_files(survey: Survey, patterns: str | Sequence[str], *, subfolders: bool = False) -> list[Path]:
    """Files, folders or wildcards, relative to the survey file. One that matches nothing is an `InputError`."""
    folder = Path(glob.escape(str(survey.path.parent)))
    paths = [survey.resolve(each) if survey.resolve(each).exists() else folder / each for each in as_list(patterns)]
    return expand(with_subfolders(paths) if subfolders else paths)
