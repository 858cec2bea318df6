"""Answers for any time of the cruise: from the archive as far as that reaches, and from the bus after it."""

import asyncio
import math
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from towline_daemon.dashboard import naming
from towline_daemon.dashboard.board import Board
from towline_daemon.dashboard.history import archive, drawing, envelopes, tracks, worker
from towline_daemon.dashboard.history.archive import Archive, Contents, Measure
from towline_daemon.dashboard.history.drawing import Box
from towline_daemon.diagnostics import Throttle
from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import utm_zone
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of

T = TypeVar("T")

UPDATE_EVERY = 300.0
_BIN_WIDTHS = (0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21_600, 86_400)
_NO_SPAN = (math.inf, -math.inf)


class Cruise:
    """`survey` may be replaced."""

    def __init__(self, survey: Survey, board: Board) -> None:
        self.survey, self._board = survey, board
        self._contents = Contents({}, {}, {})
        self._due = asyncio.Event()
        self._projection: tuple[Any, Projection] | None = None
        self._throttle = Throttle()
        self._problem: str | None = None
        self._progress: tuple[int, int] | None = (0, 0)
        self._version = 0
        self._overview: tuple[int, float, dict[str, list[Any]]] | None = None
        self._stock_taking: asyncio.Task[None] | None = None

    def update_soon(self) -> None:
        self._due.set()

    async def keep_up(self) -> None:
        """For ever."""
        checkpoint = b""
        while True:
            self._due.clear()
            await self.take_stock()
            if any(self.survey.resolve(self.survey.log.dir).glob("*/*.log*")):
                checkpoint, self._problem = await worker.update(self.survey, checkpoint, self._note_progress)
                await self.take_stock()
                self._forget_what_is_archived()
            self._progress = None
            if problem := self._problem or self._contents.problem:
                self._throttle.warn(f"the history is not complete: {problem}")
            with suppress(TimeoutError):
                await asyncio.wait_for(self._due.wait(), UPDATE_EVERY)

    def _note_progress(self, done: int, due: int) -> None:
        if self._progress or due > 3:
            self._progress = done, due
        if done % 6 == 1 and due > 3:
            self._stock_taking = asyncio.create_task(self.take_stock())

    async def take_stock(self) -> None:
        self._contents = await self._read(Archive.contents)
        self._version += 1

    def _forget_what_is_archived(self) -> None:
        for key, column in self._board.columns.items():
            if key == "line.off":  # the archive has none between lines
                continue
            if column.recent and (last := self._contents.column_spans.get(key, _NO_SPAN)[1]) <= self._board.utc():
                column.recent.forget(last - 60)

    async def _read(self, question: Callable[[Archive], T]) -> T:
        """A damaged archive is removed, and made again."""
        path = archive.path_of(self.survey)

        def ask() -> T:
            with archive.reading(path) as stored:
                return question(stored)

        try:
            return await asyncio.to_thread(ask)
        except sqlite3.Error as error:
            self._throttle.warn(f"{path}: cannot be read: {error}")
            if archive.is_damage(error):
                with suppress(OSError):
                    archive.remove(path)
                    self.update_soon()
            with archive.empty() as stored:
                return question(stored)

    def status(self) -> dict[str, Any]:
        """`reading` has the hours done and due while the logs are being read. `version` changes with the archive."""
        spans, now = self._contents.column_spans.values(), self._board.utc()
        is_silent = self._board.first_heard == math.inf and not any(
            status for _, status in self._board.loggers.values()
        )
        if is_silent:  # a cruise that is over ends with its logs
            now = max((last + 1 for _, last in spans), default=now)
        return {
            "now": now,
            "first": min(now, self._board.first_heard, *(first for first, _ in spans)),
            "reading": self._progress,
            "problem": self._problem or self._contents.problem,
            "version": self._version,
        }

    def chart_keys(self) -> list[str]:
        """Of all that can be charted."""
        heard = (key for key, column in self._board.columns.items() if column.recent)
        return sorted({*self._contents.column_spans, *heard})

    def usual_charts(self) -> list[str]:
        order = {name: place for place, name in enumerate(self.survey.stream_names)}
        keys = sorted(self.chart_keys(), key=lambda key: order.get(key.rpartition(".")[0], len(order)))
        return self._board.default_charts([key for key in keys if "[" not in key])

    async def charts(self, keys: list[str], start: float, end: float, points: int) -> list[dict[str, Any]]:
        least = (end - start) / points
        width = float(next((each for each in _BIN_WIDTHS if each >= least), 86_400 * math.ceil(least / 86_400)))
        start, end = start - 2 * width - 60, end + 2 * width + 60  # a slow sensor's line runs on to the edges
        measures, recent = dict(self._contents.measures), {}
        for key in keys:
            if (column := self._board.columns.get(key)) and column.recent:
                measures[key], recent[key] = Measure(column.column.unit, column.is_angle), column.recent.rows()

        def chart(stored: Archive, key: str) -> dict[str, Any]:
            measure = measures.get(key, Measure("", False))
            rows = stored.envelope(key, start, end, width)
            rows = np.concatenate([rows, recent.get(key, envelopes.EMPTY)])
            rows = rows[(rows[:, 0] >= start - start % width) & (rows[:, 0] <= end)]
            return _chart(key, measure, envelopes.binned(rows, width, is_angle=measure.is_angle), width)

        return await self._read(lambda stored: [chart(stored, key) for key in keys])

    def _recent_tracks(self) -> dict[str, Array]:
        names = [name for name in self._contents.track_spans if name in self.survey.objects]
        return dict.fromkeys(names, tracks.EMPTY) | {name: track.rows() for name, track in self._board.tracks.items()}

    def _grid(self, stored: Archive, recent: dict[str, Array]) -> Projection | None:
        """That of `towline live`: the project's, or else the UTM zone that it has chosen."""
        settings = self.survey.project, (self._board.live[1] or {}).get("crs")
        if self._projection is None or self._projection[0] != settings:
            rows = [*stored.track("vessel", archive.TOLERANCES[-1], 0, 2**33).values(), *recent.values()]
            places = np.concatenate([tracks.EMPTY, *rows])[:, 1:3]
            if not len(places := places[~np.isnan(places[:, 0])]):
                return None
            near = float(places[-1, 0]), float(places[-1, 1])
            try:
                has_grid = self.survey.project.has_grid
                grid = projection_of(self.survey, near) if has_grid else Projection(settings[1] or utm_zone(*near))
            except InputError as error:
                self._throttle.warn(str(error))
                return None
            self._projection = settings, grid
        return self._projection[1]

    def span_of_fixes(self, start: float, end: float) -> tuple[float, float]:
        """The watch's log has the time of the fixes, and tracks have the logger's, which may be unsynchronised."""
        ahead = self._board.ahead_of_fixes
        return start + ahead, end + ahead

    async def grid(self) -> Projection | None:
        """None until there has been a position."""
        recent = self._recent_tracks()
        return await self._read(lambda stored: self._grid(stored, recent))

    async def tracks(self, start: float = 0, end: float = 2**33, box: Box | None = None) -> dict[str, list[Any]]:
        """Easting, northing and time of each corner, and None for a break. Within a `box` they have more detail."""
        recent, max_gap = self._recent_tracks(), self.survey.project.max_gap

        def drawn(stored: Archive) -> dict[str, list[Any]]:
            if (grid := self._grid(stored, recent)) is None:
                return {}
            found = {}
            for name, heard in recent.items():
                rows = drawing.joined(
                    drawing.stored_track(stored, name, start, end, box, grid), tracks.with_breaks(heard, max_gap)
                )
                found[name] = drawing.corners(rows[(rows[:, 0] >= start) & (rows[:, 0] <= end)], box, grid)
            return found

        return await self._read(drawn)

    async def overview(self) -> dict[str, list[Any]]:
        """The whole `tracks`. Each browser wants them often, so those of a long cruise are shared for a while."""
        began = time.monotonic()
        if self._overview is None or self._overview[0] != self._version or began > self._overview[1]:
            version, drawn = self._version, await self.tracks()
            self._overview = version, began + min(30 * (time.monotonic() - began), 10), drawn
        return self._overview[2]

    async def positions_at(self, moment: float) -> dict[str, dict[str, float]]:
        """Of the objects that had a believed position then."""
        recent, max_gap = self._recent_tracks(), self.survey.project.max_gap

        def placed(stored: Archive) -> dict[str, dict[str, float]]:
            found, grid = {}, self._grid(stored, recent)
            for name, heard in recent.items():
                rows = drawing.joined(stored.track(name, 0, moment - 120, moment + 120), heard)
                if grid and (row := tracks.at_moment(rows, moment, max_gap)) is not None:
                    values = (*row[1:], *grid.to_grid(row[1], row[2]))
                    found[name] = dict(
                        zip(("GpsLat", "GpsLon", "Head", "GpsE", "GpsN"), map(float, values), strict=True)
                    )
            return found

        return await self._read(placed)


def _chart(key: str, measure: Measure, envelope: Array, width: float) -> dict[str, Any]:
    name = key.rpartition(".")[2]
    unit, factor = naming.as_shown(name, measure.unit)
    return {
        "key": key,
        "unit": unit,
        "downwards": name.rstrip("0123456789").rstrip("_").endswith("Depth"),
        "circular": measure.is_angle,
        "signed": name.endswith("Lon"),
        "width": width,
        "times": envelope[:, 0].tolist(),
        "low": _rounded(envelope[:, 1] * factor),
        "high": _rounded(envelope[:, 2] * factor),
    }


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.10g}") for value in values.tolist()]
