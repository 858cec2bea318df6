"""Finds binary frames in a byte stream, where their opening bytes also occur as data."""

from array import array
from collections.abc import Sequence

import numpy as np

from towline_formats import plugins
from towline_formats.messages.buffers import gather
from towline_formats.messages.bulk import POSITION, Decoded, converted
from towline_formats.messages.catalogue import blame
from towline_formats.messages.layouts import Binary, Packet
from towline_formats.messages.scanner import Cause, Reject
from towline_formats.messages.telegrams import Telegram, unpacked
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


def is_made_of(layout: Binary, sample: bytes) -> bool:
    """Whether most of the bytes are frames of this layout, or of its protocol."""
    if isinstance(layout, Telegram):
        frames = layout.protocol.frames(sample, checksums=False)
        return sum(each[1] - each[0] for each in frames if not isinstance(each, Reject)) * 2 > len(sample)
    return isinstance(layout, Packet) and len(_frame_starts(layout, sample)[0]) * layout.struct.size * 2 > len(sample)


def decode_packets(packet: Packet, buffer: Array, length: int) -> Decoded:
    """Decode the first `length` bytes of a padded buffer."""
    starts, rejects = _frame_starts(packet, buffer[:length].tobytes())
    byte_order, items = packet.struct.format[0], packet.struct.format[1:]
    dtype = np.dtype([(f"item{index}", byte_order + item) for index, item in enumerate(items)])
    frames = np.ascontiguousarray(gather(buffer, starts, dtype.itemsize).T).view(dtype)[:, 0]
    result = Decoded(rejects=rejects)
    with np.errstate(invalid="ignore"):  # a signalling NaN
        captured = [frames[name].astype(np.float64) for name in dtype.names or ()]
    _add_frames(result, packet, buffer, starts, starts + dtype.itemsize, captured)
    return result


def decode_telegrams(telegrams: Sequence[Telegram], buffer: Array, length: int, checksums: bool) -> Decoded:
    """The same for the types of frame of one protocol."""
    result = Decoded()
    rows = {telegram: array("d") for telegram in telegrams}
    for piece in unpacked(telegrams, buffer[:length].tobytes(), checksums, {}):
        if isinstance(piece, Reject):
            result.rejects.append(piece)
        else:
            telegram, start, end, numbers = piece
            rows[telegram].extend((start, end, *numbers))
    for telegram, flat in rows.items():
        if flat:
            starts, ends, *captured = np.frombuffer(flat).reshape(-1, len(telegram.captures) + 2).T.copy()
            _add_frames(result, telegram, buffer, starts.astype(np.intp), ends.astype(np.intp), captured)
    return result


def _add_frames(
    result: Decoded, layout: Binary, buffer: Array, starts: Array, ends: Array, captured: Sequence[Array]
) -> None:
    table, rejected, cause, lost = converted(layout, captured, Table({POSITION: starts}))
    spans = zip(rejected.tolist(), ends[np.searchsorted(starts, rejected)].tolist(), strict=True)
    result.rejects += [Reject(cause, start, buffer[start:end].tobytes()) for start, end in spans]
    result.lost += lost
    if cause is not Cause.PLUG_IN:
        result.tables[layout.name] = table
