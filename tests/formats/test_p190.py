import numpy as np
import pytest

from support import at, iso
from towline_formats import p190
from towline_formats.errors import InputError
from towline_formats.table import Table


def shot(**changes):
    columns = {"PointNum": 91010, "GpsLat": 32 + 27 / 60 + 19.47 / 3600, "GpsLon": -(73 + 38 / 60 + 23.69 / 3600),
               "GpsE": 63711.9, "GpsN": 3600409.1, "WaterDepth": 5083.6,
               "GpsTime": at("2014-09-10T14:52:10")}  # fmt: skip
    constants = {"RecordId": "S", "LineName": "MGL1407MCS15", "VesselId": "1", "SourceId": "1"}
    return Table({name: [value] for name, value in (columns | changes).items()}, constants)


def test_a_record_is_that_of_a_commercial_navigation_system(tmp_path):
    p190.write(tmp_path / "a.190", [p190.Header("H0100", "SURVEY AREA", "Here")], shot())
    assert (tmp_path / "a.190").read_bytes().split(b"\r\n") == [
        b"H0100SURVEY AREA                Here".ljust(80),
        b"SMGL1407MCS15   11  91010322719.47N0733823.69W  63711.93600409.15083.6253145210 ",
        b"",
    ]


def test_seconds_carry_and_unknown_depth_is_blank(tmp_path):
    p190.write(tmp_path / "a.190", [], shot(GpsLat=-9.9999999, GpsTime=at("2014-12-31T23:59:59.7"), WaterDepth=np.nan))
    record = (tmp_path / "a.190").read_text()
    assert (record[25:35], record[64:79]) == ("100000.00S", "      001000000")


@pytest.mark.parametrize("change", [{"GpsN": 1e7}, {"PointNum": 1_000_000}, {"LineName": "Галс"}])
def test_a_value_that_does_not_fit_is_refused(tmp_path, change):
    with pytest.raises(InputError, match=f"position 1: {next(iter(change))} .* does not fit"):
        p190.write(tmp_path / "a.190", [], shot(**change))
    assert list(tmp_path.iterdir()) == []


def test_the_year_advances(tmp_path):
    shots = Table.concat(shot(GpsTime=at(time)) for time in ("2014-12-31T23:59:59", "2015-01-01T00:00:01"))
    p190.write(tmp_path / "a.190", [p190.Header("H0200", "SURVEY DATE", "31 DECEMBER 2014")], shots)
    assert iso(p190.read(tmp_path / "a.190").positions["GpsTime"]) == iso(shots["GpsTime"])


@pytest.mark.parametrize(
    ("name", "counts", "first_east"),
    [
        ("MGL1407MCS15.TEST.p190", {"H": 39, "V": 52, "S": 52, "T": 52, "R": 8112}, 63711.9),
        ("MGL1407MCS15.d1000.p190", {"H": 41, "V": 4, "S": 4, "T": 4, "R": 624}, 17912.9),
        ("AnNE1.0.p190", {"H": 33, "S": 3, "T": 3, "V": 3, "A": 9, "R": 636}, 487054.5),
    ],
)
def test_real_files(data, name, counts, first_east):
    content = p190.read(data / "p190" / name)
    assert (content.counts, content.damaged) == (counts, [])
    assert content.positions["GpsE"][content.positions["RecordId"] == "S"][0] == first_east
