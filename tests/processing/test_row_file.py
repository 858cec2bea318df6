import numpy as np
import pytest

from support import at
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.engine import row_file

INSTANTS = np.append(at("2026-03-01") + np.arange(4) * np.timedelta64(1, "s"), at("NaT"))
TABLE = Table(
    {
        "RecvTime": INSTANTS,
        "GpsTime": INSTANTS.copy(),
        "CompTime": np.where(np.arange(5) == 2, INSTANTS[0], INSTANTS),
        "Depth": np.arange(15.0).reshape(3, 5).T,
        "Altitude": np.full(5, np.nan),
        "Signs": [0.0, 0.0, -0.0, 0.0, 0.0],
        "Serial": [[7, 8]] * 5,
        "Talker": ["GP"] * 5,
        "Name": np.array(["", "Глубина", "Глубина", "x", ""], np.dtypes.StringDType()),
        "Valid": [True, False, True, True, True],
    },
    {"Message": "Mixed"},
)


@pytest.mark.parametrize("rows", [slice(None), slice(1, 3), slice(4, 99), slice(0, 0)])
@pytest.mark.parametrize("length", [5, 1, 0])
def test_any_rows_come_back_as_they_were(tmp_path, rows, length):
    row_file.write(tmp_path / "a", TABLE.take(slice(length)))
    back, expected = row_file.read(tmp_path / "a", None, rows), TABLE.take(slice(length)).take(rows)
    assert back.constants == {"Message": "Mixed"}
    assert {name: repr(each.tolist()) for name, each in back.items()} == {
        name: repr(each.tolist()) for name, each in expected.items()
    }


@pytest.mark.parametrize("kept", [0, 5, 100, -3])
def test_a_cut_file_is_named(tmp_path, kept):
    row_file.write(path := tmp_path / "a", TABLE)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=f"{path}: is damaged"):
        row_file.read(path)
