"""The logs of Ge0MLib's gLog programs: a stream of bytes, with a time of day between two delimiters."""

import re

import numpy as np

from towline_formats.logs.block import CR, LF, Block
from towline_formats.logs.containers import Container
from towline_formats.messages.buffers import PADDING, gather, padded
from towline_formats.messages.fields import NUMBER
from towline_formats.messages.shapes import Template
from towline_formats.table import Array
from towline_formats.times import DAY, HOUR, NO_TIME

_UNIT = {8: 1_000_000, 12: 100}
_RARE_IN_MESSAGES = b"<~{|^`\\'\""


class GLog(Container):
    name = "gLog"
    place_name = "byte"
    has_stamps = True

    def __init__(self, left: bytes, digits: int, right: bytes) -> None:
        self._left, self._width, self._unit = left, digits + 2, _UNIT[digits]
        self._template = Template(left + b"0" * digits + right, [(NUMBER, 1, digits + 1)])
        self._regex = re.compile(rb"%b\d{%d}%b" % (re.escape(left), digits, re.escape(right)))

    @staticmethod
    def recognise(head: bytes) -> "GLog | None":
        """The first bytes of a file are a stamp, and so show the delimiters. Its first lines may be damaged."""
        sample = head[:16_384]
        best, most = None, 0
        for start in [0, *(match.end() for match in re.finditer(rb"\n", sample[:1024]))][:4]:
            for digits in (12, 8):
                if match := re.match(rb"([^1-9\r\n])\d{%d}([^1-9\r\n])" % digits, sample[start:]):
                    candidate = GLog(match[1], digits, match[2])
                    steps = np.diff(candidate._stamps(padded(sample))[1]) % DAY
                    # A 12-digit stamp ending in zeros also reads as 8 digits and the delimiter 0.
                    count = int((steps < 12 * HOUR).sum()) + 1
                    if count > most and count * 2 > len(steps) and (count > 1 or (start == 0 and len(sample) < 2048)):
                        best, most = candidate, count
        return best

    def last_boundary(self, data: bytes) -> int:
        starts = [match.start() for match in self._regex.finditer(data, max(0, len(data) - 65_536))]
        after_line_end = [start for start in starts if data[start - 1] in (CR, LF)]
        return (after_line_end or starts or [0])[-1]

    def split(self, buffer: Array, is_first: bool) -> Block:
        size = len(buffer) - PADDING
        place, instants = self._stamps(buffer)
        is_message = np.ones(len(buffer), bool)
        is_message[(place[:, None] + np.arange(self._width)).ravel()] = False
        start = place - self._width * np.arange(len(place))
        if size and not (len(place) and place[0] == 0):
            place, start, instants = np.append(0, place), np.append(0, start), np.append(NO_TIME, instants)
        stream = buffer[is_message]
        end = np.append(start[1:], len(stream) - PADDING)[: len(start)]
        ending = np.zeros(len(start), np.uint8)
        return Block(stream, start, end, ending, place, size, {"CompTime": instants}, whole_lines=False)

    def restamp(self, skipped: bytes) -> dict[str, int] | None:
        is_damaged_stamp = len(re.findall(rb"\d", skipped[-self._width :])) >= self._width - 4
        return {"CompTime": NO_TIME} if is_damaged_stamp else None

    def _stamps(self, buffer: Array) -> tuple[Array, Array]:
        """Where the stamps are, and their times of day."""
        places = np.flatnonzero(buffer[:-PADDING] == self._left[0])
        text = gather(buffer, places, self._width)
        digits, fits = self._template.digits(text)
        (counts,) = self._template.captured(text, digits)
        instants = np.where(fits, counts, 0).astype(np.int64) * self._unit
        fits &= instants < DAY + 1_000_000_000
        places, instants = places[fits], instants[fits]
        if self._left in _RARE_IN_MESSAGES and not (np.diff(places) < self._width).any():
            return places, instants
        genuine = self._real_stamps(buffer, places, instants)
        return places[genuine], instants[genuine]

    def _real_stamps(self, buffer: Array, places: Array, instants: Array) -> list[int]:
        """With delimiters such as `0` or `,` a message can imitate a stamp, but its time will be out of turn."""
        sure = (places == 0) | np.isin(buffer[places - 1], (CR, LF))
        sure_ones = np.flatnonzero(sure)
        next_sure = np.append(instants[sure_ones], NO_TIME)[np.searchsorted(sure_ones, np.arange(len(places)))]
        chosen: list[int] = []
        free_from, previous = 0, None
        rows = zip(places.tolist(), instants.tolist(), sure.tolist(), next_sure.tolist(), strict=True)
        for index, (place, instant, is_sure, upcoming) in enumerate(rows):
            if place < free_from:
                continue
            if not is_sure and previous is not None:
                without_lines = len(sure_ones) < 2
                room = (upcoming - previous) % DAY if upcoming != NO_TIME else 12 * HOUR if without_lines else 10**10
                if (instant - previous) % DAY > room:
                    continue
            chosen.append(index)
            free_from, previous = place + self._width + 1, instant
        return chosen
