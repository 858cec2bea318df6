"""Turns a folder into a BagIt bag, and gives it its final name only once it is whole and on the disk."""

import os
from collections.abc import Mapping
from pathlib import Path

import bagit

from towline_formats.errors import InputError
from towline_formats.files.writing import sync_folder

_DECLARATION = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"


def seal(folder: Path, info: Mapping[str, str], target: Path) -> None:
    """What is in `folder` becomes the payload of a bag at `target`, which is absent or an empty folder."""
    try:
        bag = bagit.make_bag(str(folder), dict(info), checksums=["md5", "sha256"])
        # The library declares the last draft before RFC 8493, though these bags meet both.
        (folder / "bagit.txt").write_bytes(_DECLARATION)
        bag.save()
        _sync(folder)
        bagit.Bag(str(folder)).validate()
    except bagit.BagError as error:
        raise InputError(f"{target}: the bag is not valid, and is not kept: {error}") from None
    if target.exists():
        target.rmdir()
    folder.rename(target)
    sync_folder(target.parent)


def _sync(folder: Path) -> None:
    for path in [*folder.rglob("*"), folder]:
        if path.is_dir():
            sync_folder(path)
        else:
            with path.open("rb+") as file:  # Windows syncs only what is open for writing
                os.fsync(file.fileno())
