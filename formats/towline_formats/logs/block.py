"""A block of a log in memory: its records, their stamps, and the lines that they add up to."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from towline_formats.messages.buffers import PADDING, padded, places_of
from towline_formats.messages.scanner import Reject
from towline_formats.table import Array

CR, LF = 13, 10
ENDINGS = (b"", b"\r", b"\n", b"\r\n")
NO_END, ENDS_CR, ENDS_LF, ENDS_CRLF = range(4)
IS_LATE = "_is_late"
"""Among the stamps of a block that has late records."""


@dataclass
class Block:
    """Record `i` holds the bytes `buffer[start[i]:end[i]] + ENDINGS[ending[i]]`.

    `stamps` has a column per thing that the container says about each record; times are int64. `place` is
    the record's line in the block, or in gLog its byte offset, and `places` is how many the block spans.
    `whole_lines` is false if a message may run on into the next record, or several may share one.
    """

    buffer: Array
    start: Array
    end: Array
    ending: Array
    place: Array
    places: int
    stamps: dict[str, Array] = field(default_factory=dict)
    whole_lines: bool = True
    rejects: list[Reject] = field(default_factory=list)
    notes: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    def take(self, records: Array | slice) -> "Block":
        arrays = {name: getattr(self, name)[records] for name in ("start", "end", "ending", "place")}
        return replace(self, **arrays, stamps={name: values[records] for name, values in self.stamps.items()})

    def text(self, record: int) -> bytes:
        return self.buffer[self.start[record] : self.end[record]].tobytes()

    def payloads(self) -> list[bytes]:
        data = self.buffer.tobytes()
        spans = zip(self.start.tolist(), self.end.tolist(), self.ending.tolist(), strict=True)
        return [data[start:end] + ENDINGS[ending] for start, end, ending in spans]

    def holding(self, payloads: list[bytes]) -> "Block":
        """The same records with these bytes, laid end to end as they were on the wire."""
        sizes = np.fromiter(map(len, payloads), np.intp, len(payloads))
        end = np.cumsum(sizes)
        return replace(
            self,
            buffer=padded(b"".join(payloads)),
            start=end - sizes,
            end=end,
            ending=np.zeros(len(end), np.uint8),
            whole_lines=False,
        )

    def as_stream(self) -> "Block":
        in_one_piece = not self.ending.any() and np.array_equal(self.start[1:], self.end[:-1])
        return self if in_one_piece and not self.start[:1].any() else self.holding(self.payloads())

    def lines(self) -> tuple["Block", Array, Array]:
        """Starts and ends of the lines to decode, with the block that they lie in."""
        if self.whole_lines:
            return self, self.start, self.end
        stream = self.as_stream()
        data = stream.buffer[:-PADDING]
        breaks = np.flatnonzero((data == CR) | (data == LF))
        if len(breaks) == len(data) == len(stream.start):  # fix marks, whose one byte happens to be a line end
            return stream.holding([b"."] * len(data)), stream.start, stream.end
        # A pause may have split a line over two records; but without line ends, each record is a message.
        cuts = stream.start if len(breaks) * 10 < len(stream.start) else stream.start[:1]
        starts = np.union1d(cuts, breaks + 1)
        stops = np.union1d(np.append(breaks, len(data)), cuts[1:])
        after_cut = np.searchsorted(stops, starts, "right") - np.isin(starts, breaks)
        inside = starts < len(data)
        starts, ends = starts[inside], stops[after_cut[inside]]
        return stream, starts[ends > starts], ends[ends > starts]


def split_lines(buffer: Array, line_end: int) -> Block:
    """A record per line of a padded buffer. `line_end` is LF, or CR in a file that has no LF."""
    end, size = places_of(buffer, line_end), len(buffer) - PADDING
    ending = np.full(len(end), ENDS_LF if line_end == LF else ENDS_CR, np.uint8)
    if size and buffer[size - 1] != line_end:
        end, ending = np.append(end, size), np.append(ending, np.uint8(NO_END))
    start = np.zeros_like(end)
    np.add(end[:-1], 1, out=start[1:])
    if (after_cr := buffer.take(end - 1) == CR).any():
        after_cr &= (end > start) & (ending != ENDS_CR)
        end -= after_cr
        ending += after_cr
    return Block(buffer, start, end, ending, np.arange(len(end)), len(end))
