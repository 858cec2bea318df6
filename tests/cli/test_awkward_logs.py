"""What real equipment sends, and the standards do not foresee, through `towline read`."""

import random
from functools import reduce
from operator import xor

import pytest

import telegram_examples as telegrams
from support import nmea, rows_of, towline

STAMP = "2026-03-01T10:00:00.000000Z"
PLACE = "3345.0000,S,07030.0000,W"
NONE = {"GpsLat": "", "GpsLon": ""}
HERE = {"GpsLat": "-33.75", "GpsLon": "-70.5"}


def checksum(text):
    return reduce(xor, text.encode())


def gill(body, checked=None):
    return f"\x02{body}\x03{checksum(checked or body):02X}"


def with_one_digit_checksum(start):
    """Of the sentences that end in some course, one whose checksum is below 16."""
    endings = [f"{variation},{mode}" for variation in (",", "1,E", "1,W", "1.0,E", "1.0,W") for mode in "AD"]
    bodies = (f"{start},{course / 10},010326,{ending}" for course in range(3600) for ending in endings)
    body = next(each for each in bodies if checksum(each) < 16)
    return f"${body}*{checksum(body):X}"


KINDS = {
    "GLL with status and mode swapped": (nmea(f"GPGLL,{PLACE},100000.00,N,V"), NONE),
    "GLL whose mode alone says no fix": (nmea(f"GNGLL,{PLACE},100000.00,A,N"), NONE),
    "PASHR,ATT": (
        nmea("PASHR,ATT,036000.0,301.25,+002.50,-004.75,0.0011,0.0120,0"),
        {"GpsHeading": "301.25", "MotionPitch": "2.5", "MotionRoll": "-4.75"},
    ),
    "PFEC,GPatt": (nmea("PFEC,GPatt,012.5,-01.25,+03.5"), {"MotionPitch": "-1.25", "MotionRoll": "3.5"}),
    "a negative field of an unknown sentence": (nmea("PXYZ,-0.25"), {"Field1": "-0.25"}),
    "a damaged HDOP": (nmea(f"GPGGA,100000.00,{PLACE},1,08,1.#,5.0,M,20.0,M,,"), HERE | {"GpsHorizDilution": ""}),
    "a damaged satellite count": (nmea(f"GPGGA,100000.00,{PLACE},1,x8,1.1,5.0,M,,M,,"), HERE | {"GpsSatNum": ""}),
    "one field for the variation": (nmea(f"GNRMC,100000.00,A,{PLACE},0.0,12.0,010326,,D"), HERE | {"GpsMode": "D"}),
    "a checksum of one digit": (with_one_digit_checksum(f"GPRMC,100000.00,A,{PLACE},1.0"), HERE),
    "a talker of digits": (nmea("24HDT,12.5,T"), {"Talker": "24", "GpsHeading": "12.5"}),
    "a talker with a digit": (nmea("U7HDT,12.5,T"), {"Talker": "U7", "GpsHeading": "12.5"}),
    "a tag block": (
        f"\\s:HE0002,n:7*{checksum('s:HE0002,n:7'):02X}\\{nmea('HEHDT,12.5,T')}",
        {"TagSource": "HE0002", "GpsHeading": "12.5"},
    ),
    "a Gill frame": (gill("Q,045,003.50,M,00,"), {"WindAngle": "45.0", "WindSpeed": "3.5"}),
    "a Julian clock": ("$ 51234.567,0987,D060H10M00S01_50", {"MagDayOfYear": "60", "MagTimeOfDay": "36001.5"}),
    "a Julian clock cut short": ("$ 51234.567,0987,D060H10M0", {"MagAbsT": "51234.567", "MagDayOfYear": None}),
    "a Julian clock out of range": (
        "$ 51234.567,0987,D060H70M00S01_50",
        {"MagAbsT": "51234.567", "MagTimeOfDay": None},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("copies", [1, 60], ids=["one by one", "in bulk"])
def test_a_line_gives_its_right_values(write, kind, copies):
    line, right = KINDS[kind]
    done = towline("read", write("a.log", f"{STAMP} {line}\n" * copies))
    row = rows_of(done.stdout)[-1]
    assert {name: row.get(name) for name in right} == right
    assert "rejected" not in done.stderr


def test_a_gill_frame_with_a_changed_digit_is_rejected(write):
    good = "Q,045,003.50,M,00,"
    done = towline("read", write("a.log", f"{STAMP} {gill(good)}\n{STAMP} {gill(good.replace('045', '145'), good)}\n"))
    assert [row["WindAngle"] for row in rows_of(done.stdout)] == ["45.0"]
    assert "1 rejected, wrong checksum" in done.stderr


@pytest.mark.parametrize(
    ("keys", "line"),
    [('prefix = "$PXYZ,VEL"', "$PXYZ,VEL,1.5,,-2.5"), ('delimiter = " "', "1.5 NAN -2.5"), ("", "1.5, nan, -2.5")],
)
def test_a_declaration_takes_a_sub_type_and_survives_nan(write, keys, line):
    survey = write("survey.toml", f'[[message]]\nname = "Own"\nfields = ["A", "B", "C"]\n{keys}\n')
    (row,) = rows_of(towline("read", "--survey", survey, write("a.log", f"{STAMP} {line}\n")).stdout)
    assert [row[name] for name in "ABC"] == ["1.5", "", "-2.5"]


@pytest.mark.parametrize(
    "frame",
    [telegrams.km_binary(), telegrams.seapath(), telegrams.posmv_1(), telegrams.stdbin()],
    ids=["KMB", "Seapath", "POS MV", "STDBIN"],
)
@pytest.mark.parametrize("name", ["capture.bin", "capture.sgy"])
def test_a_capture_of_binary_telegrams_is_a_log(write, frame, name):
    """It begins and ends inside a frame, as a capture does."""
    content = frame[11:] + frame * 20 + random.Random(1).randbytes(30) + frame * 20 + frame[:17]
    rows = rows_of(towline("read", write(name, content)).stdout)
    assert [(row["GpsLat"], row["GpsLon"]) for row in rows] == [("45.0", "-22.5")] * 40
