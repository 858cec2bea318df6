"""Where a survey without a vessel lies, by the positions in its data files."""

from collections.abc import Iterable

import numpy as np

from towline_formats.table import Table
from towline_processing.engine.siting import site_on_grid
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, has
from towline_processing.survey import Survey


def site_of_pings(survey: Survey, of_each_file: Iterable[Table]) -> tuple[float, float] | None:
    """A latitude and longitude from the first file that has positions. Later files are not read."""
    for pings in of_each_file:
        if len(rows := np.flatnonzero(has(pings, GEOGRAPHIC))):
            middle = rows[len(rows) // 2]
            return float(pings["GpsLat"][middle]), float(pings["GpsLon"][middle])
        if has(pings, GRID).any():
            return site_on_grid(survey, pings)
    return None
