"""Table operations, and interpolation of whole tables."""

import numpy as np
import pytest

from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing import tables
from towline_processing.interpolation import interpolate_table


def times(*seconds):
    return (np.array(seconds) * 1000).astype("datetime64[ms]").astype("datetime64[ns]")


@pytest.fixture
def table():
    return Table({"Fix": [7, 7, 3, 3], "Depth": [1.0, 2, 3, 4], "Talker": ["a", "b", "a", "b"]}, {"Gain": [1, 2, 3, 4]})


def test_rows_are_set_deleted_and_inserted_without_touching_constants(table):
    changed = tables.set_rows(table, [1], {"Talker": "longer", "Fix": 0.5})
    assert (changed["Talker"][1], changed["Fix"][1], table["Talker"][1]) == ("longer", 0.5, "b")
    assert np.isnan(tables.set_rows(table, slice(2))["Depth"]).tolist() == [True, True, False, False]
    assert tables.delete_rows(table, table["Fix"] == 7)["Depth"].tolist() == [3, 4]
    longer = tables.insert_rows(table, 1, {"Depth": 9})
    assert (longer["Depth"].tolist(), longer["Talker"][1], longer.constants) == ([1, 9, 2, 3, 4], "", table.constants)
    with pytest.raises(InputError, match="do not fit"):
        tables.delete_rows(table, [4])


def test_combine_split_fold_and_fetch(table):
    assert tables.combine(table, Table({"Depth": np.zeros(4)}))["Depth"].tolist() == [0] * 4
    assert [(key, part["Depth"].tolist()) for key, part in tables.split(table, "Fix").items()] == [
        (7, [1, 2]),
        (3, [3, 4]),
    ]
    blocks = tables.fold(table, 2, order="blocks", collapse=True)
    assert (blocks["Depth"].tolist(), blocks["Talker"].tolist()) == ([[1, 3], [2, 4]], ["a", "b"])
    assert tables.fetch({"Mag": table}, "Mag.Gain") == [1, 2, 3, 4]
    with pytest.raises(InputError, match="did you mean 'Depth'"):
        tables.fetch({"Mag": table}, "Mag.Dept")
    (line,) = tables.polylines([Table({"TbGpsE": [5, 6], "TbGpsN": [7, 8]})], prefix="Tb")
    assert (line.name, line.points["GpsKP"].tolist(), line.grid().tolist()) == ("0001", [1, 2], [[5, 7], [6, 8]])


def test_each_kind_of_column_is_interpolated_its_own_way():
    at = times(0, 1, 2, 60, 61)
    sensor = Table({"GpsTime": at, "MagTime": at + np.timedelta64(9, "s"), "GpsLon": [179.0, -179, -177, 0, 0]})
    sensor["CableLen"], sensor["Talker"] = [10, 20, 30, 40, 50], list("abcde")
    sensor["QMask"], sensor["DepthRaw"] = np.array([0, 0, 32, 0, 0], np.uint32), np.zeros(5)
    target = Table({"GpsTime": times(0.75, 1, 1.5, 30), "Depth": np.ones(4)})
    result = interpolate_table(sensor.take([1, 0, 2, 3, 4]), target, prefix="Tp")
    assert result.names == ["GpsTime", "Depth", "TpMagTime", "TpGpsLon", "TpCableLen", "TpTalker", "TpQMask"]
    np.testing.assert_array_equal(result["TpGpsLon"], [-179.5, -179, -178, np.nan])
    np.testing.assert_array_equal(result["TpCableLen"], [10, 20, 20, np.nan])
    np.testing.assert_array_equal(result["TpMagTime"], [*times(9.75, 10, 10.5), np.datetime64("NaT")])
    assert (result["TpTalker"].tolist(), result["TpQMask"].tolist()) == (["a", "b", "b", ""], [0, 0, 32, 0])
    with pytest.raises(InputError, match="another prefix"):
        interpolate_table(sensor, result, prefix="Tp")
    with pytest.raises(InputError, match="row 3 of the target has no time"):
        interpolate_table(sensor, result["TpMagTime"])
