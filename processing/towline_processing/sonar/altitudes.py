"""An altitude for every ping of a line, which slant-range correction cannot do without."""

from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from towline_formats.errors import InputError, gathering, warn
from towline_formats.table import Array
from towline_processing.sonar.bottom import BOTTOM, bottom_track
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.swath import Swath
from towline_processing.tracking.edits import erased, replayed
from towline_processing.tracking.picks import CONFIDENT, Picks, warn_of_doubt

_TRACKING_INTERVAL = 0.6  # seconds, in which a fish hardly heaves
_FEWEST_TRACKED = 600  # pings
_LEAST_SHARE = 0.2  # of the pings; a tracker that is sure of fewer has found no seabed
_USUAL_ALTITUDE = 0.1  # of the range


def altitudes(swath: Swath, seconds: Array, options: MapOptions, edits: Path | None = None) -> Array:
    """Metres at each ping. Pings without a confident pick take it from those before and after."""
    if not isinstance(options.altitude, str):
        return np.full(len(seconds), options.altitude)
    path, stated = swath.file.path, np.full(len(seconds), np.nan)
    if "Altitude" in swath.pings:
        stated = np.where(swath.pings["Altitude"] < swath.reaches().max(), swath.pings["Altitude"], np.nan)
    if options.altitude == "track" and not swath.is_ground_range:
        picks = _tracked(swath, seconds, edits)
        is_sure = picks.confidence >= CONFIDENT
        if is_sure.mean() >= _LEAST_SHARE or (is_sure.any() and not (stated > 0).any()):
            warn_of_doubt(str(path), "seabed", "pings", picks, ~erased(edits, BOTTOM, len(seconds)))
            return np.interp(seconds, seconds[is_sure], picks.values[is_sure])
        if (stated > 0).any():
            warn(f"{path}: the seabed cannot be tracked, so the file's own altitude is used")
    if (known := stated > 0).any():
        return np.asarray(np.interp(seconds, seconds[known], median_filter(stated[known], 5, mode="mirror")))
    if swath.is_ground_range:  # here it sets only the beam angles
        return np.full(len(seconds), _USUAL_ALTITUDE * np.median(swath.reaches().max(axis=1)))
    cause = "the seabed cannot be tracked, and it" if options.altitude == "track" else "it"
    raise InputError(f"{path}: {cause} states no altitude; give the altitude in metres")


def _tracked(swath: Swath, seconds: Array, edits: Path | None) -> Picks:
    """A long line is tracked on every few pings, which costs a fraction."""
    count = len(seconds)
    every = int(np.clip(round(_TRACKING_INTERVAL / np.median(np.diff(seconds))), 1, max(count // _FEWEST_TRACKED, 1)))
    with gathering([]):  # its warning would count the thinned pings
        found = bottom_track(swath.thinned(every))
    values, confidence = (np.interp(np.arange(count), np.arange(0, count, every), each) for each in found)
    picks = Picks(values, np.where(np.isnan(values), 0, confidence))
    return replayed(picks, edits, BOTTOM, "m") if edits else picks
