"""An XTF file."""

from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, naming, warn
from towline_formats.files.paths import PathLike
from towline_formats.recognition.sonar import is_xtf
from towline_formats.sonar import framing, stamps, units
from towline_formats.sonar.file import SOUND_SPEED, SerialData, SonarFile
from towline_formats.sonar.layout import number
from towline_formats.sonar.output import Patch
from towline_formats.sonar.source import Source
from towline_formats.table import Array, Table
from towline_formats.xtf import channels, clock, layouts, navigation
from towline_formats.xtf.layouts import (
    ATTITUDE,
    CHANNEL_HEADER,
    CHANNEL_INFO,
    FILE_HEADER,
    FRAMING,
    HEADER_STEP,
    NAVIGATION,
    PING,
    SERIAL,
)

_COORDINATES = ((PING, "HSensor"), (PING, "HShip"), (NAVIGATION, "HRaw"))
_LARGEST_HEADER = 64 * HEADER_STEP


def header_size(channel_count: int) -> int:
    return -(-(FILE_HEADER.size + channel_count * CHANNEL_INFO.size) // HEADER_STEP) * HEADER_STEP


class Xtf(SonarFile):
    """An XTF file, opened without issuing its warnings. `file_header` has one row, and `channel_info` one per channel
    of any sort.
    """

    FORMAT, LAYOUTS, UNITS = "XTF", layouts.PACKETS, layouts.UNITS
    _TIME_STEP = 0.01

    def __init__(self, path: PathLike, *, units: int | None = None) -> None:
        source = Source(Path(path))
        head = source.read(0, _LARGEST_HEADER + len(FRAMING.marker))
        if not is_xtf(head):
            raise InputError(f"{path}: is not an XTF file")
        if len(head) < HEADER_STEP:
            raise InputError(f"{path}: ends at byte {len(head)}, inside the XTF file header")
        fields = FILE_HEADER.decode(np.frombuffer(head, np.uint8, FILE_HEADER.size)[None])
        stated = sum(int(values[0]) for name, values in fields.items() if name.startswith("HNumberOf"))
        size = _first_packet(head, header_size(stated))
        super().__init__(source, *framing.index(source, FRAMING, size))
        count = min(stated, (size - FILE_HEADER.size) // CHANNEL_INFO.size)
        if count < stated:
            self._remarks.append(f"the file header counts {stated} channels, but has room for {count}")
        self.file_header = self._table("file", FILE_HEADER, np.zeros(1, np.int64), np.array([FILE_HEADER.size]))
        places = FILE_HEADER.size + CHANNEL_INFO.size * np.arange(count)
        self.channel_info = self._table("channels", CHANNEL_INFO, places, np.full(count, CHANNEL_INFO.size))
        if units is not None:
            self._unit(units)
            self.file_header["HNavUnits"] = [units]
        self._find_channels()
        self._check_units()

    def _find_channels(self) -> None:
        rows = np.flatnonzero(self.packets["Type"] == PING)
        starts, sizes = self.packets["Offset"][rows], self.packets["Size"][rows]
        counts = self.headers["RNumChansToFollow"]
        found, bad = channels.locate(self._source, self.channel_info, starts, sizes, counts)
        if bad.any():
            self._reject(rows[bad], "channels do not fit the ping")
            del self._records[PING]
        if fewer := np.count_nonzero(np.bincount(found["Ping"], minlength=(~bad).sum()) < counts[~bad]):
            self._remarks.append(f"{fewer} pings hold fewer channels than they count; those that they hold are read")
        entries = np.unique(found["Entry"]).tolist()
        self._places = [found.take(found["Entry"] == entry) for entry in entries]
        self._types = [channels.sample_type(self.channel_info, entry) for entry in entries]
        self.channels = channels.describe(self.channel_info, entries, [int(each["Number"][0]) for each in self._places])

    def _check_units(self) -> None:
        y, x = self.headers["HSensorYcoordinate"], self.headers["HSensorXcoordinate"]
        if self._navigation_unit_code not in self.UNITS:
            self._remarks.append(
                f"the unit code {self._navigation_unit_code} is not known, so its positions are not read"
            )
        elif count := np.count_nonzero(
            ((y != 0) | (x != 0)) & np.isnan(self.UNITS[self._navigation_unit_code].decode(y, x)[0])
        ):
            self._remarks.append(
                f"{count} pings have a position that is impossible in {self.UNITS[self._navigation_unit_code].name}"
            )

    @property
    def _navigation_unit_code(self) -> int:
        return int(self.file_header["HNavUnits"][0])

    @property
    def headers(self) -> Table:
        """The stored fields of each ping. Changes to it are written by `write`."""
        return self.table(PING)

    @property
    def unit_codes(self) -> set[int]:
        """The unit codes that its positions are stored in."""
        return {self._navigation_unit_code} & self.UNITS.keys()

    def channel_headers(self, channel: int) -> Table:
        """The stored fields of a channel, in each ping that has it. Changes to it are written by `write`."""
        offsets = self._place(channel)["Offset"]
        return self._table(("channel", channel), CHANNEL_HEADER, offsets, np.full(len(offsets), CHANNEL_HEADER.size))

    def navigation(self, *, position: navigation.Position | None = None) -> Table:
        """A row per ping in Towline's columns. The position is the sensor's, or the ship's if asked for or if no ping
        has a sensor position.
        """
        return navigation.of_pings(self.headers, self._navigation_unit_code, position)

    def set_navigation(self, table: Table) -> None:
        """Stores the columns that are given: `GpsLat` and its like as the sensor's, and `ShipGpsLat` and its like as
        the ship's.
        """
        with naming(self.path):
            if len(table) != len(self.headers):
                raise InputError(f"it has {len(self.headers)} pings, but the table has {len(table)} rows")
            navigation.into_pings(self.headers, table, self.UNITS.get(self._navigation_unit_code))

    def set_units(self, code: int, reproject: units.Reprojection | None = None) -> None:
        """Stores positions under another unit code. Between grid and geographic units, that takes `reproject`."""
        old, new = self._unit(self._navigation_unit_code), self._unit(code)
        self._check_conversion(old, new, reproject)
        for kind, field in _COORDINATES if old != new else ():
            table, y, x = self.table(kind), f"{field}Ycoordinate", f"{field}Xcoordinate"
            table[y], table[x] = units.converted(table[y], table[x], old, new, reproject)
        self.file_header["HNavUnits"] = [code]

    def _shift_times(self, shift: np.timedelta64, fixes: bool) -> None:
        if fixes:
            clock.set_time_of_day(self.headers, clock.FIX, self.navigation()["FixTime"] + shift)
        for kind, instants in {kind: self._stamps_of(kind) for kind in self.LAYOUTS}.items():
            clock.set_stamped(self.table(kind), kind, instants + shift)

    def traces(self, channel: int) -> Table:
        """A row per ping of a channel, with the count, interval, delay and weight of its samples."""
        place, headers = self._place(channel), self.channel_headers(channel)
        speed = number(self.headers["HSoundVelocity"])[place["Ping"]]
        speed = np.where(speed < 1000, 2 * speed, speed)  # many writers store half of it
        speed = np.where((speed > 1000) & (speed < 2000), speed, SOUND_SPEED)
        reach, duration, delay = (number(headers[f"C{name}"]) for name in ("SlantRange", "TimeDuration", "TimeDelay"))
        delay = np.where(delay > 0, delay, 0)
        # The range is what every writer fills. A duration counts where it explains that range together with a delay.
        whole = 2 * reach / speed
        is_delayed = (delay > 0) & (np.abs(delay + duration - whole) < 0.02 * whole)
        duration = np.where((reach > 0) & ~is_delayed, whole, duration)
        return Table(
            {
                "Ping": place["Ping"],
                "SampleCount": place["Count"],
                "SampleInterval": duration / np.maximum(place["Count"], 1),
                "SampleDelay": delay,
                "SoundSpeed": speed,
                "SampleWeight": 2.0 ** -np.where(np.abs(headers["CWeight"]) <= 32, headers["CWeight"], 0),
            }
        )

    def samples(self, channel: int, rows: slice | Array = slice(None)) -> Array:
        """Stored values as (pings, samples), for some rows of `traces`. Shorter pings end in zeros."""
        place, dtype = self._place(channel).take(rows), self._types[channel]
        lengths = place["Count"] * dtype.itemsize
        values = self._source.gather(place["Offset"] + CHANNEL_HEADER.size, lengths, self._checked_width(lengths)).view(
            dtype
        )
        return channels.from_ibm(values) if self._is_ibm(channel) else values

    def set_samples(self, channel: int, samples: Array) -> None:
        """Replaces a channel's samples by as many others, for `write`."""
        place, dtype = self._place(channel), self._types[channel]
        values = channels.to_ibm(samples) if self._is_ibm(channel) else samples
        rows = self._sample_bytes(values, (len(place), int(place["Count"].max())), dtype)
        self._sample_patches[channel] = Patch(
            place["Offset"] + CHANNEL_HEADER.size, place["Count"] * dtype.itemsize, rows
        )

    def _ping_fields(self) -> Table:
        return self.headers

    def _place(self, channel: int) -> Table:
        self._channel(channel)
        return self._places[channel]

    def _is_ibm(self, channel: int) -> bool:
        code = self.channel_info["CSampleFormat"][self._places[channel]["Entry"][0]]
        return bool(code == channels.IBM_FLOAT and self._types[channel].itemsize == 4)

    def _attitude_times_from_tags(self) -> Array:
        tags = (self.table(ATTITUDE)["HTimeTag"], self.headers["HAttitudeTimeTag"])
        return clock.from_tags(*tags, clock.stamped(self.headers, PING))

    def _stamps_of(self, kind: int) -> Array:
        """Attitude packets from before they had a date may hold leftovers in its place."""
        instants = clock.stamped(self.table(kind), kind)
        if kind == ATTITUDE:
            instants[np.abs(instants - self._attitude_times_from_tags()) > np.timedelta64(1, "D")] = np.datetime64(
                "NaT"
            )
        return instants

    def _times_of(self, kind: int) -> Array:
        instants = self._stamps_of(kind)
        return stamps.first_known(instants, self._attitude_times_from_tags()) if kind == ATTITUDE else instants

    def _sensors(self) -> dict[str, Table]:
        tables = {}
        for name, kind in (("Attitude", ATTITUDE), ("Navigation", NAVIGATION)):
            if len(packets := self.table(kind)):
                tables[name] = navigation.of_sensor(packets, self._times_of(kind), self._navigation_unit_code)
                tables[name]["Sensor"] = packets["RSubChannelNumber"]
        return tables

    def _serial(self) -> list[SerialData]:
        table, at, packets = (
            self.table(SERIAL),
            self._times_of(SERIAL),
            self.packets.take(self.packets["Type"] == SERIAL),
        )
        start = self.LAYOUTS[SERIAL].size
        sizes = np.clip(np.nan_to_num(table["HStringSize"]).astype(np.int64), 0, np.maximum(packets["Size"] - start, 0))
        pieces = self._source.pieces(packets["Offset"] + start, sizes)
        ports = {
            port: np.flatnonzero(table["RSubChannelNumber"] == port) for port in np.unique(table["RSubChannelNumber"])
        }
        return [SerialData(f"serial{port}", at[rows], [pieces[n] for n in rows], True) for port, rows in ports.items()]

    def _mismatch(self, other: SonarFile) -> str | None:
        if not isinstance(other, Xtf):
            return super()._mismatch(other)
        if other._navigation_unit_code != self._navigation_unit_code:
            return f"its unit code is {other._navigation_unit_code}, not {self._navigation_unit_code}"
        for name in ("CTypeOfChannel", "CBytesPerSample", "CSampleFormat", "CUniPolar", "CCorrectionFlags"):
            if not np.array_equal(self.channel_info[name], other.channel_info[name]):
                return f"its channels differ in {name}"
        return None


def _first_packet(head: bytes, stated: int) -> int:
    """Where the header ends. If no packet starts where the channel counts say, they may be the damaged part."""
    if stated == len(head) or head.startswith(FRAMING.marker, stated):
        return stated
    earlier = range(HEADER_STEP, min(stated, len(head)), HEADER_STEP)
    return next(
        (at for at in earlier if head.startswith(FRAMING.marker, at)), stated if stated < len(head) else HEADER_STEP
    )


def read(path: PathLike, *, units: int | None = None) -> Xtf:
    """Opens an XTF file. Damage is issued as an `InputWarning`. `units` replaces a unit code that is wrong."""
    file = Xtf(path, units=units)
    warn(*file.warnings)
    return file
