import io

import numpy as np
import pytest

from support import at, rows_of
from towline_formats import csv_table
from towline_formats.columns import describe
from towline_formats.table import Table


def test_columns_must_have_equal_length():
    with pytest.raises(ValueError, match="'B' has 3 rows, but the table has 2"):
        Table({"A": [1, 2], "B": [1, 2, 3]})


def test_a_misspelt_column_is_suggested():
    with pytest.raises(KeyError, match="did you mean 'GpsLat'"):
        Table({"GpsLat": [1.0]})["gpslat"]


def test_a_constant_as_long_as_the_table_is_not_taken_for_samples():
    table = Table({"Depth": [1.0, 2.0]}, {"Coef": [7, 8]}).take([1])
    assert (table["Depth"].tolist(), table.constants) == ([2], {"Coef": [7, 8]})


def test_concat_fills_absent_columns_and_channels():
    first = Table({"MagAbsT": [1.0], "Note": ["a"]}, {"Kind": "x", "Run": 1})
    second = Table({"MagAbsT": [[2.0, 3.0]], "GpsTime": [at("2020-01-01")]}, {"Kind": "x", "Run": 2})
    joined = Table.concat([first, second])
    np.testing.assert_array_equal(joined["MagAbsT"], [[1, np.nan], [2, 3]])
    assert (joined["Note"].tolist(), np.isnat(joined["GpsTime"]).tolist()) == (["a", ""], [True, False])
    assert joined.constants == {"Kind": "x"}


@pytest.mark.parametrize(
    ("name", "unit", "interpolation"),
    [
        ("TbGpsE", "grid unit", "linear"),
        ("GpsHeadingRaw", "deg", "circular"),
        ("CableLen", "m", "step"),
        ("Oxygen", "", "linear"),
    ],
)
def test_registry(name, unit, interpolation):
    assert (describe(name).unit, describe(name).interpolation) == (unit, interpolation)


def test_csv():
    table = Table(
        {
            "GpsTime": [at("2020-01-01T00:00:00.25"), at("NaT")],
            "GpsSatNum": [12.0, np.nan],
            "Depth": [[0.1 + 0.2, -0.0], [np.nan, -1.5]],
            "WinchName": ['=HYPERLINK("x"), b', "Глубина"],
        }
    )
    csv_table.write(table, out := io.BytesIO())
    assert [list(row.items()) for row in rows_of(out.getvalue().decode())] == [
        [("GpsTime", "2020-01-01T00:00:00.250000Z"), ("GpsSatNum", "12"), ("Depth_0", "0.3"), ("Depth_1", "0.0"),
         ("WinchName", "'=HYPERLINK(\"x\"), b")],
        [("GpsTime", ""), ("GpsSatNum", ""), ("Depth_0", ""), ("Depth_1", "-1.5"), ("WinchName", "Глубина")],
    ]  # fmt: skip
