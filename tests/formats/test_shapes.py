"""The array operations behind bulk decoding, against plain Python."""

import numpy as np
import pytest

from towline_formats.messages.buffers import gather, padded
from towline_formats.messages.fields import HEX, NUMBER
from towline_formats.messages.shapes import Template


@pytest.mark.parametrize("width", [1, 4, 7, 300])
@pytest.mark.parametrize("count", [0, 1, 9000])
def test_gathered_bytes_are_those_at_each_start(width, count):
    random = np.random.default_rng(1)
    data = random.bytes(1000)
    starts = random.integers(0, len(data) - width + 1, count)
    text = gather(padded(data), starts, width)
    assert text.shape == (width, count)
    assert [line.tobytes() for line in text.T] == [data[start : start + width] for start in starts]


@pytest.mark.parametrize("length", range(1, 18))
def test_the_largest_number_of_each_length_is_read_exactly(length):
    nines = b"9" * length
    cases = [(NUMBER, each, float(each)) for each in (nines, b"-." + nines, b" 9." + nines)]
    if length <= 12:
        cases.append((HEX, b"F" * length, 16**length - 1))
    for kind, line, expected in cases:
        template = Template(line, [(kind, 0, len(line))])
        text = gather(padded(line), np.array([0]), len(line))
        digits, fits = template.digits(text)
        assert fits.all()
        assert template.captured(text, digits)[0].tolist() == [expected]
