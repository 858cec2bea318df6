"""Writes tracks as well-known text, a row for each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from towline_formats.maps import Polyline


def write(path: Path, lines: Sequence[Polyline]) -> None:
    rows = []
    for line in lines:
        points = line.grid()
        parts = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
        known = (part[~np.isnan(part[:, 0])] for part in parts)
        texts = [", ".join(f"{east:.2f} {north:.2f}" for east, north in part) for part in known if len(part) > 1]
        rows.append(f"MULTILINESTRING (({'), ('.join(texts)}))\n" if texts else "MULTILINESTRING EMPTY\n")
    path.write_text("".join(rows), encoding="ascii")
