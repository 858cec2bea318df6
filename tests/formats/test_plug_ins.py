"""Instruments, formats and exports of other packages, installed as real distributions and used by real processes."""

import json
import os
import struct
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import segy_bytes
from support import Wire, gga, logged, nmea, rows_of, towline, wait_until
from towline_formats import segy
from towline_formats.jsf.layouts import MESSAGES
from towline_formats.recognition.segy import may_be_segy
from towline_formats.recognition.sonar import JSF_TYPES
from towline_formats.segy.codecs import FORMATS

ACME = r"""
import math

from towline_formats.extensions import Column, Export, Line, Number, Packet, Sentence, on_demand, table_format, unless

PROBE = [
    Sentence(
        "PACME",
        Number("Turbidity", 0, 1000),
        Number("_fault"),
        derive=lambda row: {"Turbidity": unless(row["_fault"] != 0, row["Turbidity"]), "Gain": 2.0},
        definitions=[Column("Turbidity", "NTU", "cloudiness")],
    ),
    Packet("AcmeBinary", "<BH", Number("_mark"), Number("Turbidity", 0, 1000), headers=[rb"\xa5"]),
]
TRACK = table_format(
    "Acme track", lambda head, size: head[:5] == b"#ACME", on_demand("acme_reader:read"), message="Acme", is_track=True
)
WKT = Export(".wkt", on_demand("acme_reader:write_wkt"))
ALSO_XYZ = Export(".xyz", on_demand("acme_reader:write_wkt"))

BAD_FORMULA = Sentence("PBAD", Number("Depth"), derive=lambda row: {"Depth": row["Dpeth"]})
NUMBERS_ONLY = Sentence("PSQRT", Number("Depth"), derive=lambda row: {"Depth": math.sqrt(row["Depth"])})
NO_NUMBER = Sentence("PROOT", Number("Depth"), derive=lambda row: {"Depth": row["Depth"] ** 0.5})
BAD_PATTERN = Line("Odd", "(", Number("Depth"))
SECOND_GGA = Sentence("GGA", Number("Depth"))
BAD_RECOGNISER = table_format("Odd", lambda head, size: 1 / 0, None, message="Odd", order=0)
BAD_READER = table_format("Odder", lambda head, size: head == b"#ODDER", lambda path, options: [], message="Odder")
BAD_WRITER = Export(".half", lambda path, lines: path.write_text("half") / 0)
"""
ACME_READER = r"""
import numpy as np

from towline_formats.table import Table


def read(path, options):
    times, east, north = zip(*(line.split() for line in path.read_text().splitlines()[1:]))
    return Table({"GpsTime": np.array(times, "M8[ns]"), "GpsE": np.array(east, float), "GpsN": np.array(north, float)})


def write_wkt(path, lines):
    texts = (", ".join(f"{east:.0f} {north:.0f}" for east, north in line.grid()) for line in lines)
    path.write_text("".join(f"LINESTRING ({text})\n" for text in texts))
"""
SOUND = """
[towline.instruments]
probe = acme:PROBE
[towline.formats]
acme = acme:TRACK
[towline.exports]
wkt = acme:WKT
points = acme:ALSO_XYZ
"""
FAULTY = """
[towline.instruments]
formula = acme:BAD_FORMULA
numbers = acme:NUMBERS_ONLY
complex = acme:NO_NUMBER
pattern = acme:BAD_PATTERN
gga = acme:SECOND_GGA
exits = exits:PROBE
other = acme:WKT
[towline.formats]
recogniser = acme:BAD_RECOGNISER
reader = acme:BAD_READER
absent = absent:FORMAT
[towline.exports]
half = acme:BAD_WRITER
csv = acme:WKT
gone = exits:EXPORT
"""
TRACK = "#ACME\n" + "".join(f"2026-03-01T10:00:0{n} {500_000 + 2 * n} 5500000\n" for n in range(3))
WKT = "LINESTRING (500000 5500000, 500002 5500000, 500004 5500000)\n"
SURVEY = """
[[stream]]
name = "track"
files = "a.acme"
[project]
crs = "EPSG:32631"
exports = {}
[vessel]
position = "track"
"""


@pytest.fixture
def install(write, tmp_path):
    """Gives the options of a process that has the package `acme`, with those entry points."""

    def with_entry_points(entry_points):
        write("site/acme-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
        write("site/acme-1.0.dist-info/entry_points.txt", entry_points)
        write("site/acme.py", ACME)
        write("site/acme_reader.py", ACME_READER)
        write("site/exits.py", "raise SystemExit('no licence')")
        write("a.acme", TRACK)
        paths = filter(None, (str(tmp_path / "site"), os.environ.get("PYTHONPATH")))
        return {"env": os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, "cwd": tmp_path}

    return with_entry_points


def printed(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_an_instrument_serves_both_decoders_with_its_units(install, write):
    bodies = [f"PACME,{n}.5,0" for n in range(8)] + ["PACME,9.5,1", "PACME,2000,0"]
    write("probe.log", "".join(f"{nmea(body)}\r\n" for body in bodies))
    write("probe.bin", b"".join(struct.pack("<BH", 0xA5, value) for value in (1, 2, 3, 2000, 5)))
    code = """
import json, sys
from towline_formats.messages import Decoder
pieces = Decoder().decode(open("probe.log", "rb").read())
has_numpy = "numpy" in sys.modules
from towline_formats import logs
log, binary = logs.load("probe.log"), logs.load("probe.bin")
table = log.tables["PACME"]
print(json.dumps({
    "one by one": [each.values["Turbidity"] for each in pieces[:-1]], "bulk": table["Turbidity"].tolist(),
    "rest": [has_numpy, table.describe("Turbidity").unit, table["Gain"][0], pieces[-1].cause, log.rejects],
    "binary": [binary.tables["AcmeBinary"]["Turbidity"].tolist(), binary.rejects],
}))
"""
    found, _ = printed(code, **install(SOUND))
    for decoder in ("one by one", "bulk"):
        np.testing.assert_array_equal(found[decoder], [*np.arange(8) + 0.5, np.nan])
    assert found["rest"] == [False, "NTU", 2, "out of range", {"out of range": 1}]
    assert found["binary"] == [[1, 2, 3, 5], {"out of range": 1}]


def test_a_format_is_read_summarised_and_converted(install, tmp_path):
    options = install(SOUND)
    rows = rows_of(towline("read", "a.acme", "--utc-offset", 2, **options).stdout)
    assert rows[2] == {"GpsTime": "2026-03-01T08:00:02.000000Z", "GpsE": "500004.0", "GpsN": "5500000.0"}
    summary = json.loads(towline("info", "a.acme", "--json", **options).stdout)
    assert (summary["format"], summary["records"], summary["extent"]["GpsE"]) == ("Acme track", 3, [500_000, 500_004])
    assert towline("convert", "a.acme", "new/a.wkt", **options).stderr == ""
    assert [(path.name, path.read_text()) for path in (tmp_path / "new").iterdir()] == [("a.wkt", WKT)]


def test_a_format_is_a_stream_and_an_export_a_deliverable(install, write, tmp_path):
    write("survey.toml", SURVEY.format('["WKT", "points", "geosoft"]'))
    towline("process", "survey.toml", "--jobs", 1, **install(SOUND))
    files = {path.name: path.read_text() for path in tmp_path.glob("out/*/tracks*")}
    assert files["tracks.wkt"] == files["tracks-points.xyz"] == WKT
    assert "Line " in files["tracks.xyz"]


def test_tracks_takes_an_export(install, tmp_path):
    headers = segy.coordinate_fields(500_000 + 2.0 * np.arange(3), np.full(3, 5_500_000.0))
    segy.write(tmp_path / "a.sgy", segy.new(np.zeros((3, 4), np.float32), 100, headers))
    towline("tracks", "a.sgy", "-o", "a.wkt", **install(SOUND))
    assert (tmp_path / "a.wkt").read_text() == WKT


def test_broken_plug_ins_are_named_and_cost_only_their_own_messages(install, write):
    write("mixed.log", "".join(f"{line}\r\n" for line in (gga("080000"), nmea("PBAD,1"), nmea("PSQRT,4")) * 7))
    done = towline("read", "mixed.log", **install(FAULTY))
    assert [row["GpsLat"] for row in rows_of(done.stdout)] == ["50.0"] * 7
    assert "mixed.log: 14 rejected, plug-in failed; the first at line 2: '$PBAD,1" in done.stderr
    for name, words in {
        "formula": "(acme:BAD_FORMULA) failed on PBAD: KeyError: 'Dpeth'",
        "numbers": "(acme:NUMBERS_ONLY) failed on PSQRT: TypeError",
        "pattern": "(acme:BAD_PATTERN) is left out: ",
        "gga": "(acme:SECOND_GGA) is left out: ValueError: there is already a message called GGA",
        "exits": "(exits:PROBE) is left out: SystemExit: no licence",
        "other": "(acme:WKT) is left out: TypeError: it must be a Sentence",
        "recogniser": "(acme:BAD_RECOGNISER) failed in its recogniser: ZeroDivisionError",
        "absent": "(absent:FORMAT) is left out: ModuleNotFoundError",
    }.items():
        assert f"warning: the plug-in {name!r} of the package acme {words}" in done.stderr


def test_the_live_feed_outlives_a_formula_and_names_it_once(install):
    code = """
import json
from towline_daemon.live.feed import Feed
from towline_processing.survey import Stream
feed, lines = Feed(Stream("any"), []), ["$PBAD,1", "$PBAD,2", "$PROOT,-4", "$PROOT,4"]
heard = ({"utc": "2025-04-03T08:00:00.000000Z", "quality": "P", "data": line + chr(10)} for line in lines)
*rejects, sample = (piece for raw in heard for piece in feed.decode(raw, 0))
print(json.dumps([[each.cause for each in rejects], sample.values["Depth"]]))
"""
    found, errors = printed(code, **install(FAULTY))
    assert found == [["plug-in failed"] * 3, 2]
    assert [errors.count(words) for words in ("failed on PBAD", "failed on PROOT", "no licence")] == [1, 1, 1]


def test_a_reader_or_writer_that_fails_is_named_and_spoils_no_file(install, write, tmp_path):
    options = install(FAULTY.replace("[towline.formats]", "[towline.formats]\nacme = acme:TRACK"))
    write("b.odd", "#ODDER")
    errors = towline("info", "b.odd", expect=2, **options).stderr
    assert "error: b.odd: the plug-in 'reader' of the package acme (acme:BAD_READER) failed: TypeError" in errors
    write("new/a.half", "whole")
    errors = towline("convert", "a.acme", "new/a.half", "--force", expect=2, **options).stderr
    assert "a.half: the plug-in 'half' of the package acme (acme:BAD_WRITER) failed: ZeroDivisionError" in errors
    assert "the plug-in 'csv' of the package acme (acme:WKT) is left out" in errors
    assert [(path.name, path.read_text()) for path in (tmp_path / "new").iterdir()] == [("a.half", "whole")]


def test_the_logger_runs_whatever_the_plug_ins_and_exports(install, write, tmp_path, start_service):
    options = install(FAULTY)
    text = '[bus]\naddress = "ipc://bus"\n[clock]\nsource = "gps"\n[[stream]]\nname = "gps"\nport = "port"\n'
    survey = write("survey.toml", f'{text}[project]\nexports = ["gone", "nowhere"]\n')
    lines = [f"{line}\r\n".encode() for line in (nmea("PBAD,1") + gga("080000"), nmea("GPZDA,080000,01,03,2026,,"))]
    with closing(Wire(tmp_path / "port")) as wire:
        logger = start_service(survey, **options).wait_for("reading")
        wire.write(b"".join(lines))
        wait_until(lambda: len(logged(tmp_path / "logs/gps")) == 2)
        logger.stop()
    assert [record[3] for record in logged(tmp_path / "logs/gps")] == lines
    errors = towline("check", survey, expect=2, **options).stderr
    assert "survey.toml: project.exports: the plug-in 'gone' of the package acme (exits:EXPORT) is left out" in errors


@pytest.mark.parametrize("command", ["check", "process"])
def test_a_misspelt_export_is_refused_before_any_work(write, tmp_path, command):
    errors = towline(command, write("survey.toml", SURVEY.format('["geojsn"]')), expect=2).stderr
    assert (
        "project.exports: there is no export 'geojsn', or its package is not installed: did you mean 'geojson'"
        in errors
    )
    assert not (tmp_path / "out").exists()


def test_asking_what_a_log_is_imports_no_reader(install, write):
    write("gps.log", f"{gga('080000')}\r\n" * 100)
    write("mru.bin", b"\x00\x90\x00\x00\x00\x00\x00\x00\x10\x27" * 500)
    code = """
import json, sys
from towline_formats import any_file, conversion
conversion.convert("gps.log", "gps.csv")
print(json.dumps([[any_file.summary(name)["messages"] for name in ("gps.log", "mru.bin")], list(sys.modules)]))
"""
    (messages, modules), _ = printed(code, **install(SOUND))
    assert messages == [{"GGA": 100}, {"EM3000": 500}]
    readers = ("segy", "xtf", "jsf", "sonar", "p190", "magnetics", "seismic_logs", "maps")
    assert "acme" in modules
    assert not {"acme_reader", *(f"towline_formats.{name}" for name in readers)} & set(modules)


def test_the_light_recognisers_know_what_the_readers_know():
    assert set(JSF_TYPES) == set(MESSAGES)
    for code in FORMATS:
        for order in "<>":
            assert may_be_segy(bytes(3200) + segy_bytes.start(10, code, order)[3200:])
