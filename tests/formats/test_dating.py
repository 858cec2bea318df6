"""Midnight, week rollover, second 60 and time zones."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import gga, iso, nmea
from towline_formats import logs, times
from towline_formats.columns import Flag


def zda(clock, date):
    return nmea(f"GPZDA,{clock},{date},,")


def load(write, *lines, name="gps", **options):
    return logs.load(write(name, "\r\n".join(lines) + "\r\n"), **options)


def fix_times(log):
    return iso(log.tables["GGA"]["GpsTime"])


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2200, 12, 31)))
def test_day_numbers_match_the_standard_library(date):
    expected = (date - datetime.date(1970, 1, 1)).days
    assert times.day_number(date.year, date.month, date.day) == expected
    assert times.ordinal_day_number(np.array([date.year]), np.array([date.timetuple().tm_yday]))[0] == expected


def test_a_fix_from_before_midnight_that_arrives_after_it(write):
    log = load(write, f"2021-01-01T00:00:00.2Z {gga('235959.9')}", f"2021-01-01T00:00:01.2Z {gga('000000.9')}")
    assert fix_times(log) == ["2020-12-31T23:59:59.900", "2021-01-01T00:00:00.900"]


def test_a_bare_log_advances_the_day_once_and_dates_backwards_too(write):
    log = load(write, gga("235958"), gga("000000"), gga("235959"), gga("000001"), zda("000001", "01,03,2020"),
               gga("110000"), gga("220000"), gga("010000"))  # fmt: skip
    assert [time[5:19] for time in fix_times(log)] == [
        "02-29T23:59:58", "03-01T00:00:00", "02-29T23:59:59", "03-01T00:00:01", "03-01T11:00:00", "03-01T22:00:00",
        "03-02T01:00:00",
    ]  # fmt: skip


def test_bare_logs_of_different_days_joined_together(write):
    log = load(write, gga("100000"), zda("100000", "01,03,2020"), gga("100001"),
               gga("090000"), zda("090000", "09,03,2020"), gga("090001"))  # fmt: skip
    assert [time[8:13] for time in fix_times(log)] == ["01T10", "01T10", "09T09", "09T09"]


def test_a_bare_log_without_a_date_is_never_dated_today(write):
    log = load(write, gga("120000.5"))
    assert (fix_times(log), log.tables["GGA"]["TimeOfDay"].tolist()) == (["NaT"], [43200.5])
    assert "nothing gives the date" in log.warnings[0]
    assert fix_times(load(write, gga("120000.5"), date=datetime.date(2001, 2, 3))) == ["2001-02-03T12:00:00.500"]


def test_second_60_keeps_its_day_and_its_order(write):
    stamps = ("2016-12-31T23:59:59.6", "2016-12-31T23:59:60.1", "2016-12-31T23:59:60.6", "2017-01-01T00:00:00.1")
    clocks = ("235959.5", "235960.0", "235960.5", "000000.0")
    table = load(write, *(f"{stamp}Z {gga(clock)}" for stamp, clock in zip(stamps, clocks, strict=True))).tables["GGA"]
    for column in ("GpsTime", "CompTime"):
        assert (np.diff(table[column]) > np.timedelta64(0)).all()
        assert [time[:19] for time in iso(table[column])] == ["2016-12-31T23:59:59"] * 3 + ["2017-01-01T00:00:00"]
    assert table["QMask"].tolist() == [0, Flag.LEAP_SECOND, Flag.LEAP_SECOND, 0]


@pytest.mark.parametrize("stamp", ["2014-08-01T12:00:00Z ", "1970-01-01T00:03:20Z ", ""])
def test_week_rollover_whatever_the_pc_thinks(write, stamp):
    log = load(write, stamp + zda("120000", "16,12,1994"), stamp + gga("120000"))
    assert iso(log.tables["ZDA"]["GpsTime"]) == fix_times(log) == ["2014-08-01T12:00:00.000"]
    assert log.tables["ZDA"]["QMask"][0] == Flag.DATE_CORRECTED
    assert any("week rollover" in text for text in log.warnings)


def test_the_date_of_a_receiver_without_a_fix_is_not_believed(write):
    void = nmea("GPRMC,120000,V,,,,,,,060180,,,N")
    log = load(write, *(f"2020-05-05T12:00:00Z {text}" for text in (void, void, gga("120000"))))
    assert fix_times(log) == iso(log.tables["RMC"]["GpsTime"])[:1] == ["2020-05-05T12:00:00.000"]


def test_a_pc_clock_that_is_set_during_the_log(write):
    clocks = {"1970-01-01T00:01:00": "120000", "2020-05-05T12:00:01": "120001"}
    lines = [f"{stamp}Z {text}" for stamp, clock in clocks.items() for text in (zda(clock, "05,05,2020"), gga(clock))]
    assert fix_times(load(write, *lines)) == ["2020-05-05T12:00:00.000", "2020-05-05T12:00:01.000"]


@pytest.mark.parametrize(("zone", "with_date"), [(8, False), (-9.5, False), (5.75, True), (13, True), (-11, True)])
@pytest.mark.parametrize("named", [True, False])
def test_glog_on_local_time(write, zone, with_date, named):
    start = datetime.datetime(2019, 9, 1, 23, 59, 58) - datetime.timedelta(hours=zone)
    moments = [start + datetime.timedelta(seconds=n) for n in range(4)]
    lines = []
    for n, utc in enumerate(moments):
        texts = [gga(f"{utc:%H%M%S}"), "$HEHDT,1.0,T"]
        if with_date or not named:
            texts.append(zda(f"{utc:%H%M%S}", f"{utc:%d,%m,%Y}"))
        lines += [f"~{(86_398_100 + 1000 * n) % 86_400_000:08d},{text}" for text in texts]
    log = load(write, *lines, name="20190901_235958.log" if named else "gps.log")
    assert fix_times(log) == [f"{utc:%Y-%m-%dT%H:%M:%S}.000" for utc in moments]
    assert iso(log.tables["HDT"]["GpsTime"]) == [f"{utc:%Y-%m-%dT%H:%M:%S}.100" for utc in moments]
    if named or zone < 12:  # without the name's date, +13 h and -11 h look the same
        assert iso(log.tables["HDT"]["CompTime"])[-1] == "2019-09-02T00:00:01.100"
        assert f"UTC{zone:+g}" in log.warnings[0]


def test_zone_and_latency_given_by_the_user(write):
    log = load(write, "<36000000,$HEHDT,1.0,T", name="20190901_100000.log", utc_offset=13, latency=0.25)
    assert [iso(log.tables["HDT"][name])[0] for name in ("CompTime", "RecvTime", "GpsTime")] == [
        "2019-09-01T10:00:00.000", "2019-08-31T21:00:00.000", "2019-08-31T20:59:59.750",
    ]  # fmt: skip


def test_glog_silent_for_most_of_a_day_or_named_just_before_midnight(write):
    log = load(write, "<00001000,0010", "<72000000,0020", "<03600000,0030", name="20190831_235959.log")
    assert [time[5:13] for time in iso(log.tables["gComCC"]["CompTime"])] == ["09-01T00", "09-01T20", "09-02T01"]


def test_a_cold_receivers_dates_do_not_outvote_the_pc(write):
    texts = [zda("000001", "06,01,1980"), zda("000002", "01,01,2003"), zda("000003", "01,01,2003")]
    texts += [zda("120002", "01,08,2014"), gga("120002")]
    assert fix_times(load(write, *(f"2014-08-01T12:00:02Z {text}" for text in texts))) == ["2014-08-01T12:00:02.000"]


def test_a_sentence_without_a_fix_does_not_turn_the_day(write):
    log = load(write, gga("135320"), gga("000000", quality=0), gga("140820"), name="20140801.log")
    assert fix_times(log)[-1] == "2014-08-01T14:08:20.000"


@pytest.mark.parametrize(
    ("name", "clock", "day"), [("20140801_000000", "235958", "07-31"), ("20140801_235959", "000001", "08-02")]
)
def test_a_bare_log_named_across_midnight(write, name, clock, day):
    assert fix_times(load(write, gga(clock), name=name))[0][5:10] == day


def test_damaged_glog_stamps_do_not_move_the_rest(write):
    stamps = ["64800000", "04801000", "04802000", "64803000", "84600000"]
    log = load(write, *(f"<{stamp},+0033m" for stamp in stamps), name="20140801_000010.log")
    assert [time[8:16] for time in iso(log.tables["CMax"]["CompTime"])[::3]] == ["01T18:00"] * 2
    assert iso(log.tables["CMax"]["CompTime"])[-1] == "2014-08-01T23:30:00.000"
    assert "the stamps go back" in log.warnings[0]
