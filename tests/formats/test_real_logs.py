"""Real files, against the counts and values that come with them."""

import json
from collections import Counter

import numpy as np
import pytest

from support import iso
from towline_formats import logs

SEAPATH = dict.fromkeys(["GPGST", "GPGBS", "GPHDT", "GPZDA", "GPGGA", "GPGLL", "GPVTG", "GPRMC"], 500)
SENTENCES = {
    "nmea/gp-320fw-2019-04-06-overflow.log":
        {"GPGSV": 50, "GPRMC": 20, "GPVTG": 20, "GPGGA": 20, "GPGSA": 20, "GPGLL": 9, "GPZDA": 2},
    "nmea/ac12.log": {"GPGSV": 24, "GPGGA": 7, "GPGSA": 7, "GPRMC": 7, "GPZDA": 6},
    "nmea/nmea-rtk.log": {"GPGGA": 72, "GPRMC": 72, "GNGGA": 50, "GNRMC": 50},
    "nmea/beidou-bd.log": {"GPGSV": 12, "PSRFEPE": 10, "GNGGA": 10, "GNGNS": 10, "GPGSA": 10, "BDGSA": 10,
                           "GNRMC": 10, "BDGSV": 5, "PSRF151": 2},
    "nmea/rst39.log": {"PASHR": 100, "GPGGA": 40, "GPRMC": 4, "GPHDT": 4, "GPZDA": 4},
    "nmea/bundg_zeus_9.log": {
        "SDHDG": 1457, "GPGSV": 436, "WIMWV": 300, "GPZDA": 154, "SDVLW": 150, "SDVHW": 150, "WIMWD": 150,
        "SDDPT": 149, "SDMTW": 149, "GPBOD": 149, "GPXTE": 149, "IIXDR": 148, "GPVTG": 148, "SDDBT": 148,
        "GPGLL": 147, "GPAAM": 147, "GPAPB": 147, "GPRMB": 147, "GPGLC": 146, "GPRMC": 146, "GPGSA": 144, "GPGGA": 138},
    "nmea/hemi.log": {"GPHDT": 215, "GPGGA": 215, "GPVTG": 215, "GPZDA": 108},
    "nmea/ublox-zed-f9t-ubx_nmea_l5.log": {"GAGSV": 54, "GBGSV": 54, "GNGSA": 45, "GPGSV": 45, "GNRMC": 9,
                                           "GNVTG": 9, "GNGGA": 9, "GNGST": 9, "GNZDA": 9, "GNGBS": 9},
    "vessel-logs/SKQ201822S_gnss_cnav-2018-12-06":
        {"PNCTR": 1428, "GNZDA": 717, "GNRMC": 714, "GNVTG": 714, "GNGST": 714, "GNGGA": 713},
    "vessel-logs/SKQ201822S_ins_seapath_position-2018-12-06": {"PSXN": 1000, **SEAPATH},
    "vessel-logs/SKQ201822S_gyro_1-2018-12-06": {"HEHDT": 2000, "TIROT": 2000, "PPLAN": 1000},
    "vessel-logs/SKQ201822S_sb_echosounder_1-2018-12-06": {"SDDPT": 2500, "SDDBT": 2500},
    # Line 20 is one of the 10387 GLL, but has letters in its latitude.
    "vessel-logs/scs_NEMA-Serial_20101005-122347.Raw":
        {"GPGLL": 10386, "GPVTG": 7742, "GPZDA": 335, "GPGGA": 516, "GPRMC": 1},
    # KSSIS and WIR20 have no checksum.
    "vessel-logs/sikuliaq_lds_samples.data": {
        **dict.fromkeys(["HEHDT", "TIROT", "PPLAN", "PSXN", "EMCTR", "SDDPT", "SDDBT"], 2),
        **dict.fromkeys(["GPZDA", "GPGGA", "GPVTG", "GPRMC", "GPGST", "GPGBS", "GPHDT", "PAPR1", "VDVLW", "VDVBW",
                         "WIMWD", "KSSIS", "WIR20"], 1)},
    "vessel-logs/stratabox_20180313173056.odc": {"PNTI": 944},
}  # fmt: skip
REJECTS = {"ublox": {"unrecognised", "noise"}, "scs": {"malformed"}, "lds": {"unrecognised"}}
COLD_BOOT = "nmea/gp-320fw-2019-04-07-coldboot.log"

FIRST_AND_LAST_GGA = {
    "nmea/gp-320fw-2019-04-06-overflow.log": (
        ("2019-04-06T23:57:24.020", 48, 8.9978),
        ("2019-04-06T23:57:43.020", 48, 8.9979),
    ),
    COLD_BOOT: (("2019-04-07T00:03:43.030", 48, 8.9993), ("2019-04-07T00:04:35.000", np.nan, 0)),
    "nmea/ac12.log": (("2007-12-23T19:32:21.000", 20, 37.72792), ("2007-12-23T19:32:27.000", 20, 37.73032)),
    "nmea/nmea-rtk.log": (("2020-03-18T13:28:19.600", 41, 34.49795459), ("2020-03-18T13:39:01.500", 41, 34.50180366)),
    "nmea/beidou-bd.log": (("2015-02-25T07:41:50.799", np.nan, 0), ("2015-02-25T07:41:59.799", 31, 14.8943)),
    "nmea/rst39.log": (("2014-02-19T20:41:32.100", 42, 5.733715), ("2014-02-19T20:41:36.000", 42, 5.738527)),
    "nmea/bundg_zeus_9.log": (("2018-08-20T09:47:36.000", 52, 51.0094), ("2018-08-20T09:49:59.000", 52, 50.8776)),
    "nmea/hemi.log": (("NaT", np.nan, 0), ("2018-09-07T19:41:00.000", 42, 21.8235522)),
    "nmea/ublox-zed-f9t-ubx_nmea_l5.log": (
        ("2025-07-31T19:33:34.000", 44, 4.13124),
        ("2025-07-31T19:33:42.000", 44, 4.13123),
    ),
    "vessel-logs/SKQ201822S_gnss_cnav-2018-12-06": (
        ("2018-12-06T00:00:01.000", 48, 12.02922),
        ("2018-12-06T00:11:53.000", 48, 11.96479),
    ),
    "vessel-logs/SKQ201822S_ins_seapath_position-2018-12-06": (
        ("2018-12-06T00:00:00.690", 48, 12.030845),
        ("2018-12-06T00:08:19.690", 48, 12.009432),
    ),
    "vessel-logs/sikuliaq_lds_samples.data": (("2014-12-11T22:09:32.450", 22, 7.733438),) * 2,
}


@pytest.mark.parametrize("name", SENTENCES)
def test_counts(data, name):
    (report,) = logs.load(data / name).files
    assert report.sentences == SENTENCES[name]
    assert set(report.rejects) == next((causes for key, causes in REJECTS.items() if key in name), set())


def test_counts_after_a_cold_boot(data):
    whole_lines = Counter(GPGSV=27, GPRMC=14, GPGSA=13, GPVTG=10, GPGGA=9, GPGLL=8, GPZDA=7)
    found_again = Counter(GPGSA=2, GPRMC=2, GPGGA=1)  # good checksums, run together with another sentence
    without_checksum = Counter(PLCS=1, GPGSV=1)
    (report,) = logs.load(data / COLD_BOOT).files
    assert report.sentences == whole_lines + found_again + without_checksum
    assert report.rejects["wrong checksum"] >= 23


@pytest.mark.parametrize("name", FIRST_AND_LAST_GGA)
def test_first_and_last_fix(data, name):
    table = logs.load(data / name).tables["GGA"]
    for row, (time, degrees, minutes) in zip((0, -1), FIRST_AND_LAST_GGA[name], strict=True):
        assert iso(table["GpsTime"])[row] == time
        assert table["GpsLat"][row] == pytest.approx(degrees + minutes / 60, abs=1e-10, nan_ok=True)
    assert not (table["GpsLat"] == 0).any()


@pytest.mark.parametrize("name", [name for name in FIRST_AND_LAST_GGA if name.startswith("nmea")])
def test_positions_are_those_of_gpsd(data, name):
    reports = (
        json.loads(line)
        for line in (data / f"{name}.chk").read_bytes().splitlines()
        if line.startswith(b'{"class":"TPV"')
    )
    theirs = np.array([(report["lat"], report["lon"]) for report in reports if "lat" in report])
    tables = [table for table in logs.load(data / name).tables.values() if "GpsLat" in table]
    ours = np.concatenate([np.column_stack([table["GpsLat"], table["GpsLon"]]) for table in tables])
    distance = np.nanmin(np.abs(theirs[:, None] - ours[None]).max(axis=2), axis=1)
    assert distance.max() < (2e-7 if "ublox" in name else 1e-9)  # gpsd also decodes the u-blox binary


def test_scs_crosses_midnight_twice(data):
    log = logs.load(data / "vessel-logs/scs_NEMA-Serial_20101005-122347.Raw")
    days = Counter(time[:10] for table in log.tables.values() for time in iso(table["CompTime"]))
    assert days == {"2010-10-05": 4179 - 1, "2010-10-06": 8640, "2010-10-07": 6162}
    assert iso(log.tables["RMC"]["GpsTime"]) == ["2010-10-07T17:02:27.000"]
    assert (np.diff(log.tables["GGA"]["GpsTime"]) > np.timedelta64(0)).all()


def test_sikuliaq_values(data):
    def tables(name):
        return logs.load(data / f"vessel-logs/SKQ201822S_{name}-2018-12-06").tables

    assert iso(tables("ins_seapath_position")["GST"]["GpsTime"])[0] == "2018-12-05T23:59:59.690"
    assert (tables("gyro_1")["HDT"]["GpsHeading"][0], tables("gyro_1")["ROT"]["TurnRate"][-1]) == (92.34, -0.6)
    assert np.isnan(tables("sb_echosounder_1")["DPT"]["EchoDepth"][0])
    assert tables("sb_echosounder_1")["DBT"]["EchoDepth"][-1] == 79


def test_stratabox_sentences_carry_binary(data):
    log = logs.load(data / "vessel-logs/stratabox_20180313173056.odc")
    assert log.messages == {
        "PNTI101": 1,
        "PNTI103": 1,
        "PNTI105": 1,
        "PNTI171": 1,
        "PNTI121": 314,
        "PNTI111": 313,
        "PNTI151": 313,
    }
    fixes = log.tables["PNTI151"]
    assert (fixes["GpsLat"][0], fixes["GpsLon"][0]) == pytest.approx((17.1308567, -91.6340583), abs=1e-7)


def test_nbp1406(data):
    def load(name):
        return logs.load(data / f"nbp1406/NBP1406_{name}-2014-08-01")

    assert load("s330").messages == dict.fromkeys(
        ["ZDA", "GGA", "VTG", "RMC", "HDT", "PSXN20", "PSXN22", "PSXN23"], 625
    )
    assert np.isnan(load("seap").tables["GGA"]["GpsHgtGeoid"]).sum() == 715
    assert (load("gyr1").messages, load("mbdp").messages) == ({"HDT": 5000}, {"DPT": 5000})
    assert load("gp02").messages.total() == 5000
    np.testing.assert_array_equal(load("gp02").tables["GLL"]["GpsTime"], load("gp02").tables["GLL"]["CompTime"])
    winch = load("twnc").tables["LCI90"]
    assert (len(winch), winch["CableLen"][0], winch["WinchName"][0]) == (5000, -34, "STBD TRAWL")
    assert set((winch["WinchTime"] - winch["GpsTime"]) // np.timedelta64(1, "m")) == {28}
    pcod = load("PCOD").tables
    assert iso(pcod["GGA"]["GpsTime"])[0] == iso(pcod["RMC"]["GpsTime"])[0] == "2014-07-31T23:59:59.226"
    assert {time[:10] for time in iso(pcod["ZDA"]["GpsTime"])} == {"2014-08-01"}
