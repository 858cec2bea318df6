"""The bulk decoder gives exactly what the per-message decoder gives, on good lines and damaged ones."""

import math
import random
import re
import struct
from collections import Counter, defaultdict
from functools import reduce
from itertools import zip_longest
from operator import xor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples import EXAMPLES
from library_examples import TEXT_EXAMPLES
from support import nmea
from towline_formats import logs
from towline_formats.messages import Decoder, FieldDeclaration, MessageDeclaration, Reading
from towline_formats.messages.buffers import padded
from towline_formats.messages.bulk import POSITION, BulkDecoder

DECLARED = [
    MessageDeclaration("First", ["A", "B"], prefix="01,"),
    MessageDeclaration("Second", ["C", FieldDeclaration("Note", "text"), FieldDeclaration("Bits", "hex")]),
    MessageDeclaration("Wide", [FieldDeclaration("D", width=6), FieldDeclaration("E", width=4)], prefix="W"),
]
SEEDS = [message for name, message, _ in EXAMPLES if name != "EM3000"] + [
    *(message for _, _, message, _ in TEXT_EXAMPLES),
    "\\s:GP0001,n:12*24\\$HEHDT,218.53,T*12",
    "\\s:IN0001,n:883,c:1683881316755*4F\\$INROT,-0.00,A*3C",
    "$GPRMC,101501,A,5430.1200,N,01015.6000,E,0.0,0.5,120524,5,E,A*3",
    "$GPGGA,101500.00,5430.1200,N,01015.6000,E,1,0?, 1.2 ,NAN,M",
    "01,1.5e-3,12345678901234567.5",
    "02,ab 12 ,1F",
    "W -12.5  42",
    nmea("GPGSV,3,1,12,28,14,150,41"),
    nmea("PSXN,24,0.1,0.2,0.3,0.4"),
]

INSTRUMENTS = [None, None, sorted({each for each, *_ in TEXT_EXAMPLES if each}), ["sbe45", "valeport", "Second"]]

ABSENT = {"U": "", "T": "", "f": math.nan, "M": None}


def with_right_checksum(line):
    if match := re.fullmatch(r"\$(.*)\*[0-9A-Fa-f]{2}", line):
        return f"${match[1]}*{reduce(xor, match[1].encode('latin-1'), 0):02X}"
    if match := re.fullmatch(r"(\W*)((?:\d\d)?RD,.*,)\d{4}", line):
        return f"{match[1]}{match[2]}{sum(match[2].encode('latin-1')):04d}"
    return line


@st.composite
def families(draw):
    """Lines of one shape, perhaps a damaged one, that differ in their digits: enough to be decoded in bulk."""
    line = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(0, 2))):
        start = draw(st.integers(0, len(line)))
        line = (
            line[:start]
            + draw(st.text("0159,.-+ *$AFNSVe\0\xff", max_size=2))
            + line[start + draw(st.integers(0, 4)) :]
        )
    rng = random.Random(draw(st.integers(0, 2**32)))
    change = draw(st.sampled_from([0.02, 0.1, 0.6]))
    family = []
    for _ in range(draw(st.integers(1, 30))):
        varied = re.sub(r"[0-9]", lambda digit: str(rng.randrange(10)) if rng.random() < change else digit[0], line)
        family.append(with_right_checksum(varied) if rng.random() < 0.9 else varied)
    return family


def assert_same(bulk, single):
    if bulk.dtype.kind == "M":
        assert (None if np.isnat(bulk) else int(bulk.astype(np.int64))) == single
    elif bulk.dtype.kind in "UT":
        assert bulk == single
    else:
        ours, theirs = np.ravel(bulk).tolist(), np.ravel(single).tolist()
        assert len(ours) >= len(theirs)
        for one, other in zip_longest(ours, theirs, fillvalue=math.nan):
            assert math.isclose(one, other, rel_tol=4e-16) or (math.isnan(one) and math.isnan(other))


@pytest.mark.long
@settings(max_examples=400)
@given(st.lists(families(), min_size=1, max_size=5), st.sampled_from(INSTRUMENTS))
def test_decoders_agree(line_families, instrument):
    lines = [line.encode("latin-1") for family in line_families for line in family]
    random.Random(len(lines)).shuffle(lines)
    ends = np.cumsum([len(line) + 1 for line in lines]) - 1
    starts = ends - [len(line) for line in lines]
    bulk = BulkDecoder(DECLARED, instrument=instrument).decode(padded(b"\n".join(lines)), starts, ends)

    readings, rejects, decoder = defaultdict(list), [], Decoder(DECLARED, instrument=instrument)
    lost = Counter()
    for start, line in zip(starts, lines, strict=True):
        for piece in decoder.decode(line):
            if isinstance(piece, Reading):
                readings[piece.message].append(piece.values)
                lost.update((piece.message, column) for column in piece.lost)
            else:
                rejects.append((start + piece.start, piece.cause))

    assert sorted((reject.start, reject.cause) for reject in bulk.rejects) == sorted(rejects)
    assert Counter((name, column) for name, column, positions in bulk.lost for _ in positions) == lost
    assert {name: len(table) for name, table in bulk.tables.items() if len(table)} == {
        name: len(rows) for name, rows in readings.items()
    }
    for name, rows in readings.items():
        table = bulk.tables[name]
        assert (np.diff(table[POSITION]) > 0).all()
        for column in (column for column in table if not column.startswith("_")):
            for index, row in enumerate(rows):
                assert_same(np.asarray(table[column][index]), row.get(column, ABSENT[table[column].dtype.kind]))


@given(
    st.lists(
        st.tuples(st.sampled_from([0x90, 0x95, 0x9A, 0xA1]), *[st.integers(-200, 999)] * 3, st.integers(0, 36500)),
        min_size=3,
        max_size=20,
    )
)
def test_decoders_agree_on_binary_frames(tmp_path_factory, items):
    frames = [struct.pack("<BBhhhH", status, 0x90, *values) for status, *values in items]
    path = tmp_path_factory.getbasetemp() / "frames"
    path.write_bytes(b"".join(frames))
    table = logs.load(path, ["EM3000"]).tables["EM3000"]
    assert len(table) == len(frames)
    for index, frame in enumerate(frames):
        for column, value in Decoder().decode(frame)[0].values.items():
            assert_same(table[column][index], value)


@pytest.mark.parametrize("name", ["nbp1406/NBP1406_PCOD-2014-08-01", "vessel-logs/SKQ201822S_gnss_cnav-2018-12-06"])
def test_decoders_agree_on_real_logs_times_included(data, name):
    tables, seen, decoder = logs.load(data / name).tables, defaultdict(int), Decoder()
    for record in logs.records(data / name):
        (reading,) = decoder.decode(record.data, record.pc_time)
        if reading.message in tables:
            for column, value in reading.values.items():
                assert_same(np.asarray(tables[reading.message][column][seen[reading.message]]), value)
            seen[reading.message] += 1
    assert seen == {message: len(table) for message, table in tables.items()}
