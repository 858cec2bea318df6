"""The hyperbola that a pipeline draws on a section."""

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.table.spans import clusters
from towline_processing.navigation.geometry import to_polyline
from towline_processing.subbottom.horizons import Horizon, bridged
from towline_processing.subbottom.section import SEABED, Section

_WIDEST = 0.7  # of the range to the pipe; about 35 degrees from the vertical, beyond which little is heard


def pipe_times(distance: ArrayLike, *, top: ArrayLike, radius: float, velocity: float, shift: ArrayLike = 0.0) -> Array:
    """Two-way ms to a pipe that lies `distance` metres aside, and whose top is at `top` ms when straight below.

    `shift` is the ms by which corrections have moved the trace down; the sound travelled without them.

    >>> pipe_times([0, 30], top=52, radius=1, velocity=1500).round(2)
    array([52.  , 65.33])
    """
    axis = (np.asarray(top) - shift) * velocity / 2000 + radius
    return np.asarray((np.hypot(distance, axis) - radius) * 2000 / velocity + shift)


def pipe_horizon(
    section: Section,
    route: Table,
    radius: float,
    *,
    top: float | None = None,
    cover: float = 0.0,
    velocity: float = 1500.0,
    name: str = "pipe",
) -> Horizon:
    """Where the echo of a pipe along `route` (`GpsE`, `GpsN`) should lie.

    The top of the pipe is at `top` ms, or else `cover` metres under the seabed where the line comes nearest to it.
    In a depth section `top` is in metres, and `velocity` plays no part.
    """
    navigation = section.positions()
    distance = np.abs(to_polyline((navigation["GpsE"], navigation["GpsN"]), route).distance)
    distance *= navigation.constants.get("MetresPerUnit", 1.0)
    velocity = 2000.0 if section.is_depth else velocity
    if top is None:
        seabed = bridged(section.to_time(section.horizon(SEABED).samples))
        tops = seabed + cover * 2000 / velocity
    else:
        tops = np.full(len(section), top)
    reach = _WIDEST * (np.nanmedian(tops - section.statics) * velocity / 2000 + radius)
    near = np.flatnonzero(distance <= reach)
    times = np.full(len(section), np.nan)
    if not np.isfinite(reach):
        raise InputError(f"{section.name}: no trace has a seabed pick, so give the `top` of the pipe")
    for crossing in clusters(near, 10):
        apex = tops[crossing[distance[crossing].argmin()]]
        times[crossing] = pipe_times(
            distance[crossing], top=apex, radius=radius, velocity=velocity, shift=section.statics[crossing]
        )
    return Horizon(name, section.to_sample(times), style="--", is_computed=True)
