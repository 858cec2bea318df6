"""What the merge and the track exports need to know of a format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.recordings.settings import FileOptions


@dataclass
class Pings:
    """`table` has a row for each trace, ping or other record that takes navigation, in the order of the file.

    GpsTime          the file's own stamp, without the clock offset; NaT if there is none
    GpsLat, GpsLon   where the file puts the sensor on WGS 84, and/or
    GpsE, GpsN       on the grid; NaN if it does not say
    GpsKP            optional: the ping's number, for P1/90 and labels
    WaterDepth       optional
    Channel          optional, from 0: rows of other channels are merged too, but are no part of the track
    """

    table: Table
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Adapter:
    """A format that can take navigation.

    takes(path): whether a file is of this format, or is named as if it were, so that it is reported if unreadable.
    read(path, options): times and positions, without loading samples.
    write(source, target, navigation, options, projection): writes the copy through `files.replacing` and returns
        warnings. `navigation` has a row for each row of `read`, and NaN means that the field stays as it was:

        GpsTime                                 UTC
        GpsLat, GpsLon, GpsE, GpsN              the object
        ShipGpsLat, ShipGpsLon, ShipGpsE, ...   the vessel's reference point; likewise ShipGpsHeading
        GpsHeading                              true heading; for a towed body, towards its tow point
        MotionPitch, MotionRoll, MotionHeave    of the vessel and its points only
        Layback, CableLen, Depth, Altitude      of towed bodies only
        WaterDepth

        All these columns are there. `projection` is None only if neither file nor navigation needs one.
    """

    takes: Callable[[Path], object]
    read: Callable[[Path, FileOptions], Pings]
    write: Callable[[Path, Path, Table, FileOptions, Projection | None], list[str]]
