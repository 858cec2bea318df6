"""What XTF and JSF share: damage, large files, and new files from the packets of others."""

import contextlib
import struct
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from damage import outcome, quick
from sonar_files import (
    instant,
    jsf_message,
    jsf_old_ping,
    jsf_ping,
    jsf_sensor,
    xtf_attitude,
    xtf_fix,
    xtf_header,
    xtf_packet,
    xtf_ping,
    xtf_serial,
)
from support import gga
from towline_formats import any_file, jsf, sonar, xtf
from towline_formats.errors import InputError, InputWarning
from towline_formats.kinds import kind_of
from towline_formats.sonar import output, source

# The reader, the file header, a ping by its number, and the offsets of a packet's size and its count of samples.
FORMATS = {"xtf": (xtf.read, xtf_header(), xtf_ping, 10, 256 + 42), "jsf": (jsf.read, b"", jsf_ping, 12, 16 + 114)}


def with_number(packet, offset, value, code="<I"):
    return packet[:offset] + struct.pack(code, value) + packet[offset + struct.calcsize(code) :]


def resized(change):
    return lambda packet, size, _: with_number(
        packet, size, struct.unpack_from("<I", packet, size)[0] + change(len(packet))
    )


DAMAGE = {
    "marker": lambda packet, *_: b"\0" + packet[1:],
    "zeros": lambda packet, *_: bytes(len(packet)),
    "cut": lambda packet, *_: packet[:-37],
    "cut in its start": lambda packet, *_: packet[:5],
    "size 0": lambda packet, size, _: with_number(packet, size, 0),
    "huge size": lambda packet, size, _: with_number(packet, size, 0xFFFFFFF0),
    "a little long": resized(lambda _: 24),
    "short": resized(lambda _: -100),
    "ends on a later marker": resized(lambda size: 2 * size),
    "sample count": lambda packet, _, count: with_number(packet, count, 60_000, "<H"),
}


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("places", [(0,), (2, 4), (150,), (199,)], ids=str)
def test_damage_costs_the_damaged_packet_only(write, tmp_path, pings, kind, damage, places):
    read, header, _, *offsets = FORMATS[kind]
    content = header + b"".join(
        DAMAGE[damage](each, *offsets) if n in places else each for n, each in enumerate(pings[kind])
    )
    if places == (0,):
        assert kind_of(write("a", content)).name == kind.upper()
    with pytest.warns(InputWarning, match=r"damaged, .*; the first at byte \d+"):
        file = read(write("a", content))
    good = [n for n in range(200) if n not in places]
    assert file.navigation()["PingNumber"].tolist() == file.samples(0)[:, 0].tolist() == good
    file.write(tmp_path / "b")
    assert (tmp_path / "b").read_bytes() == content
    file.write(tmp_path / "c", keep=sonar.without(file, [sonar.DAMAGED]))
    assert (tmp_path / "c").read_bytes() == header + b"".join(pings[kind][n] for n in good)


@pytest.fixture(scope="module")
def pings():
    return {kind: [ping(n) for n in range(200)] for kind, (_, _, ping, *_) in FORMATS.items()}


@pytest.mark.parametrize("kind", FORMATS)
def test_noise_between_packets_costs_none_and_markers_in_samples_are_no_damage(write, kind):
    read, header, *_ = FORMATS[kind]
    marker = np.full(300, 0xFACE if kind == "xtf" else 0x1601, "<u2")
    first, second = (xtf_ping(n, [marker] * 2) if kind == "xtf" else jsf_ping(n, samples=marker) for n in (0, 1))
    assert read(write("a", header + first + second)).rejects == {}
    with pytest.warns(InputWarning, match=f"1 damaged, no marker; the first at byte {len(header + first)}"):
        assert len(read(write("b", header + first + b"noise" + second)).navigation()) == 2


def test_a_corrupt_channel_count_in_the_file_header_costs_nothing(write):
    with pytest.warns(InputWarning, match="counts 60000 channels, but has room for 6"):
        file = xtf.read(write("a", with_number(xtf_header(), 166, 60_000, "<H") + xtf_ping(0)))
    assert file.samples(1)[0, 0] == 100


SENTENCE = gga("235958.00").encode()
VARIED = {
    "xtf": xtf_header()
    + b"".join(
        xtf_ping(n) + xtf_attitude(n) + xtf_fix(n) + xtf_serial(n, SENTENCE) + xtf_packet(65, 64) for n in range(2)
    ),
    "jsf": b"".join(jsf_ping(n, subsystem=0, flags=0xFFFF) + jsf_ping(n) + jsf_old_ping(n, 1) for n in range(2))
    + b"".join(
        jsf_sensor(kind, 1, size, (12, "i", -1)) for kind, size in ((2020, 44), (2080, 72), (2091, 100), (2100, 32))
    )
    + jsf_sensor(2000, 1, 12, text=SENTENCE),
}


@pytest.mark.parametrize("kind", FORMATS)
@settings(quick, max_examples=quick.max_examples * 3 // 5)
@given(data=st.data())
def test_cut_spliced_and_random_bytes_give_a_result_or_one_clear_error(write, tmp_path, kind, data):
    content, random = bytearray(VARIED[kind]), np.random.default_rng(data.draw(st.integers(0, 2**32)))
    for place in random.integers(2, len(content), data.draw(st.sampled_from([0, 5, 50, 300]))):
        content[place] = random.choice([0, 127, 128, 255, random.integers(256)])
    for _ in range(data.draw(st.integers(0, 2))):
        start, end = sorted(random.integers(0, len(content) + 1, 2))
        content[start:end] = data.draw(st.sampled_from([b"", content[: end - start], random.bytes(40)]))
    path = write("line", bytes(content))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", InputWarning)
        if (file := outcome(FORMATS[kind][0], path)) is None:
            return
        assert sum(file.packets["Size"]) == len(content) - file.packets["Offset"][:1].sum() or not len(file.packets)
        any_file.summary(path), any_file.read(path)
        for channel in range(len(file.channels)):
            with contextlib.suppress(InputError):
                assert len(file.samples(channel)) == len(file.traces(channel))
        for each in file.LAYOUTS:
            file.table(each)
        file.write(tmp_path / "b")
        assert (tmp_path / "b").read_bytes() == content
        with contextlib.suppress(InputError):
            file.shift_times(1.5, fixes=True)
            file.write(tmp_path / "b")
        with contextlib.suppress(InputError):
            sonar.to_segy([file], tmp_path / "b")


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_goes_through_in_far_less_memory_than_its_size(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(source, "MAPPED_WHOLE", 0)
    monkeypatch.setattr(source, "WINDOW", 100_000)
    monkeypatch.setattr(output, "_BLOCK", 65_537)
    read, header, *_ = FORMATS[kind]

    def content(later):
        rows = ((n + 2 * later, np.full(15_000 + n % 3, n, "<u2")) for n in range(300))
        if kind == "xtf":
            return header + b"".join(xtf_ping(n, [row], 1, 1, (28, "I", 0)) for n, row in rows)
        return b"".join(jsf_ping(n, 0, (8, "I", 0), samples=row) for n, row in rows)

    size = (tmp_path / "a").write_bytes(content(0))
    tracemalloc.start()
    file = read(tmp_path / "a")
    assert file.samples(0, slice(290, 295))[:, 14_999].tolist() == list(range(290, 295))
    file.shift_times(10)
    file.write(tmp_path / "b")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 5
    assert (tmp_path / "b").read_bytes() == content(10)


def test_a_file_may_grow_but_not_change_once_it_is_read(write, tmp_path):
    file = jsf.read(path := write("a", jsf_ping(0)))
    with path.open("ab") as stream:
        stream.write(jsf_ping(1))
    assert len(file.samples(0)) == 1
    file.shift_times(1)
    file.write(path)
    with pytest.raises(InputError, match="has changed since it was read"):
        file.samples(0)


def test_append_leaves_out_a_cut_packet_and_refuses_files_that_differ(write, tmp_path):
    with pytest.warns(InputWarning, match="cut short"):
        first = xtf.read(write("a", xtf_header() + xtf_ping(0) + xtf_ping(1)[:100]))
    with pytest.warns(InputWarning, match="100 damaged bytes are left out"):
        sonar.append([first, xtf.read(write("b", xtf_header() + xtf_packet(200, 64) + xtf_ping(2)))], tmp_path / "c")
    assert (tmp_path / "c").read_bytes() == xtf_header() + xtf_ping(0) + xtf_packet(200, 64) + xtf_ping(2)
    good = xtf.read(tmp_path / "c")
    others = {"unit code is 0": xtf_header(units=0), "CBytesPerSample": xtf_header([(1, 1, 1, 0), (2, 1, 1, 0)])}
    for why, header in others.items():
        with pytest.raises(InputError, match=why):
            sonar.append([good, xtf.read(write("d", header))], tmp_path / "e")
    with pytest.raises(InputError, match="it is JSF, not XTF"):
        sonar.append([good, jsf.read(write("f", jsf_ping(0)))], tmp_path / "e")
    assert not (tmp_path / "e").exists()


def test_a_cut_takes_untimed_packets_with_their_ping_and_keeps_the_settings(write):
    packets = [
        jsf_message(182, bytes(24)),
        *(each for n in range(4) for each in (jsf_ping(n), jsf_message(9999, b"x"))),
    ]
    file = jsf.read(write("a", b"".join(packets)))
    assert_array_equal(np.flatnonzero(sonar.between(file, instant(0.5), instant(1))), [0, 3, 4, 5, 6])
    assert not sonar.between(file, "1970", "1971").any()
