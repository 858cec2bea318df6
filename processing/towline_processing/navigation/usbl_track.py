"""A towed body's track over a whole survey, from logged USBL fixes and the layback that they adapt."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.interpolation import interpolate, seconds_since
from towline_processing.navigation import objects, usbl
from towline_processing.navigation.aided_layback import aided_layback
from towline_processing.navigation.fix_error import ERROR_COLUMNS
from towline_processing.survey import Angles, Offset, Stream
from towline_processing.tables import require

__all__ = ["grid_fixes"]

# The tide turns, so a current is fitted to each hour, with a margin in which the layback settles.
_WINDOW, _MARGIN = np.timedelta64(1, "h"), np.timedelta64(15, "m")
_AVERAGED = 10.0  # seconds of fixes that go into one position
_OF_THE_VESSEL = ("GpsLat", "GpsLon", "GpsHeading", "MotionRoll", "MotionPitch")


def grid_fixes(
    messages: Table,
    vessel: Table,
    projection: Projection,
    *,
    offset: Offset | None = None,
    mounting: Angles | None = None,
    compensated: bool = True,
    max_gap: float = 5.0,
) -> Table:
    """`GpsTime`, `GpsE` and `GpsN` of a USBL's messages, from the vessel's `GpsLat`, `GpsLon` and `GpsHeading`.

    `offset`, `mounting` and `compensated` describe the head, as these keys of a `[[stream]]` do.
    """
    require(vessel, "GpsTime", "GpsLat", "GpsLon", "GpsHeading")
    stream = Stream("usbl", offset=offset, mounting=mounting or Angles(), compensated=compensated)
    at = messages["GpsTime"]
    on_board = {name: interpolate(vessel, name, at, max_gap) for name in _OF_THE_VESSEL if name in vessel}
    fixes = usbl.locate(dict(messages.items()), stream, on_board, projection)
    return Table({"GpsTime": at, "GpsE": fixes.east, "GpsN": fixes.north})


def aid(track: Table, rigging: Table, restarts: Array, fixes: Table, max_gap: float) -> Array:
    """Moves a plain layback `track`, wherever there are fixes. Returns which of those were rejected."""
    at, rejected = rigging["GpsTime"], np.isnan(fixes["GpsE"])
    for window in np.unique((at - at[0]) // _WINDOW):
        start = at[0] + window * _WINDOW
        edges = np.array([start - _MARGIN, start, start + _WINDOW, start + _WINDOW + _MARGIN])
        before, first, last, after = np.searchsorted(at, edges)
        fix_edges = np.searchsorted(fixes["GpsTime"], edges)
        near, part = fixes.take(slice(fix_edges[0], fix_edges[3])), rigging.take(slice(before, after))
        if np.isnan(near["GpsE"]).all():
            track["QMask"][first:last] |= np.uint32(Flag.NO_USBL)
            continue
        aided = aided_layback(
            part["GpsTime"],
            part["TpGpsE"],
            part["TpGpsN"],
            part["CableLen"],
            part["Drop"],
            near["GpsTime"],
            near["GpsE"],
            near["GpsN"],
            scale=part["Scale"],
            restarts=restarts[before:after],
            start_baseline=objects.START_BASELINE,
            max_gap=max_gap,
        )
        for name, values in (("GpsE", aided.east), ("GpsN", aided.north), ("QMask", aided.flags)):
            track[name][first:last] = values[first - before : last - before]
        rejected[fix_edges[1] : fix_edges[2]] = aided.fix_flags[
            fix_edges[1] - fix_edges[0] : fix_edges[2] - fix_edges[0]
        ]
    return rejected


def add_accuracy(track: Table, rigging: Table, used: Table, stream: Stream, percent: float | None) -> None:
    """Gives an aided track its `UsblSince` and `UsblDeviation`, from the messages that were `used`."""
    if not len(used):
        return
    seconds, fixed = (seconds_since(each["GpsTime"], rigging["GpsTime"][0]) for each in (rigging, used))
    after = np.minimum(np.searchsorted(fixed, seconds), len(fixed) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(np.abs(seconds - fixed[before]) < np.abs(seconds - fixed[after]), before, after)
    since = np.abs(seconds - fixed[nearest])
    averaged = np.searchsorted(fixed, fixed + _AVERAGED / 2) - np.searchsorted(fixed, fixed - _AVERAGED / 2)
    own = {name: used[name][nearest] for name in ("UsblAccuracy", *ERROR_COLUMNS) if name in used}
    # Farther from any fix, the layback may not have been adapted at all.
    track["UsblSince"] = np.where(since < _MARGIN / np.timedelta64(1, "s"), since, np.nan)
    track["IsAdapted"] = np.ones(len(track), bool)
    track["UsblDeviation"] = usbl.deviation(own, rigging["CableLen"], stream, percent) / np.sqrt(averaged[nearest])
