import numpy as np
import pytest

from support import nmea
from towline_formats import logs, parquet
from towline_formats.columns import Column
from towline_formats.errors import InputError
from towline_formats.logs import loading, source
from towline_formats.table import Table


@pytest.mark.parametrize("rows", [3, 0])
def test_every_kind_of_column_comes_back(tmp_path, rows):
    columns = {
        "GpsTime": np.array(["2026-03-01T10:00:00.123456789", "NaT", "1970-01-01"], "datetime64[ns]"),
        "Depth": np.array([[1.5, np.nan], [np.inf, 2], [0, -1]]),
        "QMask": np.array([0, 2**31, 1], np.uint32),
        "Name": np.array(["Галс", "Галс", ""]),
        "Sides": np.array([["a", "b"], ["b", "b"], ["", "c"]]),
        "Big": np.array([1, 2, 3], ">i2"),
    }
    table = Table(
        columns, {"Scale": np.float32(2), "Gains": [1, 2]}, {"Big": Column("Big", "V", "volts", "step")}
    ).take(slice(rows))
    parquet.write(tmp_path / "t.parquet", table)
    back = parquet.read(tmp_path / "t.parquet")
    assert (back.names, back.constants, back.describe("Big").unit) == (
        list(columns),
        {"Scale": 2, "Gains": [1, 2]},
        "V",
    )
    for name, values in table.items():
        np.testing.assert_array_equal(back[name], values)


def test_damage_is_named(tmp_path):
    parquet.write(path := tmp_path / "t.parquet", Table({"Depth": np.arange(99.0)}))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"t\.parquet: is damaged"):
        parquet.read(path)


@pytest.mark.parametrize("stamp", ["", "<{:08d},"], ids=["no stamps", "stamps without a date"])
def test_a_log_that_is_read_in_pieces_keeps_its_dates(write, monkeypatch, stamp):
    minutes = np.arange(3 * 1440)
    fixes = (
        stamp.format(n % 1440 * 60_000)
        + nmea(f"GPGGA,{n // 60 % 24:02d}{n % 60:02d}00,5000.0,N,00300.0,E,1,8,1,0,M,0,M,,")
        for n in minutes
    )
    path = write("20260301_000000.log", "\r\n".join(fixes) + "\r\nnoise\r\n")
    whole = logs.load(path)
    monkeypatch.setattr(source, "BLOCK_SIZE", 20_000)
    pieces = list(loading.pieces(path))
    times = np.concatenate([piece.tables["GGA"]["GpsTime"] for piece in pieces if piece.tables])
    assert len(pieces) > 5 and (times == np.datetime64("2026-03-01") + minutes.astype("m8[m]")).all()
    assert (pieces[-1].messages, pieces[-1].warnings) == (whole.messages, whole.warnings)
