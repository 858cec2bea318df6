import struct

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from sonar_files import changed_bytes, instant, jsf_message, jsf_old_ping, jsf_ping, jsf_sensor, record, when
from support import gga, nmea
from towline_formats import any_file, conversion, jsf, sonar
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table


@pytest.fixture
def read(write):
    return lambda *messages: jsf.read(write("a.jsf", b"".join(messages)))


def test_the_real_file_is_counted_and_written_back(data, tmp_path):
    file = jsf.read(path := data / "jsf/mbsystem_comments_only.jsf")
    assert (file.unknown, file.rejects, len(file.navigation())) == ({17229: 17}, {}, 0)
    file.write(tmp_path / "copy.jsf")
    assert (tmp_path / "copy.jsf").read_bytes() == path.read_bytes()


def test_a_ping_in_towlines_units(read):
    fields = (
        (4, "I", 100),
        (16, "HHH", 0x0021, 25 << 8 | 50, 300 << 4 | 7),
        (126, "HHH", 1000, 2000, 5),
        (136, "i", 12_345),
        (144, "if", 6500, 1480),
        (168, "hhHhh", 3, 1, 27_050, 1024, -2048),
        (186, "7h", 23, 59, 57, 88, 41, 60, 2026),
        (228, "f", 55.5),
        (236, "H", 612),
    )
    file = read(*(jsf_ping(1, side, *fields, flags=0x7FFF) for side in (0, 1)))
    ping = {name: values[0] for name, values in file.navigation().items()}
    assert (len(file.navigation()), ping.pop("GpsTime"), ping.pop("FixTime")) == (1, instant(0.5), instant(-1))
    expected = {"GpsLat": 56.5, "GpsLon": -3.25, "Heading": 270.5, "MotionPitch": 5.625, "MotionRoll": -11.25}
    expected |= {"Depth": 12.345, "Altitude": 6.5, "Layback": 55.5, "CableLen": 61.2, "GpsCourseT": 88.25}
    assert {name: ping[name] for name in expected} == pytest.approx(expected)
    assert ping["GpsSpeed"] == pytest.approx(4.17 * 1.852)
    trace = {name: values[0] for name, values in file.traces(1).items()}
    assert trace == pytest.approx(
        {"Ping": 0, "SampleCount": 20, "SampleInterval": 20.0005e-6, "SampleDelay": 2.00005e-3, "SoundSpeed": 1480}
        | {"SampleWeight": 1 / 8, "StartFrequency": 665_360, "EndFrequency": 1_330_720, "PulseLength": 0.0053}
    )
    assert [each.side for each in file.channels] == ["port", "starboard"]


def test_heave_is_down_in_a_ping_and_follows_the_older_columns(write):
    path = write("a.jsf", b"".join(jsf_ping(n, 0, (48, "f", 0.75), flags=flags) for n, flags in enumerate((0x81, 1))))
    table = any_file.read(path)
    assert_array_equal(table["MotionHeave"], [-0.75, np.nan])
    assert table.names[-3:] == ["CableOut", "Heave", "MotionHeave"]


def test_a_cable_length_that_is_never_marked_as_valid_is_read(read):
    with pytest.warns(InputWarning, match="no cable length is marked as valid"):
        file = read(jsf_ping(0, 0, (236, "H", 805)), jsf_ping(1, 0, (236, "H", 810)), jsf_ping(2))
    assert_array_equal(file.navigation()["CableLen"], [80.5, 81, np.nan])
    file.set_navigation(Table({"CableLen": [80.5, 90, np.nan]}))
    assert_array_equal(file.navigation()["CableLen"], [80.5, 90, np.nan])
    sometimes = read(jsf_ping(0, 0, (236, "H", 805), flags=0x801), jsf_ping(1, 0, (236, "H", 810)))
    assert_array_equal(sometimes.navigation()["CableLen"], [80.5, np.nan])


def test_validity_flags_are_honoured(read):
    with pytest.warns(InputWarning, match="no position is marked as valid"):
        pings = read(jsf_ping(0, 0, (136, "i", 5), (172, "Hh", 100, 100), (236, "H", 9), flags=0)).navigation()
    assert all(np.isnan(pings[name][0]) for name in ("GpsLat", "Depth", "Heading", "MotionPitch", "CableLen"))


@pytest.mark.parametrize(
    ("code", "stored", "columns"),
    [
        (1, (500_000_123, -2_000_000_456), {"GpsE": 500_000.123, "GpsN": -2_000_000.456}),
        (2, (-1_950_000, 33_900_006), {"GpsLon": -3.25, "GpsLat": 56.50001}),
        (3, (5_000_001, 62_000_004), {"GpsE": 500_000.1, "GpsN": 6_200_000.4}),
        (4, (50_000_012, 620_000_045), {"GpsE": 500_000.12, "GpsN": 6_200_000.45}),
        (255, (-3_150_000, 56_300_006), {"GpsLon": -3.25, "GpsLat": 56.50001}),
    ],
)
def test_positions_in_and_out_in_every_unit(read, tmp_path, code, stored, columns):
    pings = read(jsf_ping(0, position=(*stored, code))).navigation()
    assert {name: pings[name][0] for name in columns} == pytest.approx(columns, abs=1e-9, rel=0)
    file = read(jsf_ping(0, 0, position=(1, 1, code)), jsf_ping(0, 1, position=(0, 0, 0), flags=0))
    file.set_navigation(Table({name: [value] for name, value in columns.items()}))
    file.write(tmp_path / "b.jsf")
    assert (tmp_path / "b.jsf").read_bytes() == b"".join(jsf_ping(0, side, position=(*stored, code)) for side in (0, 1))


def test_a_northing_beyond_the_unit_is_refused(read):
    file = read(jsf_ping(0, position=(1, 1, 1)))
    with pytest.raises(InputError, match="6200000 does not fit its unit, millimetres"):
        file.set_navigation(Table({"GpsE": [5e5], "GpsN": [6.2e6]}))


def test_setting_navigation_changes_its_fields_and_flags_alone(read, tmp_path):
    file = read(jsf_ping(0), jsf_old_ping(1))
    values = {"Heading": 359.999, "MotionPitch": 5.625, "MotionRoll": -11.25, "MotionHeave": 0.5, "CableLen": 61.24}
    file.set_navigation(Table({name: [value] * 2 for name, value in values.items()}))
    file.write(tmp_path / "b.jsf")
    fields = ((48, "f", -0.5), (172, "Hhh", 0, 1024, -2048), (236, "H", 612))
    new = jsf_ping(0, 0, *fields, flags=1 | 1 << 3 | 1 << 5 | 1 << 7 | 1 << 11)
    assert (tmp_path / "b.jsf").read_bytes() == new + jsf_old_ping(1, 0, (54, "Hhhh", 0, 1024, -2048, -50))


def test_sample_formats_long_pings_and_pings_in_several_messages(read, tmp_path):
    long, pairs = np.arange(70_000).astype("<u2"), np.array([[3, -4], [-1, 0]], "<i2")
    file = read(
        jsf_ping(0, 0, (34, "h", 1), subsystem=0, samples=pairs),
        jsf_ping(0, 0, samples=long[:5]),
        jsf_ping(0, 1, samples=long),
        jsf_ping(0, 0, (220, "H", 2), samples=long[5:8]),
        jsf_ping(1, 0, samples=long[-2:]),
        jsf_ping(1, 0, (34, "h", 2), subsystem=21, samples=pairs[0]),
    )
    assert [each.key for each in file.channels] == [(0, 0), (20, 0), (20, 1), (21, 0)]
    assert file.navigation()["Subsystem"].tolist() == [0, 20, 20, 21]
    assert (file.samples(0).tolist(), file.samples(3).tolist()) == ([[3 - 4j, -1]], [[3, -4]])
    assert file.samples(1).tolist() == [list(range(8)), [4462, 4463, 0, 0, 0, 0, 0, 0]]
    assert (file.traces(1)["SampleCount"].tolist(), file.traces(1)["Ping"].tolist()) == ([8, 2], [1, 2])
    assert_array_equal(file.samples(2)[0], long)
    file.set_samples(0, 1j * file.samples(0))
    file.set_samples(1, 2 * file.samples(1))
    file.write(tmp_path / "b.jsf")
    again = jsf.read(tmp_path / "b.jsf")
    assert (again.samples(0).tolist(), again.samples(1)[0].tolist()) == ([[4 + 3j, -1j]], list(range(0, 16, 2)))


def test_ping_numbers_that_start_again_are_other_pings(read):
    file = read(*(jsf_ping(number, side, (8, "I", number % 2)) for number in range(4) for side in (0, 1)))
    assert_array_equal(file.navigation()["GpsTime"], [instant(n / 2) for n in range(4)])
    assert file.samples(1)[:, 0].tolist() == [100, 101, 102, 103]


def test_compressed_samples_keep_their_headers(read):
    with pytest.warns(InputWarning, match="compressed or unknown format"):
        file = read(jsf_ping(0, 0, (34, "h", 256), (114, "H", 5000)))
    assert (file.navigation()["GpsLat"][0], file.samples(0).shape) == (56.5, (1, 0))


def test_old_side_scan_and_old_protocols(read):
    file = read(jsf_old_ping(1, 1, (54, "Hhhh", 5430, 1024, 0, 25), (72, "i", 4200)), jsf_ping(2, 0, (0, "i", 0)))
    pings = file.navigation()
    assert_array_equal(pings["GpsTime"], [instant(0.5), instant(1)])
    assert_allclose(
        [pings[name][0] for name in ("Heading", "MotionPitch", "MotionHeave", "Altitude")], [90.5, 5.625, -0.25, 4.2]
    )
    assert_array_equal(pings["GpsLat"], [np.nan, 56.5])
    assert (file.samples(1).tolist(), file.traces(1)["SampleInterval"][0]) == ([[1, 2, 3, 50_000]], 40e-6)


SENSORS = {
    "Attitude": (
        (2020, 44, (24, "hh", 1024, -2048), (32, "hHi", 250, 9050, 0b11_1100_0000)),
        {"MotionPitch": 5.625, "MotionRoll": -11.25, "MotionHeave": -0.25, "GpsHeading": 90.5},
    ),
    "Pressure": (
        (2060, 76, (12, "7i", 29_000, 8500, 0, 0b11_0011, 0, 1_490_500, 10)),
        {"Depth": 10, "WaterPressure": 19.99480, "WaterTemperature": 8.5, "SoundSpeed": 1490.5},
    ),
    "Doppler": (
        (2080, 72, (12, "I4i", 0b101_1110_0000, 500, 0, 700, 600), (44, "HhhH", 123, 150, -250, 9050)),
        {"Altitude": 6, "GpsHeading": 90.5, "MotionPitch": 1.5, "MotionRoll": -2.5, "Depth": 12.3},
    ),
    "Situation": (
        (2090, 276, (12, "I", 0b111_1110), (28, "6d", 56.5, -3.25, 12, 90.5, 1.5, -2.5)),
        {"GpsLat": 56.5, "GpsLon": -3.25, "Depth": 12, "GpsHeading": 90.5, "MotionPitch": 1.5, "MotionRoll": -2.5},
    ),
    "Situation2": (
        (2091, 100, (12, "I", 0b101_0011_0110), (28, "dd9f", 56.5, -3.25, 12, 6, 0.25, 0, 0, 0, 1.5, -2.5, 90.5)),
        {"GpsLat": 56.5, "GpsLon": -3.25, "Altitude": 6, "MotionHeave": -0.25, "MotionPitch": 1.5, "GpsHeading": 90.5},
    ),
    "Cable": ((2100, 32, (12, "ff4hf", 61.5, 0.5, 1, 1, 0, 0, 99)), {"CableLen": 61.5, "CableSpd": 30}),
    "KP": ((2101, 20, (12, "fhh", 12.5, 1, 0)), {"KP": 12.5}),
}


@pytest.mark.parametrize("name", SENSORS)
def test_sensor_messages_are_streams_of_their_valid_values(read, tmp_path, name):
    (kind, size, *fields), expected = SENSORS[name]
    made = Table({"GpsTime": [instant(1.25)], **{column: [value] for column, value in expected.items()}})
    jsf.create(tmp_path / "made.jsf", [jsf.Messages(kind, made)])
    for file in (read(jsf_sensor(kind, 1.25, size, *fields)), jsf.read(tmp_path / "made.jsf")):
        table = sonar.messages(file)[0][name]
        assert table["GpsTime"][0] == table["RecvTime"][0] == instant(1.25)
        assert {column: each[0] for column, each in table.items() if each.dtype.kind == "f"} == pytest.approx(expected)


def test_last_fields_of_the_long_layouts_lie_where_they_should(read):
    file = read(
        jsf_sensor(2090, 0, 276, (116, "dd", 1, 2), (188, "dd", 3, 4), (236, "d", 5)),
        jsf_sensor(2080, 0, 72, (42, "h", 6), (56, "h", 7)),
        jsf_sensor(2091, 0, 100, (84, "f", 8)),
        jsf_message(182, record(40, (0, "6i", 25, 0, 0, 2, 3, 9))),
        jsf_sensor(2111, 3, 12),
    )
    names = ["ZVelocity", "NorthVelocity", "ZAcceleration", "LatitudeDeviation", "RollDeviation"]
    fields = [(2090, name) for name in names] + [(2080, "ZVelocity2"), (2080, "SoundVelocity")]
    fields += [(2091, "WaterTemperature"), (182, "SerialNumberTowVehicle")]
    assert [file.table(kind)[name][0] for kind, name in fields] == list(range(1, 10))
    assert (file.unknown, file.packet_times()[-1]) == ({}, instant(3))


def test_bodies_may_be_shorter_or_longer_than_the_layout(read, tmp_path):
    def content(later):
        return jsf_sensor(2100, later, 28, (12, "f4xh", 5, 1)) + jsf_sensor(
            2100, later, 50, (28, "f", 7), (46, "I", 99)
        )

    file = read(content(0))
    assert_array_equal(file.table(2100)["CableTension"], [np.nan, 7])
    file.shift_times(1)
    file.write(tmp_path / "b.jsf")
    assert (tmp_path / "b.jsf").read_bytes() == content(1)


def test_a_cable_counter_in_error_gives_no_length(read):
    file = read(*(jsf_sensor(2100, n, 32, (12, "f4x3h", 50, 1, 0, n)) for n in (0, 1)))
    assert_array_equal(sonar.messages(file)[0]["Cable"]["CableLen"], [50, np.nan])


def test_serial_pieces_are_joined_for_each_port(read):
    field, heading = b"$ 57961.472,0005,-00.69,00.00, 41964.112,0095,000.00,00.00\r\n", nmea("HEHDT,12.5,T").encode()
    heading = heading.rstrip() + b"\r\n"
    file = read(
        jsf_sensor(2000, 0, 12, text=field[:9], channel=1),
        jsf_sensor(2000, 0.1, 12, text=heading[:5], channel=2),
        jsf_sensor(2000, 0.2, 12, text=field[9:] + field[:20], channel=1),
        jsf_sensor(2000, 0.3, 12, text=heading[5:] + heading.replace(b"12.5", b"13.5"), channel=2),
        jsf_sensor(2000, 0.4, 12, text=field[20:], channel=1),
        jsf_sensor(2002, 2.2, 12, text=gga("000000.00").encode().rstrip() + b"\0"),
    )
    tables, remarks = sonar.messages(file)
    assert_array_equal(tables["G882"]["GpsTime"], [instant(0), instant(0.2)])
    assert tables["G882"]["MagAbsT"].tolist() == [[57961.472, 41964.112]] * 2
    assert (tables["HDT"]["GpsHeading"].tolist(), tables["GGA"]["GpsTime"][0]) == ([12.5], instant(2))
    assert len(remarks) == 1 and "a.jsf: serial0.2: 1 rejected" in remarks[0]


@pytest.mark.parametrize("rate", [10**6, 10**7, 10**8])
def test_shifted_times_are_those_of_a_file_written_later(read, tmp_path, rate):
    def content(later):
        ticks = round(when(later).timestamp() * 10) * rate // 10
        same = ((8, "I", 0), (186, "3h", 23, 59, 50))
        messages = [jsf_ping(2 * later, 0, *same, samples=np.ones(2, "<u2")), jsf_old_ping(2 * later, 0, (4, "I", 0))]
        return b"".join(
            [*messages, jsf_sensor(2091, later, 100, (20, "Q", ticks)), jsf_sensor(2002, later, 12, text=b"$")]
        )

    file = read(content(400 * 86_400))
    file.shift_times(-400 * 86_400 + 3)
    file.write(tmp_path / "b.jsf")
    assert (tmp_path / "b.jsf").read_bytes() == content(3)


def test_the_time_of_the_fix_is_shifted_on_request(read):
    file = read(jsf_ping(0, 0, (186, "3h4x2h", 23, 59, 57, 60, 2026)))
    file.shift_times(5, fixes=True)
    assert [file.headers[name][0] for name in ("NmeaDay", "NmeaHour", "NmeaSeconds")] == [61, 0, 2]


def test_created_pings_are_those_made_by_hand(tmp_path):
    pings = Table(
        {
            "GpsTime": [instant(0), instant(0.5)],
            "GpsLat": [56.5] * 2,
            "GpsLon": [-3.25] * 2,
            "SampleInterval": [2e-5] * 2,
        }
    )
    samples = np.arange(20, dtype="u2") + np.array([[0], [1]], "u2")
    groups = [
        jsf.Messages(80, pings, {"HSubsystem": 20, "HChannelMulti": side}, samples + 100 * side) for side in (0, 1)
    ]
    jsf.create(tmp_path / "a.jsf", groups)
    by_hand = b"".join(jsf_ping(n, side, (28, "h", 1), (166, "h", 3)) for n in (0, 1) for side in (0, 1))
    assert not len(changed_bytes((tmp_path / "a.jsf").read_bytes(), by_hand))


def test_sub_bottom_converts_to_segy(write, tmp_path):
    pairs = np.array([[3, 4], [-5, 12], [0, 0]], "<i2")
    fields = ((34, "h", 1), (4, "I", 125), (126, "HHH", 200, 1200, 20), (136, "i", 10_000), (144, "i", 5000))
    pings = [jsf_ping(n, 0, *fields, (168, "h", n), subsystem=0, samples=pairs[: 3 - n], flags=0x241) for n in (0, 1)]
    path = write("a.jsf", pings[0] + jsf_ping(0) + pings[1])
    conversion.convert([path], tmp_path / "a.sgy")
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert_allclose(file.trace.raw[:], [[5, 13, 0], [2.5, 6.5, 0]], rtol=1e-6)
        header, field = file.header[1], segyio.TraceField
        assert (header[field.TRACE_SAMPLE_INTERVAL], header[field.CoordinateUnits]) == (20, 2)
        assert header[field.DelayRecordingTime] / -header[field.ScalarTraceHeader] == 2.5
        assert [header[each] / -header[field.SourceGroupScalar] / 3600 for each in (field.SourceX, field.SourceY)] == [
            -3.25,
            56.5,
        ]
        assert [header[each] for each in (field.DayOfYear, field.SecondOfMinute, field.GapSize)] == [60, 58, 500]
        assert [header[each] for each in (field.SourceWaterDepth, field.SweepFrequencyEnd, field.FieldRecord)] == [
            1500,
            12_000,
            1,
        ]
    sonar.to_segy([jsf.read(path)], tmp_path / "real.sgy", part="real")
    assert struct.unpack_from(">2f", (tmp_path / "real.sgy").read_bytes(), 3840) == (3, -5)
    with pytest.raises(InputError, match="has no sub-bottom channel"):
        sonar.to_segy([jsf.read(write("b.jsf", jsf_ping(0)))], tmp_path / "b.sgy")


def test_read_gives_a_row_per_ping_with_stored_fields_beside_the_columns(write):
    path = write(
        "line.dat", b"".join(jsf_ping(n, side, (136, "i", 2500), flags=0x201) for n in range(3) for side in (0, 1))
    )
    table = any_file.read(path)
    assert (len(table), table["Depth"][0], table["DepthRaw"][0], table["X"][0]) == (3, 2.5, 2500, -1_950_000)
    assert len(any_file.read(path, "80")) == 6
    assert any_file.summary(path)["extent"] == {"GpsLat": [56.5, 56.5], "GpsLon": [-3.25, -3.25]}
