"""`towline init` on other ships' logs."""

import shutil

from support import gga, nmea, read_csv, towline
from towline_processing import survey


def drafted(folder, *files):
    for file in files:
        shutil.copy(file, folder)
    return towline("init", folder).stderr, survey.load(folder / "survey.toml")


def test_each_device_of_a_log_is_a_stream(data, tmp_path):
    _, draft = drafted(tmp_path, data / "vessel-logs/sikuliaq_lds_samples.data")
    assert [draft.stream(name).device for name in ("gyro_1", "gyro_2")] == ["gyro_1", "gyro_2"]
    assert draft.vessel.position == "ins_seapath_position"
    towline("process", draft.path)


def test_the_cruise_name_data_files_and_earlier_results_are_left_out(data, write, tmp_path):
    write("Line log.csv", "Date;Line;SOL;EOL\n06/12/2018;A;00:01;00:05\n")
    write("out/_store/lock", "")
    write("out/A/vessel.csv", "GpsTime\n")
    remarks, draft = drafted(tmp_path, *data.glob("vessel-logs/SKQ*_g*"), data / "segy/geometrics_1.sgy")
    assert (draft.stream_names, draft.vessel.heading) == (["gnss_cnav", "gyro_1"], "gyro_1")
    assert (draft.project.crs, draft.project.lines) == ("EPSG:32610", "Line log.csv")
    assert remarks == f"warning: left out: {tmp_path}/geometrics_1.sgy: it is SEG-Y, and no log of a sensor\n"


def test_a_sensor_of_another_cruise_gets_no_part(data, tmp_path):
    remarks, draft = drafted(tmp_path, *data.glob("vessel-logs/SKQ*_gnss*"), *data.glob("nbp1406/*gyr1*"))
    assert (draft.vessel.heading, "months away" in remarks) == ([], True)


def bare_log(each_second, dated=True):
    """Four seconds from noon on 3 April 2026, without stamps."""
    lines = [nmea("GPZDA,120000.00,03,04,2026,00,00")] if dated else []
    lines += [line for second in range(4) for line in each_second(f"12000{second}.00")]
    return "\r\n".join(lines) + "\r\n"


def processed_track(draft, line="all"):
    towline("process", draft.path)
    return read_csv(draft.path.parent / "out" / line / "vessel.csv")


def test_messages_without_a_time_get_no_part(write, tmp_path):
    write("boat.log", bare_log(lambda clock: [gga(clock), nmea("HEHDT,77.0,T"), nmea("SDDPT,12.5,0.5")]))
    remarks, draft = drafted(tmp_path)
    assert "no stamps to time them: true heading (HDT), water depth (DPT)" in remarks
    assert processed_track(draft)["GpsLat"].tolist() == [50.0] * 4


def test_a_heading_with_its_own_time_beats_a_better_one_without(write, tmp_path):
    attitude = "PASHR,{},78.00,T,0.00,0.00,0.00,0.01,0.01,0.02,2,1"
    write("boat.log", bare_log(lambda clock: [gga(clock), nmea("HEHDT,77.0,T"), nmea(attitude.format(clock))]))
    assert processed_track(drafted(tmp_path)[1])["GpsHeading"].tolist() == [78.0] * 4


def test_two_receivers_in_one_log_get_a_stream_each_and_a_simulator_comes_last(write, tmp_path):
    real = "INGGA,{},5100.0000,N,00300.0000,E,1,08,1.0,10.0,M,45.0,M,,"
    write("boat.log", bare_log(lambda clock: [gga(clock, quality=8), nmea(real.format(clock))]))
    _, draft = drafted(tmp_path)
    assert (draft.stream_names, draft.vessel.position) == (["boat", "boat-GP", "boat-IN"], "boat-IN")
    assert processed_track(draft)["GpsLat"].tolist() == [51.0] * 4


def test_the_fixes_settle_day_and_month_of_the_line_log(write, tmp_path):
    write("boat.log", bare_log(lambda clock: [gga(clock)]))
    write("lines.csv", "Date,Line,SOL,EOL\n04/03/2026,A,12:00:01,12:00:02\n")
    write("a last year.csv", "Date,Line,SOL,EOL\n2025-04-03,B,12:00:01,12:00:02\n")
    _, draft = drafted(tmp_path)
    assert (draft.project.lines, draft.project.date_order) == ("lines.csv", "mdy")
    assert len(processed_track(draft, "A")["GpsLat"]) == 2


def test_a_date_that_only_the_user_knows_is_asked_for(write, tmp_path):
    write("boat.log", bare_log(lambda clock: [gga(clock)], dated=False))
    remarks, draft = drafted(tmp_path)
    assert "enter its `date` before processing" in remarks
    draft.path.write_text(draft.path.read_text().replace("# date = YYYY-MM-DD", "date = 2026-04-03"))
    assert str(processed_track(draft)["GpsTime"][0]).startswith("2026-04-03T12:00:00")
