"""A JSF file."""

from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError, naming, warn
from towline_formats.files.paths import PathLike
from towline_formats.jsf import clock, layouts, pings, quantities
from towline_formats.jsf.layouts import FRAMING, NMEA, PINGS, SAMPLE_TYPES, SERIAL, SONAR
from towline_formats.recognition.sonar import is_jsf
from towline_formats.sonar import framing, stamps, units
from towline_formats.sonar.file import SerialData, SonarFile
from towline_formats.sonar.output import Patch
from towline_formats.sonar.source import Source
from towline_formats.table import Array, Table

_HEAD_SIZE = 1 << 20
_INTERPOLATED_BIT = 13


class Jsf(SonarFile):
    """A JSF file, opened without issuing its warnings."""

    FORMAT, LAYOUTS, UNITS = "JSF", layouts.MESSAGES, layouts.UNITS
    _TIME_STEP = 0.001

    def __init__(self, path: PathLike, *, units: int | None = None) -> None:
        source = Source(Path(path))
        if not is_jsf(source.read(0, _HEAD_SIZE), source.size):
            raise InputError(f"{path}: is not a JSF file")
        super().__init__(source, *framing.index(source, FRAMING, 0))
        self._parts = Table.concat([self._parts_of(kind) for kind in PINGS])
        self._parts = self._parts.take(np.argsort(self._parts["Offset"], kind="stable"))
        self._parts["Ping"] = pings.numbered(self._parts)
        keys = np.unique(self._parts["Subsystem"] << 8 | self._parts["Channel"]).tolist()
        self.channels = [pings.channel(*divmod(key, 256)) for key in keys]
        if units is not None:
            self._unit(units)
            self.headers["CoordinateUnits"] = np.full(len(self.headers), units)
        self._check_units()
        if quantities.has_unmarked_cable(self.headers):
            self._remarks.append(
                "no cable length is marked as valid; it is read all the same, since some EdgeTech software is "
                "reported never to set that bit"
            )

    def _parts_of(self, kind: int) -> Table:
        """A row per ping message of a type, after rejecting those whose samples overrun them."""
        start = self.LAYOUTS[kind].size
        self._reject(np.flatnonzero((self.packets["Type"] == kind) & (self.packets["Size"] < start)), "wrong size")
        rows, messages = np.flatnonzero(self.packets["Type"] == kind), self.table(kind)
        lengths = pings.sample_counts(messages, kind) * pings.sample_sizes(messages["DataFormat"])
        if (bad := start + lengths > self.packets["Size"][rows]).any():
            self._reject(rows[bad], "samples do not fit the message")
            del self._records[kind]
            return self._parts_of(kind)
        if unread := np.count_nonzero(pings.sample_sizes(messages["DataFormat"]) == 0):
            self._remarks.append(f"{unread} messages have samples in a compressed or unknown format, which read as 0")
        return Table(
            {
                "Type": np.full(len(rows), kind),
                "Row": np.arange(len(rows)),
                "Offset": self.packets["Offset"][rows] + start,
                "Length": lengths,
                "Subsystem": messages["HSubsystem"],
                "Channel": messages["HChannelMulti"],
                "GpsTime": clock.stamped(messages, kind),
                **{name: messages[name] for name in ("PingNumber", "PacketNumber", "DataFormat")},
            }
        )

    def _check_units(self) -> None:
        headers = self.headers
        is_valid, is_given = quantities.bit(headers["ValidityFlag"], 0), (headers["X"] != 0) | (headers["Y"] != 0)
        if (is_given & ~is_valid).any() and not is_valid.any():
            self._remarks.append("no position is marked as valid, so none is read")
        found = units.positions(self.UNITS, headers["CoordinateUnits"], headers["Y"], headers["X"])
        if count := np.count_nonzero(is_given & is_valid & ~units.has_position(found)):
            self._remarks.append(f"{count} messages have a position that is impossible in their unit code")

    @property
    def headers(self) -> Table:
        """The stored fields of each message 80, which holds one channel of a ping."""
        return self.table(SONAR)

    @property
    def unit_codes(self) -> set[int]:
        """The unit codes that its positions are stored in."""
        codes = self.headers["CoordinateUnits"][quantities.bit(self.headers["ValidityFlag"], 0)]
        return set(np.unique(codes if len(codes) else self.headers["CoordinateUnits"]).tolist()) & self.UNITS.keys()

    def _first_messages(self) -> Table:
        """The `Type` of each ping's first message, and its `Row` in the table of that type."""
        return self._parts.select(["Type", "Row"]).take(np.unique(self._parts["Ping"], return_index=True)[1])

    def _rows(self, tables: list[Table], parts: Table) -> Table:
        """For each part, its row of the table for its type."""
        used = [table for table in tables if len(table)] or tables[:1]
        return Table.concat(used).take(parts["Row"] + np.where(parts["Type"] == SONAR, 0, len(tables[0])))

    def navigation(self) -> Table:
        """A row per ping of each subsystem, in Towline's columns. `FixTime` is the time of its position."""
        return self._rows([pings.navigation(self.table(kind), kind) for kind in PINGS], self._first_messages())

    def _ping_fields(self) -> Table:
        return self._rows([self.table(kind) for kind in PINGS], self._first_messages())

    def set_navigation(self, table: Table) -> None:
        """Stores the columns that are given in every channel of each ping. Message 82 has no place for a position."""
        with naming(self.path):
            if len(table) != (count := int(self._parts["Ping"].max(initial=-1)) + 1):
                raise InputError(f"it has {count} pings, but the table has {len(table)} rows")
            for kind in PINGS:
                pings.set_navigation(
                    self.table(kind), kind, table.take(self._parts["Ping"][self._parts["Type"] == kind])
                )

    def mark_interpolated(self, chosen: Array) -> None:
        """Says that the positions of these pings, a mask on `navigation`, hold at the ping and not at the last fix."""
        rows = chosen[self._parts["Ping"][self._parts["Type"] == SONAR]]
        stamps.assign(self.headers, rows, ValidityFlag=self.headers["ValidityFlag"] | 1 << _INTERPOLATED_BIT)

    def set_units(self, code: int, reproject: units.Reprojection | None = None) -> None:
        """Stores positions under another unit code. Between grid and geographic units, that takes `reproject`."""
        headers, new = self.headers, self._unit(code)
        for old_code in self.UNITS.keys() & set(np.unique(headers["CoordinateUnits"]).tolist()) - {code}:
            old, rows = self.UNITS[old_code], headers["CoordinateUnits"] == old_code
            y, x = (np.where(rows, headers[name], 0) for name in "YX")
            if y.any() or x.any():
                self._check_conversion(old, new, reproject)
            with naming(self.path):
                pings.store_positions(headers, rows, code, *units.converted(y, x, old, new, reproject))
        stamps.assign(headers, ~quantities.bit(headers["ValidityFlag"], 0), CoordinateUnits=code)

    def _shift_times(self, shift: np.timedelta64, fixes: bool) -> None:
        if fixes:
            clock.set_fix(self.headers, clock.of_fix(self.headers) + shift)
        for kind in self.counts.keys() & self.LAYOUTS.keys():
            clock.set_stamped(self.table(kind), kind, self._times_of(kind) + shift)

    def _channel_parts(self, channel: int) -> Table:
        """In the order of their samples, with the `Trace` that each belongs to and its `Start` there in bytes."""
        key = self._channel(channel).key
        parts = self._parts.take(
            (np.column_stack([self._parts["Subsystem"], self._parts["Channel"]]) == key).all(axis=1)
        )
        parts = parts.take(np.lexsort((parts["PacketNumber"], parts["Ping"])))
        _, firsts, parts["Trace"] = np.unique(parts["Ping"], return_index=True, return_inverse=True)
        before = np.cumsum(parts["Length"]) - parts["Length"]
        parts["Start"] = before - before[firsts][parts["Trace"]]
        return parts

    def traces(self, channel: int) -> Table:
        """A row per ping of a channel. Message 80 adds `StartFrequency`, `EndFrequency` (Hz) and `PulseLength` (s)."""
        parts = self._channel_parts(channel)
        each = self._rows([pings.traces(self.table(kind), kind) for kind in PINGS], parts)
        firsts = np.unique(parts["Trace"], return_index=True)[1]
        table = Table({"Ping": parts["Ping"][firsts], **dict(each.take(firsts).items())})
        table["SampleCount"] = np.add.reduceat(np.where(parts["Length"] > 0, each["SampleCount"], 0), firsts)
        return table

    def _sample_type(self, parts: Table) -> tuple[np.dtype[Any], int]:
        found = {SAMPLE_TYPES[code] for code in np.unique(parts["DataFormat"]).tolist() if code in SAMPLE_TYPES}
        if len(found) > 1:
            raise InputError(f"{self.path}: a channel changes its data format; read the rows of one format at a time")
        code, values = found.pop() if found else SAMPLE_TYPES[0]
        return np.dtype(code), values

    def samples(self, channel: int, rows: slice | Array = slice(None)) -> Array:
        """Stored values as (pings, samples). Analytic data are complex."""
        parts = self._channel_parts(channel)
        traces, order = np.unique(np.arange(parts["Trace"][-1] + 1)[rows], return_inverse=True)
        parts = parts.take(np.isin(parts["Trace"], traces))
        dtype, values = self._sample_type(parts)
        row = np.searchsorted(traces, parts["Trace"])
        width = self._checked_width(np.bincount(row, parts["Length"]).astype(np.int64))
        is_first = np.diff(row, prepend=-1) > 0
        raw = self._source.gather(parts["Offset"][is_first], parts["Length"][is_first], width)
        later = parts.take(~is_first)
        pieces = self._source.pieces(later["Offset"], later["Length"])
        for at, start, piece in zip(row[~is_first].tolist(), later["Start"].tolist(), pieces, strict=True):
            raw[at, start : start + len(piece)] = np.frombuffer(piece, np.uint8)
        stored = (raw if np.array_equal(order, np.arange(len(raw))) else raw[order]).view(dtype)
        return stored.astype(np.float32).view(np.complex64) if values == 2 else stored

    def set_samples(self, channel: int, samples: Array) -> None:
        """Replaces a channel's samples by as many others, for `write`."""
        parts = self._channel_parts(channel)
        parts = parts.take(np.argsort(parts["Offset"]))
        dtype, values = self._sample_type(parts)
        shape = (int(parts["Trace"].max()) + 1, int((parts["Start"] + parts["Length"]).max()) // (2 * values))
        raw = self._sample_bytes(samples, shape, dtype, is_complex=values == 2)
        rows = np.zeros((len(parts), int(parts["Length"].max())), np.uint8)
        for row, trace, start, length in zip(rows, parts["Trace"], parts["Start"], parts["Length"], strict=True):
            row[:length] = raw[trace, start : start + length]
        self._sample_patches[channel] = Patch(parts["Offset"], parts["Length"], rows)

    def _times_of(self, kind: int) -> Array:
        return clock.stamped(self.table(kind), kind)

    def _sensors(self) -> dict[str, Table]:
        tables = {}
        for kind in sorted(self.counts.keys() & quantities.MEANINGS.keys() - set(PINGS)):
            messages = self.table(kind)
            columns = {
                name: each for name, each in quantities.columns(messages, kind).items() if np.isfinite(each).any()
            }
            sensor = messages["HChannelMulti"]
            tables[quantities.MEANINGS[kind].name] = Table(
                {"GpsTime": self._times_of(kind), **columns, "Sensor": sensor}
            )
        return tables

    def _serial(self) -> list[SerialData]:
        ports = []
        for kind, name in ((NMEA, "nmea"), (SERIAL, "serial")):
            table, at, packets = self.table(kind), self._times_of(kind), self.packets.take(self.packets["Type"] == kind)
            start = self.LAYOUTS[kind].size
            pieces = self._source.pieces(packets["Offset"] + start, np.maximum(packets["Size"] - start, 0))
            keys = np.nan_to_num(table["Source"]).astype(np.int64) << 8 | table["HChannelMulti"]
            for key in np.unique(keys).tolist():
                rows = np.flatnonzero(keys == key)
                ports.append(
                    SerialData(f"{name}{key >> 8}.{key & 255}", at[rows], [pieces[n] for n in rows], kind == NMEA)
                )
        return ports

    def _settings(self) -> Array:
        return np.isin(self.packets["Type"], layouts.SETTINGS)


def read(path: PathLike, *, units: int | None = None) -> Jsf:
    """Opens a JSF file. Damage is issued as an `InputWarning`. `units` replaces a unit code that is wrong."""
    file = Jsf(path, units=units)
    warn(*file.warnings)
    return file
