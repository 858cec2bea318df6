"""An instrument that says it is wrong is believed, by both decoders and in tables."""

import numpy as np
import pytest

from support import gga, iso, nmea
from towline_daemon.live.feed import Feed
from towline_formats import column_map, logs, seismic_logs
from towline_formats.columns import Flag
from towline_formats.errors import InputWarning
from towline_formats.messages import Decoder, FieldDeclaration, MessageDeclaration
from towline_processing.survey import Stream

GOOD, VOID = (True, 0), (False, 0)
NOT_MEASURED, BAD = (True, Flag.NOT_MEASURED), (True, Flag.BAD_QUALITY)
PLACE = "6112.5000,N,00230.0000,W"
PLACE_FIELDS = [FieldDeclaration(type="latitude"), FieldDeclaration(type="longitude")]
DECLARED = [
    MessageDeclaration("Buoy", [*PLACE_FIELDS, "GpsFixQuality"], prefix="$PBUOY"),
    MessageDeclaration("Grid", ["GpsE", "GpsN", FieldDeclaration("GpsMode", "text")], prefix="$PGRID"),
]
TRACKPOINT = " 3 08:01:02  90 180.0   130.0      0.0   -120.0    50.0      0.0"


def cases(column, line, outcomes):
    finish = nmea if line[0] not in ": " else str
    return [(finish(line.format(status)), column, outcome) for status, outcome in outcomes.items()]


QUALITIES = {0: VOID} | dict.fromkeys((1, 2, 4, 5, 9, 11), GOOD) | dict.fromkeys((6, 7, 8), NOT_MEASURED)
MODES = dict.fromkeys("NV", VOID) | dict.fromkeys(("A", "D", "R", ""), GOOD) | dict.fromkeys("EMS", NOT_MEASURED)
CONSTELLATIONS = {"NN": VOID, "NA": GOOD, "EA": GOOD, "NE": NOT_MEASURED, "SS": NOT_MEASURED, "AM": NOT_MEASURED}
CODES = dict.fromkeys(("", "  ", " \0", "  0", " 21", "50"), GOOD) | dict.fromkeys((" 1", " 06", " 19", "19"), VOID)
CASES = [
    *cases("GpsLat", f"GPGGA,080102,{PLACE},{{}},08,1.0,10.0,M,45.0,M,,", QUALITIES),
    *cases("GpsLat", f"GPRMC,080102,A,{PLACE},4.0,90.0,030425,,,{{}}", MODES),
    *cases("GpsLat", f"GPGLL,{PLACE},080102,A,{{}}", MODES),
    *cases("GpsLat", f"GPGLL,{PLACE},080102,{{}},A", MODES),
    *cases("GpsLat", f"GPGLL,{PLACE},080102,{{}}", {"N,V": VOID, "V,E": (False, Flag.NOT_MEASURED)}),
    *cases("GpsLat", f"GNGNS,080102,{PLACE},{{}},08,1.0,10.0,45.0,,", CONSTELLATIONS),
    *cases("GpsSpeed", "GPVTG,90.0,T,,M,4.0,N,7.4,K,{}", MODES),
    *cases("GpsHeading", "HETHS,91.5,{}", MODES),
    *cases("MotionRoll", ":0A0010  0012{}-0150  0075", {"F": GOOD, " ": GOOD, "f": BAD, "u": BAD, "?": VOID}),
    *cases("XOffset", "PSIMSSB,080102.00,B07,A,,C,H,{},2.0,-80.0,30.0,0.5,N,,", {"F": GOOD, "P": NOT_MEASURED}),
    *cases("YOffset", TRACKPOINT + "{}", CODES),
    *cases("wind_speed", "WIMWV,20.0,R,7.0,M,{}", {"A": GOOD, "V": BAD}),
    *cases("GpsLon", f"PBUOY,{PLACE},{{}}", QUALITIES),
    *cases("GpsE", "PGRID,500100.0,6780000.0,{}", MODES),
]


@pytest.mark.parametrize(("line", "column", "expected"), CASES)
def test_both_decoders_believe_the_status(write, line, column, expected):
    (reading,) = Decoder(DECLARED).decode(line.encode())
    assert (np.isfinite(reading.values[column]), reading.values.get("QMask", 0)) == expected
    path = write("a.log", f"2025-04-03T08:01:02.1Z {line}\r\n" * 8)
    table = logs.read(path, reading.message, declared=DECLARED)
    assert list(zip(np.isfinite(table[column]), table["QMask"], strict=True)) == [expected] * 8


def test_lines_of_one_shape_are_told_apart_by_their_digits(write):
    fixes = "".join(gga(f"08010{quality}", quality=quality) + "\n" for quality in range(10))
    codes = "".join(f"{TRACKPOINT} {code:02d}\n" for code in range(30))
    tables = logs.load(write("20250403_080100.log", fixes + codes)).tables
    assert np.flatnonzero(tables["GGA"]["QMask"] == Flag.NOT_MEASURED).tolist() == [6, 7, 8]
    assert np.flatnonzero(np.isnan(tables["TP2c"]["TDist"])).tolist() == list(range(1, 20))


def test_a_seapath_that_calls_its_position_invalid_is_believed(write):
    lines = [line for quality in (0, 1, 2, 0) for line in (nmea(f"PSXN,20,{quality},0,0,0"), gga("080100"))]
    assert logs.read(write("20250403_080100.log", "\n".join(lines) + "\n"))["QMask"].tolist() == [
        0,
        0,
        Flag.NOT_MEASURED,
        0,
    ]
    sent = (("seapath", nmea("PSXN,20,2,0,0,0")), ("other", gga("080100")), ("seapath", gga("080100")))
    shared = write("lds.log", "".join(f"{device}  2025-04-03T08:01:00.1000Z  {line}\n" for device, line in sent))
    assert logs.load(shared).tables["GGA"]["QMask"].tolist() == [0, Flag.NOT_MEASURED]


def test_a_log_of_simulated_fixes_alone_is_dated(write):
    lines = [nmea(f"GPRMC,235959,A,{PLACE},4.0,90.0,030425,,,S"), gga("000000", quality=8)]
    table = logs.read(write("a.log", "\n".join(lines) + "\n"), None)
    assert iso(table["GpsTime"]) == ["2025-04-03T23:59:59.000", "2025-04-04T00:00:00.000"]
    assert table["QMask"].tolist() == [Flag.NOT_MEASURED] * 2


def test_a_mapped_table_follows_its_fix_quality(write):
    path = write("a.csv", "E,N,Q\n10,20,4\n11,21,0\n12,22,6\n13,23,\n")
    with pytest.warns(InputWarning, match="a.csv: 1 of 4 positions are left empty"):
        table = column_map.read(path, column_map.ColumnMap({"GpsE": "E", "GpsN": "N", "GpsFixQuality": "Q"}))
    np.testing.assert_array_equal(table["GpsN"], [20, np.nan, 22, 23])
    assert table["QMask"].tolist() == [0, 0, Flag.NOT_MEASURED, 0]


def test_a_recorders_copy_of_a_simulated_fix_is_flagged(write):
    lines = [f"File: {n}, {gga(f'08010{n}', quality=quality)}, 08:01:0{n}.20\n" for n, quality in enumerate((2, 8))]
    assert seismic_logs.read(write("nav.txt", "".join(lines))).table["QMask"].tolist() == [0, Flag.NOT_MEASURED]


def test_the_log_reader_and_the_live_feed_apply_the_same_quirks(write):
    lines = [
        nmea("PSXN,20,2,2,0,0"),
        nmea("PSXN,23,1.0,2.0,3.0,0.5"),
        gga("080000"),
        nmea("PASHR,080000.0,3.0,T,1.0,2.0,0.7,0.1,0.1,0.1,2,1"),
        "L=6.9m",
        "S=0.5m/m",
        "0042",
    ]
    tables = logs.load(write("a.log", "\r\n".join([*lines, ""])), heave="down").tables
    feed = Feed(Stream("ship", heave="down"), [])
    for line in lines:
        list(feed.decode({"utc": "2025-04-03T08:00:00.000000Z", "quality": "P", "data": f"{line}\r\n"}, 0))
    assert set(tables) == set(feed.series) - {"MKIISpeed"} == {"PSXN20", "PSXN23", "GGA", "PASHR", "MKII"}
    for message, column, value in (
        ("PSXN23", "MotionHeave", np.nan),
        ("PSXN23", "MotionRoll", 1),
        ("GGA", "QMask", Flag.NOT_MEASURED),
        ("PASHR", "MotionHeave", -0.7),
        ("MKII", "CableSpd", 0.5),
    ):
        live = feed.series[message].samples[-1].values[column]
        np.testing.assert_array_equal([tables[message][column][0], live], [value, value], f"{message} {column}")
