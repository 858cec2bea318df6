"""Where each channel lies in each ping, and what its samples are."""

from typing import Any

import numpy as np

from towline_formats.segy import codecs
from towline_formats.sonar.file import Channel, Side
from towline_formats.sonar.source import Source
from towline_formats.table import Array, Table
from towline_formats.xtf import layouts
from towline_formats.xtf.layouts import BATHYMETRY, CHANNEL_EXTENT, CHANNEL_HEADER, PORT, STARBOARD, SUB_BOTTOM

IBM_FLOAT, IEEE_FLOAT = 1, 5
MOST_CHANNELS = 256
_GROUND_RANGE = 2
_FORMAT_SIZES = {IBM_FLOAT: 4, 2: 4, 3: 2, IEEE_FLOAT: 4, 8: 1}
_SIDES: dict[int, Side] = {SUB_BOTTOM: "sub-bottom", PORT: "port", STARBOARD: "starboard"}


def sample_sizes(info: Table) -> Array:
    """Bytes per sample of each channel, or 0 where the header does not tell."""
    pairs = zip(info["CBytesPerSample"].tolist(), info["CSampleFormat"].tolist(), strict=True)
    return np.array([size if size in (1, 2, 4) else _FORMAT_SIZES.get(code, 0) for size, code in pairs], np.int64)


def sample_type(info: Table, entry: int) -> np.dtype[Any]:
    """IBM floats come as their bits. Side-scan samples are magnitudes, although real files call them signed."""
    size, code = sample_sizes(info)[entry], info["CSampleFormat"][entry]
    if size == 4 and code in (IBM_FLOAT, IEEE_FLOAT):
        return np.dtype("<f4" if code == IEEE_FLOAT else "<u4")
    is_signed = not info["CUniPolar"][entry] and info["CTypeOfChannel"][entry] not in (PORT, STARBOARD)
    return np.dtype(f"<{'i' if is_signed else 'u'}{size}")


def from_ibm(words: Array) -> Array:
    values = np.empty(words.shape, np.float32)
    codecs.decode(words.view(np.uint8), IBM_FLOAT, "<", values)
    return values


def to_ibm(values: Array) -> Array:
    words = np.empty(values.shape, "<u4")
    codecs.encode(values, IBM_FLOAT, "<", words.view(np.uint8))
    return words


def locate(source: Source, info: Table, starts: Array, sizes: Array, counts: Array) -> tuple[Table, Array]:
    """A row for each channel of each ping that holds together, and a mask of the pings that do not.

    The columns are `Ping` (among the good ones), `Entry` (the row of `info`), `Number`, `Offset` and `Count`.
    A ping may end before all the channels that it counts, as when one frequency is switched off.
    """
    sample_size = np.append(sample_sizes(info), 0)
    sonar = np.flatnonzero(info["CTypeOfChannel"] != BATHYMETRY)
    at, ends = starts + layouts.PACKETS[layouts.PING].size, starts + sizes
    bad = (at > ends) | (counts > min(MOST_CHANNELS, len(info)))
    parts = [Table({name: np.zeros(0, np.int64) for name in ("Ping", "Entry", "Number", "Offset", "Count")})]
    entries, previous = np.arange(len(info)), np.full(len(starts), -1)
    counts = counts.copy()
    for place in range(int(counts[~bad].max(initial=0))):
        if place:
            rows = np.flatnonzero((counts > place) & ~bad)
            counts[rows[_ends_early(source, at[rows], ends[rows], bool(info["CReserved"].any()))]] = place
        bad |= (counts > place) & (at + CHANNEL_HEADER.size > ends)
        rows = np.flatnonzero((counts > place) & ~bad)
        extent = CHANNEL_EXTENT.decode(source.gather(at[rows], ends[rows] - at[rows], CHANNEL_EXTENT.size))
        stated, count = extent["CChannelNumber"], extent["CNumSamples"]
        number = np.where(stated == previous[rows], place, stated)  # some writers leave every number at 0
        previous[rows] = stated
        if place == 0 and np.isin(number, sonar, invert=True).sum() * 2 > len(rows):
            entries = sonar  # bathymetry is listed first, and the numbers count sonar channels only
        entry = np.append(entries, len(info))[np.minimum(number, len(entries))]
        if place < len(sonar):
            entry = np.where(sample_size[entry] > 0, entry, sonar[place])
        room = ends[rows] - at[rows] - CHANNEL_HEADER.size
        fixed = np.append(info["CReserved"], 0)[entry]  # old files have one count for all pings
        is_old = (count == 0) & (fixed * sample_size[entry] + CHANNEL_HEADER.size * (counts[rows] - place - 1) <= room)
        if is_old.sum() * 2 > len(rows):
            count = np.where(is_old, fixed, count)
        bad[rows] |= (sample_size[entry] == 0) | (count * sample_size[entry] > room)
        parts.append(Table({"Ping": rows, "Entry": entry, "Number": number, "Offset": at[rows], "Count": count}))
        at[rows] += CHANNEL_HEADER.size + count * sample_size[entry]
    found = Table.concat(parts)
    found = found.take(~bad[found["Ping"]])
    found["Ping"] = (np.cumsum(~bad) - 1)[found["Ping"]]
    return found.take(np.argsort(found["Offset"], kind="stable")), bad


def _ends_early(source: Source, at: Array, ends: Array, has_fixed_count: bool) -> Array:
    """Whether only padding is left of these pings, and the next packet follows. If it does not, the size is damaged."""
    room = ends - at
    is_empty: Array = room < CHANNEL_HEADER.size
    if not has_fixed_count:  # in an old file, with one count for all pings, a channel's header may be all zeros
        is_empty |= ~source.gather(at, room, CHANNEL_HEADER.size).any(axis=1)
    marker, after = np.frombuffer(layouts.FRAMING.marker, np.uint8), ends[is_empty]
    following = source.gather(after, source.size - after, len(marker))
    is_empty[is_empty.copy()] = (after == source.size) | (following == marker).all(axis=1)
    return is_empty


def describe(info: Table, entries: list[int], numbers: list[int]) -> list[Channel]:
    """The second port channel goes with the second starboard channel, and so on."""
    sides = [_SIDES.get(int(info["CTypeOfChannel"][entry]), "other") for entry in entries]
    on_ground = (info["CCorrectionFlags"][entries] == _GROUND_RANGE).tolist()
    return [Channel(numbers[n], side, sides[:n].count(side), on_ground[n]) for n, side in enumerate(sides)]
