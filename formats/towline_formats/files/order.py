"""The order of files that are joined."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from towline_formats.errors import warn
from towline_formats.table import Array


def warn_of_order(instants: Mapping[Path, Array]) -> None:
    """A folder is taken by name, which puts L10 before L2."""
    starts = {path: known[0] for path, each in instants.items() if len(known := each[~np.isnat(each)])}
    for before, after in pairwise(starts):
        if starts[after] < starts[before]:
            warn(f"{after}: is joined after {before}, but began earlier; name the files in the order that you want")
