"""The two sides of one side-scan frequency, on one scale of slant range."""

import copy
from typing import Literal

import numpy as np

from towline_formats.errors import InputError
from towline_formats.sonar import SonarFile
from towline_formats.table import Array, Table
from towline_formats.xtf.file import Xtf
from towline_formats.xtf.layouts import PORT, STARBOARD

PortOrder = Literal["far-first", "near-first"]
MOST_BINS = 1024
_SIDES: tuple[Literal["port", "starboard"], ...] = ("port", "starboard")
_FIRST_SUBSYSTEM = 20
_HIGHEST_KILOHERTZ = 10_000
_SAMPLES_AT_ONCE = 400_000
_PINGS_TO_JUDGE_BY = 200


class Swath:
    """The two sides of one side-scan frequency, on one scale of slant range.

    `pings` is the navigation of the band's pings. Bin `n` of `bins` spans `n` to `n + 1` times `step` metres.

    `band` counts the file's side-scan frequencies from 0. XTF writers differ in the order of the port samples, so
    unless `port_order` is given, it is the one in which port looks more like starboard.
    """

    def __init__(self, file: SonarFile, *, band: int = 0, port_order: PortOrder | None = None) -> None:
        sides = [(n, each) for n, each in enumerate(file.channels) if each.side in ("port", "starboard")]
        bands = sorted({each.band for _, each in sides})
        if not 0 <= band < len(bands):
            lack = f"band {band}: its bands are 0 to {len(bands) - 1}" if bands else "side-scan pings"
            raise InputError(f"{file.path}: has no {lack}")
        self.file = file
        self._channels = {each.side: n for n, each in sides if each.band == bands[band]}
        self.is_ground_range = any(file.channels[n].is_ground_range for n in self._channels.values())
        self._traces = {side: _with_ranges(file.traces(n)) for side, n in self._channels.items()}
        everything = Table.concat(self._traces.values())
        self._rows = np.unique(everything["Ping"])
        self.pings = file.navigation().take(self._rows)
        reaches = (everything["Start"] + everything["Step"] * everything["SampleCount"])[everything["Step"] > 0]
        if not len(reaches):
            raise InputError(f"{file.path}: its side-scan pings state no range")
        self.bins = int(np.clip(np.median(everything["SampleCount"]), 16, MOST_BINS))
        self.step = float(np.percentile(reaches, 99.5, method="lower")) / self.bins  # one wild ping must not set it
        self.port_order: PortOrder = port_order or self._likely_order()
        self.resolution = float(np.median(everything["Step"][everything["Step"] > 0]))

    @property
    def slot(self) -> int:
        """The band's place in the sonar, from 0. It stays the same when another band is switched off."""
        key = self.file.channels[min(self._channels.values())].key
        return key // 2 if isinstance(key, int) else key[0] - _FIRST_SUBSYSTEM

    @property
    def frequency(self) -> float:
        """kHz, or 0 if the file does not say."""
        side, number = next(iter(self._channels.items()))
        if isinstance(self.file, Xtf):
            info = self.file.channel_info
            listed = info["CFrequency"][np.isin(info["CTypeOfChannel"], (PORT, STARBOARD))][2 * self.slot :][:1]
            stated = float(np.median(self.file.channel_headers(number)["CFrequency"]) or np.nansum(listed))
            return stated / 1000 if stated > _HIGHEST_KILOHERTZ else max(stated, 0)  # some writers state Hz
        traces = self._traces[side]
        if "StartFrequency" not in traces:
            return 0.0
        return float(np.median(np.nan_to_num(traces["StartFrequency"] + traces["EndFrequency"]))) / 2000

    def thinned(self, every: int) -> "Swath":
        """With the first ping and then one in `every`."""
        result = copy.copy(self)
        result._rows, result.pings = self._rows[::every], self.pings.take(slice(None, None, every))
        return result

    def reaches(self) -> Array:
        """(ping, side): the metres of range that were recorded to port and to starboard, or 0."""
        result = np.zeros((len(self._rows), 2))
        for number, side in enumerate(_SIDES):
            if side in self._traces:
                present, found = self._traces_of(side, np.arange(len(self._rows)))
                traces = self._traces[side].take(found[present])
                result[present, number] = traces["Start"] + traces["Step"] * traces["SampleCount"]
        return np.minimum(result, 2 * self.bins * self.step)

    def seabed(self, side: int, rows: Array, ground: Array, altitude: Array, width: float) -> Array:
        """Amplitudes at metres of `ground` range on a level seabed, each the mean over about `width` metres.

        `side` is 0 for port and 1 for starboard. `rows` are of `pings`, and each has its `altitude`.
        """
        height = np.zeros((len(rows), 1), np.float32) if self.is_ground_range else altitude[:, None]
        # One width keeps the water out of the mean under the fish.
        slant = np.maximum(np.sqrt(ground * ground + height * height), height + np.float32(width))
        return self.at_ranges(side, rows, slant, width)

    def at_ranges(self, side: int, rows: Array, ranges: Array, width: float) -> Array:
        """As `seabed`, at (rows, bins) of recorded range. NaN where there are no samples."""
        result, name = np.full(ranges.shape, np.nan, np.float32), _SIDES[side]
        if name not in self._traces:
            return result
        present, found = self._traces_of(name, rows)
        count = _SAMPLES_AT_ONCE // max(int(self._traces[name]["SampleCount"][found].max()), 1) + 1
        is_reversed = name == "port" and self.port_order == "far-first"
        for part in (present[first : first + count] for first in range(0, len(present), count)):
            samples = self.file.samples(self._channels[name], found[part])
            result[part] = _resampled(samples, self._traces[name].take(found[part]), ranges[part], width, is_reversed)
        return result

    def _traces_of(self, side: Literal["port", "starboard"], rows: Array) -> tuple[Array, Array]:
        """Which of these pings have samples on that side, and each ping's row of the side's traces."""
        traces = self._traces[side]
        found = np.minimum(np.searchsorted(traces["Ping"], self._rows[rows]), len(traces) - 1)
        return np.flatnonzero((traces["Ping"][found] == self._rows[rows]) & (traces["Step"][found] > 0)), found

    def _likely_order(self) -> PortOrder:
        if self.file.FORMAT == "JSF":
            return "near-first"
        rows = np.unique(np.linspace(0, len(self._rows) - 1, _PINGS_TO_JUDGE_BY).astype(int))
        port = (self._amplitudes_of_side("port", rows, is_reversed) for is_reversed in (True, False))
        starboard, far_first, near_first = map(
            _range_profile, (self._amplitudes_of_side("starboard", rows, False), *port)
        )
        return "near-first" if starboard @ near_first > starboard @ far_first + 0.1 else "far-first"

    def amplitudes(self, rows: slice | Array = slice(None)) -> Array:
        """(side, ping, bin) for rows of `pings`: port and then starboard, near to far. NaN where there are none."""
        chosen = np.arange(len(self._rows))[rows]
        port = self._amplitudes_of_side("port", chosen, self.port_order == "far-first")
        return np.stack([port, self._amplitudes_of_side("starboard", chosen, False)])

    def set_altitude(self, altitude: Array) -> None:
        """Puts a value for each of `pings` into the file's headers, for its `write`."""
        everywhere = np.full(len(self.file.navigation()), np.nan)
        everywhere[self._rows] = altitude
        self.file.set_navigation(Table({"Altitude": everywhere}))

    def _amplitudes_of_side(self, side: Literal["port", "starboard"], rows: Array, is_reversed: bool) -> Array:
        result = np.full((len(rows), self.bins), np.nan, np.float32)
        if side not in self._traces:
            return result
        traces = self._traces[side]
        present, found = self._traces_of(side, rows)
        count = _SAMPLES_AT_ONCE // max(int(traces["SampleCount"].max()), 1) + 1
        for first in range(0, len(present), count):
            part = present[first : first + count]
            samples = self.file.samples(self._channels[side], found[part])
            result[part] = _mean_per_bin(
                samples, traces.take(found[part]), np.arange(self.bins + 1) * self.step, is_reversed
            )
        return result


def _with_ranges(traces: Table) -> Table:
    """`Start` and `Step` are metres of slant range; the step is 0 in a ping that cannot be placed."""
    step = traces["SampleInterval"] * traces["SoundSpeed"] / 2
    traces["Start"] = traces["SampleDelay"] * traces["SoundSpeed"] / 2
    traces["Step"] = np.where((step > 0) & (traces["SampleCount"] > 0), step, 0)
    return traces


def _mean_per_bin(samples: Array, traces: Table, edges: Array, is_reversed: bool) -> Array:
    """The mean magnitude between each pair of edges, from differences of the running sum."""
    sizes, weights = samples, traces["SampleWeight"][:, None]
    if samples.dtype.kind != "u":
        with np.errstate(invalid="ignore"):
            sizes = np.nan_to_num(np.abs(samples if samples.dtype.kind == "c" else samples.astype(float)), posinf=0)
    if not any(np.ptp(traces[name]) for name in ("Start", "Step", "SampleCount")):
        traces = traces.take([0])  # the places of one ping serve for all
    counts = traces["SampleCount"][:, None]
    places = np.clip((edges - traces["Start"][:, None]) / traces["Step"][:, None], 0, counts)
    places = counts - places if is_reversed else places
    whole = np.minimum(places.astype(int), counts - 1)
    sums = np.take_along_axis(np.cumsum(sizes, axis=1, dtype=float), whole, 1)
    sums -= (whole + 1 - places) * np.take_along_axis(sizes, whole, 1)
    widths = np.diff(places)
    return np.asarray(np.abs(np.diff(sums) / np.where(widths != 0, widths, np.nan)) * weights)


def _resampled(samples: Array, traces: Table, ranges: Array, width: float, is_reversed: bool) -> Array:
    """Magnitudes between the samples. Where several samples fit in `width`, they are averaged first."""
    sizes = samples
    if samples.dtype.kind != "u":
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.nan_to_num(
                np.abs(samples.astype(np.result_type(samples, np.float32))).astype(np.float32), posinf=0
            )
    group = int(np.clip(width / np.median(traces["Step"]) + 0.25, 1, sizes.shape[1]))
    if group > 1:
        sizes = sizes[:, : sizes.shape[1] // group * group].astype(np.float32)
        sizes = sizes.reshape(len(sizes), -1, group) @ np.ones(group, np.float32)
    counts, pace = traces["SampleCount"] / group, 1 / (traces["Step"] * group)
    first = -traces["Start"] * pace
    if is_reversed:
        first, pace = counts - first, -pace
    places = ranges * pace.astype(np.float32)[:, None]
    places += (first - 0.5).astype(np.float32)[:, None]
    is_outside = (places < -1) | (places > counts.astype(np.float32)[:, None])
    np.minimum(np.maximum(places, 0, out=places), (counts // 1 - 1).clip(0).astype(np.float32)[:, None], out=places)
    lower = np.floor(places)
    places -= lower
    index = lower.astype(np.intp)
    index += np.arange(len(sizes))[:, None] * sizes.shape[1]
    before = sizes.take(index, mode="clip").astype(np.float32, copy=False)
    index += 1
    result = sizes.take(index, mode="clip").astype(np.float32, copy=False)
    result -= before
    result *= places
    result += before
    result *= (traces["SampleWeight"] / group).astype(np.float32)[:, None]
    result[is_outside] = np.nan
    return np.asarray(result)


def _range_profile(amplitudes: Array) -> Array:
    """How the mean level varies with range, as a unit vector."""
    level = np.sqrt(np.nan_to_num(amplitudes).mean(axis=0, dtype=float))
    level -= level.mean()
    return np.asarray(level / (np.linalg.norm(level) or 1))
