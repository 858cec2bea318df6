import numpy as np
import pytest
import segyio

from segy_bytes import file_of, ramps, start, trace
from support import towline
from towline_formats import segy

ROWS = ramps([20] * 4)


@pytest.fixture
def run(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("in/a.sgy", file_of(ROWS, 20, 3))
    write("in/b.sgy", file_of(ROWS, 20, 3))

    def command(words, expect=0):
        done = towline("segy", *words.split(), expect=expect)
        return done.stderr if expect else done.stdout

    return command


def test_headers_are_shown_and_set(run, tmp_path):
    assert ["FieldRecord", "9", "1", "4", "1", "4"] in map(str.split, run("headers in/a.sgy").splitlines())
    run("set in --field cdp=FieldRecord --field offset=-5 --binary Line=7 -o out")
    assert run("headers out/b.sgy --fields cdp,offset").split() == ["cdp,offset", "1,-5", "2,-5", "3,-5", "4,-5"]
    assert "exists; use --force" in run("set in --field cdp=1 -o out", expect=2)
    assert "an input is never overwritten" in run("set in --field cdp=1 -o in --force", expect=2)
    assert "or --in-place" in run("set in --field cdp=1", expect=2)
    assert (tmp_path / "in/a.sgy").read_bytes() == file_of(ROWS, 20, 3)


def test_text_is_only_shown_until_a_change_is_asked_for(run, tmp_path):
    assert run("text in/a.sgy --put 2:5={line:4}").splitlines()[1] == "C 2 a"
    assert (tmp_path / "in/a.sgy").read_bytes() == file_of(ROWS, 20, 3)
    run("text in --replace TEST={file} --to-encoding ascii --in-place")
    assert (tmp_path / "in/b.sgy").read_bytes()[:10] == b"C 1 b.sgy "


def test_append_delete_and_archive(run, tmp_path):
    run("append in -o all.sgy")
    run("delete all.sgy 4- -o half.sgy")
    run("archive half.sgy -o packed")
    run("unarchive packed -o back")
    assert (tmp_path / "back/half.sgy").read_bytes() == file_of(ROWS, 20, 3)


def test_rewrite_mends_what_stops_other_programs(run, write):
    write("bad.sgy", start(0, 1, "<", dt=0) + b"".join(trace(row, order="<") for row in ROWS)[:-9])
    run("rewrite bad.sgy --sample-format 5 --to-order big -o good.sgy")
    with segyio.open("good.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], ROWS[:3])
        assert file.bin[3217] == 20


def test_reproject(run):
    run("set in --field SourceX=3 --field SourceY=0 --field CoordinateUnits=3 --in-place")
    run("reproject in --crs EPSG:32631 --in-place")
    headers = segy.read_headers("in/a.sgy")
    assert [headers[name][0] for name in ("SourceX", "SourceGroupScalar", "CoordinateUnits")] == [50_000_000, -100, 1]
    coarse = towline("segy", "reproject", "in/a.sgy", "--crs", "EPSG:32631", "--to-units", 3, "-o", "out")
    assert "positions are rounded to 11 m" in coarse.stderr
