import re
import warnings

import numpy as np
import pytest
import pyxtf
from numpy.testing import assert_allclose, assert_array_equal

from sonar_files import changed_bytes, instant, xtf_attitude, xtf_fix, xtf_header, xtf_packet, xtf_ping, xtf_serial
from support import at, gga, nmea
from towline_formats import any_file, sonar, xtf
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table

REAL = {
    "scotsman-iver2": {0: 461},
    "Demowreck": {0: 1033, 2: 1032, 3: 2637},
    "qinsy_R2Testing": {3: 1203, 65: 923, 107: 1204},
}
# Where pyxtf spells a field otherwise.
THEIRS = {"OptionalOffsey": "OptionalOffset", "Minutes": "Minute", "Seconds": "Second", "Milliseconds": "Millisecond"}
THEIRS |= {"TenthsOfMillisecond": "Microsecond", "ReferencePointHeigh": "ReferencePointHeight"}


def assert_fields(table, records):
    assert len(table) == len(records)
    for name, values in table.items() if records else ():
        theirs = [getattr(record, THEIRS.get(name[1:], name[1:])) for record in records]
        theirs = [each.decode("latin-1") if isinstance(each, bytes) else each for each in theirs]
        assert values.tolist() == theirs, name


def assert_pyxtf_agrees(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        header, packets = pyxtf.xtf_read(str(path))
    file, pings = xtf.read(path), packets.get(0, [])
    assert_fields(file.channel_info, header.ChanInfo[: len(file.channel_info)])
    assert_fields(file.file_header.select(["HNavUnits", "HSonarName", "HSonarType", "HMRUOffsetRoll"]), [header])
    for kind in (0, 3, 107):
        assert_fields(file.table(kind), packets.get(kind, []))
    for channel in range(len(file.channels)):
        assert_fields(file.channel_headers(channel), [ping.ping_chan_headers[channel] for ping in pings])
        assert_array_equal(file.samples(channel), [ping.data[channel] for ping in pings])


@pytest.mark.parametrize("name", REAL)
@pytest.mark.filterwarnings("ignore:.*are not decoded")
def test_real_files_agree_with_pyxtf_and_are_written_back_byte_for_byte(data, tmp_path, name):
    path = data / "xtf" / f"{name}.xtf"
    assert_pyxtf_agrees(path)
    file = xtf.read(path)
    assert (file.counts, file.rejects) == (REAL[name], {})
    file.set_navigation(file.navigation())
    file.shift_times(0)
    for channel in range(len(file.channels)):
        file.channel_headers(channel)
        file.set_samples(channel, file.samples(channel))
    file.write(tmp_path / "copy.xtf")
    assert (tmp_path / "copy.xtf").read_bytes() == path.read_bytes()


def test_known_values_of_the_real_files(data):
    file = xtf.read(data / "xtf/scotsman-iver2.xtf")
    pings = file.navigation()
    assert_array_equal(pings["GpsTime"][[0, -1]], [at("2013-09-10T21:13:08"), at("2013-09-10T21:14:00.23")])
    assert np.isnan(pings["GpsLat"][0])
    assert_allclose(
        [pings[name][-1] for name in ("GpsLon", "GpsLat", "Altitude")], [-68.8283367, 48.4458633, 2.68], atol=1e-7
    )
    assert [file.samples(n)[[0, -1]].sum(axis=1).tolist() for n in (0, 1)] == [[8581967, 8561809], [8287208, 8251695]]
    traces = file.traces(0)
    assert_allclose(traces["SampleCount"] * traces["SampleInterval"] * traces["SoundSpeed"] / 2, 29.9835)

    file = xtf.read(data / "xtf/Demowreck.xtf")
    pings = file.navigation()
    assert (pings["GpsE"][0], pings["GpsN"][-1], pings["PingNumber"][-1]) == (571019.83, 5181592.38, 1288)
    assert [file.samples(n)[[0, -1]].sum(axis=1).tolist() for n in (0, 1)] == [[8786, 9522], [9882, 10237]]
    assert file.unknown == {2: 1032}


def test_attitude_without_a_date_is_timed_by_the_pings(data):
    file = xtf.read(data / "xtf/Demowreck.xtf")
    attitude, pings = sonar.messages(file)[0]["Attitude"], file.navigation()
    seconds = [(each["GpsTime"] - pings["GpsTime"][0]) / np.timedelta64(1, "s") for each in (pings, attitude)]
    roll = np.interp(*seconds, attitude["MotionRoll"])
    assert np.std(roll - pings["MotionRoll"]) < 0.2 * np.std(pings["MotionRoll"])


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "f4"])
def test_pyxtf_reads_what_we_create(tmp_path, dtype):
    times = np.array([instant(n / 4) for n in range(12)])
    pings = Table(
        {
            "GpsTime": times,
            "GpsLat": 56 + np.arange(12) / 1e4,
            "GpsLon": np.full(12, -3.5),
            "CableLen": np.full(12, 61.25),
        }
    )
    samples = [(np.arange(12 * 33).reshape(12, 33) % 200 + side).astype(dtype) for side in (0, 1)]
    motion = Table({"GpsTime": times + np.timedelta64(7, "ms"), "MotionRoll": np.arange(12.0)})
    xtf.create(
        path := tmp_path / "new.xtf", pings, samples, 50.0, attitude=motion, fixes=pings, header={"HSonarName": "4200"}
    )
    assert_pyxtf_agrees(path)
    header, packets = pyxtf.xtf_read(str(path))
    last = packets[0][-1]
    assert (header.SonarName, last.SensorYcoordinate, last.CableOut, last.CableOutHundredths) == (
        b"4200",
        56.0011,
        61,
        25,
    )
    assert (last.Day, last.Second, last.HSeconds, last.JulianDay) == (2, 0, 75, 61)
    assert_array_equal(last.data[1], samples[1][-1])
    assert (packets[3][5].Roll, packets[3][5].Millisecond, packets[107][1].Microsecond) == (5, 257, 2500)
    assert xtf.read(path).packets["Type"][:4].tolist() == [0, 107, 3, 0]


@pytest.mark.parametrize("count", [1, 6, 7, 14, 15])
def test_the_header_grows_with_the_channels(write, count):
    samples = [np.full(3, n, "u1") for n in range(count)]
    file = xtf.read(write("a.xtf", xtf_header([(1 + n % 2, 1, 1, 0) for n in range(count)]) + xtf_ping(0, samples)))
    assert [file.samples(n)[0, 0] for n in range(count)] == list(range(count))
    assert (file.channels[-1].band, file.rejects) == ((count - 1) // 2, {})


def test_each_channel_has_its_own_sample_type(write, tmp_path):
    ibm = np.array([0x42640000, 0xC276A000], "<u4")
    samples = [np.array([-5, 7], "<i2"), np.array([200], "u1"), np.array([1.5, 2, 3], "<f4"), ibm]
    header = xtf_header([(0, 0, 2, 0), (1, 0, 1, 0), (2, 1, 4, 5), (0, 0, 4, 1)])
    file = xtf.read(write("a.xtf", header + xtf_ping(0, samples) + xtf_ping(1, samples[::-1], numbers=[3, 2, 1, 0])))
    assert [file.samples(n)[1].tolist() for n in range(4)] == [[-5, 7], [200], [1.5, 2, 3], [100, -118.625]]
    assert [each.side for each in file.channels] == ["sub-bottom", "port", "starboard", "sub-bottom"]
    file.set_samples(3, -file.samples(3))
    file.write(tmp_path / "b.xtf")
    assert xtf.read(tmp_path / "b.xtf").samples(3).tolist() == [[-100, 118.625]] * 2
    with pytest.raises(InputError, match="do not fit uint8"):
        file.set_samples(1, np.array([[256], [0]]))


@pytest.mark.parametrize(
    ("header", "options"),
    [
        (xtf_header([(3, 0, 0, 0), (1, 1, 2, 0), (2, 1, 2, 0)]), {}),
        (xtf_header([(3, 0, 2, 0), (1, 1, 2, 0), (2, 1, 2, 0)]), {"numbers": [1, 2]}),
        (xtf_header(), {"numbers": [0, 0]}),
        (xtf_header(), {"numbers": [4, 5]}),
        (xtf_header(old_count=20), {"counted": False}),
    ],
    ids=["bathymetry first", "and counted", "all numbered 0", "numbers beyond the header", "count in the file header"],
)
def test_writers_differ_in_how_they_name_channels(write, header, options):
    file = xtf.read(write("a.xtf", header + xtf_ping(0, **options) + xtf_ping(1, **options)))
    assert [(each.side, file.samples(n)[1, -1]) for n, each in enumerate(file.channels)] == [
        ("port", 20),
        ("starboard", 120),
    ]


def test_pings_may_change_length_and_channels(write):
    one, three = np.array([9], "<u2"), np.array([1, 2, 3], "<u2")
    pings = xtf_ping(0, [one, one]) + xtf_ping(1, [three], numbers=[1]) + xtf_ping(2, [three, three])
    file = xtf.read(write("a.xtf", xtf_header() + pings))
    assert file.samples(0).tolist() == [[9, 0, 0], [1, 2, 3]]
    assert (file.traces(0)["Ping"].tolist(), file.traces(1)["SampleCount"].tolist()) == ([0, 2], [1, 3, 3])
    assert file.samples(1, np.array([2, 0])).tolist() == [[1, 2, 3], [9, 0, 0]]


@pytest.mark.parametrize(
    ("code", "stored", "columns", "moved", "stored_after"),
    [
        (0, (6.2e6, 5e5), {"GpsN": 6.2e6, "GpsE": 5e5}, (6200001.5, 499999), (6200001.5, 499999)),
        (3, (-33.5, 350.0), {"GpsLat": -33.5, "GpsLon": -10}, (10.25, -70.5), (10.25, -70.5)),
        (255, (-3330.0, 15115.0), {"GpsLat": -33.5, "GpsLon": 151.25}, (10.25, -0.5), (1015, -30)),
    ],
)
def test_positions_in_every_unit(write, tmp_path, code, stored, columns, moved, stored_after):
    path = write("a.xtf", xtf_header(units=code) + xtf_ping(0, None, *stored) + xtf_ping(1, None, 0, 0))
    file = xtf.read(path)
    for name, value in columns.items():
        assert_allclose(file.navigation()[name], [value, np.nan])
    file.set_navigation(Table({name: [value, np.nan] for name, value in zip(columns, moved, strict=True)}))
    file.write(out := tmp_path / "b.xtf")
    ping = pyxtf.xtf_read(str(out))[1][0][0]
    assert_allclose((ping.SensorYcoordinate, ping.SensorXcoordinate), stored_after)
    assert set(changed_bytes(path.read_bytes(), out.read_bytes()) - 1024) <= set(range(160, 176))


def test_a_wrong_unit_code_is_reported_and_can_be_replaced(write):
    path = write("a.xtf", xtf_header() + xtf_ping(0, None, 5630.0, -315.0))
    with pytest.warns(InputWarning, match="1 pings have a position that is impossible in degrees"):
        assert np.isnan(xtf.read(path).navigation()["GpsLat"][0])
    file = xtf.read(path, units=255)
    file.set_units(3)
    assert (file.headers["HSensorYcoordinate"][0], file.headers["HSensorXcoordinate"][0]) == (56.5, -3.25)
    with pytest.raises(InputError, match="takes the grid's CRS"):
        file.set_units(0)
    with pytest.raises(InputError, match="takes the columns GpsLat and GpsLon"):
        file.set_navigation(Table({"GpsE": [1.0], "GpsN": [1.0]}))


def test_the_ship_stands_in_only_if_no_ping_has_a_sensor_position(write):
    ship = (128, "dd", 10.0, 20.0)
    assert xtf.read(write("a.xtf", xtf_header() + xtf_ping(0, None, 0, 0, ship))).navigation()["GpsLat"][0] == 10
    file = xtf.read(write("b.xtf", xtf_header() + xtf_ping(0, None, 0, 0, ship) + xtf_ping(1, None, 11, 21, ship)))
    assert_array_equal(file.navigation()["GpsLat"], [np.nan, 11])
    assert_array_equal(file.navigation(position="ship")["GpsLat"], [10, 10])


def test_dates_fall_back_on_the_day_of_the_year_and_clocks_cross_midnight(write):
    fields = ((16, "BB", 0, 0), (148, "4B", 23, 59, 59, 50), (236, "4B", 0, 0, 3, 0))
    pings = xtf.read(write("a.xtf", xtf_header() + xtf_ping(5, None, 1, 1, *fields))).navigation()
    assert [pings[name][0] for name in ("GpsTime", "FixTime", "CompTime")] == [instant(2.5), instant(1.5), instant(5)]


def test_shifted_times_are_those_of_a_file_written_later(write, tmp_path):
    def content(later):
        packets = [xtf_ping(round(2 * later), [np.ones(4, "<u2")] * 2, 1, 1, (28, "I", 7)), xtf_attitude(later + 0.123)]
        return b"".join([xtf_header(), *packets, xtf_fix(later + 0.4567), xtf_serial(later, b"x"), xtf_packet(200, 64)])

    file = xtf.read(write("a.xtf", content(0)))
    with pytest.warns(InputWarning, match="type 200 are not decoded, and keep any times"):
        file.shift_times(306 * 86_400 + 2.5)
    file.write(tmp_path / "b.xtf")
    assert (tmp_path / "b.xtf").read_bytes() == content(306 * 86_400 + 2.5)


def test_a_value_that_does_not_fit_is_refused_and_nothing_is_written(write, tmp_path):
    file = xtf.read(write("a.xtf", xtf_header() + xtf_ping(0)))
    file.headers["HCableOut"][0] = 70_000
    with pytest.raises(InputError, match=r"a\.xtf: HCableOut cannot hold 70000"):
        file.write(tmp_path / "out" / "b.xtf")
    assert not list((tmp_path / "out").iterdir())


def test_embedded_messages_serve_as_streams(write):
    packets = [xtf_serial(0.25, gga("235958.00").encode()), xtf_serial(0.5, nmea("HEHDT,12.5,T").encode(), port=2)]
    packets += [xtf_attitude(1), xtf_ping(3, None, 1, 1, (182, "H", 40), (249, "B", 50), (204, "ff", 9, 9))]
    tables, remarks = sonar.messages(xtf.read(write("a.xtf", xtf_header() + b"".join(packets))), latency=0.1)
    assert (sorted(tables), remarks) == (["Attitude", "GGA", "HDT", "Ping"], [])
    assert (tables["GGA"]["GpsTime"][0], tables["GGA"]["RecvTime"][0]) == (instant(0), instant(0.25))
    assert (tables["HDT"]["GpsTime"][0], tables["HDT"]["Device"][0]) == (instant(0.4), "serial2")
    assert [tables["Attitude"][name][0] for name in ("GpsTime", "MotionPitch", "MotionRoll", "MotionHeave")] == [
        instant(0.9),
        1.5,
        -2.5,
        0.25,
    ]
    assert tables["Ping"]["CableLen"][0] == 40.5
    assert "MotionRoll" not in tables["Ping"]


def test_read_and_info_go_by_content(data, write):
    path = write("line.dat", (data / "xtf/qinsy_R2Testing.xtf").read_bytes())
    summary = any_file.summary(path)
    assert (summary["format"], summary["pings"], summary["unknown"]) == ("XTF", 0, {"65": 923})
    fixes = any_file.read(path, "navigation")
    assert (fixes["GpsTime"][50], round(fixes["GpsLat"][50], 7)) == (at("2015-07-08T23:52:17.908"), 37.756846)
    assert len(any_file.read(path, "3")) == 1203
    with pytest.raises(InputError, match="no Attitud messages: did you mean 'Attitude'"):
        any_file.read(path, "Attitud")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b'{"a": 1}' * 200, "is not an XTF file"), (b"", "is not an XTF"), (xtf_header()[:500], "ends at byte 500")],
)
def test_what_is_no_xtf_is_refused(write, content, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        xtf.read(write("a.xtf", content))
