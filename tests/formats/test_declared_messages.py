import numpy as np
import pytest

from support import iso, nmea
from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.messages import Decoder
from towline_formats.messages import FieldDeclaration as Field
from towline_formats.messages import MessageDeclaration as Message


def load(write, message, *lines):
    path = write("a.log", "".join(f"2020-01-01T10:00:00Z {line}\n" for line in lines))
    log = logs.load(path, declared=[message])
    return log.tables[message.name], dict(log.rejects)


def test_delimited_with_units_limits_and_scale(write):
    fields = ["Temperature", "-", Field("Pressure", unit="dbar", scale=0.1, offset=-10, max=500), Field("Note", "text")]
    table, rejects = load(write, Message("CTD", fields, delimiter=";"), " 21.5;x; 1100;ok", ";;2e3;", "1;;9000;", "1;2")
    np.testing.assert_array_equal(table["Temperature"], [21.5, np.nan, 1])
    np.testing.assert_array_equal(table["Pressure"], [100, 190, np.nan])
    assert table["Note"].tolist() == ["ok", "", ""]
    assert table.describe("Pressure").unit == "dbar"
    assert rejects == {"unrecognised": 1}


def test_parted_by_blanks_with_channels(write):
    table, _ = load(write, Message("Birds", ["Depth"] * 3, prefix="BIRD", delimiter=" "), "BIRD  1.5 2.5\t3.5")
    assert table["Depth"].tolist() == [[1.5, 2.5, 3.5]]


def test_fixed_width(write):
    fields = [Field("Depth", width=5, scale=0.01), Field("-", width=1), Field("Status", "hex", width=2)]
    table, rejects = load(
        write, Message("Gauge", fields, prefix="D", suffix="#"), "D 1234/1F#", "D12-34/00#", "D1234/00#"
    )
    assert (table["Depth"].tolist(), table["Status"].tolist()) == ([12.34], [31])
    assert rejects == {"malformed": 1, "unrecognised": 1}


def test_nmea_sentence_with_checksum_position_and_time(write):
    message = Message("Buoy", [Field(type="time"), Field(type="latitude"), Field(type="longitude")], prefix="$PBUOY")
    good = nmea("PBUOY,095959.5,5030.0,S,00115.0,E")
    table, rejects = load(write, message, good, good.replace("5030", "5031"), nmea("PBUOY,100000,0000.0,N,00000.0,E"))
    np.testing.assert_array_equal(table["GpsLat"], [-50.5, np.nan])
    assert iso(table["GpsTime"])[0] == "2020-01-01T09:59:59.500"
    assert rejects == {"wrong checksum": 1}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ([], "at least one field"),
        (["a b"], "no column name"),
        (["CompTime"], "the reader fills"),
        ([Field("A", width=3), "B"], "every field needs a width"),
        ([Field(type="ddmmyy")], "needs a time field"),
        ([Field("A", "text"), Field("A", "text")], "given twice"),
    ],
)
def test_bad_declaration(fields, cause):
    with pytest.raises(InputError, match=f"message 'Mine'.*{cause}"):
        Decoder([Message("Mine", fields)])


@pytest.mark.parametrize(
    ("message", "line", "options"),
    [
        (Message("M", ["A", "B"], prefix="#"), "#1,35.1", {}),
        (Message("M", [Field(type="time"), "B"]), "12:00:00,35.1", {"stamp": "none"}),
        (Message("GGA", ["B"], prefix="X"), "X35.1", {}),
    ],
)
def test_lines_that_look_like_comments_stamps_or_other_messages(write, message, line, options):
    path = write("a.log", f"{line}\n" * 3 + nmea("GPGGA,,,,,,0,,,,M,,M,,"))
    assert logs.load(path, declared=[message], **options).tables[message.name]["B"].tolist() == [35.1] * 3


def test_real_thermosalinograph_and_sounder(data):
    tsg = Message("TSG", ["Temperature", "Conductivity", "Salinity", "SoundSpeed"])
    knudsen = Message("Knudsen", ["-", "EchoDepth", "Valid", "-", "-", "-", "SoundSpeed", "GpsLat", "GpsLon"])
    water = logs.read(data / "nbp1406/NBP1406_tsg1-2014-08-01", "TSG", declared=[tsg, knudsen])
    depth = logs.read(data / "nbp1406/NBP1406_knud-2014-08-01", "Knudsen", declared=[tsg, knudsen])
    assert (len(water), water["Salinity"][0], water["SoundSpeed"][0]) == (5000, 36.5878, 1528.105)
    assert (len(depth), depth["EchoDepth"][0], depth["GpsLon"][0]) == (5000, 4396.03, -17.939337)


def test_a_prefix_near_the_end_of_another_message_does_not_take_it():
    winch = b"01RD,2014-08-07T00:26:52.402,UPPER WF,-104.,-0000001,-05689.4,3324"
    decoder = Decoder([Message("First", ["A", "B"], prefix="01,")])
    assert [each.message for each in decoder.decode(b"\x01" + winch)] == ["LCI90"]
