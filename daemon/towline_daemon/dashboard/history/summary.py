"""An hour of logs as the charts and the map need it: judged, positioned, and put in bins."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from towline_daemon.dashboard import naming
from towline_daemon.dashboard.history import envelopes, tracks
from towline_daemon.dashboard.history.archive import Measure
from towline_formats import logs
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Array, Table
from towline_formats.table.arrays import by_channel
from towline_formats.times import SECOND
from towline_formats.units import METRE_PER_SECOND_IN_KMH
from towline_processing.derived.logged import LoggedValues
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import utm_zone
from towline_processing.judge import marks
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.receivers import receivers_of
from towline_processing.navigation import roles
from towline_processing.navigation.fix_error import has_own_time
from towline_processing.navigation.geometry import to_polyline
from towline_processing.navigation.roles import Role
from towline_processing.navigation.solution import Navigation, solve
from towline_processing.navigation.vessel import velocity_over_ground
from towline_processing.qc.status import without_doubted_values
from towline_processing.streams import Streams, judging, senders
from towline_processing.streams.choice import best_message
from towline_processing.streams.sources import Contents
from towline_processing.survey import Stream, Survey
from towline_processing.tables import valued_columns

Messages = dict[str, dict[str, Table]]
"""By stream and message."""

_SAME_CLOCK = np.timedelta64(3, "s")


class _Held:
    """A `Source` of messages that are in memory."""

    def __init__(self, messages: Messages) -> None:
        self._messages = messages
        self.warnings: list[str] = []

    def log(self, stream: Stream) -> logs.Log:
        return logs.Log(self._messages.get(stream.name, {}), [])

    def contents(self, stream: Stream) -> Contents:
        tables = self.log(stream).tables
        counts = Counter({name: len(table) for name, table in tables.items()})
        return Contents(counts, {name: set(valued_columns(table)) for name, table in tables.items()})

    def input(self, path: Path) -> Path:
        return path


class HeldStreams(Streams):
    """As on watch, a sensor that says nothing is no error: only what needs it is missing."""

    def __init__(self, survey: Survey, messages: Messages) -> None:
        super().__init__(survey, _Held(messages))

    def require(self, names: list[str], role: Role) -> dict[str, Table]:
        return self.optional(names, role)

    def beacon(self, name: str, transponder: str | int | None) -> Table | None:
        return super().beacon(name, transponder) if self.log(name).tables else None


def with_doubts(stream: Stream, tables: dict[str, Table], doubts: list[Doubt]) -> dict[str, Table]:
    best = best_message(tables, roles.POSITION)
    marked = {name: judging.marked(table, stream, name == best, doubts) for name, table in tables.items()}
    return {name: marks.without_idle_marks(table) for name, table in marked.items()}


def on_the_loggers_time(table: Table, latency: float) -> Table:
    """As in `towline live`, a message's own time counts only if the logger's clock agrees with it."""
    is_apart = (abs(table["GpsTime"] - table["RecvTime"]) > _SAME_CLOCK) | (table["TimeQuality"] == "U")
    if not (is_apart := is_apart & has_own_time(table, latency)).any():
        return table
    table = table.select(table.names)
    table["GpsTime"] = np.where(is_apart, table["RecvTime"], table["GpsTime"])
    return table


def _one_a_second(table: Table) -> Table:
    return table.take(np.unique(table["GpsTime"].view(np.int64) // SECOND, return_index=True)[1])


def _seconds(table: Table) -> Array:
    return np.asarray(table["GpsTime"].view(np.int64) / SECOND)


class _OneFixASecond(HeldStreams):
    def with_gaps_filled(self, name: str, fixes: Table, max_gap: float) -> Table:
        return _one_a_second(super().with_gaps_filled(name, fixes, max_gap))


class Summary:
    """Of the time from `start` to `end`, in seconds."""

    def __init__(self, survey: Survey, start: float, end: float) -> None:
        self._survey, self._start, self._end = survey, start, end
        self._like_sensors = naming.like_sensors(survey)
        self._parts: dict[str, list[Array]] = defaultdict(list)
        self._measures: dict[str, Measure] = {}
        self.tracks: dict[str, Array] = {}

    @property
    def columns(self) -> dict[str, tuple[Measure, Array]]:
        found = {}
        for key, parts in self._parts.items():
            measure = self._measures[key]
            found[key] = measure, envelopes.binned(np.concatenate(parts), envelopes.FINEST, is_angle=measure.is_angle)
        return found

    def _is_within(self, seconds: Array) -> Array:
        return np.asarray((seconds >= self._start) & (seconds < self._end))

    def _add_table(self, source: str, table: Table, names: list[str]) -> None:
        seconds = _seconds(table)
        rows = np.flatnonzero(self._is_within(seconds))
        seconds = seconds[rows]
        for name in (name for name in names if name in table and table[name].dtype.kind == "f"):
            for title, values in by_channel(name, table[name][rows]).items():
                if len(samples := envelopes.of_samples(seconds, values)):
                    key, column = f"{source}.{title}", table.describe(name)
                    self._parts[key].append(samples)
                    self._measures[key] = Measure(column.unit, column.interpolation == "circular")

    def add_stream(self, stream: str, tables: dict[str, Table]) -> None:
        for message, table in tables.items():
            if message in naming.OF_OTHER_SHIPS:
                continue
            table = without_doubted_values(table, overruled=False)
            names = [name for name in table if naming.is_a_value(table.describe(name), "Talker" in table)]
            names = [name for name in names if not naming.is_repeat_of_status(message, name)]
            self._add_table(stream, table, names)
            if (stream, message) in self._like_sensors:
                self._add_table(naming.of_sender(stream, message), table, names)
            if any(name in table for name in senders.NAMED_BY):
                for origin, part in senders.by_origin(message, table).items():
                    if origin.sender:
                        self._add_table(naming.of_sender(stream, origin.sender), part, names)

    def add_derived(self, messages: Messages) -> None:
        values = LoggedValues(HeldStreams(self._survey, messages))
        for name, recipe in values.recipes.items():
            self._add_table(name, values.table(name), list(recipe.names))

    def add_positions(self, messages: Messages) -> Navigation | None:
        survey, streams = self._survey, _OneFixASecond(self._survey, messages)
        receivers = streams.optional(receivers_of(survey), roles.POSITION).values()
        if not any(map(len, receivers)):
            return None
        navigation = solve(survey, streams, None if survey.project.has_grid else _utm_of(list(receivers)))
        vessel = navigation.objects["vessel"]
        velocity = np.where(np.isnan(vessel["GpsLat"]), np.nan, velocity_over_ground(vessel))
        vessel["GpsSpeed"] = METRE_PER_SECOND_IN_KMH * np.abs(velocity)
        vessel["GpsCourseT"] = np.where(np.abs(velocity) > 0.2, np.angle(velocity, deg=True) % 360, np.nan)
        for name, table in navigation.objects.items():
            self._add_table(naming.of_object(name), table, list(naming.OF_A_POSITION))
            rows = np.column_stack([_seconds(table), table["GpsLat"], table["GpsLon"], table["Head"]])
            rows = tracks.with_breaks(rows, survey.project.max_gap)
            if len(rows := rows[self._is_within(rows[:, 0])]):
                self.tracks[name] = rows
        return navigation

    def add_off_line(self, navigation: Navigation, planned: PlannedLine, start: int, end: int) -> None:
        """To the right of the way in which the line was sailed."""
        track = navigation.objects[self._survey.live.steer]
        instants = track["GpsTime"].view(np.int64)
        track = track.take((instants >= start) & (instants <= end) & ~np.isnan(track["GpsE"]))
        if len(track) < 2:
            return
        station = to_polyline((track["GpsE"], track["GpsN"]), planned.polyline().points)
        along = station.kp[~np.isnan(station.kp)]
        sign = -1 if len(along) and along[-1] < along[0] else 1
        off = sign * station.distance * navigation.projection.metres_per_unit
        table = Table({"GpsTime": track["GpsTime"], "off": off}, {}, {"off": naming.OFF_LINE})
        self._add_table("line", table, ["off"])


def _utm_of(receivers: list[Table]) -> Projection:
    for table in (each for each in receivers if "GpsLat" in each):
        if len(rows := np.flatnonzero(~np.isnan(table["GpsLat"]))):
            return Projection(utm_zone(table["GpsLat"][rows[0]], table["GpsLon"][rows[0]]))
    return Projection(utm_zone(0, 0))  # all fixes are doubted, so any grid serves
