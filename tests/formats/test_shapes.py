"""The array operations behind bulk decoding, against plain Python."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towline_formats.logs.stamps import StampPattern
from towline_formats.messages.buffers import gather, padded, places_of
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


@given(st.binary(max_size=200).map(lambda data: data.replace(b"\0", b"\n")), st.integers(0, 40))
def test_line_ends_are_found_however_close(data, apart):
    data = data.replace(b"\n", b"\n" + b"x" * apart)
    assert places_of(padded(data), 10).tolist() == [place for place, byte in enumerate(data) if byte == 10]


def test_numbers_of_any_lengths_in_one_line_are_read_as_python_reads_them():
    random = np.random.default_rng(1)
    shape = b"-00.000,0,0000.00000000000,00000,.0000"
    lines = [bytes(byte + random.integers(10) if byte == ord("0") else byte for byte in shape) for _ in range(50)]
    template = Template(shape, [(NUMBER, *each.span()) for each in re.finditer(rb"[^,]+", shape)])
    text = gather(padded(*lines), len(shape) * np.arange(len(lines)), len(shape))
    found = np.transpose(template.captured(text, template.digits(text)[0]))
    assert found.tolist() == [[float(each) for each in line.split(b",")] for line in lines]


@given(st.lists(st.tuples(*(st.sampled_from(each) for each in ((28, 29), (23, 24), (58, 59), (0, 59, 60, 61))))))
def test_stamps_read_by_the_minute_are_those_read_one_by_one(parts):
    pattern = StampPattern.from_user("%Y-%m-%d %H:%M:%S ")
    lines = [b"2026-02-%02d %02d:%02d:%02d.%03d $" % (*part, n) for part in parts for n in (0, 7, 999)]
    ends = np.cumsum([len(line) for line in lines], dtype=np.intp)
    instants = pattern.read(padded(*lines), ends - 25, ends)[0]
    assert instants.tolist() == [pattern.time_of(pattern.match(line)) for line in lines]
