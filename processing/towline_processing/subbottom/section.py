"""A section whose samples are computed when they are asked for, a block of traces at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, suggestion
from towline_formats.segy import SegyFile
from towline_formats.table import Array, Table
from towline_processing.subbottom.horizons import Horizon, floats, per_trace

SEABED = "seabed"
METRES_IN_A_MILLISECOND = 0.75  # of two-way time in water
_BLOCK = 1_000_000  # samples
_LONGEST = 2_000_000  # samples in a trace


@dataclass(frozen=True, eq=False)
class Section:
    """Traces with their timing and horizons. Every operation gives a new section and leaves this one alone.

    For each trace, `intervals` is the sample interval in µs, `delays` the time of the first sample in ms, `lengths`
    the number of samples, and `statics` the ms by which corrections have moved it down. In a depth section read mm
    for µs and m for ms. `read` gives a run of traces, `width` samples each, with NaN where nothing was recorded.

    >>> section = Section.of([[0, 1, 0], [0, 2, 0]], interval=500, delay=10)
    >>> section.to_time(2), section.apply(lambda block, traces: 2 * block).samples[:, 1]
    (array([11., 11.]), array([2., 4.]))
    """

    name: str
    read: Callable[[slice], Array]
    width: int
    intervals: Array
    delays: Array
    lengths: Array
    statics: Array
    horizons: Mapping[str, Horizon] = field(default_factory=dict)
    original_seabed: Array | None = None
    """The seabed's sample before any correction."""
    navigation: Callable[[], Table] = Table
    """Gives `GpsTime` and the position of each trace, as far as they are known."""
    _redated: Array | None = None
    """What `unify` adds to each header's time, to mend a date that slipped."""
    is_depth: bool = False
    _source: SegyFile | None = None
    """The SEG-Y file that has the rest of the headers."""
    history: tuple[str, ...] = ()
    block: int = _BLOCK
    """How many of this section's samples are worked on at once. No result depends on it."""
    _times_before_depth: Mapping[str, Array] = field(default_factory=dict)
    """In a depth section, the ms that each horizon had when it was converted."""

    @staticmethod
    def of(
        samples: ArrayLike,
        interval: ArrayLike,
        *,
        delay: ArrayLike = 0.0,
        navigation: Table | None = None,
        name: str | Path = "section",
    ) -> "Section":
        """A section from an array of shape (traces, samples). `interval` is in µs and `delay` in ms."""
        data = floats(samples)
        count, width = data.shape
        intervals = per_trace(interval, count)
        if not data.size or not (intervals > 0).all():
            raise InputError(f"{name}: a section needs samples, and an interval of more than 0")
        if navigation is not None and len(navigation) != count:
            raise InputError(f"{name}: there are {count} traces, but the navigation has {len(navigation)} rows")
        timing = intervals, per_trace(delay, count), np.full(count, width), np.zeros(count)
        return Section(str(name), data.__getitem__, width, *timing, navigation=lambda: navigation or Table())

    def __len__(self) -> int:
        return len(self.delays)

    def __repr__(self) -> str:
        return f"<Section {self.name}: {len(self)} traces of {self.width} samples>"

    @property
    def interval(self) -> float:
        """The interval that all traces share."""
        if (least := float(self.intervals.min())) != (most := self.intervals.max()):
            raise InputError(f"{self.name}: the sample interval varies from {least:g} to {most:g}; unify it first")
        return least

    @property
    def unit(self) -> str:
        """That of `to_time`: "ms", or in a depth section "m"."""
        return "m" if self.is_depth else "ms"

    @property
    def samples(self) -> Array:
        """The whole section, computed now, in memory."""
        return np.concatenate([block for _, block in self.blocks()])

    def _runs(self, start: int = 0, stop: int | None = None) -> list[slice]:
        stop, step = len(self) if stop is None else stop, max(self.block // self.width, 1)
        return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Each run of traces, with its samples."""
        return ((traces, self.read(traces)) for traces in self._runs())

    def apply(self, work: Callable[[Array, slice], Array], *, reach: int = 0, width: int | None = None) -> "Section":
        """A section of `work(block, traces)`, which may look `reach` traces to each side and give another `width`."""
        read, count, width = self.read, len(self), width or self.width
        if width > _LONGEST:
            raise InputError(f"{self.name}: traces would have {width} samples, and {_LONGEST} is the most")

        def worked(traces: slice) -> Array:
            wider = slice(max(traces.start - reach, 0), min(traces.stop + reach, count))
            return work(read(wider), wider)[traces.start - wider.start : traces.stop - wider.start]

        # A narrower result must not ask the wider section before it for more traces at once.
        return replace(self, read=worked, width=width, block=min(self.block, self.block * width // self.width))

    def to_time(self, samples: ArrayLike) -> Array:
        """The ms, or in a depth section the m, of a sample number on each trace."""
        return np.asarray(self.delays + np.asarray(samples) * self.intervals / 1000)

    def to_sample(self, time: ArrayLike) -> Array:
        """The inverse of `to_time`."""
        return np.asarray((np.asarray(time) - self.delays) * 1000 / self.intervals)

    def horizon(self, name: str) -> Horizon:
        """The horizon of this name, which must be there."""
        if name not in self.horizons:
            advice = "track it first" if name == SEABED else suggestion(name, self.horizons)
            raise InputError(f"{self.name}: there is no horizon {name!r}; {advice}")
        return self.horizons[name]

    def horizon_through(self, name: str, traces: Any, times: Any, *, extend: bool = False) -> Horizon:
        """As `Horizon.through`, from nodes in ms. The lines are straight in time, even where the delay changes."""
        drawn = Horizon.through(name, traces, times, len(self), extend=extend)
        return replace(drawn, samples=self.to_sample(drawn.samples))

    def with_horizons(self, *horizons: Horizon) -> "Section":
        """A section with these horizons too, which follow the samples through every later operation. One named "seabed"
        is saved in the headers.
        """
        added = {each.name: Horizon.at(each.name, each, len(self)) for each in horizons}
        original = self.original_seabed
        if SEABED in added and not self.is_depth:
            original = added[SEABED].samples - self.statics * 1000 / self.intervals
        times = {name: each for name, each in self._times_before_depth.items() if name not in added}
        return replace(self, horizons={**self.horizons, **added}, original_seabed=original, _times_before_depth=times)

    def _with_levels(self, moved: Callable[[Array], Array]) -> "Section":
        """With every horizon, and the original seabed, at the samples that `moved` gives for its own."""
        horizons = {name: replace(each, samples=moved(each.samples)) for name, each in self.horizons.items()}
        original = None if self.original_seabed is None else moved(self.original_seabed)
        return replace(self, horizons=horizons, original_seabed=original)

    def positions(self) -> Table:
        """The navigation, which must have `GpsE` and `GpsN`."""
        navigation = self.navigation()
        if "GpsE" not in navigation or np.isnan(navigation["GpsE"]).all():
            advice = "give the grid's CRS (--crs)" if "GpsLat" in navigation else "merge navigation into the file first"
            raise InputError(f"{self.name}: the traces have no easting and northing; {advice}")
        return navigation

    def _require_time(self, what: str) -> None:
        if self.is_depth:
            raise InputError(f"{self.name}: {what} needs a section in time, and this one is in depth")
