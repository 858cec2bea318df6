"""Navigation's sensors, from logs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.maps.number_text import read_numbers
from towline_formats.table import Array, Table
from towline_processing import watch_log
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit
from towline_processing.navigation import layback, objects, usbl_track
from towline_processing.navigation.currents import Current
from towline_processing.navigation.logged import Logged
from towline_processing.navigation.roles import Role
from towline_processing.navigation.sensor_values import SensorValues
from towline_processing.navigation.tow_error import TowMemory
from towline_processing.navigation.vessel import course_over_ground, velocity_over_ground
from towline_processing.survey import Survey, Towed
from towline_processing.survey.sections.deviations import deviation_of

RESTART_AFTER_GAPS = 6
"""Across a short gap the tow point is taken to have gone straight; after this many gap lengths, layback restarts."""


class LoggedSensors(SensorValues):
    def __init__(self, survey: Survey, streams: Logged, projection: Projection, is_on_line: bool) -> None:
        super().__init__(survey, streams)
        self._projection, self._is_on_line = projection, is_on_line

    def velocity(self, fixes: Table) -> Array:
        return velocity_over_ground(fixes)

    def memory(self, body: Towed) -> TowMemory:
        return TowMemory()

    def course(self, fixes: Table) -> Array:
        survey = self._survey
        vessel = survey.require(survey.vessel, "[vessel]")
        offsets = [vessel.antenna, *(each.offset for each in survey.points), *(each.tow_point for each in survey.towed)]
        if not any(offset.forward or offset.starboard or (offset.up and vessel.attitude) for offset in offsets):
            return np.full(len(fixes), np.nan)
        self.warnings.append(
            "[vessel] names no `heading`, so offsets follow the course over ground and ignore any crab angle"
        )
        return course_over_ground(fixes, self._max_gap)

    def typed_in(self, body: Towed, role: Role, at: Array) -> Array | None:
        entries = watch_log.entries(self._survey, body.name, role.columns[0])
        if not entries or entries[0][0] > at[-1].astype(np.int64):
            return None
        self.warnings.append(f"{body.name}: the {role.name} that was typed in on watch is used where it applies")
        instants, values = zip(*entries, strict=True)
        return np.array([np.nan, *values], float)[np.searchsorted(instants, at.view(np.int64), "right")]

    def tow(self, body: Towed, rigging: Table, vessel: Table) -> Table:
        at = rigging["GpsTime"]
        usable = np.flatnonzero(np.isfinite(rigging["TpGpsE"] + rigging["CableLen"] + rigging["Drop"]))
        restarts = np.zeros(len(at), bool)
        limit = np.timedelta64(round(RESTART_AFTER_GAPS * gap_limit(at, self._max_gap)), "s")
        restarts[usable[1:]] = np.diff(at[usable]) > limit
        track = layback.drag(
            *(rigging[name] for name in ("TpGpsE", "TpGpsN", "CableLen", "Drop")),
            scale=rigging["Scale"],
            restarts=restarts,
            start_baseline=objects.START_BASELINE,
            cable_factor=body.cable_factor,
            current=current_of(self._survey, body, self._streams.input),
            times=at,
        )
        reach = layback.reach_of(rigging["CableLen"] * body.cable_factor, rigging["Drop"])
        slack = reach - np.hypot(track.east - rigging["TpGpsE"], track.north - rigging["TpGpsN"]) / rigging["Scale"]
        if body.feather and self._is_on_line:
            on_line = self._streams.counted(at)
            bearing = layback.bearing_sailed(rigging["TpGpsE"][on_line], rigging["TpGpsN"][on_line])
            track = layback.feather(track, rigging["TpGpsE"], rigging["TpGpsN"], vessel["Head"], bearing=bearing)
        result = Table({"GpsE": track.east, "GpsN": track.north, "QMask": track.flags, "Slack": slack})
        result["Restarts"] = restarts | (np.arange(len(at)) == (usable[0] if len(usable) else 0))
        if body.usbl and (messages := self._streams.beacon(body.usbl, body.transponder)) is not None:
            stream = self._survey.stream(body.usbl)
            fixes = usbl_track.grid_fixes(
                messages,
                vessel,
                self._projection,
                offset=stream.offset,
                mounting=stream.mounting,
                compensated=stream.compensated,
                max_gap=self._max_gap,
            )
            rejected = usbl_track.aid(result, rigging, restarts, fixes, self._max_gap)
            percent = deviation_of(self._survey, body.usbl, "usbl_percent")
            usbl_track.add_accuracy(result, rigging, messages.take(~rejected), percent)
            if (rejected := rejected[self._streams.counted(fixes["GpsTime"])]).any():
                self._streams.remarks.append(
                    f"{body.name}: {rejected.sum()} of {len(rejected)} USBL fixes are not used"
                )
        elif body.usbl:
            result["QMask"] |= np.uint32(Flag.NO_USBL)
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
