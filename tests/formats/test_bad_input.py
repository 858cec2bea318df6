"""Cut, spliced and random bytes give a result, or one error that names the file."""

import gzip
import hashlib
import io
import math
import re
import struct
import zipfile
import zlib
from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from damage import damaged, few, outcome, quick, refusals
from input_samples import AIS, LOGS, MESSAGES, OUR_LOG, P190, SHEET, TELEGRAMS, WORKBOOK, picture, with_sheet
from library_examples import TEXT_EXAMPLES
from support import nmea
from telegram_examples import resealed
from towline_formats import any_file, line_log, logs, p190
from towline_formats.logs.verification import verify
from towline_formats.messages import Decoder, Reading


@pytest.fixture
def path(write):
    return write("20260301_100000.log", "")


@quick
@given(damaged(zipfile.ZipFile(io.BytesIO(WORKBOOK)).read(SHEET)))
def test_a_damaged_sheet_in_a_sound_archive(path, sheet):
    path.write_bytes(with_sheet(lambda _: sheet))
    assert all(line.start <= line.end for line in outcome(line_log.read, path) or ())


@quick
@given(damaged(OUR_LOG))
def test_verifying_finds_any_change_to_a_log(write, content):
    path = write("logs/gps/20260301_100000.log", content)
    write("logs/SHA256SUMS", f"{hashlib.sha256(OUR_LOG).hexdigest()}  gps/{path.name}\n")
    verdict = outcome(lambda _: verify(path.parent.parent), path)
    is_same = content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a") == OUR_LOG
    assert is_same or any("has changed" in each for each in verdict.findings)


@quick
@given(st.lists(damaged(*MESSAGES), max_size=20))
def test_a_damaged_message_is_read_or_rejected_and_spares_the_next(lines):
    decoder = Decoder()
    for line in lines:
        *pieces, last = decoder.decode(line + b"\r\n$HEHDT,218.53,T*12\r\n", 1_772_359_200 * 10**9)
        assert isinstance(last, Reading)
        assert last.values["GpsHeading"] == 218.53
        assert pieces or not line.strip(bytes(range(33)))


def with_right_checksum(line):
    found = re.fullmatch(rb"([$!])(.*)\*[0-9A-F]{2}", line, re.DOTALL)
    return b"%b%b*%02X" % (found[1], found[2], reduce(xor, found[2], 0)) if found else line


@pytest.mark.parametrize("instrument", sorted({each or "" for each, *_ in TEXT_EXAMPLES} | {"ais"}))
def test_an_instrument_that_sends_nonsense_with_a_right_checksum(instrument):
    own = [text.encode("latin-1") for each, _, text, _ in TEXT_EXAMPLES if (each or "") == instrument] or AIS
    decoder = Decoder(instrument=instrument or None)

    @few
    @given(st.lists(damaged(*own).map(with_right_checksum), min_size=8, max_size=8))
    def check(lines):
        for line in lines:
            for piece in decoder.decode(line, 1_772_359_200 * 10**9):
                assert_usable(piece)

    check()


def assert_usable(piece):
    """A reject says why. A reading has no infinite value, which would spread through every sum that it enters."""
    if isinstance(piece, Reading):
        assert not [name for name, value in piece.values.items() if isinstance(value, float) and math.isinf(value)]
    else:
        assert piece.cause


@st.composite
def telegrams_of_nonsense(draw):
    rng = draw(st.randoms(use_true_random=True))
    sound = rng.choice(TELEGRAMS)
    frame = bytearray(sound)
    for _ in range(rng.choice((1, 3, 10))):
        extreme = rng.choice((math.nan, math.inf, -math.inf, 3e38, -1.0))
        value = rng.choice((struct.pack(rng.choice(("<f", "<d", ">f", ">d")), extreme), b"\xff" * 4, rng.randbytes(2)))
        place = rng.randrange(6, len(frame) - len(value))
        frame[place : place + len(value)] = value
    return sound, resealed(bytes(frame))


@quick
@given(telegrams_of_nonsense())
def test_a_telegram_that_holds_nonsense_with_a_right_checksum(path, frames):
    sound, changed = frames
    for piece in Decoder().decode(changed, 1_772_359_200 * 10**9):
        assert_usable(piece)
    path.write_bytes(sound * 3 + changed + sound)
    log = outcome(logs.load, path)
    assert sum(log.messages.values()) + sum(log.rejects.values()) >= 5


def test_what_would_fill_the_memory_is_refused(write, tmp_path):
    packer = zlib.compressobj(wbits=31)
    member = b"".join(packer.compress(b"+0050m\r\n" * (1 << 17)) for _ in range(8)) + packer.flush()
    write("bomb.gz", member * 500)
    write("empty.190", P190.encode() + b"\n" * 5_000_000)
    with write("huge.txt", "").open("wb") as file:
        file.truncate(2 << 30)
    write("far.xlsx", with_sheet(lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000000"')))
    write("merged.xlsx", with_sheet(lambda xml: xml.replace(b"A1:A2", b"A1:XFD1048576")))
    bomb = bytearray(WORKBOOK)
    struct.pack_into("<I", bomb, bomb.rindex(b"PK\x01\x02") + 24, 3 << 30)
    write("bomb.xlsx", bytes(bomb))
    write("stray.xyz", "0 0 1\n1 1 1\n20000 20000 1\n")
    bitmap = picture("BMP")
    write("wide.bmp", bitmap[:18] + struct.pack("<ii", 13_000, 13_000) + bitmap[26:])
    options = {"width": 60_000, "height": 60_000, "count": 1, "dtype": "float32", "sparse_ok": True, "blockysize": 6000}
    rasterio = pytest.importorskip("rasterio")
    rasterio.open(tmp_path / "wide.tif", "w", "GTiff", transform=rasterio.Affine.scale(2, -2), **options).close()
    expected = {
        "logs.read('bomb.gz')": "bomb.gz: over 64 MiB of its gzip data expand more than 200 times",
        "p190.read('empty.190')": "empty.190: its lines are far too short",
        "line_log.read(Path('huge.txt'))": "huge.txt: it is larger than",
        "line_log.read(Path('far.xlsx'))": "far.xlsx: row 1048577: the sheet has too many rows",
        "line_log.read(Path('merged.xlsx'))": "accepted",
        "line_log.read(Path('bomb.xlsx'))": "bomb.xlsx: the workbook unpacks to more than 256 MiB",
        "xyz.read('stray.xyz', step=1)": "stray.xyz: a grid of 20001 by 20001 cells is too large",
        "images.read('wide.bmp')": "wide.bmp: its header gives 13000 by 13000 cells",
        "geotiff.read('wide.tif')": "wide.tif: its header gives 60000 by 60000 cells",
    }
    imports = "import openpyxl, rasterio; from towline_formats import line_log, logs, p190\n"
    found = refusals(imports + "from towline_formats.maps import geotiff, images, xyz", expected, tmp_path)
    assert [said[: len(start)] for said, start in zip(found, expected.values(), strict=True)] == [*expected.values()]


def test_a_log_that_repeats_one_line_for_a_day_is_no_bomb(write):
    assert len(logs.read(write("cable.gz", gzip.compress(b"+0050m\r\n" * 86_400)), "CMax")) == 86_400


@pytest.mark.parametrize("name", ["ours", "iso", "scs", "lds", "glog"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_log_that_went_through_a_windows_editor(write, name, encoding):
    text = LOGS[name].decode() if name == "ours" else LOGS[name]
    edited = text.replace("\r\n", "\n").replace("\n", "\r\n") + "\x1a"
    before = logs.load(write("a/20260301.log", text))
    after = logs.load(write("b/20260301.log", edited.encode(encoding)))
    assert (after.messages, after.rejects, len(after.warnings)) == ({"GGA": 4, "ZDA": 4}, {}, len(before.warnings))
    for column in ("CompTime", "GpsTime", "GpsLat"):
        assert after.tables["GGA"][column].tolist() == before.tables["GGA"][column].tolist()


def test_p190_that_went_through_a_windows_editor(write):
    table = any_file.read(write("a.190", (P190.replace("\n", "\r\n") + "\x1a").encode("utf-16")))
    assert table["GpsE"].tolist() == [500_000, 500_000]


@pytest.mark.parametrize(
    "content",
    [
        "Block 7 header\n\nh0100SURVEY AREA                {AREA}, east\r",
        "Type;Item;Value\nH0100;SURVEY AREA;{area}, east;;\n;;\n".encode("utf-16"),
        'H0100,SURVEY AREA,"{area}, east"',
        "H0100\tSURVEY AREA\t\t{area},\xa0east",
        '"H0100SURVEY AREA                {area}, east"',
    ],
)
def test_a_header_template_as_people_save_it(write, content):
    assert p190.read_template(write("h.txt", content), {"area": "Sea"}) == [("H0100", "SURVEY AREA", "Sea, east")]


@pytest.mark.parametrize(
    ("instrument", "line"),
    [("krohne", "0.364,3.86,20.24,1e999"), ("ptb", "9" * 400 + " hPa"), (None, nmea(f"IIVWR,{'9' * 400},R,1,N,,M,,K"))],
    ids=["exponent", "with a unit", "with a side"],
)
def test_a_number_that_would_be_infinite_is_counted_as_lost(instrument, line):
    (piece,) = Decoder(instrument=instrument).decode(line.encode())
    assert not isinstance(piece, Reading) or piece.lost
    assert_usable(piece)
