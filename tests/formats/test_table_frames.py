"""Tables as users of numpy, polars, pandas, xarray and notebooks expect them."""

import copy
import dataclasses
import sys
from html.parser import HTMLParser

import numpy as np
import pandas
import polars
import pytest
import xarray
from numpy.testing import assert_array_equal

from support import at
from towline_formats.columns import Column
from towline_formats.table import Table


@pytest.fixture
def table():
    return Table(
        {
            "Depth": [1.5, np.nan, 3.0],
            "GpsTime": np.array(["2020-01-01T00:00:00.123456789", "NaT", "2020-01-02"], "datetime64[ns]"),
            "MagAbsT": [[50_000.0, 50_001.0], [50_002.0, np.nan], [50_004.0, 50_005.0]],
            "Altitude": np.array([[1.0], [2.0], [3.0]], np.float32),
            "QMask": np.array([0, 4, 0], np.uint32),
            "Talker": ["GP", "", "Глубина"],
            "Note of the watch": np.array(["a", "", "c\0"], np.dtypes.StringDType()),
            "Ph": [8.0, 8.1, 8.2],
            "Node": [True, False, True],
        },
        {"Crs": "EPSG:32631", "Coef": np.array([1.0, 2.0]), "Pair": (1, 2), "Start": at("2020-01-01")},
        {"Ph": Column("Ph", "pH", "acidity", "step")},
    )


def assert_same(found, wanted):
    assert found.names == wanted.names
    for name, values in wanted.items():
        assert (found[name].shape, found[name].dtype.kind) == (values.shape, values.dtype.kind), name
        assert values.dtype.kind == "U" or found[name].dtype == values.dtype, name
        assert_array_equal(found[name], values)
    assert (repr(found.constants), found.definitions) == (repr(wanted.constants), wanted.definitions)


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (np.array([True, False, True]), [0, 2]),
        ([False, True, False], [1]),
        (pandas.Series([False, False, True]), [2]),
        (polars.Series([True, True, False]), [0, 1]),
        (slice(2), [0, 1]),
        (slice(None, None, -1), [2, 1, 0]),
        ([2, 0, -1], [2, 0, 2]),
        (range(1, 3), [1, 2]),
        ([], []),
    ],
)
def test_brackets_choose_rows(table, index, rows):
    assert_same(table[index], table.take(np.array(rows, int)))
    assert table[index]["Ph"].tolist() == [[8.0, 8.1, 8.2][row] for row in rows]


def test_brackets_choose_columns_and_iterating_gives_names(table):
    assert_same(table[["Ph", "Depth"]], table.select(["Ph", "Depth"]))
    assert list(table["Ph", "Depth"]) == list(table[np.array(["Ph", "Depth"])]) == ["Ph", "Depth"]


@pytest.mark.parametrize(
    ("index", "error", "words"),
    [
        (0, KeyError, r"table\[\[0\]\]"),
        (["Ph", "depth"], KeyError, "did you mean 'Depth'"),
        ([True, False], IndexError, "boolean index did not match"),
        (np.ones((3, 2), bool), IndexError, r"any\(axis=1\)"),
    ],
)
def test_a_wrong_index_is_explained(table, index, error, words):
    with pytest.raises(error, match=words):
        table[index]


def test_a_table_is_still_no_dict(table):
    held = dataclasses.asdict(dataclasses.make_dataclass("Holder", ["table"])(table))["table"]
    assert_same(held, table)
    assert not isinstance(table, dict)
    assert len({table, copy.copy(table)}) == 2


def test_the_constructors_of_pandas_and_polars_take_a_table(table):
    pandas.testing.assert_frame_equal(pandas.DataFrame(table), table.to_pandas())
    assert polars.DataFrame(table).equals(table.to_polars())


def test_channels_and_units_arrive(table):
    frame = table.to_pandas()
    assert list(frame)[:5] == ["Depth", "GpsTime", "MagAbsT_0", "MagAbsT_1", "Altitude_0"]
    assert (frame["MagAbsT_1"][2], frame.attrs["units"]["MagAbsT_1"], frame.attrs["units"]["Ph"]) == (
        50_005,
        "nT",
        "pH",
    )
    frame = table.to_polars()
    assert (frame.schema["MagAbsT"], frame.attrs["units"]["MagAbsT"]) == (polars.Array(polars.Float64, 2), "nT")
    dataset = table[["GpsTime", "MagAbsT"]].to_xarray()
    assert (dataset["MagAbsT"].dims, dataset["MagAbsT"].units) == (("row", "channel"), "nT")
    assert (list(dataset.coords), dataset.Crs) == (["GpsTime"], "EPSG:32631")


@pytest.mark.parametrize("rows", [slice(None), slice(1), slice(0)])
@pytest.mark.parametrize("library", ["polars", "pandas", "xarray"])
def test_the_way_back_loses_nothing(table, library, rows):
    frame = getattr(table[rows], f"to_{library}")()
    back = getattr(Table, f"from_{library}")(frame)
    assert_same(back, table[rows])
    back["Ph"][:] = 0
    assert_same(getattr(Table, f"from_{library}")(frame), table[rows])
    assert table["Ph"][0] == 8


def test_the_way_back_after_work_on_the_frame(table):
    wanted = table[[0, 2]]
    frame = table.to_pandas()
    assert_same(Table.from_pandas(pandas.concat([frame[:1], frame[2:]])), wanted)
    assert_same(Table.from_pandas(pandas.DataFrame(wanted), like=table), wanted)
    assert_same(Table.from_pandas(frame.set_index("GpsTime"))[table.names], table)
    assert_same(Table.from_polars(table.to_polars().filter(polars.col("QMask") == 0), like=table), wanted)
    assert_same(Table.from_xarray(wanted.to_xarray().swap_dims(row="GpsTime").transpose()), wanted)


def test_a_dataset_comes_back_from_a_file(table, tmp_path):
    part = table[["Depth", "MagAbsT", "Ph"]]
    part.to_xarray().to_netcdf(tmp_path / "a.nc", engine="scipy")
    back = Table.from_xarray(xarray.load_dataset(tmp_path / "a.nc"))
    assert_array_equal(back["MagAbsT"], part["MagAbsT"])
    assert (back.names, back.constants["Coef"], back.definitions) == (part.names, [1, 2], part.definitions)


def test_frames_made_elsewhere():
    frame = pandas.DataFrame(
        {
            "GpsTime": pandas.to_datetime(["2020-01-01T02:00+02:00", None]),
            "Fix": pandas.array([7, None], "Int64"),
            "LineName": pandas.Categorical(["L1", None]),
        }
    )
    other = polars.DataFrame({"Fix": [7, None], "LineName": polars.Series(["L1", None], dtype=polars.Categorical)})
    assert_array_equal(Table.from_pandas(frame)["GpsTime"], [at("2020-01-01T00:00"), at("NaT")])
    for table in (Table.from_pandas(frame), Table.from_polars(other)):
        assert_array_equal(table["Fix"], [7, np.nan])
        assert table["LineName"].tolist() == ["L1", ""]
    table = Table.from_xarray(xarray.Dataset({"Depth": ("time", [1.0], {"units": "ft"}), "Gain": 3}))
    assert (table.describe("Depth").unit, table.constants) == ("ft", {"Gain": 3})


def test_a_channel_never_overwrites_a_column():
    with pytest.raises(ValueError, match="'Depth_0' is the name of both"):
        Table({"Depth": [[1.0]], "Depth_0": [2.0]}).to_pandas()


@pytest.mark.parametrize("library", ["pandas", "xarray"])
def test_a_missing_library_names_its_extra(table, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf"{library} cannot be imported .*towline\[notebook\]"):
        getattr(table, f"to_{library}")()


def test_the_repr_shows_units_and_both_ends():
    table = Table({"Depth": np.arange(100) / 2, "MagAbsT": np.ones((100, 2))}, {"Message": "a\nb"})
    lines = [line.split() for line in repr(table).splitlines()]
    assert lines[:4] == [
        ["<Table", "of", "100", "rows:", "Depth,", "MagAbsT>"],
        ["Depth", "MagAbsT"],
        ["m", "nT"],
        ["0", "0", "[1,", "1]"],
    ]
    assert (lines[8], lines[-2][:2], lines[-1]) == (["..."] * 3, ["99", "49.5"], ["Message", "=", r"a\nb"])
    wide = Table({f"Column{number}": [1.0] for number in range(50)})
    assert max(map(len, repr(wide).splitlines()[1:])) <= 120
    assert repr(Table()) == "<Table of 0 rows: >"


def test_text_stays_text_in_a_notebook():
    text = "<b>x</b>&amp;"
    table = Table({text: [text]}, {text: text}, {text: Column(text, text, "")})
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(table._repr_html_())
    assert tags == {"div", "table", "thead", "tbody", "tr", "th", "td", "p", "br"}
    assert texts == [text, text, "0", text, "1 rows, 1 columns", f"{text} = {text}"]
