import numpy as np
import pytest

from sonar_files import instant, jsf_message, jsf_ping, jsf_sensor, when, xtf_header, xtf_packet, xtf_ping
from support import gga, towline
from towline.commands.data_files import placed
from towline_formats import jsf
from towline_processing import recordings, subbottom


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    return lambda line, expect=0: towline(*line.split(), expect=expect)


def pings(*numbers):
    return xtf_header() + b"".join(map(xtf_ping, numbers))


def test_cutting_gathers_each_line_from_all_files(run, write, tmp_path):
    write("in/b.xtf", pings(*range(4, 10)))
    write("in/c.xtf", pings(*range(4)))
    write("in/c.jsf", jsf_message(182, bytes(24)) + jsf_ping(0) + jsf_ping(8))
    write("in/notes.txt", "not a recording")
    write("lines.txt", "2026-03-01,../A,23:59:59,00:00:00\n2026-03-02,../A,00:00:02,00:00:09\n2026-03-05,C,1:00,2:00\n")
    assert "line C: no file holds its time" in run("sonar cut in --lines lines.txt -o out").stderr
    written = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert written == {
        "_._A.xtf": pings(2, 3, 4),
        "_._A_2.xtf": pings(8, 9),
        "_._A_2.jsf": jsf_message(182, bytes(24)) + jsf_ping(8),
    }


def test_a_folder_joined_out_of_time_order_gets_a_warning(run, write):
    write("in/L2.xtf", pings(0, 1))
    write("in/L10.xtf", pings(2, 3))
    assert "L10.xtf, but began earlier" in run("sonar append in -o all.xtf").stderr
    assert not run("sonar append in/L2.xtf in/L10.xtf -o right.xtf").stderr


def test_results_of_one_line_in_both_formats_have_their_own_names(tmp_path):
    jobs = placed([tmp_path / name for name in ("L1.5.xtf", "L1.5.jsf", "L2.xtf")], tmp_path, False, ".png")
    assert [path.name for path in jobs.values()] == ["L1.5_xtf.png", "L1.5_jsf.png", "L2.png"]


def test_append_drop_and_convert(run, write, tmp_path):
    write("a.xtf", pings(0) + xtf_packet(200, 64))
    write("b.xtf", pings(1) + xtf_packet(3, 64))
    run("sonar append a.xtf b.xtf -o c.xtf")
    run("convert a.xtf b.xtf d.xtf")
    run("sonar drop c.xtf --type unknown,3 -o e.xtf")
    assert (tmp_path / "c.xtf").read_bytes() == (tmp_path / "d.xtf").read_bytes()
    assert (tmp_path / "e.xtf").read_bytes() == pings(0, 1)


def test_sub_bottom_pings_keep_their_milliseconds_and_take_navigation_from_their_own_file(run, write):
    write("a.jsf", b"".join(jsf_ping(n, subsystem=0, position=(1_800_000, 30_000_000 + n, 2)) for n in (0, 1, 3)))
    run("sonar segy a.jsf -o a.sgy")
    assert recordings.pings("a.sgy")["GpsTime"].tolist() == [instant(n / 2).item() for n in (0, 1, 3)]
    assert subbottom.open_section("a.sgy").horizons == {}
    assert run("merge a.sgy -n a.jsf -o b.sgy").stdout.split()[-4:] == ["3", "0", "0.00", "0.00"]


def test_a_ruined_file_in_a_folder_is_reported_and_does_not_stop_the_others(run, write, tmp_path):
    write("in/a.xtf", bytes(2000))
    write("in/b.xtf", pings(0, 1))
    assert "a.xtf: is not an XTF file" in run("sonar shift in --seconds 1 -o out", expect=2).stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["b.xtf"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("shift a.xtf --seconds 1 -o a.xtf --force", "an input is never overwritten"),
        ("shift . --seconds 1 -o . --force", "an input is never overwritten"),
        ("shift a.xtf --seconds 1 -o notes.txt", "use --force"),
        ("shift a.xtf --seconds nan -o b.xtf", "is no number"),
        ("shift notes.txt --seconds 1 -o b.xtf", "neither XTF nor JSF"),
        ("drop a.xtf --type pings -o b.xtf", "give a number"),
        ("reproject a.xtf --to-units meters -o b.xtf", "did you mean 'metres'"),
        ("reproject a.xtf --to-units metres -o b.xtf", "takes the grid's CRS"),
        ("segy a.xtf -o b.sgy", "no sub-bottom channel"),
        ("waterfall a.xtf --band 1 -o b.png", "its bands are 0 to 0"),
        ("waterfall a.xtf --slant -o b.doc", "must name a picture format"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(run, write, tmp_path, line, cause):
    write("a.xtf", pings(0, 1))
    write("notes.txt", "text")
    assert cause in run(f"sonar {line}", expect=2).stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a.xtf": pings(0, 1), "notes.txt": b"text"}


def test_a_survey_needs_no_logs_but_the_sonar_files(run, write):
    """Due north at 0.001 minutes a second across midnight, with 50 m of cable to a fish 30 m down."""

    def second(n):
        fix = gga(f"{when(n):%H%M%S}.00", f"5000.{n * 10:04d},N").encode()
        cable = jsf_sensor(2100, n, 32, (12, "f4xh", 50, 1))
        return (
            jsf_sensor(2002, n + 0.2, 12, text=fix) + cable + jsf_ping(2 * n + 1, 0, (136, "i", 30_000), flags=1 << 9)
        )

    write("sss/a.jsf", b"".join(map(second, range(30))))
    write("sss/b.jsf", b"".join(map(second, range(30, 60))))
    write("lines.txt", "2026-03-02,L1,00:00:10,00:00:50\n")
    write(
        "survey.toml",
        """
        stream = [{ name = "sonar", files = "sss/*.jsf" }]
        project = { crs = "EPSG:32631", lines = "lines.txt" }
        vessel = { position = "sonar" }
        towed = [{ name = "fish", cable = "sonar", depth = "sonar" }]
        recording = [{ name = "sss", files = "sss", object = "fish" }]
        """,
    )
    run("process survey.toml")
    merged = jsf.read("out/recordings/sss/b.jsf").navigation().take(slice(20))
    vessel = 50 + np.arange(30.5, 50) / 60_000
    np.testing.assert_allclose((vessel - merged["GpsLat"]) * 111_229, 40, atol=0.15)
    assert set(merged["CableLen"]) == {50}
