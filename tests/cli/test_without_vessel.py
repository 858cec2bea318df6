"""`towline process` on surveys that have no [vessel]."""

import json
import shutil

import pytest

from support import rows_of, towline


@pytest.mark.parametrize(("name", "column", "field"), [("tsg1", "Salinity", 2), ("gyr1", "GpsHeading", 1)])
def test_a_draft_without_positions_gives_underway_tables(data, tmp_path, name, column, field):
    (log,) = (data / "nbp1406").glob(f"*{name}*")
    shutil.copy(log, tmp_path)
    towline("init", tmp_path)
    assert "no positions" in towline("process", tmp_path / "survey.toml").stderr
    rows = rows_of((tmp_path / "out/underway/2014-08-01.csv").read_text())
    (title,) = (each for each in rows[0] if each.endswith(f".{column}"))
    assert "GpsLat" not in rows[0]
    before = [line for line in log.read_text().splitlines() if line.split()[0] <= rows[5]["GpsTime"]][-1]
    assert float(rows[5][title]) == float(before.split(",")[field].partition("*")[0])
    assert "Underway tables" in (tmp_path / "out/report.html").read_text()
    assert json.loads((tmp_path / "out/processing.json").read_text())["errors"] == []


def test_nothing_to_process_is_no_error(write):
    assert "nothing to process" in towline("process", write("survey.toml", "")).stderr
