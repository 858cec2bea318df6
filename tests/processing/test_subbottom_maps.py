"""Mis-ties, surfaces and isopachs: on planes whose depths are known everywhere, and on the twenty lake lines."""

import json
import shutil

import numpy as np
import polars as pl
import pytest
import rasterio
from numpy.testing import assert_allclose
from pyproj import Transformer

from support import ROOT, towline
from towline_formats import segy
from towline_formats.table import Table
from towline_processing import subbottom as sb
from towline_processing.geodesy import Projection
from towline_processing.plotting import pictures
from towline_processing.store import Store
from towline_processing.subbottom import plots, products
from towline_processing.subbottom.lines import line_of
from towline_processing.subbottom.misties import seen_from
from towline_processing.subbottom.settings import MapOptions

ORIGIN, CRS = 500_000 + 6_000_000j, "EPSG:32631"
ALONG = np.arange(201.0)
TRACKS = {f"N{at}": at + 1j * ALONG for at in (20, 100, 180)} | {f"E{at}": ALONG[::-1] + 1j * at for at in (50, 150)}
WATER, SEDIMENT = 1480, 1700


def floor(places):
    return 20 + 0.02 * places.real + 0.01 * places.imag


def mud(places):
    return 2 + 0.01 * places.imag


def times(places, error=0.0):
    seabed = (floor(places) + error) * 2000 / WATER
    return {"seabed": seabed, "clay": seabed + mud(places) * 2000 / SEDIMENT}


def section_on(name, error=0.0, confidence=None):
    places = ORIGIN + TRACKS[name]
    navigation = Table({"GpsE": places.real, "GpsN": places.imag})
    section = sb.Section.of(np.ones((201, 60)), 1000, navigation=navigation)
    picks = times(TRACKS[name], error).items()
    return section.with_horizons(*(sb.Horizon(key, each, confidence=confidence) for key, each in picks))


def compared(changed, **options):
    sections = {name: section_on(name, **changed.get(name, {})) for name in TRACKS}
    lines = [line_of(name, section, WATER, SEDIMENT) for name, section in sections.items()]
    return products.compare_lines(lines, MapOptions(water=WATER, **options), Projection(CRS))


def cells_of(path):
    with rasterio.open(path) as file:
        values = file.read(1, masked=True).filled(np.nan)
        east, north = file.xy(*np.indices(values.shape).reshape(2, -1))
        return np.array(east) + 1j * np.array(north), values.ravel(), file.crs.to_epsg()


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """Lines in subfolders. N100 is 1.5 m too deep, and its clay ends between 70 and 130 m."""
    folder = tmp_path_factory.mktemp("mapped")
    for name, places in TRACKS.items():
        (day := folder / "raw" / name[0]).mkdir(parents=True, exist_ok=True)
        headers = segy.coordinate_fields((ORIGIN + places).real, (ORIGIN + places).imag)
        segy.write(day / f"{name}.sgy", segy.new(np.ones((201, 60)), 1000, headers))
        rows = [
            f"{horizon},{trace},{time:.4f},0"
            for horizon, each in times(places, 1.5 * (name == "N100")).items()
            for trace, time in enumerate(each)
            if (name, horizon) != ("N100", "clay") or not 70 < trace < 130
        ]
        (folder / f"{name}.csv").write_text("\n".join(["Horizon,Trace,TwoWayTime,Node", *rows]))
    options = ["--water", WATER, "--sediment", SEDIMENT, "--cell", 4, "--blanking", 30, "--contours", 0.5, "--adjust"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(pictures, "write", without_sections(pictures.write))
        done = towline("section", "map", "raw", "--horizons", "{name}.csv", "--crs", CRS, "-o", "out", *options)
    return folder / "out", done


def without_sections(write):
    """Drawing is most of the time that a run takes, and another test looks at sections."""

    def write_map(path, figure):
        if "sections" not in path.parts:
            return write(path, figure)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.touch()

    return write_map


def test_the_adjustment_finds_the_line_that_is_too_deep(mapped):
    folder, done = mapped
    misties = pl.read_csv(folder / "misties.csv")
    assert len(misties) == 12
    assert_allclose(misties["Mistie"], -1.5 * (misties["CrossLineName"] == "N100").to_numpy(), atol=0.002)
    assert_allclose(misties["MistieTime"], misties["Mistie"] * 2000 / WATER, atol=0.004)
    assert_allclose(misties["Adjusted"], 0, atol=0.002)
    assert_allclose(misties["GpsE"] - ORIGIN.real, 200 - misties["Trace"], atol=0.01)
    shifts = dict(pl.read_csv(folder / "shifts.csv").select("LineName", "LineShift").rows())
    assert shifts == pytest.approx(dict.fromkeys(TRACKS, 0.3) | {"N100": -1.2}, abs=0.002)
    assert "moves N100 by -1.20 m" in done.stderr
    assert sorted(path.stem for path in (folder / "sections").iterdir()) == sorted(TRACKS)


def test_horizons_are_given_in_time_and_depth(mapped):
    picks = pl.read_csv(mapped[0] / "horizons.csv").filter(pl.col("Horizon") == "clay")
    places = picks["GpsE"].to_numpy() + 1j * picks["GpsN"].to_numpy() - ORIGIN
    assert_allclose(picks["Depth"], floor(places) + mud(places) + 0.3, atol=0.003)
    assert_allclose(picks["TwoWayTime"], times(places, 0.3)["clay"], atol=0.003)


def test_surfaces_are_the_planes_and_are_blank_far_from_the_lines(mapped):
    places, depths, code = cells_of(mapped[0] / "seabed.tif")
    places, known = places - ORIGIN, np.isfinite(depths)
    assert code == 32631
    assert_allclose(depths[known], floor(places[known]) + 0.3, atol=0.07)
    distances = np.abs(places[:, None] - np.concatenate(list(TRACKS.values()))).min(axis=1)
    inside = (np.abs(places.real - 100) < 78) & (np.abs(places.imag - 100) < 97)
    assert known[inside & (distances < 27)].all()
    assert (distances > 31).any()
    assert not known[distances > 31].any()


def test_an_isopach_is_blank_where_its_horizon_has_ended(mapped):
    places, thickness, _ = cells_of(mapped[0] / "seabed-to-clay.tif")
    places, known = places - ORIGIN, np.isfinite(thickness)
    assert_allclose(thickness[known], mud(places[known]), atol=0.03)
    assert not known[np.abs(places - (100 + 100j)) < 20].any()
    assert known[np.abs(places - (100 + 60j)) < 10].all()


def test_contours_lie_at_their_depths(mapped):
    features = json.loads((mapped[0] / "seabed.contours.geojson").read_text())["features"]
    to_grid = Transformer.from_crs(4326, CRS, always_xy=True).transform
    assert {each["properties"]["Depth"] for each in features} >= set(np.arange(21.5, 25.6, 0.5))
    for each in features:
        east, north = to_grid(*np.array(each["geometry"]["coordinates"]).T[:2])
        assert_allclose(floor(east + 1j * north - ORIGIN) + 0.3, each["properties"]["Depth"], atol=0.07)


def test_a_file_without_positions_is_named(tmp_path):
    segy.write(path := tmp_path / "a.sgy", segy.new(np.ones((50, 40)), 100))
    assert (
        "a.sgy: its traces have no positions"
        in towline("section", "map", path, "--crs", CRS, "-o", tmp_path, expect=2).stderr
    )


def outliers(found):
    rows = found.misties.take((found.misties["Verdict"] == "outlier") & (found.misties["Horizon"] == "seabed"))
    return sorted(zip(rows["LineName"].tolist(), rows["CrossLineName"].tolist(), strict=True))


def test_an_outlier_is_more_than_the_limit_slope_and_position_error_explain():
    deep = {"N20": {"error": 1.0}}
    assert outliers(compared(deep)) == [("N20", "E150"), ("N20", "E50")]
    assert_allclose(compared(deep).misties["Allowed"], 0.5 + 2 * 2 * np.hypot(0.02, 0.01), atol=0.04)
    assert outliers(compared(deep, max_mistie=0.95)) == outliers(compared(deep, position_error=12)) == []
    assert len(outliers(compared(deep, max_mistie=0.85))) == len(outliers(compared(deep, position_error=10))) == 2


def test_doubtful_picks_and_steep_crossings_move_no_line():
    doubted = compared({"N20": {"error": 3.0, "confidence": np.full(201, 0.3)}}, adjust=True)
    assert set(doubted.misties["Verdict"][doubted.misties["LineName"] == "N20"]) == {"doubtful"}
    steep = compared({"N20": {"error": 0.4 * (ALONG - 100) / 4}}, adjust=True, position_error=5)
    for found in (doubted, steep):
        assert_allclose(found.shifts["LineShift"], 0, atol=0.002)
        assert found.shifts["Crossings"].tolist() == [0, 2, 2, 2, 2]


def test_a_section_is_drawn_to_scale_with_the_picks_of_the_crossing_lines():
    crossings = seen_from(compared({"N20": {"error": 1.0}}).misties, "E50")
    axes = plots.plot(section_on("E50"), plots.View(title="$a_$"), crossings=crossings).axes[0]
    assert (axes.get_title(), axes.get_xlim()) == ("$a_$", (0, 200))
    assert {each.get_text(): each.get_position()[0] for each in axes.texts} == {"N180": 20, "N100": 100, "N20": 180}
    expected = times(np.array(20 + 50j), 1.0)
    assert_allclose(axes.collections[1].get_offsets(), [(180, each) for each in expected.values()], atol=0.002)


def test_repeated_fixes_are_smoothed_without_a_survey_file(tmp_path):
    seconds = np.arange(240) // 4
    headers = {"YearDataRecorded": 2026, "DayOfYear": 60, "HourOfDay": 10, "SecondOfMinute": seconds}
    headers |= segy.coordinate_fields(ORIGIN.real + 2.0 * seconds, np.full(240, ORIGIN.imag))
    segy.write(path := tmp_path / "a.sgy", segy.new(np.ones((240, 9)), 100, headers))
    steps = [np.diff(sb.open_section(path, nav_smooth=each).positions()["GpsE"])[20:-20] for each in (None, 0)]
    assert_allclose(steps[0], 0.5, atol=0.05)
    assert set(steps[1]) == {0, 2}


def test_the_lake_s_survey_file_gives_sections_mis_ties_and_a_map(data, tmp_path, monkeypatch):
    shutil.copy(ROOT / "config/lake-metzabok.toml", tmp_path / "survey.toml")
    (tmp_path / "raw").symlink_to(data / "segy-metzabok")
    (tmp_path / "picks").mkdir()
    (tmp_path / "picks/L7_SN.edits.csv").write_text("# towline pick edits 1\nseabed,draw,1100,1200,24,24,ms\n")
    monkeypatch.setattr(plots, "plot", lambda *_, **__: None)
    monkeypatch.setattr(pictures, "write", without_sections(pictures.write))
    towline("process", tmp_path / "survey.toml", "--jobs", 1)
    assert len(list(tmp_path.glob("out/subbottom/lake/sections/*.png"))) == 20

    stored = Store(tmp_path / "out").others["subbottom"]
    misties, picks = stored.table("misties"), stored.table("horizons")
    confident = misties.take(misties["Confidence"] >= 0.5)
    assert len(confident) >= 27
    assert np.abs(confident["Mistie"]).max() < 2
    assert np.median(np.abs(confident["Mistie"])) < 0.1
    assert len(picks) > 0.95 * 25_467
    drawn = picks.take((picks["LineName"] == "L7_SN") & (picks["Trace"] >= 1100) & (picks["Trace"] <= 1230))
    assert drawn["Trace"].tolist() == list(range(1100, 1201))
    places, depths, code = cells_of(tmp_path / "out/subbottom/lake/seabed.tif")
    assert code == 32615
    # Where the floor fades on L7_SN it lies at about 24 ms, and the layer under it at 33 ms.
    assert_allclose(depths[np.abs(places - (644_840 + 1_895_090j)) < 60], 24 * 0.743, atol=0.7)
