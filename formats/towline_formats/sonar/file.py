"""What XTF and JSF files have in common: a row of packets, some of which are pings."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Literal, NamedTuple

import numpy as np

from towline_formats.errors import InputError, naming, warn
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.sonar import output
from towline_formats.sonar.framing import DAMAGED
from towline_formats.sonar.layout import Layout
from towline_formats.sonar.output import Patch
from towline_formats.sonar.source import Source
from towline_formats.sonar.units import Reprojection, Unit
from towline_formats.table import TIME, Array, Table

Side = Literal["port", "starboard", "sub-bottom", "other"]
SOUND_SPEED = 1500.0
"""Metres per second, where a file does not tell."""
_LONGEST_SHIFT = 60 * 365.25 * 86_400
_ROWS_AT_ONCE = 20_000
_PADDING_ALLOWED = 64 << 20


class Channel(NamedTuple):
    """One side of one side-scan frequency, or a sub-bottom channel.

    `key` is XTF's channel number, or JSF's subsystem and channel. The two sides of one frequency share a `band`.
    """

    key: int | tuple[int, int]
    side: Side
    band: int
    is_ground_range: bool = False


class SerialData(NamedTuple):
    """What one port received, as pieces with their times. Unless `is_framed`, pieces and lines do not coincide."""

    port: str
    times: Array
    pieces: list[bytes]
    is_framed: bool


class _Records(NamedTuple):
    layout: Layout
    offsets: Array
    lengths: Array
    table: Table


class SonarFile(ABC):
    """An XTF or JSF file. Headers and samples are read when they are asked for, and changes stay in memory until
    `write`.

    packets: `Offset`, `Size` and `Type` of every packet, with type -1 for a damaged stretch.
    channels: the channels that have pings. Methods take an index into this list.
    """

    FORMAT: ClassVar[str]
    LAYOUTS: ClassVar[Mapping[int, Layout]]
    UNITS: ClassVar[Mapping[int, Unit]]
    _TIME_STEP: ClassVar[float]
    channels: list[Channel]

    def __init__(self, source: Source, packets: Table, causes: dict[int, str]) -> None:
        self.path, self.packets = source.path, packets
        self._source, self._causes = source, causes
        self._records: dict[Hashable, _Records] = {}
        self._sample_patches: dict[int, Patch] = {}
        self._remarks: list[str] = []

    @property
    def counts(self) -> dict[int, int]:
        """Good packets by type."""
        types, counts = np.unique(self.packets["Type"], return_counts=True)
        return {kind: count for kind, count in zip(types.tolist(), counts.tolist(), strict=True) if kind != DAMAGED}

    @property
    def unknown(self) -> dict[int, int]:
        """Those of the counts that are kept without being decoded."""
        return {kind: count for kind, count in self.counts.items() if kind not in self.LAYOUTS}

    @property
    def rejects(self) -> dict[str, int]:
        """Damaged stretches by cause."""
        return dict(Counter(self._causes.values()).most_common())

    @property
    def warnings(self) -> list[str]:
        """What was found damaged or doubtful."""
        firsts = {cause: offset for offset, cause in sorted(self._causes.items(), reverse=True)}
        damage = [
            f"{count} damaged, {cause}; the first at byte {firsts[cause]}" for cause, count in self.rejects.items()
        ]
        return [f"{self.path}: {text}" for text in (*self._remarks, *damage)]

    def table(self, kind: int) -> Table:
        """The fields of each packet of a type, as they are stored. Changes to it are written by `write`."""
        if kind not in self.LAYOUTS:
            raise InputError(
                f"{self.path}: type {kind} is not decoded; choose from {', '.join(map(str, self.LAYOUTS))}"
            )
        rows = self.packets["Type"] == kind
        return self._table(kind, self.LAYOUTS[kind], self.packets["Offset"][rows], self.packets["Size"][rows])

    def packet(self, row: int) -> bytes:
        """The bytes behind a row of `packets`, as they are in the file."""
        return self._source.read(int(self.packets["Offset"][row]), int(self.packets["Size"][row]))

    def packet_times(self) -> Array:
        """The time of each row of `packets`, or NaT."""
        instants = np.full(len(self.packets), np.datetime64("NaT"), TIME)
        for kind in self.counts.keys() & self.LAYOUTS.keys():
            instants[self.packets["Type"] == kind] = self._times_of(kind)
        return instants

    def write(self, path: PathLike, *, keep: Array | None = None) -> None:
        """Writes the file with whatever was changed, and every other byte as it was. `keep` is a mask on `packets`."""
        with replacing(Path(path)) as file:
            self._write_to(file, keep, with_header=True)

    @property
    @abstractmethod
    def unit_codes(self) -> set[int]:
        """The unit codes that its positions are stored in."""

    @abstractmethod
    def navigation(self) -> Table:
        """A row per ping, with time, position, attitude and towing in Towline's columns and units."""

    @abstractmethod
    def set_navigation(self, table: Table) -> None:
        """The inverse of `navigation`, for the columns that are given. NaN and NaT leave a value as it is."""

    @abstractmethod
    def set_units(self, code: int, reproject: Reprojection | None = None) -> None:
        """Stores positions under another unit code. Between grid and geographic units, that takes `reproject`."""

    def shift_times(self, seconds: float, *, fixes: bool = False) -> None:
        """Adds to the stamps of all decoded packets, and with `fixes` to the times of the pings' positions."""
        if not abs(seconds) < _LONGEST_SHIFT:
            raise InputError(f"{self.path}: a shift of {seconds} s is no number, or more than 60 years")
        self._shift_times(np.timedelta64(round(seconds * 1e6), "us"), fixes)
        if abs((steps := seconds / self._TIME_STEP) - round(steps)) > 0.01:
            warn(f"{self.path}: {self.FORMAT} holds ping times to {self._TIME_STEP} s, so they are rounded")
        warn(*self._undecoded_packets_warning("times"))

    @abstractmethod
    def traces(self, channel: int) -> Table:
        """A row per ping of a channel: `Ping` (its row in `navigation`), `SampleCount`, `SampleInterval` and
        `SampleDelay` (seconds), `SoundSpeed` and `SampleWeight` (which makes a stored sample a true one).
        """

    @abstractmethod
    def samples(self, channel: int, rows: slice | Array = slice(None)) -> Array:
        """Stored values as (pings, samples), for some rows of `traces`. Shorter pings end in zeros."""

    @abstractmethod
    def set_samples(self, channel: int, samples: Array) -> None:
        """Replaces a channel's samples by as many others, for `write`."""

    @abstractmethod
    def _ping_fields(self) -> Table:
        """The stored fields behind each row of `navigation`."""

    @abstractmethod
    def _shift_times(self, shift: np.timedelta64, fixes: bool) -> None: ...

    @abstractmethod
    def _times_of(self, kind: int) -> Array: ...

    @abstractmethod
    def _sensors(self) -> dict[str, Table]:
        """Decoded sensor packets by name, each with GpsTime."""

    @abstractmethod
    def _serial(self) -> list[SerialData]: ...

    def _settings(self) -> Array:
        """Which packets describe the whole recording, and so belong in every part of it."""
        return np.zeros(len(self.packets), bool)

    def _undecoded_packets_warning(self, what: str) -> list[str]:
        """A warning for when times or positions are changed."""
        if not self.unknown:
            return []
        types = ", ".join(map(str, self.unknown))
        return [f"{self.path}: packets of type {types} are not decoded, and keep any {what} they hold"]

    def _mismatch(self, other: "SonarFile") -> str | None:
        """Why the packets of another file cannot follow those of this one."""
        return None if other.FORMAT == self.FORMAT else f"it is {other.FORMAT}, not {self.FORMAT}"

    def _table(self, key: Hashable, layout: Layout, offsets: Array, lengths: Array) -> Table:
        if key not in self._records:
            lengths = np.minimum(lengths, layout.size)
            table = layout.decode(self._source.gather(offsets, lengths, layout.size), lengths)
            self._records[key] = _Records(layout, offsets, lengths, table)
        return self._records[key].table

    def _reject(self, rows: Array, cause: str) -> None:
        """Packets that are framed well, but contradict themselves."""
        self._causes |= dict.fromkeys(self.packets["Offset"][rows].tolist(), cause)
        self.packets["Type"][rows] = DAMAGED

    def _channel(self, channel: int) -> Channel:
        if not 0 <= channel < len(self.channels):
            raise InputError(f"{self.path}: has no channel {channel}; it has {len(self.channels)}, counted from 0")
        return self.channels[channel]

    def _unit(self, code: int) -> Unit:
        if code not in self.UNITS:
            known = ", ".join(f"{each} ({unit.name})" for each, unit in self.UNITS.items())
            raise InputError(f"{self.path}: {self.FORMAT} has no unit code {code}; choose from {known}")
        return self.UNITS[code]

    def _check_conversion(self, old: Unit, new: Unit, reproject: Reprojection | None) -> None:
        if old.columns != new.columns and not reproject:
            raise InputError(f"{self.path}: going from {old.name} to {new.name} takes the grid's CRS")

    def _checked_width(self, lengths: Array) -> int:
        """One huge ping among many small ones must not size an array."""
        width = int(lengths.max(initial=0))
        if width * len(lengths) > 16 * int(lengths.sum()) + _PADDING_ALLOWED:
            raise InputError(f"{self.path}: its pings differ too much in length for one array; read fewer rows at once")
        return width

    def _sample_bytes(
        self, samples: Array, shape: tuple[int, ...], dtype: np.dtype[Any], is_complex: bool = False
    ) -> Array:
        """Samples as rows of bytes."""
        if samples.shape != shape:
            raise InputError(f"{self.path}: the channel's samples have the shape {shape}, not {samples.shape}")
        return stored_samples(samples, dtype, is_complex)

    def _write_to(self, file: BinaryIO, keep: Array | None, *, with_header: bool) -> None:
        patches = list(self._sample_patches.values())
        for layout, offsets, lengths, table in self._records.values():
            for rows in (slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(table), _ROWS_AT_ONCE)):
                before = self._source.gather(offsets[rows], lengths[rows], layout.size)
                with naming(self.path):
                    layout.update(after := before.copy(), table.take(rows), lengths[rows])
                patches += output.differences(offsets[rows], lengths[rows], before, after)
        kept = self.packets if keep is None else self.packets.take(keep)
        starts, ends = kept["Offset"], kept["Offset"] + kept["Size"]
        if with_header and (size := int(self.packets["Offset"][0]) if len(self.packets) else self._source.size):
            starts, ends = np.append(0, starts), np.append(size, ends)
        output.copy(self._source, starts, ends, patches, file)
        self._source.release()


def stored_samples(samples: Array, dtype: np.dtype[Any], is_complex: bool = False) -> Array:
    """Rows of bytes in a file's sample type. A value that does not fit is refused."""
    if is_complex:
        samples = np.ascontiguousarray(samples, np.complex128).view(float)
    if dtype.kind in "iu" and samples.size:
        limits, samples = np.iinfo(dtype), np.rint(samples) if samples.dtype.kind == "f" else samples
        if not (samples.min() >= limits.min and samples.max() <= limits.max):
            raise InputError(f"samples from {samples.min()} to {samples.max()} do not fit {dtype.name}")
    return np.array(samples, dtype, order="C").view(np.uint8)
