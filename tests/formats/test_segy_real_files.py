"""Files from instruments and from other people's software, against their known values and segyio."""

import json

import numpy as np
import pytest
import segyio

from support import iso
from towline_formats import any_file, matrix_file, segy
from towline_formats.segy.detection import recognises

pytestmark = pytest.mark.filterwarnings("ignore::towline_formats.errors.InputWarning")

# Text, byte order, format, shape, interval, delay; least and largest sample, sum of the first trace.
KNOWN = {
    "stratabox_20180313173056.seg": ("ebcdic", "big", 3, (313, 400), 66, 0, 0, 30720, 3172352),
    "stratabox_20180312135640.seg": ("ebcdic", "big", 3, (177, 400), 66, 0, 0, 30720, 4564992),
    "xstar_chirp_ascii-header-with-nuls.sgy": ("ascii", "big", 3, (3, 3976), 20, 0, -27682, 25411, 122),
    "geometrics_1.sgy": ("ascii", "big", 2, (1, 8000), 250, -100, -134871, 120560, -26121),
    "geometrics_year_99.sgy": ("ascii", "big", 2, (1, 8000), 250, -100, -134871, 120560, -26121),
    "aram24_00001034.sgy": ("ascii", "little", 1, (1, 2001), 2000, 0, -2.065411e-09, 1.827703e-09, None),
    "lithoprobe_ld0042.sgy": ("ebcdic", "big", 1, (1, 2050), 2000, 0, -10429, 11209, -8464),
}
FORMATS = [f"Format{code}msb.sgy" for code in (1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 16)] + ["Format1lsb.sgy"]
OTHERS = ["delay-scalar.sgy", "multi-text.sgy", "stanzas-unknown-count.sgy", "trace-header-extension1.sgy"]
EVERY = [f"segy/{name}" for name in KNOWN] + [f"segy-formats/{name}" for name in FORMATS + OTHERS]
# segyio lacks 24-bit integers, text of unknown length and header extensions.
BEYOND_SEGYIO = ("Format7msb.sgy", *OTHERS[2:])


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(data, name):
    section = segy.read(data / "segy" / name)
    header, samples = section.file_header, section.samples
    found = (header.text_encoding, header.byte_order, header.sample_format, samples.shape, section.interval)
    assert (*found, section.delays[0]) == KNOWN[name][:6]
    assert (samples.min(), samples.max()) == pytest.approx(KNOWN[name][6:8], rel=1e-6, abs=0)
    assert KNOWN[name][8] in (None, samples[0].sum())
    assert section.warnings == []


@pytest.mark.parametrize(
    ("name", "row", "time", "x", "y"),
    [
        ("stratabox_20180313173056.seg", 0, "2018-03-13T23:31:20.000", -329882610, 61671084),
        ("stratabox_20180313173056.seg", -1, "2018-03-13T23:32:38.000", -329881608, 61674042),
        ("stratabox_20180312135640.seg", -1, "2018-03-12T19:57:32.000", -329887236, 61655963),
        ("xstar_chirp_ascii-header-with-nuls.sgy", 0, "2002-11-16T17:43:55.000", -422152, 118488),
        ("geometrics_1.sgy", 0, "2005-12-19T15:07:54.000", 0, 0),
        ("geometrics_year_99.sgy", 0, "1999-12-19T15:07:54.000", 0, 0),
        ("aram24_00001034.sgy", 0, "2009-06-22T14:47:37.000", 0, 0),
        ("lithoprobe_ld0042.sgy", 0, "NaT", 501351, 5152489),
    ],
)
def test_known_headers(data, name, row, time, x, y):
    headers = segy.read_headers(data / "segy" / name)
    assert (iso(segy.times(headers))[row], headers["SourceX"][row], headers["SourceY"][row]) == (time, x, y)


@pytest.mark.parametrize("name", EVERY)
def test_written_back_byte_for_byte(data, name, tmp_path):
    original, copy = data / name, tmp_path / "copy.sgy"
    segy.write(copy, segy.read(original))
    assert copy.read_bytes() == original.read_bytes()
    segy.write(copy, segy.scan(original).blocks(100))
    assert copy.read_bytes() == original.read_bytes()
    segy.patch(original, copy, segy.read_headers(original, segy.TRACE_FIELDS))
    assert copy.read_bytes() == original.read_bytes()


@pytest.mark.parametrize("name", [name for name in EVERY if not name.endswith(BEYOND_SEGYIO)])
def test_agrees_with_segyio(data, name):
    section = segy.read(data / name)
    with segyio.open(data / name, ignore_geometry=True, endian=section.file_header.byte_order) as theirs:
        # segyio takes each IBM float to be normalised, and some of the ARAM's are not.
        normal = np.fromfile(data / name, "<u4", offset=3840)[None] & 0xF00000 != 0 if "aram" in name else ...
        np.testing.assert_array_equal(section.samples[normal], theirs.trace.raw[:][normal])
        for field, (start, _) in segy.TRACE_FIELDS.items():
            np.testing.assert_array_equal(section.headers[field], theirs.attributes(start + 1)[:], field)


def test_ibm_floats_follow_their_definition(data):
    words = np.fromfile(data / "segy/aram24_00001034.sgy", "<u4", offset=3840).tolist()
    exact = [(-1) ** (word >> 31) * (word & 0xFFFFFF) / 2**24 * 16.0 ** ((word >> 24 & 127) - 64) for word in words]
    assert segy.read(data / "segy/aram24_00001034.sgy").samples[0].tolist() == exact


def test_files_that_segyio_cannot_read(data):
    folder = data / "segy-formats"
    np.testing.assert_array_equal(*(segy.read(folder / f"Format{code}msb.sgy").samples for code in (7, 3)))
    stanzas, extended = (segy.read(folder / name) for name in OTHERS[2:])
    assert [text[:11] for text in stanzas.file_header.extended_text] == ["((segyio: t", "second part", "((  seg: en"]
    for section in (stanzas, extended):  # a sample is its inline, plus a hundredth of its crossline
        lines = section.headers["Inline3D"] + section.headers["Crossline3D"] / 100
        np.testing.assert_allclose(section.samples[:, 0], lines, atol=1e-5)
        assert section.samples.shape == (6, 4)
    assert extended.headers["ExtTraceSequenceLine"][0] == 0x2222222222222221
    assert segy.read(folder / "delay-scalar.sgy").delays.tolist() == [1000]


@pytest.mark.parametrize("name", [name for name in EVERY if "extension" not in name and "stanzas" not in name])
def test_segyio_reads_each_as_we_rewrite_it(data, name, tmp_path):
    section = segy.read(data / name)
    segy.write(tmp_path / "new.sgy", section.consistent(), sample_format=6, byte_order="big")
    with segyio.open(tmp_path / "new.sgy", ignore_geometry=True) as theirs:
        np.testing.assert_array_equal(theirs.trace.raw[:], section.samples.astype(float))
        assert theirs.header[0][115] == theirs.bin[3221] == section.samples.shape[1]
        assert theirs.header[0][117] == theirs.bin[3217] == section.interval


def test_read_and_info(data):
    table = any_file.read(data / "segy/stratabox_20180313173056.seg")
    assert (table["GpsLat"][0], table["GpsLon"][0]) == pytest.approx((17.1308567, -91.6340583), abs=1e-7)
    assert (len(table), table["FieldRecord"][-1]) == (313, 313)
    for name in EVERY:
        summary = json.loads(json.dumps(any_file.summary(data / name)))
        assert (summary["format"], summary["rejects"]) == ("SEG-Y", {})
    assert "scalar 82" in any_file.summary(data / "segy/lithoprobe_ld0042.sgy")["warnings"][0]


def test_no_other_file_is_taken_for_segy(data):
    for path in data.glob("*/*"):
        with path.open("rb") as file:
            assert recognises(file.read(16384), path.stat().st_size) == path.parent.name.startswith("segy"), path


def test_matrix_files_of_ge0mlib(data, tmp_path):
    for path in data.glob("reference/matrix*.tmp"):
        matrix = matrix_file.read(path)
        assert matrix.shape == (12, 64)
        np.testing.assert_array_equal(matrix[0], np.fromfile(path, "<f8", 64, offset=36))
        matrix_file.write(tmp_path / "copy.tmp", matrix)
        assert (tmp_path / "copy.tmp").read_bytes() == path.read_bytes()
