"""An object's navigation at the times of a file's pings."""

from collections.abc import Mapping

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.interpolation import interpolate_table
from towline_processing.navigation import lever_arms
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, is_placed
from towline_processing.survey import Survey

_PLACE = (*GEOGRAPHIC, *GRID, "GpsHeading")
_ATTITUDE = ("MotionPitch", "MotionRoll", "MotionHeave")
COLUMNS = (*_PLACE, *(f"Ship{name}" for name in _PLACE), *_ATTITUDE, "Layback", "CableLen", "Depth", "Altitude")
COLUMNS += ("WaterDepth",)


def track_of(survey: Survey, objects: Mapping[str, Table], name: str, projection: Projection) -> Table:
    """An object's track with all that a recording may want, also what only the vessel's track has."""
    vessel, track = objects["vessel"], objects[name].select(objects[name])
    for column in _PLACE:
        track[f"Ship{column}"] = vessel[column]
    if "WaterDepth" in vessel:
        track["WaterDepth"] = vessel["WaterDepth"]
    if "GpsHeading" not in track and len(track):
        convergence = projection.local(track["GpsLat"], track["GpsLon"]).convergence
        track["GpsHeading"] = (track["Head"] + convergence) % 360
    offset = next((point.offset for point in survey.points if point.name == name), None)
    if offset and all(column in vessel for column in _ATTITUDE):
        pitch, roll, heave = (vessel[column] for column in _ATTITUDE)
        track["MotionPitch"], track["MotionRoll"] = pitch, roll
        track["MotionHeave"] = heave + lever_arms.rotate(offset, 0, pitch, roll)[2] - offset.up
    return track


def at_times(track: Table, instants: Array, projection: Projection | None, max_gap: float) -> Table:
    """All of `COLUMNS`. A row is NaN throughout if its time is missing, in a gap, or outside the track."""
    navigation = Table({"GpsTime": instants} | {name: np.full(len(instants), np.nan) for name in COLUMNS})
    known = track["GpsTime"][is_placed(track) & ~np.isnat(track["GpsTime"])]
    if not len(known):
        return navigation
    # Beyond its ends a track would be held still, and a moving sensor put in the wrong place.
    rows = np.flatnonzero((instants >= known.min()) & (instants <= known.max()))
    names = [name for name in COLUMNS if name in track]
    found = completed(interpolate_table(track, instants[rows], columns=names, max_gap=max_gap), projection)
    placed = is_placed(found)
    for name in COLUMNS:
        if name in found:
            navigation[name][rows[placed]] = found[name][placed]
    navigation["GpsLon"] = np.where(navigation["GpsLon"] > 180, navigation["GpsLon"] - 360, navigation["GpsLon"])
    return navigation
