"""`towline init` on other ships' logs."""

import shutil

from support import towline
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
