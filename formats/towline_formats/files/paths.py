"""Turns the files, folders and wildcards that a user names into a list of files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from towline_formats import rawlog
from towline_formats.errors import InputError
from towline_formats.files.written_order import in_written_order

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]

_NOT_LOGS = (".sha256", ".lock")


def expand(paths: Paths) -> list[Path]:
    """Files, folders and wildcards as a list of files. A folder or a wildcard gives its files in name order."""
    files: list[Path] = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if path.exists() and not path.is_dir():
            files.append(path)
            continue
        found = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        candidates = {each for each in found if each.is_file() and not each.name.startswith(".")}
        logs = sorted(each for each in candidates if not _is_by_product(each, candidates))
        if not logs:
            raise InputError(f"{path}: {'the folder has no files' if path.is_dir() else 'no such file'}")
        files += in_written_order(logs)
    return files


def _is_by_product(path: Path, others: set[Path]) -> bool:
    """Ge0MLib's sorted copies and a compressed twin would be read twice."""
    original = re.sub(r"(_good|_bad)(?=(\.\w+)?$)|\.gz$", "", path.name)
    is_no_log = path.suffix in _NOT_LOGS or path.name == rawlog.CHECKSUMS
    return is_no_log or (original != path.name and path.with_name(original) in others)
