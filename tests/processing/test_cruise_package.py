"""`towline package`. The bag and the navigation are read here without Towline."""

import hashlib
import os
import shutil
import subprocess
import threading
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

import bagit
import numpy as np
import pynmea2
import pytest

from page_examples import run_page
from support import TOWLINE, logged, nmea, rows_of, towline, wait_until

START = datetime(2026, 3, 1, 10, 58)
# On the equator of WGS 84.
DEGREE_NORTH, DEGREE_EAST = 110_574.276, 111_319.491
SURVEY = '[project]\nname = "XY 2601"\n[vessel]\nposition = "gps"\n[[stream]]\nname = "gps"\nfiles = "raw/gps*"\n'


def stamp(seconds):
    return f"{START + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"


def fix(second, north=None, east=0.0, *, origin=3.0, quality=2, satellites=9, clock=None, decimals=6):
    """By default the ship steams north from the equator at 4 m/s."""
    latitude = (4 * second if north is None else north) / DEGREE_NORTH
    longitude = (origin + east / DEGREE_EAST + 180) % 360 - 180

    def angle(degrees, width, signs):
        whole, minutes = divmod(round(abs(degrees) * 60, decimals), 60)
        return f"{whole:0{width}.0f}{minutes:0{decimals + 3}.{decimals}f},{signs[int(degrees < 0)]}"

    time = stamp(second if clock is None else clock)[11:22].replace(":", "")
    body = f"GPGGA,{time},{angle(latitude, 2, 'NS')},{angle(longitude, 3, 'EW')},{quality},{satellites},0.9,12.5,M,,M,,"
    return f"{stamp(second + 0.1)} {nmea(body)}\n"


def assert_valid(bag):
    """By the library, and by RFC 8493 itself."""
    bagit.Bag(str(bag)).validate()
    assert (bag / "bagit.txt").read_bytes() == b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
    payload = {path.relative_to(bag).as_posix() for path in (bag / "data").rglob("*") if path.is_file()}
    tags = {"bagit.txt", "bag-info.txt", "manifest-md5.txt", "manifest-sha256.txt"}
    for manifest, names in (("manifest", payload), ("tagmanifest", tags)):
        for method in ("md5", "sha256"):
            lines = (bag / f"{manifest}-{method}.txt").read_text("utf-8").splitlines()
            assert {name: digest for digest, name in (line.split(None, 1) for line in lines)} == {
                name: hashlib.new(method, (bag / name).read_bytes()).hexdigest() for name in names
            }
    size = sum((bag / name).stat().st_size for name in payload)
    assert f"Payload-Oxum: {size}.{len(payload)}\n" in (bag / "bag-info.txt").read_text("utf-8")


def product(bag, name):
    (path,) = bag.glob(f"data/towline/proc/*_{name}.r2rnav")
    lines = path.read_text().splitlines()
    assert [line[:2] == "//" for line in lines] == [True] * 3 + [False] * (len(lines) - 3)
    assert {len(line.split("\t")) for line in [lines[0], *lines[3:]]} == {{"bestres": 9, "1min": 5, "control": 3}[name]}
    return [line.split("\t") for line in lines[3:]]


def numbers(rows, column):
    return np.array([float(row[column]) for row in rows])


def listing(bag, name):
    return rows_of((bag / f"data/docs/{name}.csv").read_text("utf-8"))


@pytest.fixture
def pack(write, tmp_path):
    def make(fixes, survey=SURVEY):
        write("raw/gps-2026-03-01", "".join(fixes))
        make.done = towline("package", write("survey.toml", survey))
        assert_valid(tmp_path / "XY_2601_package")
        return tmp_path / "XY_2601_package"

    return make


def test_the_palmer(data, write, tmp_path):
    files = {path.name.split("_")[1][:4]: path for path in sorted((data / "nbp1406").iterdir())}
    streams = "".join(f"[[stream]]\nname = '{name}'\nfiles = '{path}'\n" for name, path in files.items())
    towline("package", write("survey.toml", f"[vessel]\nposition = 's330'\n{streams}"), "--cruise", "NBP1406")
    assert_valid(bag := tmp_path / "NBP1406_package")
    for row, (name, path) in zip(listing(bag, "inventory"), files.items(), strict=True):
        content = path.read_bytes()
        assert (bag / "data" / row["Folder"] / path.name).read_bytes() == content
        assert (row["Stream"], row["Source"], row["Files"], int(row["Bytes"])) == (name, str(path), "1", len(content))
        assert [row["Start"], row["End"]] == [content.splitlines()[at][:27].decode() for at in (0, -1)]
    sent = [pynmea2.parse(line[28:]) for line in files["s330"].read_text().splitlines() if "GGA" in line]
    rows = product(bag, "bestres")
    assert [row[0] for row in rows] == [f"2014-08-01T{each.timestamp:%H:%M:%S.%f}"[:-3] + "Z" for each in sent]
    for column, name in enumerate(("longitude", "latitude", "gps_qual", "num_sats", "horizontal_dil", "altitude"), 1):
        assert numbers(rows, column) == pytest.approx([float(getattr(each, name)) for each in sent], abs=6e-9, rel=0)
    own = [pynmea2.parse(line[28:]) for line in files["s330"].read_text().splitlines() if "VTG" in line]
    speed, course = np.mean([(each.spd_over_grnd_kmph / 3.6, each.true_track) for each in own], axis=0)
    assert numbers(rows[:-1], 7).mean() == pytest.approx(speed, abs=0.05)
    assert numbers(rows[:-1], 8).mean() == pytest.approx(course, abs=0.3)
    assert product(bag, "1min") == [row[:3] + row[7:] for row in rows[::60]]


def test_bad_fixes_stay_and_feed_nothing(pack):
    """The hour ends at second 120."""
    fixes = {second: fix(second) for second in range(300)}
    fixes[60] = fix(60, east=900)
    fixes[90] = fix(90, satellites=3)
    fixes[100] += fix(100)
    fixes[120] = fix(120, quality=6)
    fixes[150] = fix(150, quality=0)
    fixes[180] = fix(180, clock=180 - 7200)
    bag = pack(fixes.values())
    rows = product(bag, "bestres")
    bad, good = ([row for row in rows if row[0].startswith("#") is marked] for marked in (True, False))
    assert [row[0] for row in bad] == [f"#{stamp(second)}" for second in (60, 90, 100, 120, 150, 180 - 7200)]
    assert float(bad[0][1]) == pytest.approx(3 + 900 / DEGREE_EAST, abs=1e-7)
    assert (bad[1][4], bad[3][3], bad[4][1:4]) == ("3", "6", ["NAN", "NAN", "0"])
    assert [row[0] for row in good] == [stamp(each) for each in range(300) if each not in (60, 90, 120, 150, 180)]
    assert {tuple(row[7:]) for row in good[:-1]} == {("4.00", "0.000")}
    assert {tuple(row[7:]) for row in [*bad, good[-1]]} == {("NAN", "NAN")}
    assert [row[0] for row in product(bag, "1min")] == list(map(stamp, (0, 61, 121, 181, 240)))
    assert [row[0] for row in product(bag, "control")] == [stamp(0), stamp(240)]
    assert "are doubted, and not used" in pack.done.stderr
    assert "295 good fixes, and 6 marked as bad" in pack.done.stdout


def test_speed_and_course_lead_to_the_next_fix_but_not_across_a_gap(pack):
    places = {0: (0, 0), 10: (30, 40), 20: (30, 80), 30: (30, 80), 331: (30, 80)}
    fixes = (fix(second, *place) for second, place in places.items())
    rows = product(pack(fixes, SURVEY + '[judge]\noff = ["movement"]'), "bestres")
    assert numbers(rows, 7) == pytest.approx([5, 4, 0, np.nan, np.nan], nan_ok=True)
    assert numbers(rows, 8) == pytest.approx([53.13, 90, np.nan, np.nan, np.nan], abs=0.01, nan_ok=True)


def test_control_keeps_the_corners_across_the_date_line(pack):
    """East for ten minutes, and then north."""
    fixes = (fix(at, 4 * max(at - 600, 0), 4 * min(at, 600), origin=179.99, decimals=4) for at in range(0, 1201, 10))
    bag = pack(fixes)
    assert [row[0] for row in product(bag, "control")] == [stamp(0), stamp(600), stamp(1200)]
    rows = product(bag, "bestres")
    assert (rows[0][1], float(rows[-1][1])) == ("179.990000", pytest.approx(-180.01 + 2400 / DEGREE_EAST, abs=2e-6))
    assert numbers(rows[:-1], 7) == pytest.approx(4, abs=0.03)


def test_control_keeps_the_far_end_of_a_trip_out_and_back(pack):
    bag = pack(fix(at, 2000 * np.sin(np.pi * at / 1200) ** 2) for at in range(0, 1201, 10))
    assert [row[0] for row in product(bag, "control")] == [stamp(0), stamp(600), stamp(1200)]


def test_a_fallback_stands_in(pack, write):
    write("raw/spare", "".join(fix(second, east=2, quality=1) for second in range(100)))
    survey = SURVEY.replace('position = "gps"', 'position = ["gps", "spare"]')
    fixes = [fix(second, quality=6 if 40 <= second < 50 else 2) for second in range(100) if not 70 <= second < 80]
    rows = product(pack(fixes, survey + '[[stream]]\nname = "spare"\nfiles = "raw/spare"'), "bestres")
    by_quality = {each: [row[0] for row in rows if row[3] == each] for each in "126"}
    assert by_quality["6"] == [f"#{stamp(second)}" for second in range(40, 50)]
    assert by_quality["1"] == list(map(stamp, (*range(41, 49), *range(71, 79))))
    assert len(by_quality["2"]) == 80
    assert {row[7] for row in rows} == {"4.00", "NAN"}


def test_cleaning_rejects_a_fix_but_moves_none(pack):
    cleaning = '[judge]\noff = ["movement"]\n[[clean]]\nstream = "gps"\ncolumn = "Position"\ndespike = true\nsmooth = 9'
    sway = [50 if second == 30 else second % 2 / 5 for second in range(60)]
    rows = product(pack((fix(second, east=east) for second, east in enumerate(sway)), SURVEY + cleaning), "bestres")
    assert [row[0] for row in rows if row[0][0] == "#"] == [f"#{stamp(30)}"]
    assert (numbers(rows, 1) - 3) * DEGREE_EAST == pytest.approx(sway, abs=0.002)


MORE = """
[[stream]]
name = "odd"
files = "other/*/*"
[[stream]]
name = "silent"
port = "ttyUSB3"
baud = 4800
[[derived]]
name = "height"
calibrate = "gps.GpsAltSea"
unit = "m"
calibration = [
    { serial = "0417", date = 2025-06-01, polynomial = [-0.5, 1.0] },
    { serial = "=B2", date = 2026-01-15, start = 2026-03-01T11:00:00, table = [[0, 1], [20, 22]] },
]
[dashboard]
token = "not-for-the-archive"
"""


def test_inventory_events_and_survey_file(pack, write):
    odd = {"a/50%0A.txt": f"{stamp(5)} ?? \xff\r\n{stamp(9)} ??", "b/50%0A.txt": f"{stamp(20)} ??\n", "b/empty": ""}
    for name, text in odd.items():
        write(f"other/{name}", text.encode("latin-1"))
    entry = '{"id": 1, "utc": "2026-03-01T10:58:02.000000Z", "object": "fish", "column": "Depth", "value": 3.0}'
    journal = write("live.journal", f"# towline watch journal 1\nentries {entry}\n")
    bag = pack(map(fix, range(10)), SURVEY + MORE)
    gps, other, silent = listing(bag, "inventory")
    assert (gps["Messages"], gps["Start"][11:], gps["End"][11:]) == ("GGA 10", "10:58:00.100000Z", "10:58:09.100000Z")
    assert gps["Calibrations"] == "gps.GpsAltSea: serial 0417, 2025-06-01; gps.GpsAltSea: serial =B2, 2026-01-15"
    assert (other["Messages"], other["Files"], other["End"][11:19]) == ("", "3", "10:58:20")
    assert (silent["Source"], silent["Files"], silent["Start"]) == ("ttyUSB3 4800 8N1", "0", "")
    assert pack.done.stderr.count("'silent' has no logs") == 1
    assert ".partial" not in pack.done.stderr
    copies = [(bag / "data" / row["File"]).read_bytes() for row in listing(bag, "files")[1:]]
    assert copies == [text.encode("latin-1") for text in odd.values()]
    assert [list(row.values())[4:] for row in listing(bag, "calibrations")] == [
        ["0417", "2025-06-01", "", "[-0.5, 1.0]", ""],
        ["'=B2", "2026-01-15", "2026-03-01T11:00:00.000000Z", "", "[[0.0, 1.0], [20.0, 22.0]]"],
    ]
    assert [row["Value"] for row in rows_of((bag / "data/r2r/XY_2601_events.csv").read_text())] == ["3.0"]
    assert (bag / "data/towline/docs/live.journal").read_bytes() == journal.read_bytes()
    assert "[[derived]]" in (bag / "data/docs/survey.toml").read_text()
    assert not any(b"not-for-the-archive" in path.read_bytes() for path in bag.rglob("*") if path.is_file())


def test_the_inventory_names_each_streams_instrument(pack, write):
    write("other/sea", f"{stamp(5)} 21.7652\n{stamp(6)} 01:022470 00\n")
    write("other/notes", f"{stamp(5)} any words\n")
    streams = """
        [[stream]]
        name = "sea"
        files = "other/sea"
        instrument = ["sbe38", "bgm3"]
        [[stream]]
        name = "notes"
        files = "other/notes"
        instrument = "raw"
    """
    gps, sea, notes = listing(pack(map(fix, range(10)), SURVEY + streams), "inventory")
    assert [row["Instrument"] for row in (gps, sea, notes)] == ["", "sbe38; bgm3", "raw"]
    assert sea["Description"] == "Sea-Bird SBE 38 thermometer; Bell BGM-3 gravity meter"
    assert sorted(sea["Messages"].split("; ")) == ["BGM3 1", "SBE38 1"]
    assert (notes["Rejected"], "rejected" in pack.done.stderr) == ("1", False)


def test_without_a_vessel_there_is_no_navigation(pack):
    bag = pack(map(fix, range(3)), SURVEY.replace('[vessel]\nposition = "gps"\n', ""))
    assert "the package has no navigation" in pack.done.stderr
    assert not list(bag.rglob("*.r2rnav"))


def test_while_the_logger_writes(write, tmp_path, plug, start_service):
    wire, stop, spare = plug("gps"), threading.Event(), '[[stream]]\nname = "spare"\nport = "absent"\n'
    survey = write(
        "survey.toml", SURVEY.replace('files = "raw/gps*"', 'port = "gps"') + spare + '[clock]\nsource = "gps"'
    )
    write("logs/removed/20260101_000000.log", '# towline-log 1\n# stream {"name": "removed"}\n')
    logger, sent = start_service(survey).wait_for("gps: reading"), []

    def send():
        while not stop.wait(0.002):
            sent.append(fix(len(sent)).split()[1].encode() + b"\r\n")
            wire.write(sent[-1])

    (sender := threading.Thread(target=send)).start()
    try:
        wait_until(lambda: logged(tmp_path / "logs/gps"))
        towline("roll", survey)
        wait_until(lambda: (tmp_path / "logs/SHA256SUMS").exists() and len(list(tmp_path.glob("logs/gps/*"))) > 1)
        towline("switch", survey, "spare", "off")
        towline("package", survey, "-o", bag := tmp_path / "bag")
    finally:
        stop.set()
        sender.join()
    wait_until(lambda: len(logged(tmp_path / "logs/gps")) == len(sent))
    logger.stop()
    assert_valid(bag)
    raw = bag / "data/towline/raw"
    assert {path.name for path in raw.iterdir()} == {"SHA256SUMS", "_clock", "_switches.journal", "gps", "removed"}
    assert ",switch,1,spare," in (bag / "data/r2r/XY_2601_events.csv").read_text()
    for copy in (path for path in raw.rglob("*") if path.is_file()):
        assert (tmp_path / "logs" / copy.relative_to(raw)).read_bytes().startswith(copy.read_bytes())
        assert copy.read_bytes().endswith(b"\n") or not copy.stat().st_size
    assert len(product(bag, "bestres")) == len(logged(raw / "gps")) < len(sent)


def test_a_killed_run_leaves_no_bag_and_the_next_one_tidies_up(write, tmp_path):
    """The picked edits are a pipe, so the run waits for them half-way."""
    write("raw/gps", "".join(map(fix, range(3))))
    survey, hidden = write("survey.toml", SURVEY), tmp_path / ".bag.partial"
    os.mkfifo(tmp_path / "edits.csv")
    with subprocess.Popen([*TOWLINE, "package", survey, "-o", tmp_path / "bag"]) as run:
        try:
            wait_until((hidden / "bag/docs/survey.toml").exists)
            second = towline("package", survey, "-o", tmp_path / "bag", expect=2)
            assert "another `towline package` is writing" in second.stderr
        finally:
            run.kill()
    assert not (tmp_path / "bag").exists()
    assert not list(hidden.rglob("bagit.txt"))
    (tmp_path / "edits.csv").unlink()
    towline("package", survey, "-o", tmp_path / "bag")
    assert_valid(tmp_path / "bag")
    assert not hidden.exists()


@pytest.mark.parametrize(
    ("files", "arguments", "cause"),
    [
        ('"raw/gps*"', ["-o", "raw"], "is in use"),
        ('"raw/gps*"', ["-o", "raw/gps/bag"], "cannot be written"),
        ('"raw/gps*"', ["--cruise", "../x"], "will be in file names"),
        ('"raw/gps*"', ["--info", "Contact Name"], "give a label and one line of text"),
        ('"raw/gps*"', ["--info", "Payload-Oxum=1.1"], "counted from the files"),
        ('"nowhere/*"', [], "nothing to pack"),
        ('["raw/gps*", "nowhere/*"]', [], "no such file"),
    ],
)
def test_a_mistake_leaves_nothing(write, tmp_path, monkeypatch, files, arguments, cause):
    write("raw/gps", fix(0))
    monkeypatch.chdir(write("survey.toml", SURVEY.replace('"raw/gps*"', files)).parent)
    assert cause in towline("package", "survey.toml", *arguments, expect=2).stderr
    assert sorted(map(str, Path().rglob("*"))) == ["raw", "raw/gps", "survey.toml"]


def test_it_does_not_take_the_loggers_room(write, tmp_path):
    write("logs/gps/gps", fix(0))
    survey = write("survey.toml", SURVEY.replace('files = "raw/gps*"', "[log]\nreserve_mb = 500"))
    for free, status in ((499, 2), (501, 0)):
        usage = shutil.disk_usage(tmp_path)._replace(free=free * 10**6)
        with mock.patch("shutil.disk_usage", return_value=usage):
            assert ("500 MB are needed" in towline("package", survey, expect=status).stderr) == bool(status)


def test_the_manual(write, tmp_path):
    write("raw/gps", "".join(map(fix, range(3))))
    write("survey.toml", SURVEY)
    run_page("docs/cruise-package.md", tmp_path)
    info = bagit.Bag(str(tmp_path / "usb/SKQ201822S")).info
    assert (info["R2R-CruiseID"], info["Source-Organization"]) == ("SKQ201822S", "The institute")
    assert (tmp_path / "usb/SKQ201822S/data/towline/proc/SKQ201822S_1min.r2rnav").exists()
