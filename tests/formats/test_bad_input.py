"""Cut, spliced and random bytes give a result, or one error that names the file."""

import gzip
import hashlib
import io
import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from damage import damaged, outcome, quick, refusals
from examples import EXAMPLES
from support import gga, nmea
from towline_formats import any_file, column_map, line_log, logs, p190, rawlog
from towline_formats.column_map import ColumnMap, MappedColumn
from towline_formats.conversion import glog_settings
from towline_formats.logs.verification import verify
from towline_formats.maps import Grid, geosoft, geotiff, images, line_plan, polyline_text, world_file, xyz
from towline_formats.messages import Decoder, Reading

MESSAGES = [each if isinstance(each, bytes) else each.encode("latin-1") for _, each, _ in EXAMPLES]
FIXES = [each for n in range(4) for each in (gga(f"10000{n}.00"), nmea(f"GPZDA,10000{n}.00,01,03,2026,,"))]
OUR_LOG = rawlog.header({"name": "gps", "run": "r", "first": 1, "clock": {"source": "gps"}}) + b"".join(
    rawlog.record(now, now, "P", each.encode() + b"\r\n") + rawlog.note("gap", {"lost": 1}) * (n == 3)
    for n, each in enumerate(FIXES)
    for now in [1_772_359_200 * 10**9 + n * 10**8]
)
LOGS = {
    "bare": b"\r\n".join(MESSAGES),
    "ours": OUR_LOG,
    "iso": "".join(f"2026-03-01T10:00:0{n}.123Z {each}\n" for n, each in enumerate(FIXES)),
    "scs": "".join(f"03/01/2026,10:00:0{n}.123,{each}\r\n" for n, each in enumerate(FIXES)),
    "lds": "".join(f"gps 2026:060:10:00:0{n}.1234 {each}\n" for n, each in enumerate(FIXES)),
    "glog": "".join(f"<3600{n}000,{each}\r\n" for n, each in enumerate(FIXES)),
    "gzip": gzip.compress(OUR_LOG, mtime=0),
    "utf-16": OUR_LOG.decode().encode("utf-16"),
}
P190 = (
    "H0100SURVEY AREA                {area}\nH0200DATE OF SURVEY             2026-03-01\n"
    "H1000CLOCK TIME                 GMT + 2 HOURS\nH2002ANGULAR UNITS              1 DEGREES\n"
    + "SLINE1          11   1001500000.00N0030000.00E 500000.05538630.7  35.0 60100000 \n"
    "R   1 500010.05538630.7 5.0   2 500020.05538630.7 5.0   3 500030.05538630.7 5.01\n" * 2
)
LINES = 'Date;Name;Start;End;Bearing;No\n25/03/2026;"L 1";23:47;0:32:10,5;29,0;1\n1 Apr 2026;Галс;1147;1232;;2\n'
TABLE = (
    'Gauge\nDate,Time,Lat,D1,D2,Name\n25/03/2026,10:00:01.5,N38 23.9,1.5,"2,5",a\n2026-03-26,1:00 PM,-3,*,4,"b\nc"\n'
)
MAP = ColumnMap({"Depth": MappedColumn("D*", unit="ft"), "GpsLat": "Lat", "LineName": "Name"}, "Date", "Time")
NUMBERED = ColumnMap({"Tide": MappedColumn(4, 2), "GpsLon": 2}, [0, 1, 2], 3, "hhmmss")


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["2026-03-01", "A", "10:00", "11:00"], [None, "B", "12:00", "13:00"]):
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.save(file)
    return file.getvalue()


def with_sheet(change):
    """The workbook, with other XML for its sheet."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name == SHEET else source.read(name))
    return file.getvalue()


def picture(kind):
    file = io.BytesIO()
    Image.fromarray(np.arange(12, dtype=np.uint8).reshape(3, 4)).save(file, kind)
    return file.getvalue()


WORKBOOK, SHEET = workbook(), "xl/worksheets/sheet1.xml"
WORLD = "2\n0\n0\n-2\n500000\n6000000\n9999999999\n0.5\n10\n255\n"
READERS = {
    "line log": (line_log.read, LINES, LINES.encode("utf-16"), "2026/03/01\tA\t10:00\t11:00\t5\t1\n" * 2),
    "line log in xlsx": (line_log.read, WORKBOOK),
    "plan": (line_plan.read, "Name,E,N\nL1,500000.5,6000000,500100,6000000\nL2,1,2\n", "A 1,5 2,5\nB 3 4\n"),
    "pipeline": (polyline_text.read_pipeline, "E;N\n1,5;2\n3;4\n", "1.5\t2\t7\n3\t4\t8\n"),
    "track": (polyline_text.read_track, "2026 3 1 10 0 1.5 500000 6000000\n2026 3 1 10 0 2.5 500001 6000001\n"),
    "xyz": (xyz.read, "0 0 1\n2 0 2\n0 2 3\n2 2 4\n"),
    "xyz with a step": (lambda path: xyz.read(path, step=2), "X;Y;Z\n0;0;1,5\n2;0;2\n0;2;*\n"),
    "geosoft": (geosoft.read, "/ X Y Date Time Mag\nLine 1\n1 2 2026/03/01 10:00:00.5 5\n3 4 2026/03/01 10:00:01 *\n"),
    "world file": (world_file.read, WORLD),
    "image": (images.read, *map(picture, ("PNG", "TIFF", "BMP", "JPEG", "GIF"))),
    "P1/90": (p190.read, P190),
    "P1/90 summary": (any_file.summary, P190),
    "P1/90 template": (lambda path: p190.read_template(path, {"area": "North"}), P190, 'H0100;AREA;"{area}; east"\n'),
    "gLog settings": (
        lambda path: glog_settings.survey_text([path]),
        "\\\\.\\COM3\r\n\\\\.\\COM4\r\n9600 8 0 0\r\n10 100\r\n4096\r\n_gps\r\nH\r\n<,\r\n11\r\n",
        "\\\\.\\COM3\nR\nP+0000\n\\\\.\\COM4\n9600 8 0 0\n",
    ),
    "table by titles": (lambda path: column_map.read(path, MAP), TABLE),
    "table by numbers": (lambda path: column_map.read(path, NUMBERED), "2026 3 1 100000.5 1,5 2\n26 3 2 0 3 4\n"),
    **{f"{name} log": (lambda path: (logs.load(path), list(logs.records(path))), log) for name, log in LOGS.items()},
}


@pytest.fixture
def path(write):
    write("20260301_100000.wld", WORLD)
    return write("20260301_100000.log", "")


@pytest.mark.parametrize("name", READERS)
def test_damage_gives_a_result_or_one_clear_error(path, name):
    read, *samples = READERS[name]
    for sample in samples:
        path.write_bytes(sample.encode() if isinstance(sample, str) else sample)
        assert outcome(read, path) is not None

    @quick
    @given(damaged(*samples))
    def check(content):
        path.write_bytes(content)
        outcome(read, path)

    check()


@quick
@given(damaged(zipfile.ZipFile(io.BytesIO(WORKBOOK)).read(SHEET)))
def test_a_damaged_sheet_in_a_sound_archive(path, sheet):
    path.write_bytes(with_sheet(lambda _: sheet))
    assert all(line.start <= line.end for line in outcome(line_log.read, path) or ())


def test_a_damaged_geotiff(path):
    geotiff.write(path, Grid.from_points([0, 2, 0], [0, 0, 2], [1, 2, 3], step=2), crs="EPSG:32631")

    @quick
    @given(damaged(path.read_bytes()))
    def check(content):
        path.write_bytes(content)
        outcome(geotiff.read, path)

    check()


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
