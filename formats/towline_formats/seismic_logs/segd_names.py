"""Gives MultiTrace's SEG-D files the numbers of their field records as names."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.recognition.seismic_logs import MULTITRACE
from towline_formats.seismic_logs.reader import read

NOT_IN_LOG = "Not_In_Log"
_RECORDED_NAME = re.compile(r".*_(\d{6})\.(segd|sgd)", re.IGNORECASE)


@dataclass
class Renaming:
    """What `rename_segd` did, or would do. `moves` has each file's old and new path."""

    moves: dict[Path, Path] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def rename_segd(log: str | os.PathLike[str], folder: str | os.PathLike[str], *, apply: bool = False) -> Renaming:
    """Names MultiTrace's SEG-D files by their field records; without `apply`, only lists how.

    `..._006621.segd` becomes `000455.segd` if the log gives SHOTID 6621 the FFID 455. Files that the log does not know
    move to `Not_In_Log`. Nothing is changed if a name is in doubt or taken.
    """
    content, folder = read(log), Path(folder)
    if content.format != MULTITRACE or not len(table := content.table):
        raise InputError(f"{log}: has no records of a MultiTrace recorder")
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    shots, records = (table[name].astype(int).tolist() for name in ("SHOTID", "FFID"))
    names = {path: _RECORDED_NAME.fullmatch(path.name) for path in sorted(folder.iterdir()) if path.is_file()}
    files = {path: int(found[1]) for path, found in names.items() if found}
    for place, what, numbers in ((log, "SHOTID", shots), (log, "FFID", records), (folder, "SHOTID", files.values())):
        if twice := [number for number, count in Counter(numbers).items() if count > 1]:
            raise InputError(f"{place}: {what} {twice[0]} occurs more than once, so no file is renamed")
    targets = {shot: folder / f"{record:06d}.segd" for shot, record in zip(shots, records, strict=True)}
    result = Renaming({path: targets.get(shot, folder / NOT_IN_LOG / path.name) for path, shot in files.items()})
    if taken := next((target for target in result.moves.values() if os.path.lexists(target)), None):
        raise InputError(f"{taken}: exists already, so no file is renamed")
    present = set(files.values())
    result.warnings += content.warnings
    result.warnings += [f"{path}: is not in the log" for path, shot in files.items() if shot not in targets]
    result.warnings += [
        f"{log}: SHOTID {shot} has no file" for shot, new in targets.items() if shot not in present and not new.exists()
    ]
    for name, numbers in ((name, table[name]) for name in ("FFID", "Fix") if name in table):
        steps = np.flatnonzero(np.diff(numbers) != 1)
        result.warnings += [f"{log}: {name} steps from {numbers[at]:.0f} to {numbers[at + 1]:.0f}" for at in steps]
    for old, new in result.moves.items() if apply else ():
        try:
            new.parent.mkdir(exist_ok=True)
            old.rename(new)
        except OSError as error:
            raise InputError(f"{old}: cannot be renamed: {error.strerror}") from None
    return result
