"""What a decoder has read before never shows in what it reads now."""

import math

from towline_formats.messages import Decoder
from towline_formats.messages.writing import sentence


def test_values_that_come_back_after_many_others_are_read_as_sent():
    decoder = Decoder()
    headings = [step % 150 / 4 for step in range(400)] + [1.0, 2.0] * 3
    assert [decoder.decode(sentence(f"HEHDT,{each},T"))[0].values["GpsHeading"] for each in headings] == headings


def test_a_damaged_field_is_reported_each_time_that_it_comes():
    decoder, line = Decoder(), b"*26.060/10:00:00.0 F:050000.000 S:%b D:+015.0m A:006.00m L0 0465ms Q:99\r\n"
    for _ in range(2):
        (good,), (damaged,) = decoder.decode(line % b"170"), decoder.decode(line % b"1#0")
        assert (good.values["MagPrecSignal"], good.lost, damaged.lost) == (170, (), ("MagPrecSignal",))
        assert math.isnan(damaged.values["MagPrecSignal"])
