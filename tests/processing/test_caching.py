"""A file that is read once for many lines and runs."""

import pytest

from keys.tide_table_world import soundings_and_tide_tables
from towline_processing import survey
from towline_processing.process import process


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        (
            {"tide.file": "faulty.csv"},
            "Date,Time,Level\n2026-03-01,09:00,1\n2026-03-01,10:00,down\n2026-03-01,11:00,2\n",
        ),
        (
            {"layer": [{"name": "seabed", "kind": "xyz", "files": "faulty.csv", "column": "Seabed"}]},
            "499990,6199990,40\n500010,6199990,40\nNaN,NaN,40\n499990,6200010,40\n500010,6200010,40\n",
        ),
    ],
    ids=["tide", "layer"],
)
def test_each_run_warns_of_a_files_bad_rows(tmp_path, write, settings, text):
    write("faulty.csv", text)
    faulty = survey.changed(survey.load(soundings_and_tide_tables(tmp_path)), settings)
    first, second = (process(faulty, force=True, jobs=1).warnings for _ in range(2))
    assert sum("faulty.csv" in warning for warning in first) == 1
    assert second == first
