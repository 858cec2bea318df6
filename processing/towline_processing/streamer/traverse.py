"""From the readings at each shot to the tables of positions. Places are east + 1j north on the grid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.streamer import shape
from towline_processing.streamer.shape import Sensors, Shape, Track

BUOY_OUT_OF_REACH = "have a fix of the tail buoy that the cable cannot reach, which is not used"

_SHORTEST_CABLE = 10.0  # metres
_DOUBTFUL_TURN = 2.0  # degrees between the birds and the buoy


@dataclass
class Geometry:
    """Both tables have a row per shot, and the columns of `channels` have shape (shots, channels).

    `turn` (degrees clockwise) and `stretch` (a share) are what the tail buoy shows for the whole line, or NaN.
    """

    shots: Table
    channels: Table
    turn: float
    stretch: float


class Rigging(NamedTuple):
    """Metres of cable from the tow point to the channels and to any buoy, and the planned depth."""

    channels: Array
    buoy: float | None
    depth: float | None
    source_cable: float = 0.0

    @property
    def length(self) -> float:
        """Of the cable whose shape is needed. The source trails beside its head."""
        if self.buoy is not None:
            return self.buoy
        return float(max(self.channels.max(), self.source_cable, _SHORTEST_CABLE))


class Towing(NamedTuple):
    """What is known at each shot. `height` is the tow point's above the water, and `scale` is grid units per metre."""

    seconds: Array
    track: Track
    tow_point: Array
    height: Array
    birds: Sensors
    depths: Sensors
    buoy: Array
    scale: float


def solve_cable(rigging: Rigging, towing: Towing) -> Shape:
    nodes = shape.nodes_for(rigging.length)
    to_buoy = (towing.buoy - towing.tow_point) / towing.scale
    depths = _depths_at_nodes(rigging, towing, nodes)
    return shape.solve(towing.seconds, towing.track, nodes, depths, towing.birds, to_buoy)


def tabulate(
    shots: Table, rigging: Rigging, towing: Towing, cable: Shape, source: Array, metres_per_unit: float = 1.0
) -> Geometry:
    """The channels' table, and a copy of `shots` with the streamer's columns."""
    shots, distances, length = shots.select(shots.names), rigging.channels, rigging.length
    groups = towing.tow_point[:, None] + cable.at(distances) * towing.scale
    midpoints, near = (groups + source[:, None]) / 2, int(distances.argmin())
    channels = shots.select(name for name in ("Fix", "GpsTime") if name in shots)
    put_places(channels, Ch=groups, Cmp=midpoints)
    channels["ChOffset"] = np.abs(groups - source[:, None]) * metres_per_unit
    channels["ChDepth"] = _depths_along(rigging, towing.depths, distances)
    put_places(shots, Cmp1=midpoints[:, near], StTp=towing.tow_point)
    shots["NearOffset"] = channels["ChOffset"][:, near]
    if rigging.buoy is not None:
        put_places(shots, StBuoy=towing.tow_point + cable.places[:, -1] * towing.scale)

    head, tail = cable.at(np.array([distances.min(), distances.max()] if np.ptp(distances) else [0, length])).T
    azimuth = np.arctan2((head - tail).real, (head - tail).imag)
    course = towing.track.course(towing.seconds, np.array([length / 2]), max(length, 100.0))[:, 0]
    shots["StHead"], shots["Feather"] = np.degrees(azimuth) % 360, np.degrees(shape.turned(course - azimuth))
    shots["BirdsUsed"] = np.isfinite(towing.birds.values).sum(1)
    shots["BuoyUsed"], shots["BuoyMisclosure"] = np.isfinite(cable.misclosure).astype(int), cable.misclosure
    return Geometry(shots, channels, float(np.degrees(cable.turn)), cable.stretch)


def closure_warnings(geometry: Geometry) -> list[str]:
    """Where the tail buoy disagrees with the birds or with the cable's length all along the line."""
    turn, stretch, warnings = geometry.turn, geometry.stretch, []
    if abs(turn) > _DOUBTFUL_TURN:
        warnings.append(f"the tail buoy turns the birds' headings by {turn:+.1f}°: check `declination` and `north`")
    if abs(stretch) > shape.MOST_STRETCH:
        warnings.append(f"the tail buoy is {stretch:+.1%} from its `distance`, so only its direction is used")
    return warnings


def put_places(table: Table, **places: Array) -> None:
    """Adds `GpsE` and `GpsN` with each keyword as their prefix."""
    for prefix, each in places.items():
        unknown = np.isnan(each)
        table[f"{prefix}GpsE"] = np.where(unknown, np.nan, each.real)
        table[f"{prefix}GpsN"] = np.where(unknown, np.nan, each.imag)


def _depths_along(rigging: Rigging, depths: Sensors, distances: Array) -> Array:
    measured = depths.along(distances)
    return measured if rigging.depth is None else np.where(np.isnan(measured), rigging.depth, measured)


def _depths_at_nodes(rigging: Rigging, towing: Towing, nodes: Array) -> Array:
    """The cable slopes down from the tow point to the first channel or sensor, and up from the last to the buoy."""
    profile = np.nan_to_num(_depths_along(rigging, towing.depths, nodes))
    submerged = np.r_[rigging.channels, towing.depths.distances]
    if rigging.buoy is not None and submerged.max() < nodes[-1]:
        profile *= np.interp(nodes, [submerged.max(), nodes[-1]], [1, 0])
    lead_in = np.interp(nodes, [0, max(submerged.min(), nodes[1])], [1, 0])
    return np.asarray(profile * (1 - lead_in) - towing.height[:, None] * lead_in)
