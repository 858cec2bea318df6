"""Reading, writing and patching files whose every byte is known."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from damage import outcome, quick
from segy_bytes import file_of, packed, ramps, start, trace
from towline_formats import any_file, segy
from towline_formats.errors import InputError, InputWarning
from towline_formats.segy import layout, patching, reader

REVISION_1 = {3501: ("B", 1)}
REVISION_2 = {3501: ("B", 2), 3297: ("I", 0x01020304)}
FIXED = {3503: ("h", 1)}


def assert_rows(section, rows):
    assert section.lengths.tolist() == [len(row) for row in rows]
    for found, row in zip(section.samples, rows, strict=True):
        np.testing.assert_array_equal(found, np.r_[row, np.full(len(found) - len(row), np.nan)])


def written_back(path):
    segy.write(copy := path.with_name("copy.sgy"), segy.scan(path).read())
    return copy.read_bytes()


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("code", [2, 3, 5, 6, 9])
@pytest.mark.parametrize(
    ("lengths", "ns", "more"),
    [
        ([50] * 4, 50, {}),
        ([50] * 4, 0, {}),
        ([50, 80, 20, 35], 50, REVISION_1),
        ([50, 80, 20, 50], 50, {}),  # the size of the file happens to divide
        ([50, 80, 20, 50], 50, REVISION_1 | FIXED),
        ([30] * 40 + [31, 29] + [30] * 40, 30, FIXED),
        ([30] * 3 + [90] * 30 + [10], 90, {}),
    ],
)
def test_trace_lengths(write, order, code, lengths, ns, more):
    path = write("a.sgy", content := file_of(rows := ramps(lengths), ns, code, order, more))
    section = segy.read(path)
    assert_rows(section, rows)
    assert section.headers["FieldRecord"].tolist() == list(range(1, len(rows) + 1))
    assert written_back(path) == content


@pytest.mark.parametrize(
    ("binary", "own", "used"),
    [(60, 50, "trace headers'"), (160, 50, "trace headers'"), (50, 160, "header's 50"), (50, 7, "header's 50")],
)
def test_headers_that_disagree(write, binary, own, used):
    """Traces of 160 samples are just twice the size of those of 50, so both counts divide the file."""
    path = write("a.sgy", content := file_of(rows := ramps([50] * 6), binary, each={115: ("H", own)}))
    with pytest.warns(InputWarning, match=f"{used} is used"):
        assert_rows(segy.read(path), rows)
    assert written_back(path) == content


@pytest.mark.parametrize("lengths", [[50] * 5, [50, 80, 20, 35, 90]])
@pytest.mark.parametrize("missing", [1, 200, 300, 438])
def test_a_cut_last_trace_costs_only_itself(write, tmp_path, lengths, missing):
    rows = ramps(lengths)
    whole, path = file_of(rows[:4], 50), write("a.sgy", content := file_of(rows, 50)[:-missing])
    with pytest.warns(InputWarning, match=f"a.sgy: trace 4, at byte {len(whole)}, is cut short"):
        assert_rows(segy.read(path), rows[:4])
    assert any_file.summary(path)["rejects"] == {"cut trace": 1}
    assert written_back(path) == whole
    segy.patch(segy.scan(path), tmp_path / "patched.sgy", {"cdp": 0})
    assert (tmp_path / "patched.sgy").read_bytes() == content


def test_bytes_missing_in_the_middle_give_no_traces_of_rubbish(write):
    content = file_of(rows := ramps([50] * 20), 50)
    file = segy.scan(write("a.sgy", content[: 3600 + 440 * 10 + 300] + content[3600 + 440 * 10 + 310 :]))
    assert_rows(file.read(0, 10), rows[:10])
    assert len(file) == 11
    assert "no header follows trace 10" in file.warnings[0]


@pytest.mark.parametrize("trailer", [b"\0" * 100, b"END OF LINE 12 " * 100])
def test_filling_after_the_last_trace_survives(write, trailer):
    path = write("a.sgy", content := file_of(rows := ramps([50] * 20), 50) + trailer)
    assert_rows(section := segy.read(path), rows)
    assert (section.warnings, written_back(path)) == ([], content)


@pytest.mark.parametrize(
    ("code", "words", "values"),
    [
        (
            1,
            [0xC276A000, 0x41100000, 0, 0x80000000, 0x42010000, 0x7FFFFFFF, 0x00100000],
            [-118.625, 1, 0, 0, 1, np.inf, 0],
        ),
        (4, [0x00000005, 0x00018005, 0x00030004, 0x00007FFF], [5, -2.5, 0.5, 32767]),
        (8, [-128, 127], [-128, 127]),
        (12, [2**64 - 1, 1], [2**64 - 1, 1]),
    ],
)
@pytest.mark.parametrize("order", "><")
def test_sample_formats(write, code, words, values, order):
    path = write("a.sgy", content := file_of([words], len(words), code, order))
    assert segy.read(path).samples.tolist() == [values]
    assert written_back(path) == content


def test_a_changed_sample_leaves_the_odd_spelling_of_its_neighbours(write, tmp_path):
    section = segy.read(write("a.sgy", file_of([[0] * 2, [0x42010000] * 2], 2, 1))).take([1])
    section.samples[0, 1] = 2
    segy.write(tmp_path / "b.sgy", section)
    assert (tmp_path / "b.sgy").read_bytes()[-8:].hex() == "4201000041200000"


@pytest.mark.parametrize("code", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
@pytest.mark.parametrize("order", ["big", "little"])
def test_new_files(tmp_path, code, order):
    samples = np.array([[0, 1, 127], [5, 100, 3]]) * (1 if code > 9 else [1, -1, 1])
    section = segy.new(
        samples, 20, {"SourceX": [7, -8], "cdp": 3}, notes="LINE 1", sample_format=code, byte_order=order
    )
    segy.write(path := tmp_path / "a.sgy", section)
    np.testing.assert_array_equal(segy.read(path).samples, samples)
    if code not in (4, 7, 15):
        with segyio.open(path, ignore_geometry=True, endian=order) as theirs:
            np.testing.assert_array_equal(theirs.trace.raw[:], samples)
            assert (theirs.header[1][73], theirs.header[1][21], segyio.tools.dt(theirs)) == (-8, 3, 20)
            assert theirs.text[0].startswith(b"C 1 LINE 1 ")


def test_ibm_floats_are_rounded_to_the_nearest(tmp_path):
    random = np.random.default_rng(1)
    values = np.r_[random.standard_normal(2000) * 10.0 ** random.integers(-30, 30, 2000), 1 - 2.0**-30]
    segy.write(tmp_path / "a.sgy", segy.new([values], 20, sample_format=1))
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as theirs:
        np.testing.assert_allclose(theirs.trace[0], values, rtol=2.0**-21)
        assert theirs.trace[0][-1] == 1


def test_overrides(write):
    with pytest.raises(InputError, match=r"a.sgy: bytes 3225-3226 give sample format 0.*--sample-format"):
        segy.read(path := write("a.sgy", start(3, 0, "<", more={3255: ("h", 1)}) + trace([1, 2, 3], order="<")))
    assert segy.read(path, sample_format=5).samples.tolist() == [[1, 2, 3]]
    path = write("b.sgy", start(3, 1, "<") + trace([1, 2, 3], order="<"))
    assert segy.read(path, sample_format=5, byte_order="little").samples.tolist() == [[1, 2, 3]]


@pytest.mark.filterwarnings("ignore:.*older programs will read 21 us")
def test_revision_2(write):
    more = REVISION_2 | {3269: ("I", 70_000), 3273: ("d", 20.833), 3507: ("i", 2), 3513: ("Q", 2), 3529: ("i", 1)}
    more |= {3521: ("Q", 3700)}
    extension = packed(232, {97: ("d", 500_000.123), 105: ("d", 6e6), 141: ("i", 250_000_000)}) + b"SEG00001"
    stamp = {115: ("H", 0), 117: ("H", 0), 157: ("h", 2024), 159: ("h", 60)}
    traces = [trace(row, 1, more=stamp, extension=extension + bytes(range(240))) for row in ramps([70_000] * 2)]
    path = write("a.sgy", content := start(0, dt=21, more=more) + b"?" * 100 + b"".join(traces) + b"\x07" * 3200)
    section = segy.read(path)
    assert_rows(section, ramps([70_000] * 2))
    assert (section.interval, section.trailer) == (20.833, b"\x07" * 3200)
    assert segy.coordinates(section.headers)["GpsE"].tolist() == [500_000.123] * 2
    assert segy.times(section.headers)[0] == np.datetime64("2024-02-29T00:00:00.25")
    assert written_back(path) == content
    segy.write(path, section.delete([0]))
    assert segy.read(path).file_header["NumberOfTraces"] == 1


def test_rubbish_in_unassigned_bytes_is_not_taken_for_extended_headers(write):
    path = write("a.sgy", content := file_of(rows := ramps([50] * 20), 50, more={3505: ("h", 1)}))
    with pytest.warns(InputWarning, match="extended headers that are not there"):
        assert_rows(segy.read(path), rows)
    assert written_back(path) == content


def test_counts_beyond_15_and_16_bits(tmp_path):
    path = tmp_path / "a.sgy"
    for shape in ((2, 40_000), (40_000, 1), (2, 70_000)):
        segy.write(path, segy.new(np.ones(shape, np.int8), 40_000, sample_format=8))
        assert ((section := segy.read(path)).samples.shape, section.interval) == (shape, 40_000)
        with segyio.open(path, ignore_geometry=True) as theirs:
            assert (theirs.tracecount, len(theirs.samples)) == shape


def test_intervals(tmp_path):
    assert [segy.new([[0]], step * 1e-6 * 1e6).headers["dt"][0] for step in range(10, 130)] == list(range(10, 130))
    with pytest.warns(InputWarning, match="older programs will read 21 us"):
        segy.write(tmp_path / "a.sgy", segy.new([[0]], 1e6 / 48_000))
    assert segy.read(tmp_path / "a.sgy").interval == 1e6 / 48_000


def test_changed_shapes_reach_both_headers(write, tmp_path):
    section = segy.read(write("a.sgy", file_of(ramps([50] * 3), 50, more=REVISION_1 | FIXED)))
    section.samples = section.samples[:, :20]
    segy.write(path := tmp_path / "b.sgy", section)
    assert path.read_bytes() == file_of(ramps([20] * 3), 20, more=REVISION_1 | FIXED)
    section.samples[1, 5:] = np.nan
    segy.write(path, section.replace(headers={"ns": [20, 5, 20]}))
    assert path.read_bytes() == file_of(ramps([20, 5, 20]), 20, more=REVISION_1)


@pytest.mark.parametrize(
    ("samples", "headers", "message"),
    [
        ([[0], [40_000]], {}, r"a.sgy: trace 1: format 3 \(16-bit integer\) cannot hold 40000"),
        ([[0], [0]], {"SourceX": [0, 2**31]}, "a.sgy: trace 1: SourceX cannot hold 2147483648"),
        ([[0], [0]], {"DelayRecordingTime": [np.nan, 0]}, "trace 0: DelayRecordingTime cannot hold nan"),
        ([[0], [0]], {"SourceZ": 1}, "did you mean 'Source[XY]'"),
        ([[0], [0]], {"cdp": [1, 2, 3]}, "cdp needs one value or 2"),
    ],
)
def test_what_does_not_fit_is_refused_and_nothing_is_left(tmp_path, samples, headers, message):
    with pytest.raises(InputError, match=message):
        segy.write(tmp_path / "a.sgy", segy.new(samples, 20, headers, sample_format=3))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("lengths", [[50] * 3, [50, 80, 20]])
def test_patches_change_their_bytes_alone(write, tmp_path, order, lengths):
    rows = ramps(lengths)
    path = write("a.sgy", before := file_of(rows, 50, order=order))
    after = start(50, order=order, more={3205: ("i", 9)}) + b"".join(
        trace(row, n, order=order, more={73: ("i", -n), 71: ("h", -100)}) for n, row in enumerate(rows, 1)
    )
    change = {"SourceX": [-1, -2, -3], "SourceGroupScalar": -100}
    header = segy.scan(path).file_header.replace({"Line": 9})
    segy.patch(path, tmp_path / "b.sgy", change, file_header=header)
    with pytest.raises(InputError, match="an input is never overwritten"):
        segy.patch(path, path, change)
    with pytest.raises(InputError, match="trace 2: offset cannot hold"):
        segy.patch_in_place(path, change | {"offset": [0, 0, 1e12]})
    assert (path.read_bytes(), (tmp_path / "b.sgy").read_bytes()) == (before, after)
    segy.patch_in_place(path, change, file_header=header)
    assert path.read_bytes() == after
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.sgy", "b.sgy"]


@pytest.mark.parametrize("lengths", [[50, 80, 20, 50], [50, 160, 50]])
def test_a_patch_in_place_finds_odd_traces_in_a_file_of_ordinary_size(write, lengths):
    rows = ramps(lengths)
    path = write("a.sgy", file_of(rows, 50))
    assert path.stat().st_size == len(file_of(ramps([50] * 4), 50))
    segy.patch_in_place(path, {"SourceX": -np.arange(1, len(rows) + 1)})
    traces = (trace(row, n, more={73: ("i", -n)}) for n, row in enumerate(rows, 1))
    assert path.read_bytes() == start(50) + b"".join(traces)


def test_an_interrupted_patch_in_place_is_undone(write, monkeypatch):
    path = write("a.sgy", before := file_of(ramps([50] * 4), 50))
    put, left = patching._Change.put, {}

    def half(change, rows, view, at):
        monkeypatch.undo()
        put(change, slice(2), view, at[:2])
        left.update({each: each.read_bytes() for each in path.parent.iterdir()})
        raise KeyboardInterrupt

    monkeypatch.setattr(patching._Change, "put", half)
    with pytest.raises(KeyboardInterrupt):
        segy.patch_in_place(path, {"SourceX": 5})
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)

    for each, content in left.items():  # as a crash at that moment would have left them
        each.write_bytes(content)
    with pytest.warns(InputWarning, match="was interrupted"):
        assert segy.read_headers(path)["SourceX"].tolist() == [5, 5, 0, 0]
    with pytest.raises(InputError, match="towline segy restore"):
        segy.patch_in_place(segy.scan(path), {"cdp": 1})
    assert (segy.restore(path), segy.restore(path), path.read_bytes()) == (True, False, before)


def test_headers_patches_and_blocks_do_not_hold_the_samples(tmp_path, monkeypatch):
    path, copy = tmp_path / "a.sgy", tmp_path / "b.sgy"
    samples = np.arange(6_000_000, dtype=np.float32).reshape(600, -1)
    segy.write(path, segy.new(samples, 20))
    tracemalloc.start()
    try:
        segy.patch(path, copy, {"cdp": segy.read_headers(path)["FieldRecord"]})
        segy.write(path, (block.replace(samples=-block.samples) for block in segy.scan(copy).blocks(20)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < samples.nbytes / 4
    monkeypatch.setattr(reader, "_PART_BYTES", 2**20)
    monkeypatch.setattr(layout, "_WINDOW_BYTES", 2**20)  # so that threads share the work
    segy.patch_in_place(path, {"offset": -segy.read_headers(path, ["cdp"])["cdp"]})
    section = segy.read(path)
    assert np.array_equal(section.samples, -samples)
    assert section.headers["cdp"].tolist() == (-section.headers["offset"]).tolist() == list(range(1, 601))


def test_blocks_stay_small_beside_one_long_trace(write):
    path = write("a.sgy", file_of([[1] * 65_000] + [[1]] * 3000, 0, 8))
    assert next(segy.scan(path).blocks()).samples.nbytes < 2**25


SOUND = [
    file_of(ramps([20] * 12), 20, 3),
    file_of(ramps([20, 5, 30]), 20, 5, "<", REVISION_1),
    start(2, more=REVISION_2 | {3507: ("i", 1)}) + trace([1, 2], extension=bytes(232) + b"SEG00001") * 3,
]
FIELD_BYTES = [3216, 3220, 3224, 3268, 3272, 3296, 3500, 3504, 3506, 3508, 3516, 3524, 3528, 3714, 3756, 3976]


def with_damage(random):
    """Most of it falls on the fields that say where traces lie."""
    if random.random() < 0.1:
        return random.randbytes(random.randint(0, 30)) * 200
    content = bytearray(random.choice(SOUND))
    for _ in range(random.randint(1, 4)):
        at = random.choice(FIELD_BYTES) if random.random() < 0.6 else random.randint(3200, max(len(content), 3200))
        new = random.choice([random.randbytes(random.randint(0, 6)), b"\xff" * 4, b"\0\0", b"\0\1"])
        content[at : at + random.choice([len(new), len(new), len(new), 0, 300, 9999])] = new
    return bytes(content)


@quick
@given(random=st.randoms(use_true_random=True))
def test_damage_gives_traces_or_one_clear_error(write, random):
    for content in (with_damage(random) for _ in range(5)):
        if (file := outcome(segy.scan, path := write("line.sgy", content))) is None:
            continue
        section = outcome(segy.read, path)
        assert section.samples.nbytes <= 64 * len(content)
        outcome(any_file.summary, path)
        assert bool(file.warnings) >= bool(file.lost_bytes)
        outcome(partial(segy.write, traces=section), copy := path.with_name("copy.sgy"))
        if file.file_header.revision < 2:  # later ones count their traces, and a wrong count is put right
            assert copy.read_bytes() == content[: len(content) - file.lost_bytes]
