"""Finds the logs that OpenRVDAS has written of each stream."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from towline_formats.errors import InputError
from towline_processing.openrvdas.loggers import Source
from towline_processing.openrvdas.remarks import Remarks

_DATED = re.compile(r"(.+?)([-_.])\d{4}-?\d\d-?\d\d")


def device_of(log: Path, devices: Iterable[str]) -> str | None:
    """A log is called CRUISE_device-DATE. Of the names that fit, such as aft_gyro and gyro, the longest wins."""
    dated = _DATED.match(log.name)
    stem = dated[1] if dated else log.name.partition(".")[0]
    return max(
        (each for each in devices if re.fullmatch(rf"([^_]*[-_])?{re.escape(each)}", stem)), key=len, default=None
    )


def set_files(sources: list[Source], logs: Path, beside: Path, remarks: Remarks) -> None:
    """The patterns start at the folder `beside`."""
    if not logs.is_dir():
        raise InputError(f"{logs}: no such folder")
    patterns: dict[str, set[str]] = defaultdict(set)
    for path in (each for each in logs.rglob("*") if each.is_file()):
        if device := device_of(path, (each.device for each in sources)):
            dated = _DATED.match(path.name)
            folder = os.path.relpath(path.parent.resolve(), beside.resolve())
            start = glob.escape(Path(folder, dated[1] + dated[2] if dated else path.name).as_posix())
            patterns[device].add(f"{start}[0-9]*" if dated else start)
    for source in sources:
        if own := sorted(patterns[source.device]):
            source.keys["files"] = own if len(own) > 1 else own[0]
            remarks.to_check("files", "remove this key from the streams before Towline logs them itself")
        else:
            remarks.to_check(source.name, f"it has no log in {logs}")
