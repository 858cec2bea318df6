"""What is kept of each section for the work across a survey: its track and its picks, without the samples."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

from towline_formats.table import Array, Table
from towline_processing.navigation.geometry import places_of
from towline_processing.subbottom.picks_file import depth_table
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.tracking.picks import CONFIDENT

_SHORT_GAP = 15  # traces
_OF_A_PICK = ("Horizon", "Trace", "TwoWayTime", "Depth", "Confidence", "GpsTime", "GpsE", "GpsN", "GpsLat", "GpsLon")


@dataclass(frozen=True)
class Line:
    """`track` has `GpsE` and `GpsN` for each trace. `picks` has a row for each pick, in both time and depth."""

    name: str
    track: Table
    picks: Table

    @property
    def places(self) -> Array:
        return places_of(self.track)

    @property
    def horizons(self) -> list[str]:
        return list(dict.fromkeys(self.picks["Horizon"].tolist()))

    def values(self, horizon: str, column: str) -> Array:
        """For each trace; NaN where it has no pick."""
        result, rows = np.full(len(self.track), np.nan), self.picks["Horizon"] == horizon
        result[self.picks["Trace"][rows].astype(int)] = self.picks[column][rows]
        return result

    def confident(self, horizon: str, column: str) -> Array:
        """Picks that no tracker made have no confidence, and are believed."""
        return np.where(self.values(horizon, "Confidence") < CONFIDENT, np.nan, self.values(horizon, column))

    def places_without(self, horizon: str) -> Array:
        """Where a buried horizon has ended, on a line that has it. A seabed without an echo is still there."""
        if horizon == SEABED or horizon not in self.horizons:
            return np.zeros(0, complex)
        is_near_pick = maximum_filter1d(np.isfinite(self.values(horizon, "Depth")), _SHORT_GAP)
        places = self.places[~is_near_pick]
        return np.asarray(places[np.isfinite(places)])


def line_name(name: Path) -> str:
    return "_".join(name.with_suffix("").parts)


def line_of(name: str, section: Section, water: float, sediment: float) -> Line:
    """The velocities give the depths of a section in time. A pipeline's computed echo is no pick."""
    track = section.positions().select(("GpsE", "GpsN"))
    picks = depth_table(section, water, sediment)
    picks = picks.take(~np.isin(picks["Horizon"], [key for key, each in section.horizons.items() if each.is_computed]))
    for column in ("TwoWayTime", "Depth", "Confidence", "GpsE", "GpsN"):
        if column not in picks:
            picks[column] = np.full(len(picks), np.nan)
    for horizon, times in section._times_before_depth.items():
        rows = picks["Horizon"] == horizon
        picks["TwoWayTime"][rows] = times[picks["Trace"][rows]].round(4)
    return Line(name, track, picks.select(column for column in _OF_A_PICK if column in picks))


def distances(places: Array) -> Array:
    """Along the track from its first position, in the unit of the places. Traces without one are spread evenly."""
    known = np.flatnonzero(np.isfinite(places))
    if not len(known):
        return np.zeros(len(places))
    along = np.cumsum(np.abs(np.diff(places[known], prepend=places[known[0]])))
    # Traces that repeat a fix are spread towards the next one, or they would have no width.
    fresh = np.diff(along, prepend=-1) > 0
    return np.asarray(np.interp(np.arange(len(places)), known[fresh], along[fresh]))
