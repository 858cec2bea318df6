"""Contacts on two opposite lines, 30 m apart, with a crate between them."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg

from side_scan import ALTITUDE, CRS, ORIGIN, straight, write_line
from towline_daemon.simulator.side_scan import Box
from towline_formats.errors import InputError, InputWarning
from towline_formats.sonar import contact_list
from towline_formats.sonar.contact_list import Contact
from towline_formats.table import Table
from towline_processing import sonar
from towline_processing.sonar.picking import Picker

CRATE, MAST = Box("crate", 15 + 10j, 3, 1.5, 0.8), Box("mast", -18 + 20j, 2, 1.5, 3.0)
SLANT = float(np.hypot(15, ALTITUDE - CRATE.height))
FROM_NORTH = Contact("A", "north.xtf", 0, 50, "starboard", SLANT)
FROM_SOUTH = Contact("B", "south.xtf", 0, 100, "starboard", SLANT)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sss")
    write_line(folder / "north.xtf", straight(0, 0, 30), [CRATE, MAST])
    write_line(folder / "south.xtf", straight(30 + 30j, 180, 30), [CRATE], start=60)
    return folder


def placed(folder, *entries, targets=None, **keys):
    options = sonar.MapOptions(altitude=ALTITUDE, **keys)
    return sonar.place_contacts(
        entries, *sonar.read_lines(folder, CRS, options=options), options=options, targets=targets
    )


def places(table):
    return table["GpsE"] + 1j * table["GpsN"] - ORIGIN


def typed(name, place, **more):
    return Contact(name, easting=(ORIGIN + place).real, northing=(ORIGIN + place).imag, **more)


def test_two_sightings_are_one_contact(folder):
    found = placed(folder, FROM_NORTH._replace(kind="debris"), FROM_SOUTH._replace(comment="square"))
    table = found.table
    assert [table[name][0] for name in ("Contact", "Lines", "Class", "Comment")] == [
        "A",
        "north; south",
        "debris",
        "square",
    ]
    assert np.abs(places(found.sightings) - CRATE.place).max() < 0.1
    assert (table["Length"][0], table["Width"][0]) == pytest.approx((3, 1.5), abs=0.45)
    assert found.sightings["Height"] == pytest.approx(0.8, rel=0.15)


def test_merge_is_metres(folder):
    """A layback of 2 m that is not there puts the sightings 4 m apart."""
    assert placed(folder, FROM_NORTH, FROM_SOUTH, layback=2, merge=4.2).sightings["Offset"] == pytest.approx(
        2, abs=0.05
    )
    assert len(placed(folder, FROM_NORTH, FROM_SOUTH, layback=2, merge=3.8).table) == 2
    assert len(placed(folder, FROM_NORTH, FROM_SOUTH, layback=2, position_error=0.1, heading_error=0).table) == 2
    assert len(placed(folder, FROM_NORTH, FROM_NORTH._replace(name="C", ping=52)).table) == 2


def test_the_error_is_that_of_the_fish_and_of_the_beam(folder):
    table = placed(folder, FROM_NORTH, position_error=1, heading_error=10).table
    assert table["ErrMajor"][0] == pytest.approx(np.hypot(1, 15 * np.radians(10)), rel=0.02)
    assert table["ErrMinor"][0] == pytest.approx(1, abs=0.06)
    assert np.sin(np.radians(table["ErrBearing"][0])) == pytest.approx(0, abs=0.02)


def test_given_sizes_go_first_and_a_shadow_gives_the_height(folder):
    table = placed(folder, FROM_NORTH._replace(length=3.3, shadow=4.0, shadow_end=20.0), FROM_SOUTH).table
    assert (table["Length"][0], table["Height"][0], table["Remarks"][0]) == (3.3, 1.0, "automatic: width")


def test_a_shadow_that_leaves_the_range_is_remarked(folder):
    table = placed(folder, typed("mast", MAST.place)).table
    assert 0.5 < table["Height"][0] < MAST.height
    assert "runs out of range" in table["Remarks"][0]


def test_a_typed_position_stays_and_bare_seabed_has_no_size(folder):
    table = placed(folder, typed("crate", CRATE.place), typed("sand", -12 + 8j), layback=0.5).table
    assert places(table) == pytest.approx([CRATE.place, -12 + 8j])
    assert table["Height"][0] == pytest.approx(0.8, rel=0.15)
    assert np.isnan([table[name][1] for name in ("Length", "Width", "Height")]).all()
    with pytest.warns(InputWarning, match="no line shows the place of 1 contacts, such as 'far'"):
        assert placed(folder, typed("far", 500)).table["Contact"].tolist() == ["far"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"file": "east.xtf"}, "is not among the lines"), ({"ping": 151}, "pings 0 to 150"), ({"band": 1}, "no band 1")],
)
def test_an_entry_that_cannot_be_placed_is_told(folder, change, cause):
    with pytest.warns(InputWarning, match=f"contact 'A' is left out: .*{cause}"):
        assert placed(folder, FROM_NORTH._replace(**change), FROM_SOUTH).table["Contact"].tolist() == ["B"]


def test_magnetic_targets_count_from_the_end_and_with_their_error(folder):
    at = ORIGIN + CRATE.place + np.array([11.8j, -6, 12.2, 20])
    targets = Table({"Target": ["M1", "M2", "M3", "M4"], "GpsE": at.real, "GpsN": at.imag})
    targets["MagErrPosition"] = [0, np.nan, 0, 4.5]
    table = placed(folder, typed("crate", CRATE.place, length=4), targets=targets).table
    assert (table["MagTargets"][0], table["MagDistance"][0]) == ("M2; M1; M4", pytest.approx(6, abs=0.01))


@pytest.fixture
def line(folder, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "draw_idle", lambda _: None)
    yield sonar.read_lines(folder / "north.xtf", CRS)[0][0]
    plt.close("all")


def act(picker, key, *clicks):
    canvas = picker.figure.canvas
    for point in clicks:
        event = MouseEvent("button_press_event", canvas, *picker.axes.transData.transform(point), 1)
        canvas.callbacks.process(event.name, event)
    canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, key))


def test_picking_in_the_window(folder, line, tmp_path):
    contact_list.write(path := tmp_path / "contacts.csv", [FROM_SOUTH])
    picker = Picker(line, path)
    act(picker, "a", (-18, 100))
    act(picker, "d", (-18.5, 101))
    act(picker, "a", (SLANT, 50))
    act(picker, "l", (SLANT, 42), (SLANT, 57))
    act(picker, "s", (16.3, 50), (19.4, 50))
    act(picker, "w", (10, 50), (20, 50))
    act(picker, "u")
    other, own = contact_list.read(path)
    assert other == FROM_SOUTH
    assert (own.name, own.ping, own.side, own.width) == ("C001", 50, "starboard", None)
    table = placed(folder, own).table
    assert abs(places(table)[0] - CRATE.place) < 0.1
    assert (table["Length"][0], table["Height"][0]) == pytest.approx((3, 0.8), abs=0.03)


def test_the_window_never_changes_a_list_of_sonarwiz(line, write):
    with pytest.raises(InputError, match="is another program's file"):
        Picker(line, write("contacts.csv", "TargetName,ClickLat,ClickLon\nA,55,3\n"))
