"""Re-times Towline's own logs from the journal of the run that wrote them."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import logs
from towline_formats.logs.ordering import stream_note
from towline_formats.table import Array, Table
from towline_formats.times import DAY, MILLISECOND, SECOND
from towline_processing.clock import journal
from towline_processing.clock.pc_steps import Piece, PieceFinder
from towline_processing.clock.smoothing import ClockFit, Event
from towline_processing.survey.schema import Timing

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


def _events(tables: dict[str, Table]) -> list[Event]:
    events: list[Event] = []
    for kind in ("pulse", "time", "nofix", "step"):
        if kind in tables:
            table = tables[kind]
            nothing = np.zeros(len(table))
            columns = (
                _nanoseconds(table["Local"]),
                np.full(len(table), kind),
                table["Source"] if "Source" in table else np.full(len(table), ""),
                _nanoseconds(next((table[name] for name in ("Named", "By") if name in table), nothing)),
                table["InLeap"] == 1 if kind == "time" else nothing == 1,
            )
            events += map(Event, *(column.tolist() for column in columns))
    return sorted(events)


def _logged_timing(settings: dict[str, Any]) -> Timing:
    window = settings.get("window")
    return Timing(
        side=settings.get("side", "after"), window=tuple(window) if window else None, delay=settings.get("delay")
    )


class RunClock:
    """One run of the logger. `timing` overrides how it paired pulses and messages at the time."""

    def __init__(self, files: list[Path], timing: Timing | None = None) -> None:
        log = logs.load(files, declared=journal.ENTRIES)
        self.warnings = log.warnings
        parts = [stream_note(path) for path in files]
        settings = parts[-1]  # a reload that changes the pairing is taken to mend it
        events = _events(log.tables)
        sources = list(dict.fromkeys([*settings.get("sources", ()), *(each.source for each in events if each.source)]))
        timing = timing or _logged_timing(settings)
        if any(_logged_timing(part).signed_window != timing.signed_window for part in parts if "side" in part):
            self.warnings.append(
                f"it was logged with another `side` or `window`, and is re-timed with side = {timing.side!r}, which "
                "may move it by a second; if the receiver was changed, give each period its own survey file"
            )
        self.fit = ClockFit(events if "clock" in log.tables else (), timing, sources)
        self.warnings += self.fit.remarks
        if not self.fit:
            return
        clock = log.tables["clock"]
        self._has_leaps = "leap" in log.tables
        if self._has_leaps:  # a squeezed UTC does not tell where the model stood
            clock = clock.take((clock["RecvTime"].view(np.int64) + MILLISECOND) % DAY >= MILLISECOND)
        self._local = _nanoseconds(clock["Local"])
        self._pc, self._live = clock["CompTime"].view(np.int64), clock["RecvTime"].view(np.int64)
        self._drift = np.nan_to_num(clock["Drift"]) * 1e-6
        steps = _nanoseconds(log.tables["step"]["Local"]) if "step" in log.tables else self._local[:0]
        edges = sorted({0, *np.searchsorted(self._local, steps).tolist(), len(clock)})
        self._rows = [slice(first, last) for first, last in pairwise(edges)]

    def finder(self) -> PieceFinder:
        pieces = [Piece(int(self._pc[rows][0]), int(self._pc[rows][-1])) for rows in self._rows]
        return PieceFinder(pieces, _STEP_KNOWN_WITHIN)

    def retime(self, pc_time: Array, logged: Array, quality: Array, finder: PieceFinder) -> tuple[Array, Array]:
        """UTC and its quality. The allowance that the logger made for waiting bytes is kept."""
        local, wait = self._placed(pc_time, logged, quality, finder(pc_time))
        # In a stream that was silent across a step, order cannot tell the piece, but the logged UTC can.
        for piece in range(len(self._rows) if len(self._rows) > 1 else 0):
            if len(rows := np.flatnonzero(~_is_plausible(wait))):
                other = self._placed(pc_time[rows], logged[rows], quality[rows], np.full(len(rows), piece))
                better = _is_plausible(other[1])
                local[rows[better]], wait[rows[better]] = other[0][better], other[1][better]
        # Just after midnight the journal may be a leap second ahead, and within one the logged UTC is squeezed.
        since_midnight = (logged + MILLISECOND) % DAY - MILLISECOND
        wait = np.where((since_midnight < 3 * SECOND) & (wait > SECOND - MILLISECOND), wait - SECOND, wait)
        wait = np.where(_is_plausible(wait) & ~((since_midnight < 0) & self._has_leaps), wait, 0)
        return self.fit.utc(local - wait), self.fit.quality(local)

    def _placed(self, pc_time: Array, logged: Array, quality: Array, pieces: Array) -> tuple[Array, Array]:
        """The monotonic time of each read, and how much earlier the logger put its first byte."""
        local = np.empty_like(pc_time)
        for index, rows in enumerate(self._rows):
            here = pieces == index
            pc, ahead = self._pc[rows], self._pc[rows] - self._local[rows]
            slewed = np.interp(pc_time[here] - pc[0], pc - pc[0], ahead - ahead[0])
            local[here] = pc_time[here] - ahead[0] - np.rint(slewed).astype(np.int64)
        entry = np.maximum(np.searchsorted(self._local, local, "right") - 1, 0)
        elapsed = local - self._local[entry]
        live = self._live[entry] + elapsed + np.rint(self._drift[entry] * elapsed).astype(np.int64)
        return local, np.where(quality == "U", pc_time, live) - logged


def _is_plausible(wait: Array) -> Array:
    return np.asarray((wait > -MILLISECOND) & (wait < _LONGEST_WAIT))
