"""Finds binary frames in a byte stream, where their opening bytes also occur as data."""

import numpy as np

from towline_formats import plugins
from towline_formats.messages.bulk import POSITION, Decoded, converted
from towline_formats.messages.catalogue import blame
from towline_formats.messages.layouts import Packet
from towline_formats.messages.scanner import Cause, Reject
from towline_formats.messages.shapes import gather
from towline_formats.table import Array, Table

_FRAMES_TO_LOCK = 3
_FRAMES_TO_COMPARE = 200


def _frames_in_a_row(packet: Packet, data: bytes, start: int, most: int) -> int:
    """How many frames follow one another from `start`. A frame counts only if the next starts on time."""

    def header_at(position: int) -> int | None:
        return match.lastindex if (match := packet.header.match(data, position)) else None

    size, count, header = packet.struct.size, 0, header_at(start)
    while header and count < most:
        start += size
        if start > len(data) or (len(data) - start >= size and header_at(start) != header):
            break
        count += 1
    return count


def _plausibility(packet: Packet, data: bytes, start: int) -> tuple[int, int]:
    """A steady value can imitate the header for a long time, but the frames that it gives make less sense."""
    count = _frames_in_a_row(packet, data, start, _FRAMES_TO_COMPARE)
    frames = packet.struct.iter_unpack(data[start : start + count * packet.struct.size])
    rows = (packet.convert([float(item) for item in frame])[0] for frame in frames)
    try:
        sensible = sum(all(value == value for value in row.values()) for row in rows)
    except plugins.FAILURES as error:
        blame(packet, error)
        sensible = 0
    return (sensible + 2 if sensible else 0) // 4, data[start]


def _next_lock(packet: Packet, data: bytes, position: int) -> int | None:
    size = packet.struct.size

    def locks(start: int) -> bool:
        count = _frames_in_a_row(packet, data, start, _FRAMES_TO_LOCK)
        return count == _FRAMES_TO_LOCK or (count > 0 and start + count * size == len(data))

    while match := packet.header.search(data, position):
        if locks(match.start()):
            rivals = [start for start in range(match.start(), match.start() + size) if locks(start)]
            return max(rivals, key=lambda start: _plausibility(packet, data, start)) if rivals[1:] else rivals[0]
        position = match.start() + 1
    return None


def _frame_starts(packet: Packet, data: bytes) -> tuple[Array, list[Reject]]:
    size, position = packet.struct.size, 0
    runs, rejects = [np.zeros(0, np.intp)], []
    while position < len(data):
        start = _next_lock(packet, data, position)
        if start != position:
            rejects.append(Reject(Cause.NOISE, position, data[position:start]))
        if start is None:
            break
        position = start + _frames_in_a_row(packet, data, start, len(data)) * size
        runs.append(np.arange(start, position, size))
    return np.concatenate(runs), rejects


def is_made_of(packet: Packet, sample: bytes) -> bool:
    return len(_frame_starts(packet, sample)[0]) * packet.struct.size * 2 > len(sample)


def decode_packets(packet: Packet, buffer: Array, length: int) -> Decoded:
    """Decode the first `length` bytes of a padded buffer."""
    starts, rejects = _frame_starts(packet, buffer[:length].tobytes())
    byte_order, items = packet.struct.format[0], packet.struct.format[1:]
    dtype = np.dtype([(f"item{index}", byte_order + item) for index, item in enumerate(items)])
    frames = np.ascontiguousarray(gather(buffer, starts, dtype.itemsize).T).view(dtype)[:, 0]
    captured = [frames[name].astype(np.float64) for name in dtype.names or ()]
    table, rejected, cause = converted(packet, captured, Table({POSITION: starts}))
    rejects += [Reject(cause, start, buffer[start : start + dtype.itemsize].tobytes()) for start in rejected.tolist()]
    return Decoded({} if cause is Cause.PLUG_IN else {packet.name: table}, rejects=rejects)
