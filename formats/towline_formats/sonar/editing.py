"""New files from the packets of others."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.files.order import warn_of_order
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.sonar.file import SonarFile
from towline_formats.sonar.framing import DAMAGED
from towline_formats.table import Array


def append(files: Iterable[SonarFile], path: PathLike, *, keep: Iterable[Array] | None = None) -> None:
    """Joins files into one, under the header of the first. `keep` has a mask on `packets` for each.

    Damaged stretches are left out, since other programs would stop at them.
    """
    first, masks, instants = None, iter(keep) if keep is not None else None, {}
    with replacing(Path(path)) as output:
        for file in files:
            if first and (why := first._mismatch(file)):
                raise InputError(f"{file.path}: cannot follow {first.path}: {why}")
            chosen = next(masks) if masks else np.ones(len(file.packets), bool)
            if lost := int(file.packets["Size"][chosen & (file.packets["Type"] == DAMAGED)].sum()):
                warn(f"{file.path}: {lost} damaged bytes are left out of {path}")
            file._write_to(output, chosen & (file.packets["Type"] != DAMAGED), with_header=first is None)
            first, instants[file.path] = first or file, file.packet_times()[chosen]
        if first is None:
            raise InputError(f"{path}: there are no files to make it from")
    warn_of_order(instants)


def between(file: SonarFile, start: np.datetime64 | str, end: np.datetime64 | str) -> Array:
    """A mask of the packets from `start` to `end` inclusive, for `write` or `append`.

    A packet without a time goes with the one before it. If any is chosen, so are the file's settings.
    """
    instants = file.packet_times()
    known = np.flatnonzero(~np.isnat(instants))
    if len(known):
        instants = instants[known[np.maximum(np.searchsorted(known, np.arange(len(instants)), "right") - 1, 0)]]
    inside = (instants >= np.datetime64(start)) & (instants <= np.datetime64(end)) & ~file._settings()
    if inside.any():
        inside |= file._settings() & (np.arange(len(inside)) < np.flatnonzero(inside)[-1])
    return np.asarray(inside)


def without(file: SonarFile, types: Sequence[int]) -> Array:
    """A mask of the packets that are of none of these types. Damaged stretches are type -1."""
    return np.isin(file.packets["Type"], types, invert=True)
