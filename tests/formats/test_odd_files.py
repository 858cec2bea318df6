"""Files that other programs write a little differently from the standard, or that have no reader at all."""

import gzip
import io
import struct
import zipfile

import numpy as np
import pytest
from PIL import Image

from segy_bytes import start, trace
from sonar_files import xtf_header, xtf_packet, xtf_ping
from support import iso, nmea, rows_of, towline
from towline_formats import any_file, logs, p190, segy, xtf
from towline_formats.errors import InputError, InputWarning


@pytest.mark.parametrize("padding", [0, 256])
def test_an_xtf_ping_may_hold_fewer_channels_than_it_counts(write, padding):
    low = [np.full(32, level, "<u2") for level in (1, 2)]
    body = xtf_ping(0, low)[14:]
    short = xtf_packet(0, 14 + len(body) + padding, (14, f"{len(body)}s", body), channels=4)
    header = xtf_header([(side, 1, 2, 0) for side in (1, 2, 1, 2)])
    with pytest.warns(InputWarning, match="1 pings hold fewer channels"):
        file = xtf.read(write("a.xtf", header + short + xtf_ping(1, [*low, low[0] + 10, low[1] + 10])))
    assert [file.traces(channel)["Ping"].tolist() for channel in range(4)] == [[0, 1], [0, 1], [1], [1]]
    assert [file.samples(channel)[:, 0].tolist() for channel in range(4)] == [[1, 1], [2, 2], [11], [12]]
    assert file.rejects == {}


def test_a_p190_coordinate_may_be_too_wide_for_its_decimal(write):
    places = [" 500000.05500000.0", " 500000.0-3318785 ", " 500000.0 -3318785", " 325000005500000.0"]
    records = [f"SL7{n:22}300000.00S  30000.00E{place}  20.0060120000" for n, place in enumerate(places)]
    content = p190.read(write("a.190", "\n".join([*records, records[0], records[0], records[0], ""])), year=2026)
    assert content.positions["GpsN"][:4].tolist() == [5_500_000, -3_318_785, -3_318_785, 5_500_000]
    assert (content.positions["GpsE"][3], content.damaged) == (32_500_000, [])


def segy_of(samples, code, stated):
    return start(samples.shape[1], stated) + b"".join(trace(row, n, code) for n, row in enumerate(samples, 1))


@pytest.mark.parametrize("count", [30, 96])  # with 96, every third header is where a file of doubles has one
def test_format_6_with_one_byte_samples_is_read(write, count):
    samples = (np.arange(12 * count).reshape(12, count) % 200 - 100).astype("i1")
    path = write("a.sgy", segy_of(samples, 8, stated=6))
    with pytest.warns(InputWarning, match="one byte a sample"):
        assert segy.read(path).samples.tolist() == samples.tolist()
    towline("convert", path, copy := path.with_name("b.sgy"))
    assert segy.read(copy).samples.tolist() == samples.tolist()
    assert segy.read(write("c.sgy", segy_of(samples, 6, stated=6))).samples.tolist() == samples.tolist()


def test_any_other_wrong_sample_size_asks_for_the_format_which_info_and_read_take(write):
    path = write("a.sgy", segy_of(np.ones((9, 40), ">i2"), 3, stated=1))
    assert "(--sample-format): 3 (16-bit integer), 11 (" in towline("info", path, expect=2).stderr
    log = write("gyro.log", nmea("HEHDT,1.0,T") + "\r\n")
    shown = towline("info", path, log, "--sample-format", 3).stdout
    assert "records   9\n" in shown and "format 3" in shown and "HDT 1" in shown
    assert len(rows_of(towline("read", path, "--sample-format", 3).stdout)) == 9


@pytest.mark.parametrize("encoding", ["cp037", "ascii"])
@pytest.mark.parametrize("size", [100, 3200, 3599])
def test_segy_cut_in_its_headers_says_so(write, encoding, size):
    with pytest.raises(InputError, match=f"line1: is SEG-Y, but cut short: it has {size} bytes"):
        any_file.summary(write("line1", start(50, encoding=encoding)[:size]))


@pytest.mark.parametrize("copies", [1, 20])  # a few lines are read one by one, and more in bulk
def test_calliope_stamps_are_a_day_number_and_a_clock(write, copies):
    # 46023 is 1 January 2026 in a spreadsheet. The second line's day number is rounded up into it.
    stamps = ["46022.50000\t12:00:00", "46023.00000\t23:59:59", "46022.99999\t00:00:00", "46023.25001\t06:00:01"]
    lines = [f"GYRO_2\t{stamp}\t{nmea('HEHDT,7.5,T')}\r\n" for stamp in stamps for _ in range(copies)]
    table = logs.read(write("a.log", "".join(lines)), "HDT")
    expected = ["2025-12-31T12:00:00", "2025-12-31T23:59:59", "2026-01-01T00:00:00", "2026-01-01T06:00:01"]
    assert [each[:19] for each in iso(table["GpsTime"][::copies])] == expected
    assert set(table["Device"].tolist()) == {"GYRO_2"}


def test_a_day_number_alone_is_a_stamp_only_by_its_pattern(write):
    path = write("a.log", f"46023.750000 {nmea('HEHDT,7.5,T')}\n" * 12)
    assert iso(logs.read(path, "HDT", stamp="{day}")["GpsTime"])[-1] == "2026-01-01T18:00:00.000"
    assert logs.load(path).files[0].format == "bare"
    assert logs.load(write("field.log", "46023.750 10:15:00 1200\n" * 12)).files[0].format == "bare"


def saved(write_into):
    write_into(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped_log(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("gyro.log", HEADINGS)


HEADINGS = (nmea("HEHDT,7.5,T") + "\r\n").encode() * 50
NOISE = np.random.default_rng(1).bytes(300_000)
SEISMIC_UNIX = b"".join(trace(np.sin(np.arange(500) / n), n, order="<") for n in range(1, 30))


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (SEISMIC_UNIX, "it is binary"),
        (NOISE, "it is binary"),
        (saved(lambda buffer: Image.new("RGB", (9, 9), "red").save(buffer, "BMP")), "it is binary"),
        (saved(lambda buffer: Image.new("L", (9, 9)).save(buffer, "PNG")), "no log, but an image"),
        (saved(zipped_log), "no log, but a zip archive"),
        (gzip.compress(start(500) + SEISMIC_UNIX), "seems to be SEG-Y"),
    ],
    ids=["su", "random", "bmp", "png", "zip", "packed segy"],
)
def test_no_binary_file_passes_for_a_log(write, content, error):
    for command in ("info", "read"):
        assert error in towline(command, write("a.dat", content), expect=2).stderr


@pytest.mark.parametrize(
    ("content", "messages"),
    [
        (struct.pack("<BBhhhH", 0x90, 0x90, 150, -250, 30, 9000) * 40, {"EM3000": 40}),
        (NOISE[:20_000] + b"\n" + HEADINGS + NOISE[:20_000], {"HDT": 50}),
        (HEADINGS + bytes(50_000), {"HDT": 50}),
        (b"\x01\x02Q;an unknown frame\x03" * 50, {}),
        ((b"an unknown line\r\n" * 9 + NOISE[:40] + bytes(20)) * 9, {}),
        (b"2026-03-01T10:15:02.481203Z \x00\x05\x06\x00\x07\x10\n" * 9, {}),
    ],
    ids=["packets", "sentences among binary", "zeros at the end", "framed text", "line noise", "stamped binary"],
)
def test_a_log_may_hold_binary_data(write, content, messages):
    assert any_file.summary(write("a.dat", content))["messages"] == messages
