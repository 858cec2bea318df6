"""Where the tracks of side-scan lines cross."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from towline_formats.table import Array

_CORNERS = 200  # of a track
_LEAST_ANGLE = 10.0  # degrees; lines that were run again weave across each other, and do not cross


class Crossing(NamedTuple):
    """The two tracks, the ping of each, and easting + 1j northing."""

    tracks: tuple[int, int]
    pings: tuple[int, int]
    place: complex


def crossings(tracks: Sequence[Array]) -> list[Crossing]:
    """Each track is the place of each ping, or NaN."""
    legs = [_legs(track) for track in tracks]
    owner = np.repeat(np.arange(len(tracks)), [len(each) for each in legs])
    pings = np.concatenate(legs)
    ends = np.concatenate([track[each] for track, each in zip(tracks, legs, strict=True)])
    shapes = shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))
    found = []
    for one, other in shapely.STRtree(shapes).query(shapes, "crosses").T:
        way, other_way = (ends[each, 1] - ends[each, 0] for each in (one, other))
        if owner[one] >= owner[other] or abs(np.sin(np.angle(other_way / way))) < np.sin(np.radians(_LEAST_ANGLE)):
            continue
        place = complex(*shapely.get_coordinates(shapes[one] & shapes[other])[0])
        first, second = (
            round(np.interp(abs(place - ends[n, 0]), [0, abs(np.diff(ends[n])[0])], pings[n])) for n in (one, other)
        )
        found.append(Crossing((int(owner[one]), int(owner[other])), (first, second), place))
    return found


def _legs(track: Array) -> Array:
    """(legs, 2) of pings."""
    known = np.flatnonzero(np.isfinite(track))
    corners = np.unique(np.r_[known[:: len(known) // _CORNERS + 1], known[-1:]])
    legs = np.column_stack([corners[:-1], corners[1:]])
    return np.asarray(legs[track[legs[:, 0]] != track[legs[:, 1]]])
