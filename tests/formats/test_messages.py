"""The per-message decoder."""

import re

import pynmea2
import pytest

from examples import EXAMPLES
from library_examples import LIBRARY_EXAMPLES
from support import gga, nmea, ns
from towline_formats.columns import Flag, describe
from towline_formats.messages import Cause, Decoder, Reading
from towline_formats.messages.catalogue import every_layout, library, registered


def outcomes(data, **options):
    pieces = Decoder(**options).decode(data.encode("latin-1"))
    return [piece.message if isinstance(piece, Reading) else piece.cause for piece in pieces]


@pytest.mark.parametrize(
    ("instrument", "name", "message", "expected"), [*((None, *each) for each in EXAMPLES), *LIBRARY_EXAMPLES]
)
def test_example(instrument, name, message, expected):
    (reading,) = Decoder(instrument=instrument).decode(message.encode("latin-1"))
    assert (reading.message, reading.lost) == (name, ())
    for column, value in expected.items():
        exact = value is None or (isinstance(value, str | int) and column.endswith("Time")) or isinstance(value, str)
        assert reading.values[column] == (value if exact else pytest.approx(value, abs=1e-8, nan_ok=True)), column
    assert all(describe(column).meaning for column in reading.values if not re.match("[a-z]|Field", column))


def test_every_layout_and_instrument_has_an_example():
    shown = {name for name, _, _ in EXAMPLES} | {name for _, name, _, _ in LIBRARY_EXAMPLES}
    assert set(every_layout()) - shown == {"AIS"}  # which has tests of its own
    always = set(registered())
    needing_a_name = {each.name for each in library().values() if set(each.layouts) - always}
    assert needing_a_name <= {instrument for instrument, *_ in LIBRARY_EXAMPLES}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("$HEHDT,218.54,T*12", [Cause.CHECKSUM]),
        ("$HEHDT,218.53,T*1", [Cause.CUT_SHORT]),
        (gga("120000")[:-1] + "X", [Cause.CUT_SHORT]),
        ("$GPHDT,12", [Cause.MALFORMED]),
        ("$GPGGA,120000,5000.0,N,003", [Cause.MALFORMED]),
        ("$GPZDA,120000,01,08,20", [Cause.MALFORMED]),
        ("$GPGLL,46ad48.568,N,09201.058,W", [Cause.MALFORMED]),
        (gga("120000", latitude="9575.0,N"), [Cause.OUT_OF_RANGE]),
        (gga("120000", latitude="5030.0,"), [Cause.OUT_OF_RANGE]),
        (gga("120060"), [Cause.OUT_OF_RANGE]),
        (nmea("GPZDA,120000,30,02,2014,,"), [Cause.OUT_OF_RANGE]),
        (nmea("HEHDT,361.0,T"), [Cause.OUT_OF_RANGE]),
        ("RD,00123.45,-012.300,0250.600,1502", [Cause.CHECKSUM]),
        ("$ 49895.131,12", [Cause.UNRECOGNISED]),
        ("$PSXN", [Cause.CUT_SHORT]),
        ("\xb5b\x01$\x07$HEHDT,218.53,T*12", [Cause.NOISE, "HDT"]),
        ("\0\0$HEHDT,218.53,T*12\r\n", ["HDT"]),
        ("$HEHDT,218.53,T*12$HEHDT,218.53,T*12", ["HDT", "HDT"]),
        ("$SDDPT,46.5,0$HEHDT,218.53,T*12", [Cause.CUT_SHORT, "HDT"]),
        ("$HEHDT,218.53,T*12\xff\xfe", ["HDT", Cause.NOISE]),
        (":0BFC7:0BFC79  0029U-0054  0331", [Cause.NOISE, "TSS1"]),
        ("\xff\xfe+0033m+0034m", [Cause.NOISE, "CMax", "CMax"]),
        ("\xff0033", [Cause.UNRECOGNISED]),
        (nmea("PASHR,ATT,153663.5,092.09,0.48,0.04,0.0027,0.0103,0"), ["PASHRATT"]),
        ("$PSXN,21,1", ["PSXN21"]),
    ],
)
def test_damage_costs_only_what_is_damaged(line, expected):
    assert outcomes(line) == expected


def test_checksums_can_be_ignored():
    assert outcomes("$HEHDT,218.54,T*12", checksums=False) == ["HDT"]


def test_other_sentences_get_the_names_of_pynmea2():
    (route,) = Decoder().decode(nmea("GPAAM,A,A,0.10,N,EOL").encode())
    assert (route.values["circle_rad"], route.values["waypoint_id"]) == (0.1, "EOL")
    (unknown,) = Decoder().decode(nmea("PXYZ1,1805,22.56").encode())
    assert unknown.values == {"Field1": 1805, "Field2": 22.56}


def test_sentences_that_have_got_a_layout_keep_those_names():
    (wind,) = Decoder().decode(b"$WIMWV,57.5,R,13.0,N,A*26")
    old = {"wind_angle": 57.5, "reference": "R", "wind_speed": 13.0, "wind_speed_units": "N", "status": "A"}
    assert wind.values.items() >= old.items()


@pytest.mark.parametrize(
    "sentence", ["PASHR,SAT,03,103,56,60,U", "PASHR,NEW,1,2,3", "PTNL,XYZ,1,2", "PFEC,GPhve,-0.1,A"]
)
def test_no_sentence_gets_the_names_of_another(sentence):
    (reading,) = Decoder().decode(nmea(sentence).encode())
    assert reading.message == "".join(sentence.split(",")[:2])
    assert all(name.startswith("Field") for name in reading.values)


def test_positions_and_times_in_other_sentences_stay_text():
    (waypoint,) = Decoder().decode(nmea("GPWPL,0030.00,N,00100.00,W,7").encode())
    assert waypoint.values["lat"] == "0030.00"


@pytest.mark.parametrize(
    ("sentence", "received", "expected", "flags"),
    [
        (gga("235959.9"), "2020-03-02T00:00:00.1", "2020-03-01T23:59:59.9", 0),
        (gga("000000.1"), "2020-12-31T23:59:59.9", "2021-01-01T00:00:00.1", 0),
        (gga("235960.5"), "2017-01-01T00:00:00.6", "2016-12-31T23:59:59.9995", Flag.LEAP_SECOND),
        (nmea("GPZDA,000000,16,12,1994,,"), "2014-08-01T00:00:00", "2014-08-01", Flag.DATE_CORRECTED),
        (nmea("GPZDA,000000,16,12,1994,,"), "2034-03-17T00:00:00", "2034-03-17", Flag.DATE_CORRECTED),
        (nmea("GPZDA,000000,16,12,1994,,"), "1970-01-01T00:01:00", "2014-08-01", Flag.DATE_CORRECTED),
        (nmea("GPZDA,000000,16,12,1994,,"), "1994-12-16T00:00:00", "1994-12-16", 0),
        (nmea("GPZDA,000000,01,08,2014,,"), "2026-12-20T00:00:00", "2014-08-01", 0),
        (nmea("GPZDA,000000,05,12,2018,,"), "2018-12-06T00:00:00.3", "2018-12-06", Flag.DATE_CORRECTED),
    ],
)
def test_dating(sentence, received, expected, flags):
    (reading,) = Decoder().decode(sentence.encode(), ns(received))
    assert (reading.values["GpsTime"], reading.values["QMask"]) == (ns(expected), flags)


def test_agrees_with_pynmea2_on_a_real_log(data):
    decoder, compared = Decoder(), 0
    for line in (data / "nmea/nmea-rtk.log").read_text().splitlines():
        if line.startswith("$"):
            (ours,), theirs = decoder.decode(line.encode()), pynmea2.parse(line, check=True)
            assert (ours.values["GpsLat"], ours.values["GpsLon"]) == pytest.approx(
                (theirs.latitude, theirs.longitude), abs=1e-12
            )
            compared += 1
    assert compared == 244
