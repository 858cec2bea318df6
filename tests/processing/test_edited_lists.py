"""Lists and records that a person or a spreadsheet has changed, with the values that they must still give."""

import json
import zipfile

import pytest

import input_samples as samples
from damage import outcome
from readers import GRID, READERS, section
from support import rows_of
from towline_formats import any_file
from towline_formats.errors import InputError, InputWarning
from towline_formats.maps import areas, features
from towline_processing.subbottom import picks_file

pytestmark = pytest.mark.filterwarnings("error")

# 1480 m/s in the water
PICKS = "Horizon,Trace,TwoWayTime,Depth,Node,Note\nseabed,1200,10.0,7.4,1,rock\nseabed,1201,12.5,9.25,1,sand\n"


@pytest.fixture
def read(write):
    return lambda name, content: READERS[name].read(write(READERS[name].file, content))


def saved_again(path):
    picks_file.save_picks(path, picks_file.with_saved(section(), path))
    rows = rows_of(path.read_text(encoding="utf-8"))
    return [(row["Trace"], float(row["TwoWayTime"]), float(row["Depth"]), row["Note"]) for row in rows]


@pytest.mark.parametrize(
    "content",
    [
        PICKS,
        PICKS.replace("Horizon,Trace,TwoWayTime,Depth,Node", "HORIZON,trace,Two way time (ms),depth [m],node"),
        PICKS.replace("seabed", "Seabed"),
        PICKS.replace(",", ";").replace(".", ",").replace(";120", ";1.20"),
        PICKS.replace("Node,", "").replace(",1,", ","),
        PICKS.replace("TwoWayTime", "TwoWayTime (s)").replace("10.0", "0.0100").replace("12.5", "0.0125"),
    ],
    ids=["as written", "titles", "names", "thousands", "typed", "seconds"],
)
def test_picks_keep_their_velocity_and_notes_when_saved_again(write, content):
    assert saved_again(write("picks.csv", content)) == [("1200", 10, 7.4, "rock"), ("1201", 12.5, 9.25, "sand")]


@pytest.mark.parametrize(("old", "line"), [("10.0", 2), ("12.5", 3)])
def test_picks_with_an_unreadable_row_are_not_saved_over(write, old, line):
    path = write("picks.csv", content := PICKS.replace(old, "1O.5"))
    with pytest.raises(InputError, match=rf"picks.csv: .* line {line} .*'1O.5'.* saving the picks would lose it"):
        saved_again(path)
    assert path.read_text(encoding="utf-8") == content


def test_counts_with_a_thousands_mark(read):
    edits = read("pick edits", samples.PICK_EDITS.replace("120,1180", '"1,000","1,180"'))
    assert edits[0][1:4] == (1000, 1180, (11.5, 12.25))
    assert read("contacts", samples.CONTACTS.replace("1200", '"1,200"'))[0].ping == 1200


def test_contacts_with_titles_in_words_and_an_exponent(read):
    content = samples.SONARWIZ.replace("ClickL", "Click L").replace("55.919003", "5.5919003E+01")
    assert read("SonarWiz contacts", content)[0].latitude == 55.919003


@pytest.mark.parametrize(
    "content",
    [
        "Targets of block 7\n\nTARGET,Gps E,Gps N,magerrposition\nM1,500010.250,6197000.750,1.250\n",
        "Target;GpsE;GpsN;MagErrPosition\nM1;500010,250;6197000,750;1,250\n",
    ],
)
def test_magnetic_targets_from_a_spreadsheet(read, content):
    table = read("magnetic targets", content)
    assert [table[name].tolist() for name in table] == [["M1"], [500_010.25], [6_197_000.75], [1.25]]


def test_navigation_with_titles_in_words(read):
    track = read("navigation", samples.NAVIGATION.replace("Gps", "GPS ").replace("Lat", "Lat (deg)"))
    assert track["GpsLat"].tolist() == [55.919003, 55.919013, 55.919023]


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("tide", "Tide\n", "Tide\nx", "1 row left out, the date or time cannot be read: line 2"),
        ("horizons", "clay,10,", "clay,10O", "1 row left out, too few cells: line 2"),
        ("plan", "L0", '"L0', "line 2: it is taken for a title"),
        ("fix log", "fixes 1\n", "fixes 1", "line 1 is cut short or damaged"),
        ("fix log", '"number": 0', '"number": ' + "9" * 25, "line 2 is cut short or damaged"),
        ("switch record", '"number": 0', '"number": ' + "9" * 25, "line 2 is damaged"),
        ("journal", '"recovered": "2026-03', '"recovered": "2026-O3', "line 3 is cut short or damaged"),
        ("journal", '{"GpsE": 1.5}', '"astern"', "line 4 is cut short or damaged"),
        ("journal", '{"GpsE": 1.5}', "[" * 3000 + "{}", "line 4 is cut short or damaged"),
        ("journal", '{"value": 8.5}', '{"value": "8,5"}', "line 7 is cut short or damaged"),
        ("journal", '"subject": "vessel.position", ', "", "line 9 is cut short or damaged"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_row_is_named_and_spares_the_others(read, name, old, new, warning):
    with pytest.warns(InputWarning, match=warning):
        assert len(read(name, READERS[name].samples[0].replace(old, new))) == READERS[name].rows - 1


def test_the_rest_of_a_comment_with_a_comma_is_not_lost_without_a_word(read):
    with pytest.warns(InputWarning, match="line 3: '20 m long' has no title"):
        read("magnetic picks", samples.MAGNETIC_PICKS.replace("old chain", "old chain, 20 m long", 1))


@pytest.mark.parametrize("name", ["journal", "fix log", "switch record"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_records_with_other_line_ends(read, name, line_end):
    assert len(read(name, READERS[name].samples[0].replace("\n", line_end))) == READERS[name].rows


@pytest.mark.parametrize("northing", ["62010000", "1e30"])
def test_a_zone_with_a_corner_beyond_the_globe_is_refused(write, northing):
    path = write("zone.txt", f"A,500000,6200000,501000,6200000,501000,6201000,500000,{northing}\n")
    with pytest.raises(InputError, match=r"zone.txt: a (corner is not on the globe|coordinate .* too large)"):
        areas.read(path, crs=GRID)


def test_a_geojson_feature_that_gdal_would_pass_over_is_refused(read):
    with pytest.raises(InputError, match="feature 1: its type must be 'Feature', not 'feature'"):
        read("GeoJSON", samples.GEOJSON.replace('"Feature"', '"feature"', 1))


def test_a_name_from_macos_equals_the_same_name_typed(write):
    path = write("a.geojson", samples.GEOJSON.replace('"Block"', json.dumps("Ho\u0308he")))
    assert features.read(path)[1].line.name == "H\u00f6he"


def test_stamps_of_two_spellings_that_share_no_line(write):
    with pytest.raises(InputError, match="can be read in more than one way"):
        any_file.read(write("a.log", "2026/03/25 10:00:00 $HEHDT,1.0,T\n" * 2 + "25.03.2026 10:00:01 $HEHDT,2.0,T\n"))


def test_a_shapefile_whose_crs_is_in_a_code_page(write, tmp_path):
    zipfile.ZipFile(write("a.zip", READERS["shapefile"].contents()[0])).extractall(tmp_path)
    write("shapes.prj", (tmp_path / "shapes.prj").read_bytes().replace(b"WGS_1984_UTM_Zone_31N", b"R\xe9seau"))
    # A later pyogrio may read it.
    assert (found := outcome(features.read, tmp_path / "shapes.shp")) is None or found[0].line.name == "L1"


def test_a_correction_of_a_line_that_had_an_empty_end(read):
    assert len(read("journal", samples.JOURNAL.replace(f'{{"end": "{samples.UTC}"}}', '{"end": ""}'))) == 8
