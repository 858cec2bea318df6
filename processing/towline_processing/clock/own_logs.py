"""Re-times Towline's own logs from the journal of the run that wrote them."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.files.written_order import stream_note
from towline_formats.logs.loading import pieces
from towline_formats.table import Array, Table
from towline_formats.table.arrays import as_slice
from towline_formats.times import DAY, MILLISECOND, SECOND
from towline_processing.clock import journal
from towline_processing.clock.pc_steps import Piece, PieceFinder
from towline_processing.clock.smoothing import ClockFit, Event, in_time_order, places_in
from towline_processing.survey.sections.clock import Timing

_STEP_KNOWN_WITHIN = 250 * MILLISECOND
_LONGEST_WAIT = 60 * SECOND


def journals_in(folder: Path) -> dict[str, list[Path]]:
    """The journal files of a log folder, by run."""
    by_run = defaultdict(list)
    for path in sorted((folder / journal.FOLDER).glob(f"*{journal.SUFFIX}*")):
        by_run[str(stream_note(path).get("run"))].append(path)
    return {run: sorted(paths, key=lambda path: stream_note(path).get("part", 0)) for run, paths in by_run.items()}


def _nanoseconds(seconds: Array) -> Array:
    return np.asarray(np.rint(seconds * 1e6).astype(np.int64) * 1000)


class _Journal:
    """A run's entries, kept small: a long cruise has millions."""

    def __init__(self, files: list[Path]) -> None:
        self.warnings: list[str] = []
        self.sources: list[str] = []
        self._parts: dict[str, list[Table]] = {}
        for path in files:
            for piece in pieces(path, declared=journal.ENTRIES):
                for kind, table in piece.tables.items():
                    self._parts.setdefault(kind, []).append(self._needed_columns(kind, table))
            self.warnings += piece.warnings

    def __contains__(self, kind: str) -> bool:
        return kind in self._parts

    def table(self, kind: str) -> Table:
        self._parts[kind] = [Table.concat(self._parts[kind])]
        return self._parts[kind][0]

    def pc_origin(self) -> int | None:
        """The PC's time when the run began."""
        if "clock" not in self:
            return None
        clock = self.table("clock")
        return int(clock["CompTime"].view(np.int64)[0] - clock["Local"][0])

    def events(self) -> Iterator[Event]:
        return heapq.merge(*(self._events(kind) for kind in ("pulse", "time", "nofix", "step") if kind in self))

    def _events(self, kind: str) -> Iterator[Event]:
        table = self.table(kind)
        if kind == "time":
            rows = in_time_order(table["Local"], table["Source"], table["Named"], table["InLeap"])
            return (Event(local, kind, self.sources[source], named, leap) for local, source, named, leap in rows)
        if kind == "nofix":
            return (
                Event(local, kind, self.sources[each]) for local, each in in_time_order(table["Local"], table["Source"])
            )
        if kind == "step":
            return (Event(local, kind, "", by) for local, by in in_time_order(table["Local"], table["By"]))
        return (Event(local, kind) for (local,) in in_time_order(table["Local"]))

    def _needed_columns(self, kind: str, table: Table) -> Table:
        kept = Table({name: _nanoseconds(table[name]) for name in ("Local", "Named", "By") if name in table})
        if "Source" in table:
            names, numbers = np.unique(table["Source"], return_inverse=True)
            self.sources += [name for name in names.tolist() if name not in self.sources]
            kept["Source"] = np.array(list(map(self.sources.index, names.tolist())), np.uint8)[numbers]
        if kind == "time":
            kept["InLeap"] = table["InLeap"] == 1
        for name in ("CompTime", "RecvTime", "Drift") if kind == "clock" else ():
            kept[name] = table[name]
        return kept


def _logged_timing(settings: dict[str, Any]) -> Timing:
    window = settings.get("window")
    return Timing(
        side=settings.get("side", "after"), window=tuple(window) if window else None, delay=settings.get("delay")
    )


class RunClock:
    """One run of the logger. `timing` overrides how it paired pulses and messages at the time."""

    def __init__(self, files: list[Path], timing: Timing | None = None) -> None:
        log = _Journal(files)
        self.warnings = log.warnings
        parts = [stream_note(path) for path in files]
        settings = parts[-1]  # a reload that changes the pairing is taken to mend it
        sources = list(dict.fromkeys([*settings.get("sources", ()), *filter(None, log.sources)]))
        timing = timing or _logged_timing(settings)
        if any(_logged_timing(part).signed_window != timing.signed_window for part in parts if "side" in part):
            self.warnings.append(
                f"it was logged with another `side` or `window`, and is re-timed with side = {timing.side!r}, which "
                "may move it by a second; if the receiver was changed, give each period its own survey file"
            )
        self.fit = ClockFit(log.events() if "clock" in log else (), timing, sources, log.pc_origin())
        self.warnings += self.fit.remarks
        if not self.fit:
            return
        clock = log.table("clock")
        self._has_leaps = "leap" in log
        if self._has_leaps:  # a squeezed UTC does not tell where the model stood
            clock = clock.take((clock["RecvTime"].view(np.int64) + MILLISECOND) % DAY >= MILLISECOND)
        self._local = clock["Local"]
        self._pc, self._live = clock["CompTime"].view(np.int64), clock["RecvTime"].view(np.int64)
        self._drift = np.nan_to_num(clock["Drift"]) * 1e-6
        steps = log.table("step")["Local"] if "step" in log else self._local[:0]
        edges = sorted({0, *np.searchsorted(self._local, steps).tolist(), len(clock)})
        self._rows = [slice(first, last) for first, last in pairwise(edges)]

    def finder(self) -> PieceFinder:
        unbroken = [Piece(int(self._pc[rows][0]), int(self._pc[rows][-1])) for rows in self._rows]
        return PieceFinder(unbroken, _STEP_KNOWN_WITHIN)

    def retime(self, pc_time: Array, logged: Array, quality: Array, finder: PieceFinder) -> tuple[Array, Array]:
        """UTC and its quality. The allowance that the logger made for waiting bytes is kept."""
        local, wait = self._monotonic_times(pc_time, logged, quality, finder(pc_time))
        # In a stream that was silent across a step, order cannot tell the piece, but the logged UTC can.
        for piece in range(len(self._rows) if len(self._rows) > 1 else 0):
            if len(rows := np.flatnonzero(~_is_plausible(wait))):
                other = self._monotonic_times(pc_time[rows], logged[rows], quality[rows], np.full(len(rows), piece))
                better = _is_plausible(other[1])
                local[rows[better]], wait[rows[better]] = other[0][better], other[1][better]
        # Just after midnight the journal may be a leap second ahead, and within one the logged UTC is squeezed.
        since_midnight = logged - (logged + MILLISECOND) // DAY * DAY  # numpy divides much faster than it finds a rest
        wait = np.where((since_midnight < 3 * SECOND) & (wait > SECOND - MILLISECOND), wait - SECOND, wait)
        wait = np.where(_is_plausible(wait) & ~((since_midnight < 0) & self._has_leaps), wait, 0)
        return self.fit.utc(local - wait), self.fit.quality(local)

    def _monotonic_times(self, pc_time: Array, logged: Array, quality: Array, found: Array) -> tuple[Array, Array]:
        """The monotonic time of each read, and how much earlier the logger put its first byte."""
        local = np.empty_like(pc_time)
        for index in np.flatnonzero(np.bincount(found)).tolist():
            here, rows = as_slice(found == index), self._rows[index]
            # Only the entries around these reads, so that the work does not grow with the run.
            first, last = np.searchsorted(self._pc[rows], [pc_time[here].min(), pc_time[here].max()])
            near = slice(max(first - 1, 0), last + 1)
            pc, ahead = self._pc[rows][near], self._pc[rows][near] - self._local[rows][near]
            slewed = np.interp(pc_time[here] - pc[0], pc - pc[0], ahead - ahead[0])
            local[here] = pc_time[here] - ahead[0] - np.rint(slewed).astype(np.int64)
        entry = np.maximum(places_in(self._local, local, "right") - 1, 0)
        elapsed = local - self._local[entry]
        live = self._live[entry] + elapsed + np.rint(self._drift[entry] * elapsed).astype(np.int64)
        return local, np.where(quality == "U", pc_time, live) - logged


def _is_plausible(wait: Array) -> Array:
    return np.asarray((wait > -MILLISECOND) & (wait < _LONGEST_WAIT))
