"""HYPACK's raw files, put together from the published record layouts."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import gga, iso, read_csv, rows_of, towline
from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.logs import source
from towline_processing import survey

UTM_31 = ["ELL WGS-84 6378137.000 298.257223563", "PRO TME 3.000000 0.999600 0.0 0.0 0.0 500000.0000 0.0000"]


def raw(records, start="12:00:00 04/03/2026", more=(), devices=("Receiver", "Sounder")):
    named = [f'DEV {number} 100 "{name}" 0 C:\\devices\\a.dll 1.0' for number, name in enumerate(devices)]
    planned = ["LIN 2", "PTS 1.00 2.00", "PTS 3.00 4.00", "LNN 7", "EOL"]
    return "\r\n".join(["FTP NEW 2", "VER 20.0", *more, f"TND {start}", *named, *planned, "EOH", *records, ""])


def values(table, *names):
    return [table[name].tolist() for name in names]


def test_each_type_of_record_with_its_sign_and_unit(write):
    records = [
        "POS 0 43200.250 512345.67 -1234567.89 3.2",
        "QUA 0 43200.250 4 9.2 0.8 11 4",
        "RAW 0 43200.250 4 -333000.00000 -701530.00000 31.5 120000.10000",
        f"MSG 0 43200.250 {gga('120000.10')}",
        "GYR 0 43200.3 271.5",
        "HCP 0 43200.4 0.25 -1.5 2.5",
        "EC1 1 43200.5 100.0",
        "EC1 1 43200.6 0.00",
        "EC2 1 43200.7 10.0 20.0",
        "TID 1 43200.8 -5.0",
        "KTC 0 43200.8 7 1 2 3 4 5 6 -2.5",
        "DFT 1 43200.8 1.0",
        "FIX 99 43200.9 153 512345.67 -1234567.89",
    ]
    log = logs.load(write("a.RAW", raw(records, more=["HVU 0.3048 0.3048"])))
    tables = log.tables
    assert (log.files[0].format, log.files[0].devices, log.warnings) == ("HYPACK raw", ["Receiver", "Sounder"], [])
    assert values(tables["POS"], "GpsE", "GpsN", "GpsFixQuality") == [[512345.67], [-1234567.89], [4]]
    assert_allclose(values(tables["RAW"], "GpsLat", "GpsLon"), [[-33.5], [-70.255]])
    assert values(tables["RAW"], "AntennaHeight", "GpsSatNum", "GpsHorizDilution") == [[31.5], [11], [0.8]]
    assert iso(tables["RAW"]["GpsTime"]) == iso(tables["GGA"]["GpsTime"]) == ["2026-04-03T12:00:00.100"]
    assert iso(tables["GYR"]["GpsTime"]) == ["2026-04-03T12:00:00.300"]
    assert values(tables["GYR"], "GpsHeading", "Device") == [[271.5], ["Receiver"]]
    assert values(tables["HCP"], "MotionHeave", "MotionRoll", "MotionPitch") == [[0.25], [-1.5], [2.5]]
    assert_allclose(tables["EC1"]["EchoDepth"], [30.48, np.nan])
    assert_allclose(values(tables["EC2"], "EchoDepth", "EchoDepth2"), [[3.048], [6.096]])
    corrections = tables["TID"]["TideCorrection"], tables["KTC"]["TideCorrection"], tables["DFT"]["DraftCorrection"]
    assert_allclose(corrections, [[-1.524], [-0.762], [0.3048]])
    assert values(tables["FIX"], "Fix") == [[153]]


@pytest.mark.parametrize("after", ["0.5", "86400.5"])
@pytest.mark.parametrize("start", ["23:59:50 12/31/2025", "00:00:00 01/01/26"])
def test_midnight(write, start, after):
    records = ["GYR 0 86399.5 1", f"GYR 0 {after} 2", "GYR 0 86399.9 3"]
    table = logs.read(write("a.gz", gzip.compress(raw(records, start).encode())), "GYR")
    assert iso(table["GpsTime"]) == ["2025-12-31T23:59:59.500", "2026-01-01T00:00:00.500", "2025-12-31T23:59:59.900"]


def test_a_long_file_is_read_in_blocks(write, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_SIZE", 1000)
    tags = (43_200 + 600 * np.arange(200)) % 86_400
    records = [each for tag in tags for each in (f"POS 0 {tag} 1.0 2.0", f"QUA 0 {tag} 4 9 1 8 2")]
    table = logs.read(write("a.raw", raw(records)), "POS")
    assert set(np.diff(table["GpsTime"]) // np.timedelta64(1, "s")) == {600}
    assert set(table["GpsFixQuality"]) == {2}


def test_a_device_is_chosen_by_name_or_number(write):
    path = write("a.raw", raw([f"GYR {n} 43200 {n}0" for n in range(3)], devices=["NMEA", "NMEA", "Gyro"]))
    for device, heading in (("NMEA 1", "10.0"), ("1", "10.0"), ("Gyro", "20.0")):
        assert [row["GpsHeading"] for row in rows_of(towline("read", path, "--device", device).stdout)] == [heading]


def test_the_quality_of_its_own_device_voids_or_flags_a_position(write):
    records = [
        record
        for n, mode in enumerate((1, 0, 8))
        for record in (f"POS 0 4320{n} 5.0 6.0", f"QUA 1 4320{n} 4 9 1 8 0", f"QUA 0 4320{n} 4 9 1 8 {mode}")
    ]
    table = logs.read(write("a.raw", raw(records)), "POS")
    assert_array_equal(table["GpsE"], [5, np.nan, 5])
    assert table["QMask"].tolist() == [0, 0, Flag.NOT_MEASURED]


def test_damage_costs_its_own_record(write):
    records = [
        "EC1 1 43200 12.50",
        "EC1 1 43201 1x.50",
        "EC1 1 43202 48000.50",
        "ROX 2 43203 2 1 1",
        "\xe9",
        "MSG 0 43204",
    ]
    whole = raw([*records, "EC1 1 43205 13.25"]).rstrip()
    log = logs.load(write("a.raw", whole))
    assert log.tables["EC1"]["EchoDepth"].tolist() == [12.5, 13.25]
    assert log.rejects == {"malformed": 1, "out of range": 1, "unrecognised": 2}
    assert log.files[0].examples["malformed"] == "line 13: 'EC1 1 43201 1x.50'"
    for lost in range(1, 15):
        assert logs.load(write("a.raw", whole[:-lost])).tables["EC1"]["EchoDepth"].tolist() == [12.5]


def test_joined_files_of_different_days_are_refused(write):
    with pytest.raises(InputError, match="a second header"):
        logs.load(write("a.raw", raw(["GYR 0 43200 1"]) + raw(["GYR 0 43200 1"], "12:00:00 04/04/2026")))


def line_file(first_second):
    """The PC is on UTC-3 and 4 s fast. The depth is the number of UTC seconds after noon."""
    records = []
    for second in range(first_second, first_second + 20):
        tag = 9 * 3600 + 4 + second
        utc = f"12{second // 60:02}{second % 60:02}"
        records += [f"RAW 0 {tag} 4 {500_000 + second / 10} 30000.0 50.0 {utc}", f"EC1 1 {tag} {second}.0"]
    return raw(records, "09:00:00 04/03/2026 180")


def test_the_files_of_all_lines_are_one_log_whose_pc_clock_is_corrected(write, tmp_path):
    for name, first_second in (("001_0905.RAW", 300), ("002_0901.RAW", 60), ("003_0903.093", 180)):
        write(f"Raw/{name}", line_file(first_second))
    towline("init", tmp_path)
    draft = survey.load(tmp_path / "survey.toml")
    assert [each.files for each in draft.streams] == [["Raw/*.093", "Raw/*.RAW"]] * 2
    towline("process", draft.path)
    track = read_csv(tmp_path / "out/all/vessel.csv")
    seconds = (track["GpsTime"] - np.datetime64("2026-04-03T12:00")) / np.timedelta64(1, "s")
    assert len(seconds) == 60
    assert_allclose(track["WaterDepth"], seconds, atol=0.01)


def test_grid_positions_alone_are_processed_in_the_grid_of_the_header(write, tmp_path):
    write("a.raw", raw([f"POS 0 4320{n} 500000.00 553863{n}.70" for n in range(4)], more=UTM_31))
    towline("init", tmp_path)
    towline("process", tmp_path / "survey.toml")
    track = read_csv(tmp_path / "out/all/vessel.csv")
    assert_allclose([track["GpsLat"][0], track["GpsLon"][0]], [50, 3], atol=1e-6)
    shifted = logs.read(write("b.raw", raw(["POS 0 1 1 1"], more=[*UTM_31, "DTM 87 98 121 0 0 0 0"])), "POS")
    assert "Crs" not in shifted.constants
