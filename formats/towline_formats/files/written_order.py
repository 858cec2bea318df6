"""The order of Towline's own files. Their names are UTC, which goes back when a wrong clock is put right."""

import gzip
import re
import zlib
from pathlib import Path
from typing import Any

from towline_formats import rawlog

_OUR_NAME = re.compile(r"\d{8}_\d{6}\.(log|journal)(\.gz)?")


def stream_note(path: Path) -> dict[str, Any]:
    """The settings in the header of a Towline log; empty for any other file."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            first, second = file.readline(100), file.readline(65_536)
    except (OSError, EOFError, zlib.error):
        return {}
    note = rawlog.parse_note(second) if first.startswith(rawlog.SIGNATURE) else None
    return note[1] if note else {}


def in_written_order(files: list[Path]) -> list[Path]:
    """Files that are in name order, with each run's put in the order in which they were written."""
    runs: dict[tuple[Path, str], list[tuple[int, int]]] = {}
    for index, path in enumerate(files):
        note = stream_note(path) if len(files) > 1 and _OUR_NAME.fullmatch(path.name) else {}
        if isinstance(note.get("part"), int):
            runs.setdefault((path.parent, str(note.get("run"))), []).append((note["part"], index))
    # A run stands where its last file does: by then its clock is the most likely to be right.
    place = {index: (max(parts)[1], part) for parts in runs.values() for part, index in parts}
    return [files[index] for index in sorted(range(len(files)), key=lambda index: place.get(index, (index, 0)))]
