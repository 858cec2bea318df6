"""Two settings are corrected, and one command moves every deliverable. The outputs are read without Towline."""

import re
import struct
from functools import cache

import numpy as np
import pytest
import pyxtf
import segyio
from pyproj import Transformer

from page_examples import run_page
from sonar_files import changed_bytes
from support import ROOT, read_csv, rows_of, towline, with_fewer_maps
from towline_daemon.simulator.surveys import sonar as scenario
from towline_processing import survey

TO_GRID = Transformer.from_crs("EPSG:4326", "EPSG:32631", always_xy=True)
LINES = ("L01", "L02")


def seconds(instants):
    return (np.array(instants, "datetime64[ns]") - np.datetime64("2026-03-01")) / np.timedelta64(1, "s")


def xtf_pings(path):
    return pyxtf.xtf_read(str(path))[1][pyxtf.XTFHeaderType.sonar]


def jsf_messages(content):
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from("<4xH6xI", content, at)
        yield kind, at + 16
        at += 16 + size


def jsf_field(path, offset, code):
    content = path.read_bytes()
    return np.array(
        [struct.unpack_from(code, content, body + offset)[0] for kind, body in jsf_messages(content) if kind == 80]
    )


@cache
def line_times():
    return scenario.Voyage(scenario.SCENARIO).lines


def from_segy(out, line):
    # Its stamps have whole seconds, so the true times are those of the steady ping rate.
    first = line_times()[LINES.index(line)][0]
    with segyio.open(out / "recordings/profiler" / f"{line}.sgy", ignore_geometry=True) as file:
        x, y, scalar = (file.attributes(byte)[:] for byte in (73, 77, 71))
    return 36_000 + first + np.arange(len(x)) * scenario.subbottom.PING, *TO_GRID.transform(
        x / -scalar / 3600, y / -scalar / 3600
    )


def from_xtf(out, line, which="Sensor"):
    pings = xtf_pings(out / "recordings/xtf" / f"{line}.xtf")
    x, y = ([getattr(ping, f"{which}{axis}coordinate") for ping in pings] for axis in "XY")
    return seconds([ping.get_time() for ping in pings]), *TO_GRID.transform(x, y)


def from_jsf(out, line):
    path = out / "recordings/jsf" / f"{line}.jsf"
    return jsf_field(path, 200, "<I") / 1000, *TO_GRID.transform(
        *(jsf_field(path, at, "<i") / 600_000 for at in (80, 84))
    )


def from_p190(name):
    def read(out, line):
        records = [row for row in (out / line / f"{name}.190").read_text().splitlines() if row[0] != "H"]
        times = seconds([row["GpsTime"].rstrip("Z") for row in rows_of((out / line / f"{name}.csv").read_text())])
        assert [int(row[77:79]) for row in records][::25] == (times % 60).astype(int).tolist()[::25]
        return times, *(np.array([float(row[start : start + 9]) for row in records]) for start in (46, 55))

    return read


def from_geosoft(out, line):
    text = (out / "magnetics/magnetics.xyz").read_text()
    titles = re.search(r"^/ (GpsE .*)", text, re.MULTILINE)[1].split()
    block = text.split(f"Line {line}")[1].split("Line")[0]
    rows = [dict(zip(titles, row.split(), strict=True)) for row in block.strip().splitlines()]
    times = seconds([f"2026-03-01T{row['GpsTime']}" for row in rows])
    return times, *(np.array([float(row[name]) for row in rows]) for name in ("GpsE", "GpsN"))


# The reader, the body in truth.csv, and the largest error in metres. Layback takes a bent cable as straight.
DELIVERABLES = {
    "SEG-Y": (from_segy, "Pole", 0.3),
    "XTF": (from_xtf, "Tb", 0.5),
    "XTF ship": (lambda out, line: from_xtf(out, line, "Ship"), "", 0.15),
    "JSF": (from_jsf, "Tb", 0.5),
    "P1/90 pole": (from_p190("pole"), "Pole", 0.2),
    "P1/90 fish": (from_p190("fish"), "Tb", 0.5),
    "P1/90 mag": (from_p190("mag"), "Mag", 0.5),
    "magnetics": (from_geosoft, "Mag", 0.5),
}


def errors(folder, truth):
    """East + i north. The lines run north and south, so the roll bias shows in the east and the offset in the north."""
    found = {}
    for name, (read, body, _) in DELIVERABLES.items():
        times, east, north = np.hstack([read(folder / "out", line) for line in LINES])
        true = np.interp(times, seconds(truth["GpsTime"]), truth[f"{body}GpsE"] + 1j * truth[f"{body}GpsN"])
        found[name] = east + 1j * north - true
    return found


@pytest.fixture(scope="module")
def sailed(tmp_path_factory):
    """The folder, the truth, the originals' bytes, and the errors before and after the corrections of the manual."""
    folder, originals, found = tmp_path_factory.mktemp("sonar") / "trial", {}, []
    corrections = re.findall(r"(?m)^-(.*)\n\+(.*)", (ROOT / "docs/one-correction.md").read_text(encoding="utf-8"))
    assert len(corrections) == 2

    def process(words):
        path = folder / "survey.toml"
        for old, new in corrections if found else ():
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new))
        if not found:
            with_fewer_maps(path)
            originals.update({each: each.read_bytes() for name in ("sbp", "sss") for each in (folder / name).iterdir()})
        assert towline(*words[1:]).stderr == "" or not found
        found.append(errors(folder, truth()))

    truth = cache(lambda: read_csv(folder / "truth.csv"))
    run_page("docs/one-correction.md", folder.parent, {"towline process": process})
    return folder, truth(), originals, *found


@pytest.mark.parametrize("name", DELIVERABLES)
def test_each_deliverable_comes_to_the_true_positions(sailed, name):
    before, after = (each[name] for each in sailed[3:])
    print(f"{name}: {abs(before).mean():.2f} m before; {abs(after).mean():.2f} m after, at most {abs(after).max():.2f}")
    assert abs(before.imag).min() > 7 and abs(before.real).mean() > 0.35
    assert abs(after).max() < DELIVERABLES[name][2] and abs(after.real).mean() < 0.1


def test_heading_layback_and_cable_go_in_too(sailed):
    folder, truth = sailed[:2]
    pings, path = xtf_pings(folder / "out/recordings/xtf/L02.xtf"), folder / "out/recordings/jsf/L02.jsf"

    def true(name, times):
        return np.interp(times, seconds(truth["GpsTime"]), truth[name])

    times = seconds([ping.get_time() for ping in pings])
    np.testing.assert_allclose([ping.ShipGyro for ping in pings], true("GpsHeading", times), atol=0.1)
    np.testing.assert_allclose([ping.SensorHeading for ping in pings], 182.12, atol=1.5)  # grid south, from true north
    assert {(ping.CableOut, ping.Layback) for ping in pings} == {(42, 0)}
    assert set(jsf_field(path, 236, "<H")) == {420}
    np.testing.assert_allclose(jsf_field(path, 172, "<H")[::2] / 100, [ping.SensorHeading for ping in pings], atol=0.01)
    assert set(jsf_field(path, 228, "<f")) == {0}


def test_the_originals_and_every_other_byte_are_unchanged(sailed):
    folder, _, originals = sailed[:3]
    assert len(originals) == 6
    for path, content in originals.items():
        assert path.read_bytes() == content
        if path.suffix == ".sgy":
            starts, fields = range(3600, len(content), 240 + 4 * 700), np.r_[70:80]
        elif path.suffix == ".xtf":
            starts = [each.start() for each in re.finditer(rb"\xce\xfa\x00\x00\x02\x00\x00\x00", content)]
            fields = np.r_[124:144, 160:176, 182:188, 212:216, 249]
        else:
            starts = [body for kind, body in jsf_messages(content) if kind == 80]
            fields = np.r_[30:32, 80:88, 172:174, 228:232, 236:238]
        (copy,) = (folder / "out/recordings").glob(f"*/{path.name}")
        changed = changed_bytes(content, copy.read_bytes())
        assert len(changed) > len(starts) and np.isin(changed, np.add.outer(starts, fields)).all()


def test_the_report_tells_how_far_each_file_moved(sailed):
    folder = sailed[0]
    pings = (xtf_pings(folder / name / "L01.xtf") for name in ("sss", "out/recordings/xtf"))
    old, new = (
        np.array([TO_GRID.transform(each.SensorXcoordinate, each.SensorYcoordinate) for each in some]) for some in pings
    )
    row = rows_of((folder / "out/recordings/xtf/merge.csv").read_text())[0]
    assert (row["File"], float(row["MeanMoved"])) == (
        "L01.xtf",
        pytest.approx(np.hypot(*(new - old).T).mean(), abs=0.02),
    )
    assert "L02.jsf" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_the_example_survey_file_is_valid():
    assert [each.object for each in survey.load(ROOT / "config/side-scan.toml").recordings] == ["pole", "fish"]
