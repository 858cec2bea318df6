"""Log containers and stamp spellings, detected from content."""

import gzip
import re
import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import gga, iso, logged_bytes, nmea
from towline_formats import logs, rawlog
from towline_formats.columns import Flag
from towline_formats.errors import InputError, InputWarning
from towline_formats.logs import source

START = datetime(2014, 8, 21, 23, 59, 50, 250_000, UTC)
MOMENTS = [START + timedelta(seconds=n) for n in range(20)]
EXPECTED = [f"{moment:%Y-%m-%dT%H:%M:%S}.250" for moment in MOMENTS]


def hdt(heading):
    return nmea(f"HEHDT,{heading}.5,T")


def spelt(pattern, moments=MOMENTS):
    lines = (moment.strftime(pattern.replace("%s", str(int(moment.timestamp())))) for moment in moments)
    return "".join(line.replace("MSG", hdt(n)) + "\n" for n, line in enumerate(lines))


def glog(records, digits=8, left=b"<", right=b","):
    unit = 1000 if digits == 8 else 10**7
    return b"".join(b"%b%0*d%b%b" % (left, digits, round(seconds * unit), right, data) for seconds, data in records)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ MSG",
        "%Y-%m-%dT%H:%M:%S.25Z\tMSG\r",
        "%Y-%m-%d %H:%M:%S.250,MSG",
        "%Y-%m-%d %H:%M:%S,250 MSG",
        "[%Y-%m-%dT%H:%M:%S.250+00:00] MSG",
        "%Y/%m/%d %H:%M:%S.250 MSG",
        "%Y-%m-%d %H:%M:%S.250 +0000 MSG",
        "%Y-%m-%d %H:%M:%S,250,MSG",
        "%Y-%m-%d %I:%M:%S.250 %P MSG",
        "%b-%d-%Y %H:%M:%S.250 MSG",
        "\r%Y-%m-%dT%H:%M:%S.250Z MSG",
        "gyro_1  %Y-%m-%dT%H:%M:%S.2500Z  MSG",
        "%m/%d/%Y,%H:%M:%S.250,MSG",
        "%d/%m/%Y %H:%M:%S.250 MSG",
        "%m/%d/%Y %I:%M:%S.250 %p MSG",
        "%d.%m.%Y %H:%M:%S.250;MSG",
        "%d-%b-%Y %H:%M:%S.250 MSG",
        "%Y:%j:%H:%M:%S.2500 MSG",
        "gyro\t%Y:%j:%H:%M:%S.2500\tMSG",
        "%Y-%jT%H:%M:%S.250Z MSG",
        "%Y,%j,%H:%M:%S.250,MSG",
        "%Y %j %H %M %S.250 MSG",
        "%y+%j:%H:%M:%S.250 MSG",
        "%Y%m%d%H%M%S.250 MSG",
        "%Y%m%d%H%M%S250 MSG",
        "%Y%m%dT%H%M%S.250Z MSG",
        "%Y%m%d %H%M%S.25 MSG",
        "%Y%j%H%M%S.25 MSG",
        "%s.250 MSG",
        "%s.25MSG",
        "%s250,MSG",
        "\\s:bridge,c:%s250*4F\\MSG",
        "MSG  %m/%d/%y %H:%M:%S.250",
        "MSG,%s.25",
    ],
)
def test_stamp_spelling(write, pattern):
    text = re.sub(r"\\(s:.*?)\*4F", lambda tag: "\\" + nmea(tag[1])[1:], spelt(pattern))
    log = logs.load(write("gyro", text))
    assert iso(log.tables["HDT"]["CompTime"]) == EXPECTED
    assert log.tables["HDT"]["GpsHeading"].tolist() == [n + 0.5 for n in range(20)]
    assert log.warnings == []


def test_stamp_with_a_zone_and_with_varying_decimals(write):
    lines = ["2014-08-01T02:00:00+02:00", "2014-07-31T20:30:00.5-0330", "2014-08-01T00:00:01.123456789Z"] * 12
    table = logs.read(write("gyro", "".join(f"{stamp} {hdt(1)}\n" for stamp in lines)), "HDT")
    assert iso(table["RecvTime"]) == [f"2014-08-01T00:00:0{second}" for second in ("0.000", "0.500", "1.123")] * 12


def test_stamps_that_are_only_a_time_take_the_date_of_the_file(write):
    assert iso(logs.read(write("gyro_2014-08-21.txt", spelt("%H:%M:%S.250 MSG")), "HDT")["CompTime"]) == EXPECTED


def test_an_ambiguous_date_is_refused_until_something_decides(write):
    text = spelt("%d/%m/%Y %H:%M:%S MSG", [datetime(2026, 4, 3, 10, 0, n) for n in range(5)])
    with pytest.raises(InputError, match=r"gyro: the stamp in '03/04/2026 .*--stamp"):
        logs.load(write("gyro", text))
    with_zda = text + f"03/04/2026 10:00:05 {nmea('GPZDA,100005,03,04,2026,,')}\n"
    for table in (
        logs.read(write("gyro", text), "HDT", stamp="%d/%m/%Y %H:%M:%S"),
        logs.read(write("gyro_20260403", text), "HDT"),
        logs.read(write("gps", with_zda), "HDT"),
    ):
        assert iso(table["CompTime"])[0] == "2026-04-03T10:00:00.000"


@pytest.mark.parametrize(
    "pattern",
    ["%y%m%d%H%M%S.250 MSG", "T%Hh%Mm%S.250s D%j/%Y> MSG", "MSG @%j.%Y.%H%M%S.250", "%H:%M:%S.250 %d/%m/%Y MSG"],
)
def test_an_unknown_stamp_is_reported_and_read_with_a_pattern(write, pattern):
    path = write("gyro", spelt(pattern))
    with pytest.warns(InputWarning) as caught:
        assert np.isnat(logs.read(path, "HDT")["CompTime"]).all()
    assert "may carry a time stamp that was not recognised" in str(caught[0].message)
    stamp = pattern.replace("MSG", "{message}").replace("250", "%f")
    assert iso(logs.read(path, "HDT", stamp=stamp)["CompTime"]) == EXPECTED


@pytest.mark.parametrize(
    ("stamp", "cause"), [("%Y %Q %H%M", "%Q is not"), ("%m/%d %H:%M", "needs a year"), ("%Y.%j %H:%M", "does not fit")]
)
def test_a_bad_pattern_is_refused(write, stamp, cause):
    with pytest.raises(InputError, match=cause):
        logs.load(write("gyro", spelt("%s MSG")), stamp=stamp)


def test_a_bad_line_costs_that_line_alone(write):
    lines = spelt("%Y-%m-%dT%H:%M:%S.250Z MSG").splitlines()
    lines[3] = lines[3].replace("3.5", "3.6")
    lines[5] = lines[5].replace("-08-", "-18-")
    lines[7] = lines[7][:33] + "\0" * 30 + lines.pop(8)
    log = logs.load(write("gyro", "\n".join(lines) + "\n"))
    expected = [("NaT" if n == 5 else stamp) for n, stamp in enumerate(EXPECTED) if n not in (3, 7)]
    assert iso(log.tables["HDT"]["CompTime"]) == expected
    assert log.rejects == {"wrong checksum": 1, "noise": 1, "cut short": 1}
    assert any("1 without a readable stamp" in text and "line 6" in text for text in log.warnings)
    assert any("wrong checksum; the first at line 4" in text for text in log.warnings)


def test_a_last_line_that_may_be_cut_is_flagged(write):
    table = logs.read(write("depth", "$SDDPT,12.5,10.25\n$SDDPT,12.5,10.25\n$SDDPT,12.5,1"), "DPT")
    assert table["QMask"].tolist() == [0, 0, Flag.POSSIBLY_CUT]


def test_a_sentence_that_lost_its_checksum_is_flagged(write):
    log = logs.load(write("gyro", f"{hdt(1)}\n" * 9 + "$HEHDT,7.5,T,11\n"))
    assert log.tables["HDT"]["QMask"].tolist() == [0] * 9 + [Flag.POSSIBLY_CUT]
    assert "1 HDT lack the checksum" in log.warnings[0]


def test_a_zone_that_is_not_understood_is_reported(write):
    assert "text stands between the stamp" in logs.load(write("gyro", spelt("%Y-%m-%d %H:%M:%S CEST MSG"))).warnings[0]


def test_fix_marks_that_are_line_ends(write):
    assert len(logs.read(write("20200101_120000.log", b"<43200000,\n<43201000,\n"), "Fix")) == 2


def test_lds_devices(write):
    path = write("lds", "".join(f"gyro_{n % 2}  2014-12-11T00:16:{n:02d}.5470Z  {hdt(n)}\n" for n in range(30)))
    assert logs.read(path, "HDT")["Device"][:2].tolist() == ["gyro_0", "gyro_1"]
    assert logs.read(path, "HDT", device="gyro_1")["GpsHeading"][:2].tolist() == [1.5, 3.5]
    with pytest.raises(InputError, match="did you mean 'gyro_1'"):
        logs.read(path, "HDT", device="gyro1")


@pytest.mark.parametrize("digits", [8, 12])
@pytest.mark.parametrize("delimiters", [b"<,", b"~,", b"[]", b"0,", b",,", b"00", b"# ", b"$*"])
def test_glog_past_midnight(write, digits, delimiters):
    records = [((86_390.25 + n) % 86_400, f"{hdt(n)}\r\n".encode()) for n in range(20)]
    records[4] = (records[4][0], f"$PXYZ,00000000000000,01234567,012345678901,\r\n{hdt(4)}\r\n".encode())
    path = write("20140821_235950.log", glog(records, digits, delimiters[:1], delimiters[1:]))
    log = logs.load(path)
    assert (log.files[0].format, log.warnings) == ("gLog", [])
    assert iso(log.tables["HDT"]["CompTime"]) == EXPECTED
    assert [record.data for record in logs.records(path)] == [data for _, data in records]


def test_glog_message_split_by_a_pause_has_the_stamp_of_its_first_byte(write):
    first, second = f"{hdt(1)}\r\n".encode(), f"{hdt(2)}\r\n".encode()
    records = [(1, b"T*12\r\n"), (2, first[:7]), (2.3, first[7:-1]), (2.4, b"\n"), (3, b"\xff"), (9, second)]
    log = logs.load(write("20200101_000000.log", glog(records)))
    assert iso(log.tables["HDT"]["CompTime"]) == ["2020-01-01T00:00:02.000", "2020-01-01T00:00:09.000"]
    assert log.rejects == {"unrecognised": 1, "noise": 1}


def test_glog_fix_marks(write):
    log = logs.load(write("20200101_100000.fix", b"~36019588,.~36023856,.~36023856,.~36028544,."))
    assert [time[11:] for time in iso(log.tables["Fix"]["CompTime"])] == [
        "10:00:19.588",
        "10:00:23.856",
        "10:00:28.544",
    ]
    assert log.rejects == {"repeated time": 1}


def test_glog_counters_keep_the_last_of_equal_times_and_their_columns_aligned(write):
    stamped = [(1, b"S=9.0m/m  "), (2, b"L=6.9m    "), (2.1, b"S=1.0m/m  "), (3, b"L=7.0m    "), (4, b"L=7.1m    "),
               (4, b"S=2.0m/m  "), (4, b"L=7.2m    "), (4.1, b"S=3.0m/m  ")]  # fmt: skip
    log = logs.load(write("20200101_000000.log", glog((seconds, text + b"\r") for seconds, text in stamped)))
    table = log.tables["MKII"]
    assert (table["CableLen"].tolist(), table["CableSpd"].tolist()) == ([6.9, 7.2], [1, 3])
    assert log.rejects == {"unpaired": 2, "repeated time": 1}


def test_bare_numbers_in_an_nmea_log_are_not_cable_lengths(write):
    log = logs.load(write("gyro", f"{hdt(1)}\n0033\n{hdt(2)}\n*\n{hdt(3)}\n"))
    assert (log.messages, log.rejects) == ({"HDT": 3}, {"unrecognised": 2})


def em3000(count):
    """Roll, heave and heading run through LF, CR and the delimiters; the pitch imitates a header throughout."""
    return [struct.pack("<BBhhhH", 0x90, 0x90, n % 100, 0x90, n - 50, 100 * n) for n in range(count)]


@pytest.mark.parametrize("container", ["bare", "gLog"])
def test_em3000_locks_on_again_after_lost_bytes(write, container):
    frames = em3000(200)
    frames[0], frames[80] = frames[0][2:], frames[80][:7]
    content = b"".join(frames) if container == "bare" else glog((n / 10, frame) for n, frame in enumerate(frames))
    log = logs.load(write("20200101_000000.imu", content))
    assert log.tables["EM3000"]["GpsHeading"].tolist() == [n for n in range(200) if n not in (0, 80)]
    assert set(log.tables["EM3000"]["MotionPitch"]) == {1.44}
    assert log.rejects == {"noise": 2}
    if container == "gLog":
        assert iso(log.tables["EM3000"]["CompTime"])[-1] == "2020-01-01T00:00:19.900"


def native(messages):
    lines = (rawlog.record(10**18 + n * 10**9, 10**18 + n * 10**9 - 5000, "N", data) for n, data in enumerate(messages))
    return rawlog.header({"name": "test"}) + b"".join(lines)


TRICKY = st.lists(st.sampled_from([b"\\", b"x", b"0a", b"r", b"n", b"c", b"\r", b"\n", b" ", b"#", b"\0"]), min_size=1)


@given(st.lists(st.binary(min_size=1, max_size=20) | TRICKY.map(b"".join), min_size=1, max_size=20))
def test_our_log_gives_back_every_byte(tmp_path_factory, messages):
    folder = tmp_path_factory.getbasetemp() / "native"
    folder.mkdir(exist_ok=True)
    (folder / "a.log").write_bytes(native(messages))
    assert set(native(messages)) <= {10, *range(32, 127)}
    assert [record.data for record in logs.records(folder)] == messages
    assert logged_bytes(folder) == b"".join(messages)


def test_our_log_in_the_words_of_the_design(write):
    table = logs.read(
        write("a.log", "2026-03-01T10:15:02.481203Z 2026-03-01T10:14:59.231011Z P $HEHDT,218.53,T*12\n"), "HDT"
    )
    assert [iso(table[name])[0][11:] for name in ("CompTime", "RecvTime", "GpsTime")] == [
        "10:15:02.481",
        *["10:14:59.231"] * 2,
    ]
    assert (table["TimeQuality"][0], table["GpsHeading"][0]) == ("P", 218.53)


@pytest.mark.parametrize(
    ("tail", "rejects"), [(b"", {}), (b"\0" * 500, {}), (native([b"+0033m\r"])[-60:-5], {"torn record": 1})]
)
def test_our_log_with_a_torn_tail(write, tail, rejects):
    log = logs.load(write("a.log", native([b"+00", b"31m\r", b"+0032m\r"]) + tail))
    assert (log.tables["CMax"]["CableLen"].tolist(), log.rejects) == ([31, 32], rejects)


def test_a_later_log_format_is_refused(write):
    with pytest.raises(InputError, match="line 1: log format 2 needs a later Towline"):
        logs.load(write("a.log", "# towline-log 2\n"))


CONTAINERS = {
    "Towline": native([f"{hdt(n % 360)}\r\n".encode() for n in range(3000)]),
    "gLog": glog((n, f"{hdt(n % 360)}\r\n".encode()) for n in range(3000)),
    "OpenRVDAS": "".join(f"2014-08-01T00:00:00.{n:04d}Z {hdt(n % 360)}\n" for n in range(3000)).encode(),
    "SCS": "".join(f"10/05/2010,12:23:48.{n:04d},{hdt(n % 360)}\r\n" for n in range(3000)).encode(),
    "bare": "".join(f"{hdt(n % 360)}\r" for n in range(3000)).encode(),
}


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:])]
)
def test_blocks_and_gzip_change_nothing(write, monkeypatch, name, pack):
    monkeypatch.setattr(source, "BLOCK_SIZE", 5003)
    log = logs.load(write("20140801_000000.dat", pack(CONTAINERS[name])))
    assert (log.files[0].format, log.warnings) == (name, [])
    assert log.tables["HDT"]["GpsHeading"].tolist() == [n % 360 + 0.5 for n in range(3000)]
    assert name == "bare" or (np.diff(log.tables["HDT"]["CompTime"]) > np.timedelta64(0)).all()


def test_a_cut_gzip_gives_what_it_holds(write):
    packed = gzip.compress(CONTAINERS["OpenRVDAS"])
    log = logs.load(write("a.gz", packed[: len(packed) * 3 // 4]))
    assert 2000 < len(log.tables["HDT"]) < 3000
    assert "the gzip data end early" in log.warnings[0]


def test_a_folder_is_read_in_name_order_without_copies(write):
    for name, heading in (("b.log", 2), ("a.log", 1), ("a.log_good", 1), ("a_bad.log", 1), ("b.log.gz", 2)):
        path = write(f"gyro/{name}", hdt(heading) + "\n")
    assert logs.read(path.parent, "HDT")["GpsHeading"].tolist() == [1.5, 2.5]


def test_choosing_messages(write):
    path = write(
        "mixed",
        "\n".join(
            [
                nmea("GPZDA,120000,01,01,2020,,"),
                gga("120000"),
                hdt(1),
                nmea("INHDT,2.5,T"),
                "$PSXN,20,0,0,0,2",
                "$PSXN,23,1,2,3,4",
                "$WIMWV,57.5,R,13.0,N,A*26",
                "",
            ]
        ),
    )
    assert logs.read(path)["GpsLat"].tolist() == [50]
    assert logs.read(path, "hdt")["GpsHeading"].tolist() == [1.5, 2.5]
    assert logs.read(path, "$INHDT")["GpsHeading"].tolist() == [2.5]
    assert logs.read(path, "PSXN")["Message"].tolist() == ["PSXN20", "PSXN23"]
    assert logs.read(path, "MWV")["wind_speed"].tolist() == [13]
    assert logs.read(path, None)["Message"].tolist() == ["ZDA", "GGA", "HDT", "HDT", "PSXN20", "PSXN23", "MWV"]
    attitude = logs.read(path, "PSXN,23")
    assert np.isnan(attitude["MotionRoll"][0])  # PSXN,20 calls it invalid
    assert attitude["GpsHeading"][0] == 3
    with pytest.warns(InputWarning, match="no RMC messages; found 2 HDT"):
        assert len(logs.read(path, "RMC")["GpsLat"]) == 0
    with pytest.raises(InputError, match="did you mean 'SeaSpy'"):
        logs.read(path, "seaspi")


@pytest.mark.parametrize("content", [b"", b"\n\n", b"# nothing yet\n", rawlog.header({}), bytes(range(256)) * 9])
def test_a_file_without_messages(write, content):
    assert logs.load(write("empty", content)).tables == {}


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        logs.load(tmp_path / "absent")


@given(
    st.sampled_from(list(CONTAINERS)),
    st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 60), st.binary(max_size=8)), max_size=5),
)
def test_damage_never_invents_a_value(tmp_path_factory, name, edits):
    content = CONTAINERS[name][:1500]
    for start, length, noise in edits:
        content = content[:start] + noise + content[start + length :]
    path = tmp_path_factory.getbasetemp() / "20140801_000000.damaged"
    path.write_bytes(content)
    log = logs.load(path)
    assert len(log.tables["HDT"]) >= content.count(b"*") - 2 * len(edits) - 2
    assert (log.tables["HDT"]["GpsHeading"] % 1 == 0.5).all()
