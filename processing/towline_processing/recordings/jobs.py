"""The jobs of stages that work on recordings. A job's `group` is the recording's name, and then that of a copy."""

from pathlib import Path

from towline_processing.engine.stage import FileJob
from towline_processing.recordings import files
from towline_processing.recordings.settings import Recording
from towline_processing.survey import Survey


def job_for(survey: Survey, recording: Recording, path: Path, copy: Path) -> FileJob:
    return FileJob(path, f"{recording.name}/{copy.relative_to(files.folder_of(survey, recording)).as_posix()}")


def recording_name(job: FileJob) -> str:
    return job.group.partition("/")[0]


def copy_name(job: FileJob) -> Path:
    """Within the recording's folder."""
    return Path(job.group.partition("/")[2])
