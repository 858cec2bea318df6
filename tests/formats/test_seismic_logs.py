import datetime

import numpy as np
import pytest
from hypothesis import given, settings

from damage import damaged, outcome, quick, refusals
from towline_formats import any_file, seismic_logs
from towline_formats.errors import InputError, InputWarning

GEOGRAPHIC = "File: 101, $GPGGA,22243766,1540.2444444,N,10926.7777777,E,2,16,0.70,216.6,102, 22:24:56.15\r\n"
GRID = "File: 1000, $GPGGA,20190307,120310.58,1000,666396.45,5803185.78,28.2, 23:03:22.49\r\n"
INPUT = "$CUSTOM,20170906,221035.94,453,513681.21,8006048.81,50.16\r\n"
RECORDER = (
    "FFID,455, SHOTID,6621, LINE,130, SN,18661018, TS,800.0, 25/08/2017 12:55:24.203 UTC,VESSEL_X,648047.970000000, "
    "VESSEL_Y,8163329.690000000, VESSEL_FIX,455.000000000, VESSEL_HDG,125510.220000000, VESSEL_AZI,0.000000000, "
    "VESSEL_FEA,0.000000000, VESSEL_SPEED,393308.209639116, VESSEL_GPSTIME,25/08/2017 12:55:24.166 UTC,\r\n"
)
GUNS = (
    "Line: 0005_C_L_HR_18\r\n"
    "SHOTPOINT AIM_POINT_TIME String_1-Cluster_1-Gun_1 String_1-Cluster_1-Gun_2 String_1-Cluster_1-Gun_3 "
    "String_1-Cluster_1-Gun_4  _Atmospheric_Ref_ String_1_DT_1_ _Main_Manifold_ VOLUME\r\n"
    "000001001 2019-06-09_19:02:04.182081 7.0   0.0   0.0   2.0    1010.00   3.59   2180    160\r\n"
    "000001002 2019-06-09_19:02:06.996750 1.0   0.0   1.0   1.0    1009.50   3.51   2156    160\r\n"
)
SAMPLES = (GEOGRAPHIC, GRID, INPUT, RECORDER, GUNS)
DAY = datetime.date(2018, 5, 4)


def row(table, index=0):
    return {name: str(each[index])[:26] if each.dtype.kind in "MT" else each[index] for name, each in table.items()}


def test_geoeel_with_degrees(write):
    assert row(any_file.read(write("a.Nav.txt", GEOGRAPHIC), date=DAY)) == {
        "ShotID": 101,
        "GpsTime": "2018-05-04T22:24:37.660000",
        "CompTime": "2018-05-04T22:24:56.150000",
        "GpsLat": pytest.approx(15 + 40.2444444 / 60, abs=1e-10),
        "GpsLon": pytest.approx(109 + 26.7777777 / 60, abs=1e-10),
        "GpsFixQuality": 2,
        "GpsSatNum": 16,
        "GpsHorizDilution": 0.7,
        "EchoDepth": 216.6,
        "Fix": 102,
    }


def test_geoeel_south_west_and_without_a_date(write):
    with pytest.warns(InputWarning, match="`date`"):
        table = any_file.read(write("a", GEOGRAPHIC.replace(",N,", ",S,").replace(",E,", ",W,")))
    assert (table["GpsLat"][0], table["GpsLon"][0]) == pytest.approx((-15.67074074, -109.44629630))
    assert np.isnat(table["GpsTime"][0]) and table["TimeOfDay"][0] == 80677.66


def test_geoeel_with_grid(write):
    assert row(any_file.read(write("a", GRID))) == {
        "ShotID": 1000,
        "GpsTime": "2019-03-07T12:03:10.580000",
        "CompTime": "2019-03-07T23:03:22.490000",
        "Fix": 1000,
        "GpsE": 666396.45,
        "GpsN": 5803185.78,
        "Head": 28.2,
    }


def test_geoeel_runs_through_midnight_and_keeps_records_without_navigation(write):
    lines = [
        GEOGRAPHIC.replace("22243766", "23595800").replace("22:24:56.15", "23:59:59.00"),
        "File: 102, , 00:00:02.00\n",
        GEOGRAPHIC.replace("22243766", "00000400").replace("22:24:56.15", "00:00:05.00"),
        "File: 104, $GPGGA,000007.00,1540.2,N,10926.7,E,2,16,0.7,3.0,M,1.0,M,,, 00:00:08.00\n",
        "File: 105, $GPGGA,000\n",
    ]
    log = seismic_logs.read(write("a", "".join(lines)), date=DAY)
    start = np.datetime64("2018-05-04T23:59:58")
    np.testing.assert_equal((log.table["GpsTime"] - start) / np.timedelta64(1, "s"), [0, np.nan, 6, 9])
    np.testing.assert_equal((log.table["CompTime"] - start) / np.timedelta64(1, "s"), [1, 4, 7, 10])
    assert log.rejects == {"malformed": 1}
    assert ["line 5" in log.warnings[0], "line 2" in log.warnings[1]] == [True, True]


@pytest.mark.parametrize("text", [INPUT, INPUT.replace("221035.94", "22103594"), INPUT.replace("50.16", "50.16,123.2")])
def test_geosense_input(write, text):
    expected = {"GpsTime": "2017-09-06T22:10:35.940000", "Fix": 453, "GpsE": 513681.21, "GpsN": 8006048.81}
    expected |= {"Heading": 50.16} | ({"DepthSea": 123.2} if "123.2" in text else {})
    path = write("RAW_LOG-Input 0.log", text)
    assert row(seismic_logs.read(path).table) == expected
    assert row(any_file.read(path)).items() >= expected.items()


@pytest.mark.parametrize("sent", ["125510.220000000", "12551022.000000000"])
def test_multitrace(write, sent):
    assert row(any_file.read(write("18661018.log", RECORDER.replace("125510.220000000", sent)))) == {
        "FFID": 455,
        "SHOTID": 6621,
        "LINE": "130",
        "SN": "18661018",
        "TS": 800,
        "CompTime": "2017-08-25T12:55:24.203000",
        "GpsE": 648047.97,
        "GpsN": 8163329.69,
        "Fix": 455,
        "GpsTime": "2017-08-25T12:55:10.220000",
        "CompTime2": "2017-08-25T12:55:24.166000",
    }


def test_multitrace_heading_is_a_time_only_if_it_must_be_or_is_said_to_be(write):
    path = write("a", RECORDER.replace("125510.22", "133.50").replace("25/08/2017 12:55", "25/08/2017 23:59"))
    assert seismic_logs.read(path).table["Heading"] == [133.5]
    assert row(seismic_logs.read(path, time_in_heading=True).table)["GpsTime"] == "2017-08-26T00:01:33.500000"


@pytest.mark.parametrize("is_time", [True, False])
def test_multitrace_times_just_after_midnight_are_not_headings(write, is_time):
    sent = [f"{second // 60}{second % 60:02}.25" if is_time else "133.5" for second in range(0, 120, 3)]
    stamps = [f"25/08/2017 00:{second // 60:02}:{second % 60:02}.203" for second in range(14, 134, 3)]
    records = [
        RECORDER.replace("125510.220000000", each).replace("25/08/2017 12:55:24.203", stamp).strip()
        for each, stamp in zip(sent, stamps, strict=True)
    ]
    table = seismic_logs.read(write("a", "\n".join(records) + "\n")).table
    assert ("Heading" in table) != is_time
    assert not is_time or str(table["GpsTime"][-1]).startswith("2017-08-25T00:01:57.25")


def test_gunlink(write):
    table = any_file.read(write("a", GUNS))
    assert row(table) == {
        "LineName": "0005_C_L_HR_18",
        "Fix": 1001,
        "GpsTime": "2019-06-09T19:02:04.182081",
        "G1Err": 0.7,
        "G2Err": 0,
        "G3Err": 0,
        "G4Err": 0.2,
        "AtmReff": 1010,
        "GunDepth": 3.59,
        "GunPress": 2180,
        "GunVol": 160,
    }
    assert list(row(table, 1).values())[1:] == [
        1002,
        "2019-06-09T19:02:06.996750",
        0.1,
        0,
        0.1,
        0.1,
        1009.5,
        3.51,
        2156,
        160,
    ]
    assert "Gun_4" in table.describe("G4Err").meaning


def test_gunlink_columns_follow_their_titles(write):
    other = (
        "Line: Б7\nSHOTPOINT AIM_POINT_TIME VOLUME String_2-Cluster_1-Gun_1 String_1-Cluster_1-Gun_2 String_1_DT_1_ "
        "String_2_DT_1_ String_1_PT_1_\n7 2019-06-09_20:00:00.5 80 -3.0 N/A 2.1 2.2 1990\n8 2019-06-09_20:00:03.5 80\n"
    )
    log = seismic_logs.read(write("a", (GUNS + other).encode("cp1251")), encoding="cp1251")
    last = row(log.table, 2)
    assert (last["LineName"], last["G5Err"], last["GunVol"], last["Gun_String_1_PT_1"]) == ("Б7", -0.3, 80, 1990)
    assert last["GunDepth"].tolist() == [2.1, 2.2] and np.isnan([last["G1Err"], last["G2Err"]]).all()
    assert log.rejects == {"malformed": 1}


@pytest.mark.parametrize("text", SAMPLES)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_logs_that_went_through_an_editor(write, text, encoding, end):
    saved = write("saved", (text.replace("\r\n", end) + end).encode(encoding))
    assert row(seismic_logs.read(saved, date=DAY).table) == row(seismic_logs.read(write("a", text), date=DAY).table)


def test_summary(write):
    summary = any_file.summary(write("a", GUNS.encode() + b"0000\xff\n"))
    assert (summary["format"], summary["records"], summary["rejects"]) == ("GunLink 2000", 3, {"malformed": 1})
    assert summary["end"] == "2019-06-09T19:02:06.996750Z"


@settings(quick, max_examples=5 * quick.max_examples)
@given(damaged(*(text * 3 for text in SAMPLES)))
def test_damaged_logs_give_a_table_or_a_clear_error(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "damaged.log").write_bytes(data)
    if log := outcome(lambda each: seismic_logs.read(each, date=DAY), path):
        assert len(log.table) + log.rejects.total() <= len(data.splitlines())
        assert len(log.warnings) >= len(log.rejects)


def test_limits_hold_with_little_memory(write, tmp_path):
    def array(number, columns, shots=1):
        titles = "".join(f" S{number}_{each}" for each in range(columns))
        return f"SHOTPOINT AIM_POINT_TIME{titles}\n" + f"1 2019-06-09_19:02:04{' 0' * columns}\n" * shots

    write("wide", array(0, 999))
    write("many", "".join(array(number, 1) for number in range(21)))
    write("unlike", "".join(array(number, 998) for number in range(19)) + array(19, 0, 5000))
    write("long", GRID + "File: 1," + "9," * 5_000_000 + " 10:00:00\n")
    calls = [f"read({name!r})" for name in ("wide", "many", "unlike")] + ["print(read('long').warnings[0], end='; ')"]
    wide, many, unlike, long = refusals("from towline_formats.seismic_logs import read", calls, tmp_path, 150)
    assert wide.startswith("wide: line 1: at most") and many.startswith("many: line 41: at most 20 gun arrays")
    assert "too unlike" in unlike and long == "long: 1 rejected, malformed; the first at line 2; accepted"


def recorder_log(write, *pairs):
    lines = (RECORDER.replace("455", str(record)).replace("6621", str(shot)) for shot, record in pairs)
    return write("recorder.log", "".join(lines))


def test_segd_files_get_the_names_of_their_records(write, tmp_path):
    log = recorder_log(write, (6621, 455), (6622, 456), (6623, 458))
    for shot in (6621, 6623, 7000):
        write(f"segd/2017_130_{shot:06d}.segd", str(shot))
    plan = seismic_logs.rename_segd(log, tmp_path / "segd")
    assert all(path.exists() for path in plan.moves)
    assert [each.split(": ")[1] for each in plan.warnings] == [
        "is not in the log",
        "SHOTID 6622 has no file",
        "FFID steps from 456 to 458",
        "Fix steps from 456 to 458",
    ]
    seismic_logs.rename_segd(log, tmp_path / "segd", apply=True)
    assert {path.relative_to(tmp_path / "segd").as_posix(): path.read_text() for path in tmp_path.rglob("*.segd")} == {
        "000455.segd": "6621",
        "000458.segd": "6623",
        "Not_In_Log/2017_130_007000.segd": "7000",
    }


@pytest.mark.parametrize(("second", "cause"), [((6621, 456), "SHOTID 6621 occurs"), ((6622, 456), "exists already")])
def test_no_segd_file_is_renamed_if_one_cannot_be(write, tmp_path, second, cause):
    files = [write(f"segd/{name}.segd", name) for name in ("a_006621", "a_006622", "000456")]
    with pytest.raises(InputError, match=cause):
        seismic_logs.rename_segd(recorder_log(write, (6621, 455), second), tmp_path / "segd", apply=True)
    assert all(path.read_text() == path.stem for path in files)
