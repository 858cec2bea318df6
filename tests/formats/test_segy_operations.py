"""Times and coordinates, datasets, text headers, archives, and matrices as files."""

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.io import loadmat

from damage import damaged, outcome, quick
from segy_bytes import file_of, ramps
from support import iso
from towline_formats import conversion, matrix_file, segy, text_table
from towline_formats.errors import InputError, InputWarning
from towline_formats.segy import archive, editing, patching, templates
from towline_formats.segy.navigation import doubts
from towline_processing import recordings


def headers(**columns):
    return segy.new(np.zeros((max(map(np.size, columns.values())), 1)), 20, columns).headers


@pytest.mark.parametrize(
    ("units", "scalar", "x", "y"),
    [
        (2, -100, -32_985_000, 6_165_900),
        (3, -10_000, -916_250, 171_275),
        (4, -100, -91_373_000, 17_073_900),
        (255, -1000, -9_137_500, 1_707_650),
    ],
)
def test_angles_in_each_unit(units, scalar, x, y):
    """91 deg 37' 30" W, 17 deg 7' 39" N."""
    stored = {"SourceX": x, "SourceY": y, "SourceGroupScalar": scalar, "CoordinateUnits": units}
    place = segy.coordinates(headers(**stored))
    assert (place["GpsLon"][0], place["GpsLat"][0]) == pytest.approx((-91.625, 17.1275), abs=1e-12)
    assert segy.coordinate_fields(-91.625, 17.1275, units=units, scalar=scalar) == stored


def test_seconds_never_round_to_60():
    assert segy.coordinate_fields(9.9999999, 0.5, units=4, scalar=-100)["SourceX"] == 10_000_000


def test_scalars_and_units_are_each_trace_s_own():
    table = headers(GroupX=[36, 36, 36, 36, 0], SourceGroupScalar=[-10, 0, 10, 100, 1], CoordinateUnits=[1, 0, 1, 2, 1])
    place = segy.coordinates(table, "Group")
    np.testing.assert_array_equal(place["GpsE"], [3.6, 36, 360, np.nan, np.nan])
    np.testing.assert_array_equal(place["GpsLon"], [np.nan, np.nan, np.nan, 1, np.nan])
    assert segy.coordinates(table, "Group", units=3, scalar=-100)["GpsLon"][0] == 0.36
    assert segy.coordinate_fields([3e7], [1])["SourceGroupScalar"] == -10


def test_metres_that_claim_to_be_arc_seconds_are_reported():
    assert "1 positions are impossible" in doubts(headers(SourceX=[5e5, 0], SourceY=[6e6, 0], CoordinateUnits=2))[0]


def test_times():
    instants = np.array(["2024-12-31T23:59:59.9", "NaT", "2025-01-01"], "datetime64[ns]")
    fields = segy.time_fields(instants)
    assert [fields[name][0] for name in fields] == [2024, 366, 23, 59, 59, 4]
    assert iso(segy.times(headers(**fields))) == ["2024-12-31T23:59:59.000", "NaT", "2025-01-01T00:00:00.000"]
    assert np.isnat(segy.times(headers(YearDataRecorded=2023, DayOfYear=[366, 1], HourOfDay=[0, 24]))).all()


@pytest.fixture
def folder(write):
    write("in/notes.txt", "calm")
    write("in/b.SEG", file_of(ramps([30]), 30, 5, "<"))
    return write("in/a.sgy", file_of(ramps([20] * 2), 20, 3)).parent


def test_append_warns_of_files_out_of_time_order(tmp_path):
    for name, hour in (("L2.sgy", 1), ("L10.sgy", 2)):
        stamp = {"YearDataRecorded": 2026, "DayOfYear": 1, "HourOfDay": hour}
        segy.write(tmp_path / name, segy.new([[0]], 25, stamp))
    with pytest.warns(InputWarning, match=r"L2.sgy: is joined after .*L10.sgy, but began earlier"):
        segy.append_files([tmp_path / "L10.sgy", tmp_path / "L2.sgy"], tmp_path / "all.sgy")


def test_append(folder, tmp_path):
    segy.append_files(folder, tmp_path / "all.sgy")
    segy.write(tmp_path / "same.sgy", segy.append(map(segy.read, segy.find(folder))))
    assert (tmp_path / "all.sgy").read_bytes() == (tmp_path / "same.sgy").read_bytes()
    joined = segy.read(tmp_path / "all.sgy")
    assert (joined.lengths.tolist(), joined.samples[:, 19].tolist()) == ([20, 20, 30], [119, 219, 119])
    with pytest.raises(InputError, match="an input is never overwritten"):
        segy.append_files(folder, folder / "a.sgy")
    segy.write(folder / "c.sgy", segy.new([[0]], 25))
    with pytest.raises(InputError, match=r"c.sgy: its sample interval is 25 us, and that of .*a.sgy is 20"):
        conversion.convert([folder / "a.sgy", folder / "c.sgy"], tmp_path / "other.sgy")


def test_delete(write):
    path = write("a.sgy", file_of(ramps([5] * 6), 5))
    assert segy.read(path).delete([0, -1]).samples[:, 0].tolist() == [200, 300, 400, 500]
    assert segy.append(editing.without(segy.scan(path), "1, 3-")).headers["FieldRecord"].tolist() == [1, 3]
    with pytest.raises(InputError, match=r"a.sgy: there are no traces 2-6: they count from 0 to 5"):
        list(editing.without(segy.scan(path), "2-6"))


@pytest.mark.parametrize("scratch", [None, "scratch"])
def test_dataset(folder, tmp_path, scratch):
    dataset = segy.Dataset(folder, scratch=scratch and tmp_path / scratch)
    assert list(dataset) == ["a.sgy", "b.SEG"]
    dataset.headers["b.SEG"]["cdp"] += 7
    dataset["a.sgy"] = dataset["a.sgy"].delete([1])
    dataset.write(tmp_path / "out")
    assert (tmp_path / "out/a.sgy").read_bytes() == file_of(ramps([20]), 20, 3)
    assert (tmp_path / "out/b.SEG").read_bytes() == file_of(ramps([30]), 30, 5, "<", each={21: ("i", 7)})
    assert (tmp_path / "scratch/a.sgy.tmp").exists() == bool(scratch)
    with pytest.raises(InputError, match="an input is never overwritten"):
        dataset.write(folder)


@pytest.mark.filterwarnings("ignore:.*is read as cp1251")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_text_header_from_a_template(write, folder, tmp_path, encoding):
    template = write(
        "t.txt", "C 1 Профиль {line:4}/{Client}\r\nC 2 {traces} x {samples} at {interval}\r\n".encode(encoding)
    )
    by_file = templates.read_values(write("v.csv", "Lines\nFILE;client\na;Заказчик работ\n".encode(encoding)))
    file = segy.scan(folder / "a.sgy")
    card = editing.edited_text(file, template, {}, by_file, ["40:78=END"], ["at=@"])
    segy.patch(file, tmp_path / "new.sgy", file_header=file.file_header.replace(text=card))
    with segyio.open(tmp_path / "new.sgy", ignore_geometry=True) as theirs:
        text = theirs.text[0].decode()
    assert (text[:80].rstrip(), text[80:].split()) == (
        "C 1 Profil a   /Zakazchik rabot",
        ["C", "2", "2", "x", "20", "@", "20", "END"],
    )
    assert (tmp_path / "new.sgy").read_bytes()[3200:] == (folder / "a.sgy").read_bytes()[3200:]


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("C 1\nC 2 {lien}", "t.txt: line 2: there is no value for {lien}: did you mean 'line'"),
        ("C 1\n" + "x" * 81, "t.txt: text header line 2 has 81 characters"),
        ("\n", "t.txt: is empty"),
        ("C\n" * 41, "t.txt: a text header has 40 lines, not 41"),
    ],
)
def test_bad_templates(write, template, message):
    with pytest.raises(InputError, match=message):
        templates.from_template(write("t.txt", template), {"line": "A"})


def test_text_keeps_its_encoding_unless_told(write):
    header = segy.scan(write("a.sgy", file_of([[0]], 1))).file_header
    assert header.replace(text_encoding="ascii").replace(text="C 1 A").text_bytes == b"C 1 A".ljust(3200)
    with pytest.warns(InputWarning, match="cannot hold 海"):
        assert templates.correct(header.text, [(4, "海é")])[:8] == "C 1 ?éST"
    assert templates.correct("", [(0, "№ ž")]).rstrip() == "No z"
    with pytest.raises(InputError, match="line 1 has no room"):
        templates.substitute(header.text, "TEST", "x" * 77)


@pytest.mark.parametrize("lengths", [[50] * 3, [50, 80, 20]])
def test_an_archive_of_16_bit_samples_gives_the_file_back(write, tmp_path, lengths):
    rows = ramps(lengths)
    rows[0][:2] = -32768, 32767
    archive.write(tmp_path / "line.1", segy.read(write("a.sgy", content := file_of(rows, 50, 3, "<"))))
    segy.write(tmp_path / "b.sgy", archive.read(tmp_path / "line.1.jp2"))
    assert (tmp_path / "b.sgy").read_bytes() == content
    matlab = loadmat(tmp_path / "line.1.mat", simplify_cells=True)
    assert (matlab["SgyHead"]["dt"], matlab["Head"]["FieldRecord"].tolist()) == (20, [1, 2, 3])
    with Image.open(tmp_path / "line.1.jp2") as picture:
        assert (picture.size, picture.getpixel((0, 1))) == ((3, max(lengths)), 65535)


def test_archives_of_floats(tmp_path):
    noise = np.random.default_rng(1).standard_normal((200, 300)) / 100
    samples = 1e-6 * (np.sin(np.arange(300) / 5 + np.arange(200)[:, None] / 30) + noise)
    for ratio, tolerance in ((1, 2e-11), (20, 8e-8)):
        archive.write(tmp_path / "a", segy.new(samples, 20), ratio=ratio)
        np.testing.assert_allclose(archive.read(tmp_path / "a").samples, samples, rtol=0, atol=tolerance)
    assert (tmp_path / "a.jp2").stat().st_size == pytest.approx(2 * samples.size / 20, rel=0.1)


def test_matrix_file(tmp_path):
    matrix_file.write(path := tmp_path / "a.tmp", [[1, 4], [2, 5], [3, 6]])
    sizes, values = np.array([2, 2, 3], "<u8"), np.array([1, 4, 2, 5, 3, 6], "<f8")
    assert path.read_bytes() == b"ge0mlib_Data" + sizes.tobytes() + values.tobytes()
    path.write_bytes(b"ge0mlib_Data" + np.array([2, 2**40, 2**40], "<u8").tobytes())
    with pytest.raises(InputError, match=r"a.tmp: byte 20: its size is given as"):
        matrix_file.read(path)


def test_text_tables(write, tmp_path):
    path = tmp_path / "a.txt"
    text_table.write(path, [[1.6, 2.25], [3, np.nan]], ["Line 1", "N\tDepth"], formats=["%d", "%6.2f"])
    assert path.read_bytes() == b"Line 1\r\nN\tDepth\r\n2\t  2.25\r\n3\t   nan\r\n"
    titles, values = text_table.read(path)
    assert titles == ["Line 1", "N\tDepth"]
    np.testing.assert_array_equal(values, [[2, 2.25], [3, np.nan]])
    titles, values = text_table.read(write("b.txt", "2026\n1,5;2\n\n3;4\n".encode("utf-16")), titles=1)
    assert (titles, values.tolist()) == (["2026"], [[1.5, 2], [3, 4]])
    assert text_table.read(write("c.txt", "123-45\n"), widths=[2, 1, 3])[1].tolist() == [[12, 3, -45]]
    with pytest.warns(InputWarning, match="line 2: '#REF!' is not a number, so this row is taken for a title"):
        assert text_table.read(write("e.txt", "E,N,Z\n#REF!,2,3\n4,5,6\n"))[1].tolist() == [[4, 5, 6]]
    assert text_table.read(write("f.txt", "A,B\n-,-\n4,5\n"))[1].tolist() == [[4, 5]]
    with pytest.raises(InputError, match=r"d.txt: line 2: 'x' is not a number"):
        text_table.read(write("d.txt", "1 2\n3 x\n"))


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    archive.write(folder / "a", segy.new(np.eye(4), 20))
    matrix_file.write(folder / "a.tmp", np.eye(3))
    text_table.write(folder / "a.txt", np.eye(3), ["Title"])
    (folder / "a.head").write_text("C 1 {line:8}\nC 2 {line}\n")
    (folder / "a.csv").write_text("File,Client\na,B\nc,D\n")
    (folder / "a.nav").write_text("GpsTime,GpsE,GpsN\n2026-03-01T10:00:00Z,5,6\n2026-03-01T10:00:01Z,7,8\n")
    old = patching._Change(b"old", np.array([3600]), np.arange(4), np.ones((1, 4), np.uint8))
    patching._write_undo_file(old, 4000, folder / "a.undo")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


READERS = {
    "a.mat": archive.read,
    "a.jp2": archive.read,
    "a.tmp": matrix_file.read,
    "a.txt": text_table.read,
    "a.head": lambda path: templates.from_template(path, {"line": "A"}),
    "a.csv": templates.read_values,
    "a.nav": recordings.read_navigation,
    "a.undo": lambda path: segy.restore(path.with_suffix("")),
}


@pytest.mark.parametrize("name", READERS)
@settings(quick, max_examples=quick.max_examples // 2)
@given(data=st.data())
def test_damage_gives_a_result_or_one_clear_error(sound_files, write, name, data):
    for partner in (".mat", ".jp2"):
        write(f"line{partner}", sound_files[f"a{partner}"])
    patched = write("line", bytes(4000))
    content = data.draw(damaged(sound_files[name]))
    result = outcome(READERS[name], write(f"line{name[1:]}", content))
    if name in ("a.jp2", "a.undo"):  # they have checksums
        assert (result is not None) == (content == sound_files[name])
        assert result or patched.read_bytes() == bytes(4000)
