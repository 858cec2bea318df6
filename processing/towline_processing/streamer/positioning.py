"""The position of every channel of a streamer, from its tow point, birds and tail buoy."""

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, naming, warn
from towline_formats.table import Array, Table
from towline_processing.interpolation import seconds_since
from towline_processing.navigation.geometry import places_of
from towline_processing.streamer import compasses, traverse
from towline_processing.streamer.shape import Sensors, track_through
from towline_processing.streamer.traverse import Geometry, Rigging, Towing
from towline_processing.tables import require, require_positive, require_times

__all__ = ["Geometry", "position_channels"]


def position_channels(
    shots: Table,
    channels: ArrayLike,
    *,
    bird_distances: ArrayLike = (),
    depth_distances: ArrayLike = (),
    buoy_distance: float | None = None,
    depth: float | None = None,
    height: ArrayLike = 0.0,
    track: Table | None = None,
    scale: float = 1.0,
) -> Geometry:
    """Each channel's position, depth, midpoint and offset at each shot of a line, and the streamer's feather.

    The streamer is a traverse. A piece of cable of length ds, with heading h and change of depth dz, leads astern by
    east = -sin(h) √(ds² - dz²) and north = -cos(h) √(ds² - dz²). Headings and depths are interpolated between the
    sensors. The traverse is then turned and stretched to end on the tail buoy. Without birds it follows the track.

    shots: a row per shot in time order, with `GpsTime` and the tow point's `StTpGpsE` and `StTpGpsN`. It may have:
        `BirdHeading`, in degrees from grid north towards the vessel, and `BirdDepth`, with a channel for each bird;
        `StDepth`, with a channel for each depth sensor; the tail buoy's `StBuoyGpsE` and `StBuoyGpsN`;
        and the source's `GunGpsE` and `GunGpsN`, without which midpoints and offsets are NaN.
        Depths are metres, and NaN is no reading. Smooth the readings first. Offsets are in grid units.
    channels, bird_distances, depth_distances, buoy_distance: metres of cable from the tow point to each.
    depth: the planned depth in metres, which stands in where no sensor gives one.
    height: metres of the tow point above the water; one number, or one for each shot.
    track: `GpsTime`, `GpsE` and `GpsN` of the vessel, from a cable's length before the first shot.
        By default it is the tow point's track during the shots.
    scale: grid units per metre.

    The vessel sails north, and a current from the east sets the streamer 30° aside:

    >>> times, north = np.array([0, 10], "datetime64[s]"), np.array([1000.0, 1020.0])
    >>> shots = Table({"GpsTime": times, "StTpGpsE": [0.0, 0.0], "StTpGpsN": north, "BirdHeading": [30.0, 30.0]})
    >>> found = position_channels(shots, [100, 200], bird_distances=[150])
    >>> found.channels["ChGpsE"][0].round(1), found.channels["ChGpsN"][0].round(1)
    (array([ -50., -100.]), array([913.4, 826.8]))
    """
    require_positive(buoy_distance=buoy_distance, scale=scale)
    rigging = Rigging(_distances(channels, "channels"), buoy_distance, depth)
    if not len(rigging.channels):
        raise InputError("`channels` needs the distance of at least one channel")
    if buoy_distance is not None and buoy_distance < rigging.channels.max():
        raise InputError(f"`buoy_distance` is {buoy_distance:g} m, which is ahead of the last channel")
    if depth is not None and not depth >= 0:
        raise InputError(f"`depth` is metres below the surface, and cannot be {depth!r}")
    with naming("the shots"):
        require(shots, "StTpGpsE", "StTpGpsN")
        require_times(shots)
        if not len(shots):
            raise InputError("the table has no rows")
        if np.size(height) not in (1, len(shots)):
            raise InputError(f"there are {len(shots)}, but `height` has {np.size(height)} values")
        birds, depths = _birds_and_depths(shots, bird_distances, depth_distances)
        buoy, source = _optional_places(shots, "StBuoy"), _optional_places(shots, "Gun")
        if buoy_distance is None and np.isfinite(buoy).any():
            raise InputError("they have positions of the tail buoy, so give its `buoy_distance`")
    warn(*compasses.blank_faulty(birds))

    origin, tow_point = shots["GpsTime"][0], places_of(shots, "StTp")
    seconds = seconds_since(shots["GpsTime"], origin)
    if track is None:
        sailed = track_through(seconds, tow_point / scale, 0.0)
    else:
        with naming("the track"):
            require(track, "GpsE", "GpsN")
            require_times(track)
        sailed = track_through(seconds_since(track["GpsTime"], origin), places_of(track) / scale, 0.0)
    heights = np.ravel(height) + np.zeros(len(shots))
    towing = Towing(seconds, sailed, tow_point, heights, birds, depths, buoy, scale)
    geometry = traverse.tabulate(shots, rigging, towing, traverse.solve_cable(rigging, towing), source)
    if unused := np.count_nonzero(np.isfinite(buoy + tow_point) & (geometry.shots["BuoyUsed"] == 0)):
        warn(f"{unused} of {len(shots)} shots {traverse.BUOY_OUT_OF_REACH}")
    warn(*traverse.closure_warnings(geometry))
    return geometry


def _distances(values: ArrayLike, argument: str) -> Array:
    distances = np.atleast_1d(np.asarray(values, float))
    if distances.ndim != 1 or not (np.isfinite(distances) & (distances >= 0)).all():
        raise InputError(f"`{argument}` must be a list of metres of cable behind the tow point, from 0 up")
    return distances


def _birds_and_depths(shots: Table, bird_distances: ArrayLike, depth_distances: ArrayLike) -> tuple[Sensors, Sensors]:
    """The compasses in radians; and the depths of the birds and of the depth sensors together."""
    headings = _sensors(shots, "BirdHeading", bird_distances, "bird_distances")
    of_birds = _sensors(shots, "BirdDepth", bird_distances, "bird_distances")
    of_sensors = _sensors(shots, "StDepth", depth_distances, "depth_distances")
    if np.size(bird_distances) and "BirdDepth" not in shots:
        require(shots, "BirdHeading")
    if np.size(depth_distances):
        require(shots, "StDepth")
    depths = Sensors(np.r_[of_birds.distances, of_sensors.distances], np.hstack([of_birds.values, of_sensors.values]))
    return Sensors(headings.distances, np.radians(headings.values)), depths


def _sensors(shots: Table, column: str, distances: ArrayLike, argument: str) -> Sensors:
    if column not in shots:
        return Sensors(np.zeros(0), np.zeros((len(shots), 0)))
    sensors = Sensors(_distances(distances, argument), shots[column].reshape(len(shots), -1).astype(float))
    if (count := sensors.values.shape[1]) != len(sensors.distances):
        raise InputError(f"{column} has {count} channels, but `{argument}` has {len(sensors.distances)}")
    return sensors


def _optional_places(shots: Table, prefix: str) -> Array:
    if f"{prefix}GpsE" not in shots:
        return np.full(len(shots), np.nan, complex)
    return places_of(shots, prefix)
