"""Navigation's sensors, from logs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.maps.number_text import read_numbers
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing import watch_log
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit, interpolate
from towline_processing.navigation import beacon_fixes, free_body, layback, objects, ownership, roles, usbl_track
from towline_processing.navigation.currents import Current
from towline_processing.navigation.fix_error import has_own_time
from towline_processing.navigation.logged import Logged
from towline_processing.navigation.roles import Role
from towline_processing.navigation.sensor_values import SensorValues
from towline_processing.navigation.tow_error import TowMemory
from towline_processing.navigation.vessel import course_over_ground, velocity_over_ground
from towline_processing.one_or_many import Columns, Rows
from towline_processing.survey import Survey, Towed
from towline_processing.survey.deviations import deviation_of

RESTART_AFTER_GAPS = 6
"""Across a short gap the tow point is taken to have gone straight; after this many gap lengths, layback restarts."""

Dragged = dict[str, tuple[Array, layback.Track]]
_USUAL_LAG = np.timedelta64(1, "s")


class LoggedSensors(SensorValues):
    """`dragged` gets each body's times and plain layback.

    If the settings hold only `since` a time, the bodies go on from where the `earlier` settings left them.
    """

    def __init__(
        self,
        survey: Survey,
        streams: Logged,
        projection: Projection,
        is_on_line: bool,
        since: int = 0,
        earlier: Dragged | None = None,
    ) -> None:
        super().__init__(survey, streams)
        self._projection, self._is_on_line = projection, is_on_line
        self._since, self._earlier = since, earlier or {}
        self.dragged: Dragged = {}

    def velocity(self, fixes: Rows) -> Array:
        return velocity_over_ground(Table(dict(fixes.items())))

    def memory(self, body: Towed) -> TowMemory:
        return TowMemory()

    def course(self, fixes: Rows) -> Array:
        survey = self._survey
        vessel = survey.require(survey.vessel, "[vessel]")
        offsets = [vessel.antenna, *(each.offset for each in survey.points), *(each.tow_point for each in survey.towed)]
        if not any(offset.forward or offset.starboard or (offset.up and vessel.attitude) for offset in offsets):
            return np.full(len(fixes["GpsTime"]), np.nan)
        self.warnings.append(
            "[vessel] names no `heading`, so offsets follow the course over ground and ignore any crab angle"
        )
        return course_over_ground(Table(dict(fixes.items())), self._max_gap)

    def typed_in(self, body: Towed, role: Role, at: Array) -> Array | None:
        entries = watch_log.entries(self._survey, body.name, role.columns[0])
        if not entries or entries[0][0] > at[-1].astype(np.int64):
            return None
        self.warnings.append(f"{body.name}: the {role.name} that was typed in on watch is used where it applies")
        instants, values = zip(*entries, strict=True)
        return np.array([np.nan, *values], float)[np.searchsorted(instants, at.view(np.int64), "right")]

    def _drag(self, body: Towed, rigging: Table, restarts: Array, start: layback.Point | None = None) -> layback.Track:
        return layback.drag(
            *(rigging[name] for name in ("TpGpsE", "TpGpsN", "CableLen", "Drop")),
            scale=rigging["Scale"],
            restarts=restarts,
            start_baseline=objects.START_BASELINE,
            cable_factor=body.cable_factor,
            current=current_of(self._survey, body, self._streams.input),
            times=rigging["GpsTime"],
            start=start,
        )

    def _take_over(
        self, body: Towed, rigging: Table, restarts: Array, track: layback.Track, longest_gap: np.timedelta64
    ) -> None:
        """Makes the track go on from the body's last place under the earlier settings."""
        then, earlier = self._earlier[body.name]
        known = np.flatnonzero((then.view(np.int64) < self._since) & np.isfinite(earlier.east))
        rows = np.flatnonzero((rigging["GpsTime"].view(np.int64) >= self._since) & np.isfinite(track.east))
        if len(known) and len(rows) and (gap := rigging["GpsTime"][rows[0]] - then[known[-1]]) <= longest_gap:
            place = complex(earlier.east[known[-1]], earlier.north[known[-1]])
            if current := current_of(self._survey, body, self._streams.input):
                place += current.at(np.array([place]))[0] * (gap / np.timedelta64(1, "s")) * rigging["Scale"][rows[0]]
            continued = self._drag(body, rigging.take(rows), restarts[rows], (float(place.real), float(place.imag)))
            track.east[rows], track.north[rows] = continued.east, continued.north

    def tow(self, body: Towed, rigging: Columns, vessel: Columns) -> Table:
        return self._towed_track(body, Table(rigging), Table(vessel))

    def _towed_track(self, body: Towed, rigging: Table, vessel: Table) -> Table:
        at = rigging["GpsTime"]
        usable = np.flatnonzero(np.isfinite(rigging["TpGpsE"] + rigging["CableLen"] + rigging["Drop"]))
        restarts = np.zeros(len(at), bool)
        limit = np.timedelta64(round(RESTART_AFTER_GAPS * gap_limit(at, self._max_gap)), "s")
        restarts[usable[1:]] = np.diff(at[usable]) > limit
        track = self._drag(body, rigging, restarts)
        if body.name in self._earlier:
            self._take_over(body, rigging, restarts, track, limit)
        self.dragged[body.name] = at, layback.Track(*(each.copy() for each in track))
        reach = layback.reach_of(rigging["CableLen"] * body.cable_factor, rigging["Drop"])
        slack = reach - np.hypot(track.east - rigging["TpGpsE"], track.north - rigging["TpGpsN"]) / rigging["Scale"]
        if body.feather and self._is_on_line:
            on_line = self._streams.counted(at)
            bearing = layback.bearing_sailed(rigging["TpGpsE"][on_line], rigging["TpGpsN"][on_line])
            track = layback.feather(track, rigging["TpGpsE"], rigging["TpGpsN"], vessel["Head"], bearing=bearing)
        result = Table({"GpsE": track.east, "GpsN": track.north, "QMask": track.flags, "Slack": slack})
        result["Restarts"] = restarts | (np.arange(len(at)) == (usable[0] if len(usable) else 0))
        if body.usbl and (found := self._beacon(body, body.usbl, vessel)):
            messages, fixes = found
            rejected = usbl_track.aid(result, rigging, restarts, fixes, self._max_gap)
            stream, percent = self._survey.stream(body.usbl), deviation_of(self._survey, body.usbl, "usbl_percent")
            usbl_track.add_accuracy(result, rigging, messages.take(~rejected), stream, percent)
            if (rejected := rejected[self._streams.counted(fixes["GpsTime"])]).any():
                self._streams.remarks.append(
                    f"{body.name}: {rejected.sum()} of {len(rejected)} USBL fixes are not used"
                )
        elif body.usbl:
            result["QMask"] |= np.uint32(Flag.NO_USBL)
        return result

    def free_track(self, body: Towed, vessel: Columns) -> Table:
        found = self._beacon(body, body.usbl or "", Table(vessel))
        is_from_the_bow = found and "XOffset" in found[0] and not np.isnan(found[0]["XOffset"]).all()
        if is_from_the_bow and np.isnan(vessel["GpsHeading"]).all():
            self.warnings.append(f"{body.name}: its fixes are measured from the bow, so [vessel] needs a `heading`")
        return free_body.track(found[1] if found else Table(), vessel["GpsTime"], self._projection, self._max_gap)

    def _beacon(self, body: Towed, name: str, vessel: Table) -> tuple[Table, Table] | None:
        """A body's messages and its judged fixes, row by row in the order of the fixes' times."""
        if (messages := self._streams.beacon(name, body.transponder)) is None:
            return None
        stream = self._survey.stream(name)
        messages = _with_both_times(messages, stream.latency, vessel)
        if body.transponder is None and ownership.standing_of("", messages).kind < ownership.Kind.TRACKED:
            stated = messages[beacon_fixes.OWN_TIME if beacon_fixes.OWN_TIME in messages else "GpsTime"]
            (gst,) = self.read([name], roles.FIX_ERROR, stated)
            for column in gst.keys() - set(messages):
                messages[column] = gst[column]

        def vessel_at(at: Array) -> dict[str, Array]:
            return {
                column: interpolate(vessel, column, at, self._max_gap) if column in vessel else np.full(len(at), np.nan)
                for column in beacon_fixes.OF_THE_VESSEL
            }

        def locate(is_trusted: Array) -> Table:
            return beacon_fixes.fixes_of(self._survey, stream, messages, vessel_at, self._projection, is_trusted)

        fixes = self._streams.judged_fixes(body, messages, locate)
        messages["GpsTime"], order = fixes["GpsTime"], np.argsort(fixes["GpsTime"], kind="stable")
        if beacon_fixes.OWN_TIME in messages:  # a USBL that has lost its beacon may send the last fix again and again
            sent = messages[beacon_fixes.OWN_TIME]
            is_repeat = np.r_[False, (sent[1:] == sent[:-1]) & (np.diff(fixes["GpsE"] + 1j * fixes["GpsN"]) == 0)]
            order = order[~is_repeat[order]]
        return messages.take(order), fixes.take(order)


def _with_both_times(messages: Table, latency: float, vessel: Table) -> Table:
    """As `beacon_fixes.fixes_of` takes them. Stamps that were not re-timed are brought onto the vessel's time."""
    result, sent = messages.select(messages.names), messages["GpsTime"]
    arrival = np.where(np.isnat(messages["RecvTime"]), sent, messages["RecvTime"])
    if (is_own := has_own_time(messages, latency)).any():  # the stream is also a receiver, or has no stamps
        result[beacon_fixes.OWN_TIME] = np.where(is_own, sent, np.datetime64("NaT", "ns"))
        result["GpsTime"] = arrival - np.timedelta64(round(latency * SECOND), "ns")
    lags = vessel["RecvTime"] - vessel["GpsTime"]
    if len(lags := lags[~np.isnat(lags)]) and abs(lag := np.median(lags)) > _USUAL_LAG:
        arrival = np.where(np.isnat(messages["RecvTime"]), arrival, arrival - lag)
    result["RecvTime"] = arrival
    return result


def current_of(survey: Survey, body: Towed, noted: Callable[[Path], Path] = Path) -> Current | None:
    """The body's `current`. A file's path goes through `noted`, so that processing knows what a line was made from."""
    if not isinstance(body.current, str):
        return Current(body.current.speed, body.current.towards) if body.current else None
    path = noted(survey.resolve(body.current))
    line_numbers, rows = read_numbers(
        path, range(4), survey.project.encoding, titled=("speed|veloc|rate", "towards|^to\\b|dir|^set")
    )
    if (lacking := np.isnan(rows).any(axis=1)).any():
        raise InputError(f"{path}: line {line_numbers[lacking.argmax()]}: a value is missing")
    east, north, speed, towards = rows.T
    return Current(speed, towards, east, north)
